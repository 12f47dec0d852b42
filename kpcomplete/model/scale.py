"""The units of each item, for tables whose columns are measured in different ones."""

from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from kpcomplete.model.parts import Storable
from kpcomplete.support.arrays import Floats, Indices, lengthened

# Fewer values than this say too little of an item's own units or levels.
FEWEST_TO_JUDGE = 5


@dataclass(frozen=True, eq=False)
class ItemScale(Storable):
    """Item i's values are `centres[i] + spreads[i] * standard`, from `lows[i]` to `highs[i]`.

    Each array has one more entry, the last, for an item with no values.
    """

    shapes: ClassVar = dict.fromkeys(["centres", "spreads", "lows", "highs"], "items+1")

    centres: Floats
    spreads: Floats
    lows: Floats
    highs: Floats

    def standardised(self, items: Indices, values: Floats) -> Floats:
        return np.asarray((values - self.centres[items]) / self.spreads[items])

    def restored(self, items: Indices, standard: Floats) -> Floats:
        return np.asarray(self.centres[items] + self.spreads[items] * standard)

    def lengthened(self, count: int) -> Self:
        return type(self)(*(lengthened(each, count) for each in (self.centres, self.spreads, self.lows, self.highs)))

    def measured(self, items: Indices, values: Floats) -> Self:
        """A copy in which these items have the units of these values alone."""
        scale = self.lengthened(len(self.centres) - 1)
        order = np.argsort(items, kind="stable")
        distinct, firsts = np.unique(items[order], return_index=True)
        for item, own in zip(distinct, np.split(values[order], firsts)[1:], strict=True):
            scale.centres[item], scale.lows[item], scale.highs[item] = own.mean(), own.min(), own.max()
            scale.spreads[item] = own.std(ddof=1) if own.min() < own.max() else self.spreads[-1]
        return scale
