"""The pairs of a threshold and a level that a projection can have.

A projection lowers the small magnitudes z by a threshold and pools them at a level, and the two are tied by

    sum(clip(z - threshold, 0, level)) = k * level.

With z in descending order, that says that two masses are equal:

    sum(max(z - threshold, 0) after the k-th entry) = sum(max(threshold + level - z, 0) over the first k).

The threshold and threshold + level are each piecewise linear in that mass, so the solutions form a polygonal path.
"""

from typing import NamedTuple

import numpy as np

from kpcomplete.support.arrays import Floats


class Pool(NamedTuple):
    """One segment of the path, on which places * level + members * threshold = total."""

    places: int
    members: int
    total: float


class LevelPath:
    """The path's knots, in order of rising level, for positive magnitudes in ascending order and k <= d.

    A threshold is held as its depth below the pivot, the k-th largest magnitude. Far from the ball the threshold
    is nearly the pivot, and only the depth keeps the digits that the projection is made of.
    """

    def __init__(self, ascending: Floats, k: int) -> None:
        split = ascending.size - k
        self.pivot = float(ascending[split])
        heights = ascending[split:] - self.pivot
        depths = self.pivot - np.concatenate((ascending[:split][::-1], [0.0]))
        self._mass_above = _cumulative_mass(heights)
        self._mass_below = _cumulative_mass(depths)

        # The path ends when the threshold reaches 0.
        reachable = self._mass_above[1 : self._mass_above.searchsorted(self._mass_below[-1])]
        self._masses = np.concatenate(([0.0], reachable, self._mass_below))
        self._masses.sort(kind="stable")
        self.depths = np.interp(self._masses, self._mass_below, depths)
        self.levels = np.interp(self._masses, self._mass_above, heights)
        past_largest = self._masses.searchsorted(self._mass_above[-1])
        self.levels[past_largest:] += (self._masses[past_largest:] - self._mass_above[-1]) / k
        self.levels += self.depths
        self.depths[0] = self.levels[0] = 0.0

    def depth_at(self, level: float) -> float:
        """The depth of the threshold at a level. Past the path's end it is the pivot: a threshold of 0."""
        return float(np.interp(level, self.levels, self.depths))

    def pool_after(self, knot: int) -> Pool:
        """The segment that starts at a knot."""
        if knot == 0:
            return Pool(places=1, members=1, total=self.pivot)
        mass = self._masses[knot]
        places = int(self._mass_above.searchsorted(mass, side="right"))
        members = places + int(self._mass_below.searchsorted(mass, side="right"))
        threshold = self.pivot - float(self.depths[knot])
        return Pool(places, members, places * float(self.levels[knot]) + members * threshold)


def _cumulative_mass(marks: Floats) -> Floats:
    """sum(max(mark - marks, 0)) for each of the ascending marks, by adding terms that cannot cancel."""
    masses = np.arange(marks.size, dtype=np.float64)
    masses[1:] *= marks[1:] - marks[:-1]
    return masses.cumsum(out=masses)
