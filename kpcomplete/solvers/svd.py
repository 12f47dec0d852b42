"""Singular value decompositions: of a product of thin factors, and of the top of an operator."""

import inspect
from dataclasses import dataclass
from typing import Any, Protocol, Self

import numpy as np
from numpy.typing import DTypeLike
from scipy.sparse.linalg import ArpackError, LinearOperator, eigsh, svds

from kpcomplete.norms.ball import Ball
from kpcomplete.solvers.thin import mixed, principal_axes
from kpcomplete.support.arrays import Floats, Mask

# Up to this many rows or columns, the Gram matrix is cheaper than Lanczos steps, and exact.
_DENSE_SIDE = 64
_COLUMNS_PER_PASS = 16
_LANCZOS_VECTORS = 40
_ARPACK_ITERATIONS = 300
_EIGSH_TAKES_RNG = "rng" in inspect.signature(eigsh).parameters  # from scipy 1.17


class Operator(Protocol):
    """A matrix A of shape (m, n), known by its products: A @ right for (n, r), and A' @ left for (m, r)."""

    @property
    def shape(self) -> tuple[int, int]: ...
    def times(self, right: Floats) -> Floats: ...
    def transposed_times(self, left: Floats) -> Floats: ...


@dataclass(frozen=True, eq=False)
class Svd:
    """left @ diag(values) @ right.T, of shapes (m, r), (r,) and (n, r): orthonormal columns and descending values."""

    left: Floats
    values: Floats
    right: Floats

    @classmethod
    def zero(cls, shape: tuple[int, int]) -> Self:
        return cls(np.zeros((shape[0], 0)), np.zeros(0), np.zeros((shape[1], 0)))

    @classmethod
    def of_product(cls, left: Floats, right: Floats) -> Self:
        """Decompose left @ right.T, for shapes (m, r) and (n, r), by an SVD of at most (r, r).

        The vectors keep the factors' precision.
        """
        if not (left.any() and right.any()):
            return cls.zero((len(left), len(right)))
        (left_axes, left_lengths), (right_axes, right_lengths) = principal_axes(left), principal_axes(right)
        rotation_left, values, rotation_right = np.linalg.svd(
            (left_axes * left_lengths).T @ (right_axes * right_lengths), full_matrices=False
        )
        rank = np.count_nonzero(values > 100 * np.finfo(left.dtype).eps * values[0])
        left = mixed(left, (left_axes / left_lengths) @ rotation_left[:, :rank])
        right = mixed(right, (right_axes / right_lengths) @ rotation_right[:rank].T)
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
    """The `count` largest singular triplets (u, s, v) of a float64 operator A, and |A'u - s v| for each.

    That bounds the error of s, and is about `accuracy` times s. Fewer triplets are returned if A's rank is lower.
    """
    side = min(operator.shape)
    count = min(count, side)
    if operator.shape[1] != side:
        top, errors = top_singular(_Transposed(operator), count, accuracy, rng)
        return Svd(top.right, top.values, top.left), errors
    if side <= max(_DENSE_SIDE, 3 * count):
        top = _by_dense_gram(operator, count)
    else:
        top = _by_arpack(operator, count, accuracy, rng)
    top = top.with_values(top.values)
    return top, np.linalg.norm(operator.transposed_times(top.left) - top.right * top.values, axis=0)


def _by_arpack(operator: Operator, count: int, accuracy: float, rng: np.random.Generator) -> Svd:
    """`svds` from a seeded start, for m >= n. If it restarts or fails, `eigsh` takes over, and then a dense solve."""
    side = operator.shape[1]
    start = rng.standard_normal(side)
    start /= np.linalg.norm(start)
    # ARPACK's test of convergence is absolute for small values, so it is given A / scale, whose values are near 1.
    scale = float(np.linalg.norm(operator.times(start[:, None])))
    if scale == 0:
        return Svd.zero(operator.shape)
    # Near the optimum the top values cluster. More Lanczos vectors tell them apart, and are the cure for a failure.
    vectors = max(_LANCZOS_VECTORS, 3 * count)
    try:
        return _by_svds(operator, scale, count, accuracy, start, vectors)
    except _RandomRestartError:
        pass
    except ArpackError:
        vectors *= 2
    while vectors < side:
        try:
            return _by_seeded_eigsh(operator, scale, count, accuracy, start, vectors, rng)
        except ArpackError:
            vectors *= 2
    return _by_dense_gram(operator, count)


