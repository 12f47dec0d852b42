"""The best singular values for fixed directions, by a model in which each has its own curvature:

minimise sum curvature * (x - wanted)^2 / 2 over the x >= 0 of a ball.
"""

import numpy as np

from kpcomplete.norms.ball import Ball
from kpcomplete.support.arrays import Floats

_SPLITTING_STEPS = 30
_SETTLED = 0.003


def fit_spectrum(ball: Ball, wanted: Floats, curvature: Floats, near: Floats) -> tuple[Floats, Floats]:
    """Return x and the constraint's multiplier on each entry, both of shape (r,). `near` is a guess at x.

    The answer is exact inside the ball, where the multipliers are 0, and where the ball's surface is the trace norm's,
    where they are all equal. Elsewhere it is feasible and approximate, which is enough to start a round from.
    """
    free = np.maximum(wanted, 0)
    if ball.norm(free) <= ball.alpha:
        return free, np.zeros(len(free))
    values, level = _on_trace_ball(ball.trace_radius, free, curvature)
    if ball.p == 1 or ball.k == 1 or (level > 0 and ball.k * values.max() <= values.sum()):
        return values, np.full(len(free), level)
    return _by_splitting(ball, wanted, curvature, near)


def _on_trace_ball(radius: float, free: Floats, curvature: Floats) -> tuple[Floats, float]:
    """Lower each entry by level / curvature, with the level that leaves a sum of `radius`."""
    order = np.argsort(-free * curvature)
    level = float(np.max((np.cumsum(free[order]) - radius) / np.cumsum(1 / curvature[order])))
    values = np.maximum(free - level / curvature, 0)
    if not values.any():  # the radius is lost in the rounding of `free`
        values[order[0]] = radius
    return values, level


def _by_splitting(ball: Ball, wanted: Floats, curvature: Floats, near: Floats) -> tuple[Floats, Floats]:
    """ADMM, which needs only the ball's ordinary projection."""
    coupling = float(np.median(curvature))
    values, excess = near, curvature * (wanted - near) / coupling
    for _ in range(_SPLITTING_STEPS):
        moved = (curvature * wanted + coupling * (values - excess)) / (curvature + coupling) + excess
        values, change = ball.project(np.maximum(moved, 0)), values + excess - moved
        excess = moved - values
        if change @ change <= _SETTLED**2 * np.sum((values - near) ** 2):
            break
    return values, coupling * np.maximum(excess, 0)
