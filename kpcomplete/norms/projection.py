"""The Euclidean projection onto a (k,p)-support ball."""

import math

import numpy as np

from kpcomplete.arrays import Floats
from kpcomplete.norms.path import LevelPath
from kpcomplete.norms.shrinkage import Shrinkage
from kpcomplete.norms.value import support_norm


def project_magnitudes(magnitudes: Floats, k: int, p: float, alpha: float) -> Floats:
    """The projection of a non-negative vector onto the ball of radius alpha > 0."""
    ascending = np.sort(magnitudes)
    ascending = ascending[ascending.searchsorted(0.0, side="right") :]
    k = min(k, ascending.size)
    if k == 0 or (norm := support_norm(ascending, k, p)) <= alpha:
        return magnitudes
    path = LevelPath(ascending, k)

    # With all k places at one level, this is the projection onto the enclosing l1 ball, unless that level caps it.
    level = alpha / math.pow(k, 1 / p)
    depth = path.depth_at(level)
    if level == alpha or float(ascending[-1]) - path.pivot + depth <= level:
        return _lower_and_cap(magnitudes, path.pivot, depth, level)

    level, head = Shrinkage(ascending[-k:], path, p, alpha).solve(norm)
    projected = _lower_and_cap(magnitudes, path.pivot, path.depth_at(level), level)
    if head.size:
        positions = np.flatnonzero(magnitudes >= ascending[-head.size])
        projected[positions[magnitudes[positions].argsort()[-head.size :]]] = head
    return projected


def _lower_and_cap(magnitudes: Floats, pivot: float, depth: float, level: float) -> Floats:
    """clip(magnitudes - threshold, 0, level), for threshold = pivot - depth."""
    threshold = pivot - depth
    lowered = magnitudes - threshold
    lowered += depth - (pivot - threshold)  # what rounding took from the threshold
    np.maximum(lowered, 0.0, out=lowered)
    return np.minimum(lowered, level, out=lowered)
