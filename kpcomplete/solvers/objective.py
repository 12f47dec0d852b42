"""The smooth part of the problem: half the squared residuals, plus a ridge on the biases."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kpcomplete.arrays import Floats
from kpcomplete.solvers.basis import Basis
from kpcomplete.solvers.kernels import Pattern, SparseMatrix
from kpcomplete.solvers.svd import Svd

_MAX_BIAS_STEPS = 200


@dataclass(frozen=True, eq=False)
class Point:
    """The matrix Z, and the biases: those of users, then those of items."""

    matrix: Svd
    biases: Floats


@dataclass(frozen=True, eq=False)
class Gradient:
    """The gradient in Z, which is A' R B for the sparse matrix of residuals R, as an operator."""

    residuals: SparseMatrix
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
    """(1/2) sum (b[u] + c[i] + (A Z B')[u, i] - target)^2 + (1/2) sum ridge * bias^2, over the pattern.

    `ridge` has an entry for each user and then each item. Without it there are no biases, and they stay 0.
    """

    pattern: Pattern
    targets: Floats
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

    @cached_property
    def size(self) -> float:
        """The value with no model at all."""
        return _sum_of_products(self.targets, self.targets) / 2

    @cached_property
    def ones(self) -> SparseMatrix:
        """The pattern as a matrix, for sums over what each user rated and who rated each item."""
        return self.pattern.holding(np.ones(len(self.pattern), dtype=self.dtype))

    @cached_property
    def in_float32(self) -> "Objective":
        ridge = None if self.ridge is None else self.ridge.astype(np.float32)
        users, items = self.users.astype(np.float32), self.items.astype(np.float32)
        return Objective(self.pattern, self.targets.astype(np.float32), users, items, ridge)

    @cached_property
    def origin(self) -> Point:
        """Z = 0 with its best biases."""
        biases = np.zeros(sum(self.pattern.shape))
        return Point(Svd.zero(self.shape), self.settle_biases(-self.targets, biases))

    def value(self, residuals: Floats, biases: Floats) -> float:
        ridge = 0.0 if self.ridge is None else _sum_of_products(self.ridge * biases, biases)
        return (_sum_of_products(residuals, residuals) + ridge) / 2

    def gradient(self, residuals: Floats) -> Gradient:
        return Gradient(self.pattern.holding(residuals), self.users, self.items)

    def residuals(self, point: Point) -> Floats:
        return self._residuals(*self._bordered(*point.matrix.astype(self.dtype).balanced(), point.biases))

    def headroom(self, point: Point) -> float:
        """The share by which an optimal Z's norm can grow before, at the present rate, the objective reaches 0."""
        residuals = self.residuals(point)
        value = self.value(residuals, point.biases)
        outward_pull = -_sum_of_products(residuals, self.targets) - 2 * value
        return value / outward_pull if outward_pull > 0 else math.inf

    def sample(self, left: Floats, right: Floats) -> Floats:
        """The observed entries of A (left @ right.T) B'."""
        return self.pattern.sample(self.users.times(left), self.items.times(right))

    def at_factors(self, factors: Floats, biases: Floats, in_factors: Floats, in_biases: Floats) -> float:
        """The value at Z = P Q', where `factors` is P above Q. The gradients are written into the other two."""
        split = self.users.width
        user_rows, item_rows = self._bordered(factors[:split], factors[split:], biases)
        residuals = self._residuals(user_rows, item_rows)
        by_user, by_item = self.pattern.holding(residuals).both_ways(user_rows, item_rows)
        self.users.transposed_times(by_user[:, :-2], out=in_factors[:split])
        self.items.transposed_times(by_item[:, :-2], out=in_factors[split:])
        in_biases[:] = 0 if self.ridge is None else np.append(by_user[:, -2], by_item[:, -1]) + self.ridge * biases
        return self.value(residuals, biases)

    def settle_biases(self, residuals: Floats, biases: Floats, accuracy: float = 1e-5) -> Floats:
        """Return the best biases for the present Z, by conjugate gradients, and update `residuals` in place.

        What they could still gain is at most about `accuracy` squared of the objective.
        """
        if self.ridge is None:
            return biases
        users = self.users.count
        diagonal = self.ridge + np.concatenate(self.pattern.counts)
        enough = accuracy**2 * self.value(residuals, biases)
        change, descent = np.zeros_like(biases), -self.bias_gradient(residuals, biases)
        direction = descent / diagonal
        size = descent @ direction
        for _ in range(_MAX_BIAS_STEPS):
            if descent @ (descent / self.ridge) <= enough:
                break
            curved = diagonal * direction + np.concatenate(self.ones.both_ways(direction[:users], direction[users:]))
            step = size / (direction @ curved)
            change += step * direction
            descent -= step * curved
            size, previous = descent @ (descent / diagonal), size
            direction = descent / diagonal + (size / previous) * direction
        residuals += np.repeat(change[:users], self.pattern.counts[0])
        residuals += change[users:].take(self.pattern.cols)
        return biases + change

    def bias_gradient(self, residuals: Floats, biases: Floats) -> Floats:
        if self.ridge is None:
            return np.zeros_like(biases)
        sums = self.pattern.holding(residuals).both_ways(np.ones(self.users.count), np.ones(self.items.count))
        return np.concatenate(sums) + self.ridge * biases

    def _bordered(self, left: Floats, right: Floats, biases: Floats) -> tuple[Floats, Floats]:
        """[A left, b, 1] and [B right, 1, c], so that the kernels carry the biases along."""
        user_rows, item_rows = (np.empty((count, left.shape[1] + 2), self.dtype) for count in self.pattern.shape)
        self.users.times(left, out=user_rows[:, :-2])
        self.items.times(right, out=item_rows[:, :-2])
        user_rows[:, -2], item_rows[:, -1] = np.split(biases, [self.users.count])
        user_rows[:, -1] = item_rows[:, -2] = 1
        return user_rows, item_rows

    def _residuals(self, user_rows: Floats, item_rows: Floats) -> Floats:
        residuals = self.pattern.sample(user_rows, item_rows)
        residuals -= self.targets
        return residuals


def _sum_of_products(first: Floats, second: Floats, chunk: int = 1 << 14) -> float:
    """A dot product whose partial sums are short enough to keep float32's digits."""
    return sum(float(first[at : at + chunk] @ second[at : at + chunk]) for at in range(0, len(first), chunk))
