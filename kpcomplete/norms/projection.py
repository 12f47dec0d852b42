"""The Euclidean projection onto a (k,p)-support ball."""

import math

import numpy as np

from kpcomplete.norms.path import LevelPath
from kpcomplete.norms.shrinkage import EPSILON, Shrinkage
from kpcomplete.norms.value import overflow_unit, support_norm
from kpcomplete.support.arrays import Floats


def project_magnitudes(magnitudes: Floats, k: int, p: float, alpha: float) -> Floats:
    """The projection of a non-negative vector onto the ball of radius alpha. A vector inside is returned as it is."""
    ascending = np.sort(magnitudes)
    ascending = ascending[ascending.searchsorted(0.0, side="right") :]
    k = min(k, ascending.size)
    if k == 0 or (norm := support_norm(ascending, k, p)) <= alpha:
        return magnitudes
    if (unit := overflow_unit(ascending)) > 1:
        return unit * project_magnitudes(magnitudes / unit, k, p, alpha / unit)
    path = LevelPath(ascending, k)

    # With all k places at one level, this is the projection onto the enclosing l1 ball, unless that level caps it.
    level = alpha / math.pow(k, 1 / p)
    depth = path.depth_at(level)
    if level == alpha or float(ascending[-1]) - path.pivot + depth <= level:
        return _lower_and_cap(magnitudes, path.pivot, depth, level)

    estimate = _estimate_lost_share(ascending, float(path.levels[-1]), p, alpha / norm)
    level, head = Shrinkage(ascending[-k:], path, p, alpha).solve(estimate)
    projected = _lower_and_cap(magnitudes, path.pivot, path.depth_at(level), level)
    if head.size:  # entries that tie for its last place have the same projection, so either may take it
        positions = np.flatnonzero(magnitudes >= ascending[-head.size])
        projected[positions[magnitudes[positions].argsort()[-head.size :]]] = head
    return projected


def _estimate_lost_share(ascending: Floats, level: float, p: float, scale: float) -> float:
    """Roughly what share of itself the largest entry loses, if the norm is to fall to `scale` times its value.

    This steps along the norm's gradient, max(z, level)^(p-1), as if the norm were linear.
    """
    pooled = np.maximum(ascending, level)
    gradient = (pooled / pooled[-1]) ** (p - 1)
    share = (1 - scale) * float(gradient.dot(ascending / ascending[-1]) / gradient.dot(gradient))
    return min(share, 1 - EPSILON)


def _lower_and_cap(magnitudes: Floats, pivot: float, depth: float, level: float) -> Floats:
    """clip(magnitudes - threshold, 0, level), for threshold = pivot - depth."""
    threshold = pivot - depth
    lowered = magnitudes - threshold
    lowered += depth - (pivot - threshold)  # what rounding took from the threshold
    np.maximum(lowered, 0.0, out=lowered)
    np.minimum(lowered, level, out=lowered)
    return lowered
