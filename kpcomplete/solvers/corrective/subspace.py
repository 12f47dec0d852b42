"""Choose the singular directions that a round of corrective steps works on, and their starting values."""

from dataclasses import dataclass

import numpy as np

from kpcomplete.norms.ball import Ball
from kpcomplete.solvers.corrective.gauge import estimate_multipliers
from kpcomplete.solvers.corrective.spectrum import fit_spectrum
from kpcomplete.solvers.objective import Gradient, Objective, Point
from kpcomplete.solvers.svd import Svd
from kpcomplete.solvers.thin import inner, mixed, orthonormal, outside, principal_axes
from kpcomplete.support.arrays import Floats, Mask

_LANCZOS_BLOCKS = 4
# Components overlap on the observed entries, so a full Newton step on each would overshoot.
_DAMPING = 0.5
# A direction is new if this much of its length lies outside Z's own.
_NOVELTY = 0.1
_BIAS_ACCURACY = 5e-4
_NEAR_SURFACE = 0.98


@dataclass(frozen=True, eq=False)
class Subspace:
    """Z's singular directions followed by candidates, whose values are 0, and the objective's shape along them.

    For r directions U and V and the gradient G, `pull` is -U' G V, of shape (r, r). `curvature[j]` is the second
    derivative in value j: sum weight[u, i] * (A U)[u, j]^2 * (B V)[i, j]^2. `gradient_values` are the singular values
    of G V, which are at most G's own. `value` is the objective, with `biases`.
    """

    directions: Svd
    pull: Floats
    curvature: Floats
    gradient_values: Floats
    biases: Floats
    value: float

    def gap_lower_bound(self, ball: Ball, slack: float) -> float:
        """alpha * dual(G V) + <G, Z>, at most the duality gap. While it exceeds the tolerance, no oracle is needed."""
        if ball.norm(self.directions.values) > (1 + slack) * ball.alpha:
            return self.value
        return min(self.value, max(0.0, ball.alpha * ball.dual(self.gradient_values) - self._outward_pull()))

    def next_radius(self, ball: Ball) -> float:
        """The largest radius that the next round should try.

        Going to a large ball by stages keeps the rank low, and avoids poor stationary points. Where the ratings
        can be matched exactly, each stage goes half of the way there, and so ends near the match of least norm.
        """
        size, pull = ball.norm(self.directions.values), self._outward_pull()
        if not size:
            return ball.norm(self._unconstrained_values().clip(0)) or ball.alpha
        return size * (1 + (min(1.0, self.value / pull) if pull > 0 else 1.0))

    def starting_matrix(self, ball: Ball) -> tuple[Svd, Mask, Floats]:
        """The matrix to start a round from, which directions it keeps, and the constraint's multiplier on each."""
        present = self.directions.values
        values, multipliers = fit_spectrum(ball, self._unconstrained_values(), self.curvature / _DAMPING, present)
        return self.directions.with_values(values), values > 0, multipliers[values > 0]

    def ridge(self, ball: Ball, kept: Mask, multipliers: Floats) -> Floats:
        """The constraint's ridge on the kept directions.

        It has shape (kept, kept). On the ball's surface it is read from the gradient, since there the multipliers
        from `fit_spectrum` overshoot, and rounds that use them can cycle.
        """
        present = self.directions.values
        if multipliers.any() and ball.norm(present) > _NEAR_SURFACE * ball.alpha:
            measured = estimate_multipliers(ball, present, self.pull)[kept][:, kept]
            if measured.any():
                return measured
        return np.diag(multipliers)

    def _unconstrained_values(self) -> Floats:
        """The values after a damped Newton step on each. Those that would vanish are negative."""
        return self.directions.values + _DAMPING * self.pull.diagonal() / self.curvature

    def _outward_pull(self) -> float:
        """-<G, Z>."""
        return float(self.pull.diagonal() @ self.directions.values)


def expanded_subspace(
    objective: Objective, point: Point, seeds: Floats, steepest: Svd | None, *, is_settled: bool
) -> Subspace:
    """Add to Z's directions the oracle's, if given, and as many more as there are right vectors in `seeds`.

    Until Z has settled, the gradient in the shared coefficients is large but short-lived. It would crowd out
    the lasting directions, so the search leaves those coefficients out.
    """
    matrix, residuals = point.matrix.astype(objective.dtype), objective.residuals(point)
    # A slight error in the biases shows as a huge singular value, through the constant features.
    residuals, biases = objective.settle_biases(residuals, point.biases, _BIAS_ACCURACY)
    gradient = objective.gradient(residuals)
    if steepest is not None:
        matrix = _extended(matrix, gradient, steepest.astype(objective.dtype).left, steepest.right)
    if seeds.size:
        searched = gradient.shape if is_settled else objective.targets.shape
        matrix = _extended(matrix, gradient, *_search(gradient, matrix, seeds, searched))
    pulled = gradient.times(matrix.right)
    user_rows, item_rows = objective.users.times(matrix.left), objective.items.times(matrix.right)
    curvature = np.einsum("ij,ij->j", user_rows**2, objective.weights.times(item_rows**2)).astype(np.float64)
    curvature = np.maximum(curvature, 1e-9 * curvature.max(initial=1e-9))
    pull = -inner(matrix.left, pulled).astype(np.float64)
    return Subspace(matrix, pull, curvature, principal_axes(pulled)[1], biases, objective.value(residuals, biases))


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
    rotation_left, _, rotation_right = np.linalg.svd(-inner(left, gradient.times(right)), full_matrices=False)
    return Svd(
        np.hstack([matrix.left, mixed(left, rotation_left)]),
        np.concatenate([matrix.values, np.zeros(len(rotation_right))]),
        np.hstack([matrix.right, mixed(right, rotation_right.T)]),
    )
