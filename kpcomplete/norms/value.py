"""The value of the (k,p)-support norm."""

import math

from kpcomplete.support.arrays import Floats

# A term this many e-folds below the largest cannot move a sum, and numpy's power is slow where it underflows.
NEGLIGIBLE_LOG = 80.0


def support_norm(ascending: Floats, k: int, p: float) -> float:
    """The norm of a non-zero vector, from its d magnitudes in ascending order, for k <= d.

    norm^p = sum of z^p over the entries z above a level + places * level^p, where `places` is what those
    entries leave of k, and the other entries add up to places * level.
    """
    if (unit := overflow_unit(ascending)) > 1:
        return unit * support_norm(ascending / unit, k, p)
    level, places = _pool_small_entries(ascending, k)
    largest = max(float(ascending[-1]), level)
    if p == math.inf:
        return largest
    head = ascending[ascending.size - (k - places) :]
    terms = head[head.searchsorted(largest * math.exp(-NEGLIGIBLE_LOG / p)) :] / largest
    terms **= p
    return largest * math.pow(float(terms.sum()) + places * (level / largest) ** p, 1 / p)


def overflow_unit(ascending: Floats) -> float:
    """A power of two to divide the magnitudes by, so that sums of them are finite. It is 1 unless they are huge."""
    terms = 2 * ascending.size
    return 2.0 ** terms.bit_length() if math.isinf(terms * float(ascending[-1])) else 1.0


def _pool_small_entries(ascending: Floats, k: int) -> tuple[float, int]:
    """The level at which the small entries are pooled, and how many of the k places they fill.

    This is Newton's method on sum(min(z, level)) = k * level. The level only falls, so the pool only shrinks.
    """
    beyond_k = ascending.size - k
    if beyond_k == 0:
        return 0.0, 0
    places = k
    while True:
        level = float(ascending[: beyond_k + places].sum()) / places
        remaining = max(int(ascending.searchsorted(level, side="right")) - beyond_k, 1)
        if remaining >= places:
            return level, places
        places = remaining
