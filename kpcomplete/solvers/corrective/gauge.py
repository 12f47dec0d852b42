"""A smooth stand-in for the spectral norm, which lets the corrective steps slide along the ball's surface.

For Z = P Q' and C = (P'P + Q'Q) / 2, norm(Z) <= norm(C), with equality for balanced factors. And

    norm(C) = max <T, C> over the weights T whose dual norm is at most 1.

For large p the maximum has corners, or nearly. Subtracting |T - T0|^2 / (2 sharpness) rounds them off, and changes
nothing when T0 is the maximiser. So updating T0 between rounds converges to the exact problem: this is the proximal
method of multipliers.
"""

from dataclasses import replace

import numpy as np

from kpcomplete.norms.ball import Ball
from kpcomplete.solvers.corrective.roots import decreasing_root
from kpcomplete.support.arrays import Floats

# A value gets a weight of its own from this share of the level at which the norm gives it one, as it may soon pass it.
_NEARLY = 0.9
# How much stiffer than the rest of the problem the rounded corners are. Each round cuts their error by this factor.
_STIFFNESS = 30.0
# Moving weight between a capped value and the pooled ones changes each of those, which softens that corner by
# rank / k^2. This much stiffness must remain.
_POOLED_STIFFNESS = 3.0
# Up to this p the norm is smooth enough as it is.
_SMOOTH_P = 16


def even_weight(ball: Ball) -> float:
    """k^(1/p - 1): the weight of every singular value where the norm is a multiple of the trace norm."""
    return float(ball.k ** (1 / ball.p - 1))


def leading_count(ball: Ball, values: Floats, nearly: float = _NEARLY) -> int:
    """How many of the descending values s the norm weighs apart from the rest.

    They are the first run of j = 0, 1, ... with (k - j) s[j] >= nearly * sum(s[j:]).
    """
    if ball.p == 1 or ball.k == 1:
        return 0
    top = values[: ball.k]
    from_here_on = np.cumsum(values[::-1])[::-1][: ball.k]
    return int(np.cumprod(top * (ball.k - np.arange(len(top))) >= nearly * from_here_on).sum())


def estimate_multipliers(ball: Ball, values: Floats, pull: Floats) -> Floats:
    """The constraint's ridge on balanced factors: a multiple of T, and equal to pull = -U' G V at the optimum.

    Giving it the form that it must have there averages out the noise in `pull`.
    """
    leading = leading_count(ball, values[values > 0])
    strengths, axes = np.linalg.eigh((pull + pull.T)[:leading, :leading] / 2)
    rest = values[leading:]
    level = max(0.0, float(pull.diagonal()[leading:] @ rest / rest.sum())) if rest.any() else 0.0
    multipliers = level * np.eye(len(pull))
    multipliers[:leading, :leading] = (axes * np.maximum(strengths, level)) @ axes.T
    return multipliers


class Gauge:
    """The smoothed norm of Gram matrices near `diag(values)`, made homogeneous by way of their trace."""

    def __init__(self, ball: Ball, values: Floats, ridge: Floats, curvature: float, least_ridge: float) -> None:
        """T0 is `ridge` scaled to a dual norm of 1. `curvature` is the data's, in the largest values."""
        identity = np.eye(len(values))
        self._is_even = not ridge.any() or np.array_equal(ridge, ridge[0, 0] * identity)
        self._is_even &= ball.p == 1 or len(values) >= ball.k
        multiplier = ball.dual(np.linalg.eigvalsh(ridge))
        self._anchor = even_weight(ball) * identity if self._is_even or not multiplier else ridge / multiplier
        self._ball, self._trace = ball, float(values.sum())
        self._sharpness = max(_STIFFNESS, _POOLED_STIFFNESS * len(values) / ball.k**2) * (
            curvature / max(multiplier, least_ridge / even_weight(ball))
            + self._anchor.max(initial=0) / (values.max(initial=0) or 1.0)
        )
        self._radius = self._sharpness * ball.norm(values)

    def even_weights(self, trace: float, top: float) -> Floats | None:
        """T, if it is a multiple of the identity for every C with this trace and no eigenvalue above `top`."""
        return self._anchor if self._is_even and (self._ball.p == 1 or top <= trace / self._ball.k) else None

    def weights(self, gram: Floats) -> Floats:
        """The gradient T at a Gram matrix C, both of shape (r, r). The gauge's value is <T, C>."""
        ball, trace = self._ball, np.trace(gram)
        if ball.p == 1 or ball.k == 1 or self.even_weights(trace, _top_bound(gram)) is not None:
            return self._anchor
        if ball.p <= _SMOOTH_P:
            values, axes = np.linalg.eigh(gram)
            return np.asarray((axes * _norm_gradient(ball, np.maximum(values, 0))) @ axes.T)
        shifted, axes = np.linalg.eigh(self._anchor + (self._sharpness * self._trace / trace) * gram)
        weights = (axes * self._project_on_dual_ball(np.maximum(shifted, 0))) @ axes.T
        smoothing = np.sum((weights - self._anchor) ** 2) / (2 * self._sharpness)
        return np.asarray(weights - (smoothing / self._trace) * np.eye(len(gram)))

    def _project_on_dual_ball(self, point: Floats) -> Floats:
        """point - project(point, radius), by Moreau's identity, at the radius that makes its dual norm 1."""
        ball, removed = self._ball, point
        if ball.dual(point) <= 1:
            return point

        def excess(radius: float) -> float:
            nonlocal removed
            removed = point - replace(ball, alpha=radius).project(point)
            return ball.dual(removed) - 1

        slope = -1 / max(float(np.sum(self._anchor**2)), 1.0)
        self._radius = decreasing_root(excess, ball.norm(point), self._radius, slope, tol=1e-9)
        return removed / (ball.dual(removed) or 1.0)


def _norm_gradient(ball: Ball, ascending: Floats) -> Floats:
    """(value / norm)^(p - 1), where each pooled value counts as the pool's level."""
    leading = leading_count(ball, ascending[::-1], nearly=1.0)
    level = ascending[: len(ascending) - leading].sum() / max(1, ball.k - leading)
    return np.asarray((np.maximum(ascending, level) / ball.norm(ascending)) ** (ball.p - 1))


def _top_bound(gram: Floats) -> float:
    """Gershgorin's bound on the largest eigenvalue, which is tight near a diagonal matrix."""
    return float(np.abs(gram).sum(axis=1).max())
