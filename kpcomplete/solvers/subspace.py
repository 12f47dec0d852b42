"""Choose the singular directions that a round of corrective steps works on, and their starting values."""

from dataclasses import dataclass

import numpy as np

from kpcomplete.arrays import Floats
from kpcomplete.norms.ball import Ball
from kpcomplete.solvers.gauge import estimate_weights, even_weight
from kpcomplete.solvers.objective import Gradient, Objective
from kpcomplete.solvers.roots import falling_root
from kpcomplete.solvers.svd import Svd
from kpcomplete.solvers.thin import inner, mixed, orthonormal, outside, principal_axes

_LANCZOS_BLOCKS = 4
# Components overlap on the observed entries, so a full Newton step on each would overshoot.
_DAMPING = 0.5
# A direction is new if this much of its length lies outside Z's own.
_NOVELTY = 0.1


@dataclass(frozen=True, eq=False)
class Subspace:
    """Z's singular directions followed by candidates, whose values are 0, and the objective's shape along them.

    `pull` is -U' G V. `curvature[j]` is the second derivative in value j. `gradient_values` are the singular
    values of G on these directions, which are at most the true ones.
    """

    directions: Svd
    pull: Floats
    curvature: Floats
    gradient_values: Floats

    def least_gap(self, ball: Ball) -> float:
        """A lower bound on the duality gap, to spare the oracle when it could not meet the tolerance."""
        return ball.alpha * ball.dual(self.gradient_values) - float(self.pull.diagonal() @ self.directions.values)

    def unconstrained_values(self) -> Floats:
        return np.maximum(0, self.directions.values + _DAMPING * self.pull.diagonal() / self.curvature)

    def fill(self, ball: Ball) -> tuple[Floats, Floats, float]:
        """Take a Newton step on each value, against the least multiplier that keeps them in the ball.

        Return the values, which are 0 for directions not worth keeping; the norm's weights; and the multiplier.
        """
        values = self.directions.values
        weights = estimate_weights(ball, values[values > 0], self.pull)
        free = self.unconstrained_values()
        if ball.norm(free) <= ball.alpha:
            return free, weights, 0.0
        rates = _DAMPING * np.maximum(weights.diagonal(), 1e-3 * even_weight(ball)) / self.curvature
        guess = float(self.pull.diagonal() @ values) / ball.alpha
        multiplier = falling_root(
            lambda trial: ball.norm(np.maximum(0, free - trial * rates)) / ball.alpha - 1,
            high=float((free / rates).max()),
            guess=guess,
            slope=-float(weights.diagonal() @ rates) / ball.alpha,
            tol=1e-9,
        )
        values = np.maximum(0, free - multiplier * rates)
        if not values.any():  # alpha is lost in the rounding of `free`
            values[np.argmax(free / rates)] = ball.alpha
        return values, weights, multiplier


def widen(
    objective: Objective, gradient: Gradient, matrix: Svd, seeds: Floats, steepest: Svd | None, *, is_settled: bool
) -> Subspace:
    """Add to Z's directions the oracle's, if given, and as many more as there are right vectors in `seeds`.

    Until Z has settled, the gradient in the shared coefficients is large and soon gone. It would crowd out the
    lasting directions, so the search leaves those coefficients out.
    """
    if steepest is not None:
        matrix = _extended(matrix, gradient, steepest.astype(objective.dtype).left, steepest.right)
    if seeds.size:
        searched = gradient.shape if is_settled else objective.pattern.shape
        matrix = _extended(matrix, gradient, *_search(gradient, matrix, seeds, searched))
    pulled = gradient.times(matrix.right)
    user_rows, item_rows = objective.users.times(matrix.left), objective.items.times(matrix.right)
    curvature = np.einsum("ij,ij->j", user_rows**2, objective.ones.times(item_rows**2)).astype(np.float64)
    curvature = np.maximum(curvature, 1e-9 * curvature.max(initial=1e-9))
    return Subspace(matrix, -inner(matrix.left, pulled).astype(np.float64), curvature, principal_axes(pulled)[1])


def _search(gradient: Gradient, matrix: Svd, seeds: Floats, corner: tuple[int, int]) -> tuple[Floats, Floats]:
    """The top singular vectors, by block Lanczos, of the gradient's upper left corner outside Z's directions."""
    known, lefts, block = matrix.right, [], seeds
    for remaining in reversed(range(_LANCZOS_BLOCKS)):
        block[corner[1] :] = 0
        block = orthonormal(outside(orthonormal(block), known), _NOVELTY)
        known = np.hstack([known, block])
        left = gradient.times(block)
        left[corner[0] :] = 0
        lefts.append(outside(left, matrix.left))
        if remaining:
            block = outside(gradient.transposed_times(lefts[-1]), known)
    left = np.hstack(lefts)
    axes, lengths = (part[..., : seeds.shape[1]] for part in principal_axes(left))
    return mixed(left, axes / lengths), mixed(known[:, matrix.rank :], axes)


def _extended(matrix: Svd, gradient: Gradient, left: Floats, right: Floats) -> Svd:
    """Append, with values of 0, the descent directions within what is new in two orthonormal sets of vectors."""
    left = orthonormal(outside(left, matrix.left), _NOVELTY)
    right = orthonormal(outside(right.astype(left.dtype), matrix.right), _NOVELTY)
    if not (left.size and right.size):
        return matrix
    turn_left, _, turn_right = np.linalg.svd(-inner(left, gradient.times(right)), full_matrices=False)
    return Svd(
        np.hstack([matrix.left, mixed(left, turn_left)]),
        np.concatenate([matrix.values, np.zeros(len(turn_right))]),
        np.hstack([matrix.right, mixed(right, turn_right.T)]),
    )