class _RandomRestartError(Exception):
    """ARPACK drew a random vector that `svds` has no way to seed, so its result would not repeat."""


def _is_random_restart(vector: Floats) -> bool:
    """Whether ARPACK drew this vector at random, as it does when A has too few distinct values to fill its basis.

    The start and every Lanczos vector have length 1. A draw is uniform on [-1, 1]^n, of squared length about n / 3.
    """
    return float(np.vdot(vector, vector)) > 2


def _by_svds(operator: Operator, scale: float, count: int, accuracy: float, start: Floats, vectors: int) -> Svd:
    def times(vector: Floats) -> Floats:
        if _is_random_restart(vector):
            raise _RandomRestartError
        return operator.times(vector.reshape(-1, 1)) / scale

    scaled = LinearOperator(
        operator.shape,
        matvec=times,
        rmatvec=lambda vector: operator.transposed_times(vector.reshape(-1, 1)) / scale,
        matmat=lambda block: operator.times(block) / scale,
        dtype=np.dtype(np.float64),
    )
    # `svds` squares its tolerance for the eigenvalues of A'A.
    left, values, right = svds(scaled, count, ncv=vectors, tol=accuracy**0.5, v0=start, maxiter=_ARPACK_ITERATIONS)
    order = np.argsort(-values, kind="stable")
    return Svd(left[:, order], scale * values[order], right[order].T)


def _by_seeded_eigsh(
    operator: Operator, scale: float, count: int, accuracy: float, start: Floats, vectors: int, rng: np.random.Generator
) -> Svd:
    """The top eigenvectors of A'A, as `svds` finds them, but with every restart drawn from `rng`."""
    side = operator.shape[1]

    def gram_times(vector: Floats) -> Floats:
        if not _EIGSH_TAKES_RNG and _is_random_restart(vector):
            return rng.standard_normal(side)  # ARPACK restarts from the answer, so this replaces its own draw
        return operator.transposed_times(operator.times(vector.reshape(-1, 1))) / scale**2

    gram = LinearOperator((side, side), matvec=gram_times, dtype=np.dtype(np.float64))
    seeding: dict[str, Any] = {"rng": rng} if _EIGSH_TAKES_RNG else {}
    _, found = eigsh(gram, count, v0=start, ncv=vectors, maxiter=_ARPACK_ITERATIONS, tol=accuracy, **seeding)
    return _within(operator, np.linalg.qr(found)[0])


def _by_dense_gram(operator: Operator, count: int) -> Svd:
    """From the top eigenvectors of A'A, of shape (n, n), which is formed a few columns at a time."""
    side = operator.shape[1]
    passes = np.array_split(np.eye(side), -(-side // _COLUMNS_PER_PASS), axis=1)
    gram = np.hstack([operator.transposed_times(operator.times(columns)) for columns in passes])
    return _within(operator, np.linalg.eigh(gram)[1][:, -count:])


def _within(operator: Operator, right: Floats) -> Svd:
    """The SVD of A V V', for orthonormal V of shape (n, r): if A V = U S W', it is U S (V W)'."""
    left, values, rotation = np.linalg.svd(operator.times(right), full_matrices=False)
    return Svd(left, values, right @ rotation.T)


class _Transposed:
    def __init__(self, operator: Operator) -> None:
        self.shape = operator.shape[1], operator.shape[0]
        self._operator = operator

    def times(self, right: Floats) -> Floats:
        return self._operator.transposed_times(right)

    def transposed_times(self, left: Floats) -> Floats:
        return self._operator.times(left)
