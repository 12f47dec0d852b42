"""The objective as a function of thin factors, with the constraint built in."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from kpcomplete.norms.ball import Ball
from kpcomplete.solvers.corrective.gauge import Gauge, leading_count
from kpcomplete.solvers.corrective.lbfgs import descend, moved
from kpcomplete.solvers.corrective.preconditioner import Preconditioner
from kpcomplete.solvers.corrective.subspace import Subspace
from kpcomplete.solvers.objective import Objective, Point
from kpcomplete.solvers.svd import Svd
from kpcomplete.solvers.thin import inner
from kpcomplete.support.arrays import Floats
from kpcomplete.support.threads import by_slices, summed

_HIGH_RANK = 90


@dataclass(frozen=True, eq=False)
class Factored:
    """The value and gradient at a position: P, Q and the biases as one vector.

    The factors reach the ball's surface when multiplied by stretch = sqrt(alpha / gauge(P, Q)).
    """

    value: float
    gradient: Floats
    position: Floats
    stretch: float


@dataclass
class PositionSum:
    """The sum of a round's last positions."""

    total: Floats | None = None
    count: int = 0

    def add(self, state: Factored) -> None:
        self.total = state.position if self.total is None else moved(self.total, state.position)
        self.count += 1


class Round:
    """Minimises over P, Q and the biases the objective at Z = alpha P Q' / gauge(P, Q), from a subspace's values.

    That Z is on the ball's surface for any P and Q, so the problem has no constraint left. If the subspace's
    values fall inside the ball, Z is P Q' itself until it reaches the surface.
    """

    def __init__(self, objective: Objective, ball: Ball, subspace: Subspace) -> None:
        start, self.kept, multipliers = subspace.starting_matrix(ball)
        self._objective, self._alpha, self._inside = objective, ball.alpha, not multipliers.any()
        self.rank, self._top = start.rank, float(start.values.max(initial=0))
        left, right = start.balanced()
        self._start = np.concatenate([left.ravel(), right.ravel(), subspace.biases.astype(objective.dtype)])
        # The preconditioner's ridge is at least half the residuals' root mean square singular value.
        damping = max(np.sqrt(subspace.value / (2 * min(objective.targets.shape))), 1e-6)
        penalties = np.maximum(multipliers, damping)
        self._preconditioner = Preconditioner(objective, left, right, penalties)
        leading = np.argsort(-start.values)[: max(1, leading_count(ball, np.sort(start.values)[::-1]))]
        curvature = subspace.curvature[self.kept][leading].max(initial=0)
        self._gauge = Gauge(ball, start.values, subspace.ridge(ball, self.kept, multipliers), curvature, damping)

    def steps(self) -> Iterator[Factored]:
        """The start, and then the state after each step."""
        return descend(self._evaluate, self._precondition, self._start)

    def averaged_if_better(self, last: Factored, tail: PositionSum) -> Factored:
        """The mean of the last positions, if its gradient is the smaller.

        Steps oscillate where the curvature is highest. That hardly shows in the objective, but is most of the gap.
        """
        if tail.total is None:
            return last
        return min(last, self._evaluate(tail.total / tail.count), key=lambda state: state.gradient @ state.gradient)

    def point(self, state: Factored) -> Point:
        left, right, biases = self._parts(state.position)
        matrix = Svd.of_product(left, right)
        return Point(matrix.with_values(state.stretch**2 * matrix.values), biases.copy())

    def _evaluate(self, position: Floats) -> Factored:
        factors, biases = self._split(position)
        weights, size = self._gauged(factors)
        is_free = size <= 0 or (self._inside and size < self._alpha)
        stretch = 1.0 if is_free else float(np.sqrt(self._alpha / size))

        stretched, gradient = np.empty_like(factors), np.empty_like(position)
        in_factors, in_biases = self._split(gradient)
        by_slices(lambda rows: np.multiply(stretch, factors[rows], out=stretched[rows]), *factors.shape)
        value = self._objective.at_factors(stretched, biases, in_factors, in_biases)
        if not is_free:
            # For stretched factors F, the gradient D there and the gauge's weights T, the chain rule gives
            # stretch * (D - <D, F> / (2 alpha) * F T).
            outward = sum(by_slices(lambda rows: float(np.vdot(in_factors[rows], stretched[rows])), *factors.shape))
            ridge = (-outward / (2 * self._alpha) * weights).astype(factors.dtype)

            is_diagonal = np.count_nonzero(ridge) == np.count_nonzero(ridge.diagonal())

            def add_ridge(rows: slice) -> None:
                in_factors[rows] += stretched[rows] * ridge.diagonal() if is_diagonal else stretched[rows] @ ridge
                in_factors[rows] *= stretch

            by_slices(add_ridge, *factors.shape)
        return Factored(value, gradient, position, stretch)

    def _gauged(self, factors: Floats) -> tuple[Floats, float]:
        """The gauge's weights and value. At a high rank the Gram matrix is costly, and its trace often does instead."""
        if self.rank >= _HIGH_RANK:
            start = self._split(self._start)[0]

            def squares(rows: slice) -> Floats:
                move = factors[rows] - start[rows]
                return np.array([np.vdot(factors[rows], factors[rows]), np.vdot(move, move)], dtype=np.float64) / 2

            trace, shift = summed(by_slices(squares, *factors.shape))
            # No singular value of the factors has grown by more than the length of their move.
            if (even := self._gauge.even_weights(trace, (self._top**0.5 + shift**0.5) ** 2)) is not None:
                return even, float(even[0, 0] * trace)
        gram = inner(factors, factors).astype(np.float64) / 2
        weights = self._gauge.weights(gram) if gram.any() else gram
        return weights, float(np.sum(weights * gram))

    def _precondition(self, gradient: Floats) -> Floats:
        out = np.empty_like(gradient)
        self._preconditioner.apply(self._parts(gradient), self._parts(out))
        return out

    def _split(self, vector: Floats) -> tuple[Floats, Floats]:
        """Views of the two factors, stacked, and of the biases."""
        height = sum(self._objective.shape)
        return vector[: height * self.rank].reshape(height, self.rank), vector[height * self.rank :]

    def _parts(self, vector: Floats) -> tuple[Floats, Floats, Floats]:
        factors, biases = self._split(vector)
        return factors[: self._objective.users.width], factors[self._objective.users.width :], biases
