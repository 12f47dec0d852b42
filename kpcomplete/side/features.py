"""What a model keeps of one side's features."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import scipy.sparse as sp

from kpcomplete.side.encoding import Column
from kpcomplete.support.arrays import Floats, Indices, Mask


@dataclass(frozen=True, eq=False)
class SideFeatures:
    """Each id's encoded features, as the three arrays of a CSR matrix, and two linear maps from them.

    `loadings` gives what they add to the factors of an id with ratings. `regression` gives the whole row of an id
    with none: its factors, its bias and, for an item, its vector in `Choice`. It has no columns if the features were
    found to say nothing of those. The last row of each map is its intercept.
    """

    columns: list[Column]
    starts: Indices
    places: Indices
    values: Floats
    loadings: Floats
    regression: Floats

    @cached_property
    def rows(self) -> "sp.csr_array[np.float64]":
        layout = self.values.astype(np.float64, copy=False), self.places, self.starts
        return sp.csr_array(layout, shape=(len(self.starts) - 1, len(self.loadings) - 1))

    def describes(self, positions: Indices) -> Mask:
        return np.append(np.diff(self.starts) > 0, False)[positions]

    def through(self, linear_map: Floats, positions: Indices) -> Floats:
        """The map's value for each of these ids, or 0 for one that has no features."""
        values, described = np.zeros((len(positions), linear_map.shape[1])), self.describes(positions)
        values[described] = self.rows[positions[described]] @ linear_map[:-1] + linear_map[-1]
        return values

    def lengthened(self, count: int) -> Self:
        return replace(self, starts=np.pad(self.starts, (0, count + 1 - len(self.starts)), mode="edge"))

    def reordered(self, positions: Indices) -> Self:
        """The features of these ids alone, with none for a position of -1."""
        return self._holding(self.lengthened(len(self.starts)).rows[positions])

    def with_rows(self, positions: Indices, rows: "sp.csr_array[np.float64]") -> Self:
        sources = np.arange(len(self.starts) - 1)
        sources[positions] = len(sources) + np.arange(len(positions))
        return self._holding(sp.vstack([self.rows, rows], format="csr")[sources])

    def _holding(self, rows: "sp.csr_array[np.float64]") -> Self:
        return replace(self, starts=rows.indptr, places=rows.indices, values=rows.data)
