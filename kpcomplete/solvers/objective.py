"""The smooth part of the problem: half the weighted squared residuals, plus a ridge on the biases."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg

from kpcomplete.solvers.basis import Basis
from kpcomplete.solvers.shards.matrix import Answer, ByUser, Shards
from kpcomplete.solvers.shards.pattern import sum_of_products
from kpcomplete.solvers.shards.shard import Shard
from kpcomplete.solvers.svd import Svd
from kpcomplete.solvers.thin import aligned_zeros
from kpcomplete.support.arrays import Floats
from kpcomplete.support.threads import by_slices

_MAX_BIAS_STEPS = 200


@dataclass(frozen=True, eq=False)
class Point:
    """The matrix Z, and the biases: those of users, then those of items."""

    matrix: Svd
    biases: Floats


@dataclass(frozen=True, eq=False)
class Gradient:
    """The gradient in Z, which is A' R B for the sparse matrix of weighted residuals R, as an operator."""

    residuals: Shards
    users: Basis
    items: Basis

    @property
    def shape(self) -> tuple[int, int]:
        return self.users.width, self.items.width

    def times(self, right: Floats) -> Floats:
        return self.users.transposed_times(self.residuals.times(self.items.times(right)))

    def transposed_times(self, left: Floats) -> Floats:
        return self.items.transposed_times(self.residuals.transposed_times(self.users.times(left)))


@dataclass(frozen=True, eq=False)
class Objective:
    """(1/2) sum weight * (b[u] + c[i] + (A Z B')[u, i] - target)^2 + (1/2) sum ridge * bias^2.

    `ridge` has an entry for each user and then each item. Without it there are no biases, and they stay 0.
    Residuals are shards too, and stay where the targets are.
    """

    targets: Shards
    users: Basis
    items: Basis
    ridge: Floats | None

    @property
    def shape(self) -> tuple[int, int]:
        """The shape of Z."""
        return self.users.width, self.items.width

    @property
    def dtype(self) -> np.dtype[np.floating]:
        return self.targets.dtype

    @property
    def size(self) -> float:
        """The value at Z = 0 with no biases: (1/2) sum weight * target^2."""
        return self.targets.squares / 2

    @cached_property
    def weights(self) -> Shards:
        """The matrix of weights, which gives the objective's curvature."""
        return self.targets.ones(self.dtype, weighted=True)

    @cached_property
    def leverages(self) -> tuple[Floats, Floats]:
        by_user, by_item = self.weights.sums
        return self.users.leverages(by_user), self.items.leverages(by_item)

    @cached_property
    def in_float32(self) -> "Objective":
        ridge = None if self.ridge is None else self.ridge.astype(np.float32)
        users, items = self.users.astype(np.float32), self.items.astype(np.float32)
        return Objective(self.targets.astype(np.float32), users, items, ridge)

    @cached_property
    def origin(self) -> Point:
        """Z = 0 with its best biases."""
        zero = Point(Svd.zero(self.shape), np.zeros(sum(self.targets.shape)))
        return Point(zero.matrix, self.settle_biases(self.residuals(zero), zero.biases)[1])

    def value(self, residuals: Shards, biases: Floats) -> float:
        return residuals.squares / 2 + self._penalty(biases)

    def gradient(self, residuals: Shards) -> Gradient:
        return Gradient(residuals, self.users, self.items)

    def residuals(self, point: Point) -> Shards:
        left, right = point.matrix.astype(self.dtype).balanced()
        return self._with_basis.derive(_residuals, *self._operands(left, right, point.biases))

    def headroom(self, point: Point) -> float:
        """f / -<G, Z> at an optimal Z: the share by which Z can grow before the objective f's tangent reaches 0."""
        residuals = self.residuals(point)
        value = self.value(residuals, point.biases)
        descent_rate = -float(residuals.ask(_weighted_dot, self.targets)[0]) - 2 * value
        return value / descent_rate if descent_rate > 0 else math.inf

    def at_factors(self, factors: Floats, biases: Floats, in_factors: Floats, in_biases: Floats) -> float:
        """The value at Z = P Q', where `factors` is P above Q, of shape (sum(self.shape), r).

        The gradient [G Q; G' P] is written into `in_factors`, and that in the biases into `in_biases`.
        """
        users, split, rank = self.users.count, self.users.width, factors.shape[1]
        operands = self._operands(factors[:split], factors[split:], biases)
        loss, own, shared, by_user, by_item = self._with_basis.ask(_loss_and_gradients, *operands)
        by_slices(lambda rows: np.copyto(in_factors[rows], own[rows]), *own.shape)
        in_factors[users:split] = shared
        self.items.transposed_times(by_item[:, :rank], out=in_factors[split:])
        sums = np.append(by_user, by_item[:, rank + 1])
        in_biases[:] = 0 if self.ridge is None else sums + self.ridge * biases
        return float(loss) + self._penalty(biases)

    def settle_biases(self, residuals: Shards, biases: Floats, accuracy: float = 1e-5) -> tuple[Shards, Floats]:
        """The residuals at the best biases for the present Z, and those biases.

        For the weights W, of shape (m, n), conjugate gradients solve for the change in the biases:

            (diag(ridge) + [diag(W 1), W; W', diag(W' 1)]) change = -bias_gradient

        What they could still gain is at most about `accuracy` squared of the objective.
        """
        if self.ridge is None:
            return residuals, biases
        users, shape = self.users.count, (len(biases), len(biases))
        diagonal = self.ridge + np.concatenate(self.weights.sums)
        # Scaled by ridge^(-1/2), the system's residual r bounds the remaining gain by |r|^2 / 2, and `cg` stops by |r|.
        units = 1 / np.sqrt(self.ridge, dtype=np.float64)

        def hessian_times(direction: Floats) -> Floats:
            step = units * direction
            crossed = np.concatenate(self.weights.both_ways(step[:users], step[users:]))
            return np.asarray(units * (diagonal * step + crossed))

        solution, _ = cg(
            LinearOperator(shape, hessian_times, dtype=np.float64),
            -units * self.bias_gradient(residuals, biases),
            rtol=0.0,
            atol=accuracy * math.sqrt(self.value(residuals, biases)) + np.finfo(float).tiny,
            maxiter=_MAX_BIAS_STEPS,
            M=LinearOperator(shape, lambda left: left * self.ridge / diagonal, dtype=np.float64),
        )
        change = (units * solution).astype(biases.dtype)
        return residuals.derive(_shifted, ByUser(change[:users]), change[users:]), biases + change

    def bias_gradient(self, residuals: Shards, biases: Floats) -> Floats:
        if self.ridge is None:
            return np.zeros_like(biases)
        return np.concatenate(residuals.sums) + self.ridge * biases

    def _penalty(self, biases: Floats) -> float:
        return 0.0 if self.ridge is None else sum_of_products(self.ridge * biases, biases) / 2

    @cached_property
    def _with_basis(self) -> Shards:
        return self.targets.derive(_given_basis, ByUser(self.users.weights), ByUser(self.users.features))

    def _operands(self, left: Floats, right: Floats, biases: Floats) -> tuple[ByUser, Floats, ByUser, Floats]:
        """The users' own coefficients, their shared ones and their biases, and the items' rows [B right, 1, c]."""
        users, rank = self.users.count, left.shape[1]
        item_rows = _blank_rows(self.items.count, rank, self.targets.layout.lanes, self.dtype)
        self.items.times(right, out=item_rows[:, :rank])
        item_rows[:, rank], item_rows[:, rank + 1] = 1, biases[users:]
        return ByUser(left[:users]), left[users:], ByUser(biases[:users]), item_rows


