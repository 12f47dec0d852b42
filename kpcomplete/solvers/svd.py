"""Singular value decompositions: of a product of thin factors, and of the top of an operator."""

import inspect
from dataclasses import dataclass
from typing import Any, Protocol, Self

import numpy as np
from numpy.typing import DTypeLike
from scipy.sparse.linalg import ArpackError, LinearOperator, eigsh

from kpcomplete.norms.ball import Ball
from kpcomplete.solvers.thin import mixed, principal_axes
from kpcomplete.support.arrays import Floats, Mask

# Up to this many rows or columns, the Gram matrix is cheaper than Lanczos steps, and exact.
_DENSE_SIDE = 64
_COLUMNS_PER_PASS = 16
_LANCZOS_VECTORS = 40
_LANCZOS_RESTARTS = 300


class Operator(Protocol):
    @property
    def shape(self) -> tuple[int, int]: ...
    def times(self, right: Floats) -> Floats: ...
    def transposed_times(self, left: Floats) -> Floats: ...


@dataclass(frozen=True, eq=False)
class Svd:
    """The matrix left @ diag(values) @ right.T, with orthonormal columns and descending values."""

    left: Floats
    values: Floats
    right: Floats

    @classmethod
    def zero(cls, shape: tuple[int, int]) -> Self:
        return cls(np.zeros((shape[0], 0)), np.zeros(0), np.zeros((shape[1], 0)))

    @classmethod
    def of_product(cls, left: Floats, right: Floats) -> Self:
        """Decompose left @ right.T without forming it. The vectors keep the factors' precision."""
        if not (left.any() and right.any()):
            return cls.zero((len(left), len(right)))
        (left_axes, left_lengths), (right_axes, right_lengths) = principal_axes(left), principal_axes(right)
        turn_left, values, turn_right = np.linalg.svd(
            (left_axes * left_lengths).T @ (right_axes * right_lengths), full_matrices=False
        )
        rank = np.count_nonzero(values > 100 * np.finfo(left.dtype).eps * values[0])
        left = mixed(left, (left_axes / left_lengths) @ turn_left[:, :rank])
        right = mixed(right, (right_axes / right_lengths) @ turn_right[:rank].T)
        return cls(left, values[:rank], right)

    @property
    def rank(self) -> int:
        return len(self.values)

    def select(self, which: Mask | slice) -> "Svd":
        return Svd(self.left[:, which], self.values[which], self.right[:, which])

    def with_values(self, values: Floats) -> "Svd":
        """The same vectors with other values, less those whose value is 0."""
        changed = Svd(self.left, values, self.right)
        return changed if values.all() else changed.select(values > 0)

    def projected(self, ball: Ball) -> "Svd":
        """The nearest matrix in the spectral ball."""
        return self.with_values(ball.project(self.values))

    def balanced(self) -> tuple[Floats, Floats]:
        """The factors P and Q with P Q' equal to this matrix and P'P = Q'Q = diag(values)."""
        roots = np.sqrt(self.values).astype(self.left.dtype)
        return self.left * roots, self.right * roots

    def astype(self, dtype: DTypeLike) -> "Svd":
        return Svd(self.left.astype(dtype, copy=False), self.values, self.right.astype(dtype, copy=False))


def top_singular(operator: Operator, count: int, accuracy: float, rng: np.random.Generator) -> tuple[Svd, Floats]:
    """The `count` largest singular triplets of a float64 operator, and a bound on each value's error.

    Fewer are returned if the operator's rank is lower. The errors are about `accuracy` of the values.
    """
    side = min(operator.shape)
    count = min(count, side)
    if operator.shape[1] != side:
        top, errors = top_singular(_Transposed(operator), count, accuracy, rng)
        return Svd(top.right, top.values, top.left), errors
    if side <= max(_DENSE_SIDE, 3 * count):
        right = _dense_vectors(operator, count)
    else:
        right = _lanczos_vectors(operator, count, accuracy, rng)
    left, values, turn = np.linalg.svd(operator.times(right), full_matrices=False)
    top = Svd(left, values, right @ turn.T).with_values(values)
    return top, np.linalg.norm(operator.transposed_times(top.left) - top.right * top.values, axis=0)


def _dense_vectors(operator: Operator, count: int) -> Floats:
    side = operator.shape[1]
    passes = np.array_split(np.eye(side), -(-side // _COLUMNS_PER_PASS), axis=1)
    gram = np.hstack([operator.transposed_times(operator.times(columns)) for columns in passes])
    return np.linalg.eigh(gram)[1][:, -count:]


def _lanczos_vectors(operator: Operator, count: int, accuracy: float, rng: np.random.Generator) -> Floats:
    side = operator.shape[1]
    start = rng.standard_normal(side)
    size = float(np.linalg.norm(operator.times(start[:, None]))) / np.sqrt(side)
    if size == 0:
        return np.eye(side, count)
    # ARPACK's test of convergence is absolute for small values, so bring them near 1.
    gram = LinearOperator(
        (side, side),
        matvec=lambda vector: operator.transposed_times(operator.times(vector.reshape(-1, 1))) / size**2,
        dtype=np.dtype(np.float64),
    )
    # This is what `svds` does, but that leaves unseeded the restarts which a matrix of few distinct values needs.
    # Before scipy 1.17 ARPACK has a fixed seed of its own.
    seeding: dict[str, Any] = {"rng": rng} if "rng" in inspect.signature(eigsh).parameters else {}
    # Near the optimum the top values cluster. More vectors tell them apart, and are the cure for a failure.
    vectors = max(_LANCZOS_VECTORS, 3 * count)
    while vectors < side:
        try:
            _, found = eigsh(gram, count, v0=start, ncv=vectors, maxiter=_LANCZOS_RESTARTS, tol=accuracy, **seeding)
        except ArpackError:
            vectors *= 2
        else:
            return np.linalg.qr(found)[0]
    return _dense_vectors(operator, count)


class _Transposed:
    def __init__(self, operator: Operator) -> None:
        self.shape = operator.shape[1], operator.shape[0]
        self._operator = operator

    def times(self, right: Floats) -> Floats:
        return self._operator.transposed_times(right)

    def transposed_times(self, left: Floats) -> Floats:
        return self._operator.times(left)
