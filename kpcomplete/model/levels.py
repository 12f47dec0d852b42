"""The values that ratings take, and rounding to them."""

import numpy as np

from kpcomplete.support.arrays import Floats, Indices
from kpcomplete.support.errors import InputError

MAX_LEVELS = 5000


def rating_levels(values: Floats, chunk: int = 1 << 20) -> Floats:
    """The distinct values, or none if there are more than MAX_LEVELS."""
    levels = values[:0]
    for first in range(0, len(values), chunk):
        levels = np.union1d(levels, values[first : first + chunk])
        if len(levels) > MAX_LEVELS:
            return np.zeros(0)
    return levels


def nearest_level(levels: Floats, scores: Floats) -> Floats:
    if not levels.size:
        raise InputError(f"there are no rating levels to round to: the ratings take over {MAX_LEVELS:,} values")
    return levels[np.searchsorted((levels[:-1] + levels[1:]) / 2, scores)]


class ItemLevels:
    """The values that each item takes."""

    def __init__(self, items: Indices, values: Floats) -> None:
        # numpy orders complex numbers by their real part and then their imaginary one.
        self._levels = np.unique(items + 1j * values)

    def nearest(self, items: Indices, scores: Floats) -> Floats:
        """Each score as the nearest of its item's values, or as it is if the item has none."""
        above = np.searchsorted(self._levels, items + 1j * scores)
        neighbours = self._levels.take([above - 1, above], mode="clip")
        distances = np.where(neighbours.real == items, np.abs(neighbours.imag - scores), np.inf)
        nearest = np.where(distances[0] <= distances[1], *neighbours.imag)
        return np.where(distances.min(axis=0) < np.inf, nearest, scores)