@dataclass(frozen=True, eq=False, kw_only=True)
class _WithBasis(Shard):
    """Targets with their users' rows of A, so that the products with A are shared out as the ratings are."""

    basis: Basis

    def user_rows(self, own: Floats, shared: Floats, biases: Floats) -> Floats:
        """[A left, b, 1], whose dot products with the items' rows are the predictions with their biases."""
        users, rank = own.shape
        rows = _blank_rows(users, rank, self.pattern.lanes, self.values.dtype)
        self.basis.combine(own, shared, out=rows[:, :rank])
        rows[:, rank], rows[:, rank + 1] = biases, 1
        return rows


def _blank_rows(count: int, rank: int, lanes: int, dtype: np.dtype[np.floating]) -> Floats:
    """Room for the factors and two columns more, padded to a multiple of the kernels' vector width."""
    return aligned_zeros(count, rank + 2 + -(rank + 2) % lanes, dtype)


def _given_basis(targets: Shard, weights: Floats, features: Floats) -> Shard:
    return _WithBasis(targets.pattern, targets.values, targets.weights, basis=Basis(weights, features))


def _residuals(targets: _WithBasis, own: Floats, shared: Floats, biases: Floats, item_rows: Floats) -> Shard:
    residuals = targets.pattern.sample(targets.user_rows(own, shared, biases), item_rows)
    residuals -= targets.values
    return targets.holding(residuals)


def _shifted(residuals: Shard, by_user: Floats, by_item: Floats) -> Shard:
    pattern, dtype = residuals.pattern, residuals.values.dtype
    shifted = pattern.spread(by_user.astype(dtype))
    shifted += by_item.astype(dtype).take(pattern.cols)
    shifted += residuals.values
    return residuals.holding(shifted)


def _weighted_dot(first: Shard, second: Shard) -> Answer:
    return (sum_of_products(first.weighted, second.values),)


def _loss_and_gradients(targets: _WithBasis, own: Floats, shared: Floats, biases: Floats, item_rows: Floats) -> Answer:
    """The loss, its gradients in the three operands of the users, and that in the items' rows."""
    (users, rank), user_rows = own.shape, targets.user_rows(own, shared, biases)
    loss, by_user, by_item = targets.pattern.loss_and_gradients(targets.values, targets.weights, user_rows, item_rows)
    in_left = targets.basis.transposed_times(by_user[:, :rank])
    return loss, ByUser(in_left[:users]), in_left[users:], ByUser(by_user[:, rank].copy()), by_item
