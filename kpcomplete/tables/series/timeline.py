"""Put rows on a grid of even steps, in which a row's neighbours are the rows around it in its own series."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from kpcomplete.support.arrays import Floats, Indices, Mask

# A longer jump is not bridged with empty rows, and what follows it starts afresh.
_LONGEST_BRIDGE = 200
_EMPTY_ROWS_PER_ROW = 2


@dataclass(frozen=True, eq=False)
class RowTimes:
    """When each row was, and the series that it belongs to, or NaN if that is not known. `places` settle ties."""

    times: Floats
    groups: Floats
    places: Floats

    def take(self, rows: Indices) -> Self:
        return type(self)(self.times[rows], self.groups[rows], self.places[rows])

    def order(self) -> Indices:
        return np.lexsort((self.places, self.times, self.groups))

    def intervals(self) -> Floats:
        """In that order, the time from each row to the next, and NaN where the next is of another series."""
        ordered = self.take(self.order())
        return np.where(np.diff(ordered.groups) == 0, np.diff(ordered.times), np.nan)

    def usual_step(self) -> float:
        intervals = self.intervals()
        return float(np.quantile(forward, 0.5, method="lower")) if len(forward := intervals[intervals > 0]) else 1.0


@dataclass(frozen=True, eq=False)
class Timeline:
    """Row r stands at `slots[r]` of the grid. Slot s is at `times[s]`, and has `depths[s]` of its series before it."""

    slots: Indices
    depths: Indices
    times: Floats

    @classmethod
    def of(cls, moments: RowTimes, step: float, skipped: int = 1) -> Self:
        """A jump of up to `skipped` steps counts as one, as a weekend may on a market."""
        order, jumps = moments.order(), np.maximum(np.rint(moments.intervals() / step), 1)
        jumps[jumps <= skipped] = 1
        bridged = np.sort(jumps[jumps <= _LONGEST_BRIDGE])
        too_long = bridged[np.cumsum(bridged - 1) > _EMPTY_ROWS_PER_ROW * len(order)].min(initial=_LONGEST_BRIDGE + 1)
        starts = np.append(True, ~(jumps < too_long))
        places = np.cumsum(np.where(starts, 1, np.append(1, jumps))).astype(np.int64) - 1
        slots, grid = np.empty_like(places), np.arange(places[-1] + 1)
        slots[order] = places
        depths = grid - places[starts][np.searchsorted(places[starts], grid, side="right") - 1]
        return cls(slots, depths, np.interp(grid, places, np.nan_to_num(moments.times[order])))

    def spread(self, rows: Floats) -> Floats:
        """The rows on the grid, with NaN in the slots between them."""
        grid = np.full((len(self.depths), rows.shape[1]), np.nan)
        grid[self.slots] = rows
        return grid

    def neighbours(self, known: Mask) -> tuple[Floats, Floats]:
        """For each slot of one column, the steps back and on to a known cell of its series, or inf if there is none."""
        grid = np.arange(len(known), dtype=float)
        firsts = grid - self.depths
        lasts = np.minimum.accumulate(np.where(np.append(self.depths[1:], 0) == 0, grid, np.inf)[::-1])[::-1]
        before = np.maximum.accumulate(np.where(known, grid, -np.inf))
        after = np.minimum.accumulate(np.where(known, grid, np.inf)[::-1])[::-1]
        return np.where(before >= firsts, grid - before, np.inf), np.where(after <= lasts, after - grid, np.inf)

    def interpolated(self, grid: Floats) -> Floats:
        """Straight lines across the gaps, the nearest value at a series' ends, and NaN where it has none."""
        filled, slots = grid.copy(), np.arange(len(grid))
        for column in filled.T:
            back, on = self.neighbours(~np.isnan(column))
            gaps = np.flatnonzero((back > 0) & (np.minimum(back, on) < np.inf))
            weights = 1 / np.array([back[gaps], on[gaps]])
            ends = np.nan_to_num([slots[gaps] - back[gaps], slots[gaps] + on[gaps]], posinf=0, neginf=0).astype(int)
            column[gaps] = np.sum(weights * np.nan_to_num(column[ends]), axis=0) / weights.sum(axis=0)
        return filled
