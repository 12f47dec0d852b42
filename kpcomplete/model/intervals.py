"""Conformal prediction intervals, whose width follows how erratic and how well known the user and the item are."""

import math
from dataclasses import dataclass

import numpy as np

from kpcomplete.arrays import Floats, Indices
from kpcomplete.checks import real_or_nan
from kpcomplete.errors import InputError
from kpcomplete.model.scorer import Scorer

# An id's training misses are pooled with this many typical ones.
_PRIOR_COUNT = 5.0


@dataclass(frozen=True, eq=False)
class Unrest:
    """The summed squared training misses of each user and each item, and then 0 for an unknown one.

    `variance` is their mean over all ratings. All are in standard units.
    """

    users: Floats
    items: Floats
    variance: float

    def signs(self, scorer: Scorer, users: Indices, items: Indices, levels: Floats) -> Floats:
        """A row for each pair of what may tell how far off its prediction is. `levels` are those, standardised."""
        columns = [np.ones(len(users)), levels, levels**2]
        for side, squares, positions in ((scorer.users, self.users, users), (scorer.items, self.items, items)):
            counts = np.where(positions < 0, 0, side.counts[positions])
            pooled = (squares[positions] / self.variance + _PRIOR_COUNT) / (counts + _PRIOR_COUNT)
            columns += [np.log(pooled), 1 / np.sqrt(counts + 1.0)]
        return np.column_stack(columns)


@dataclass(frozen=True, eq=False)
class Calibration:
    """A pair's expected squared miss is `spread^2 * exp(signs @ coefficients)`.

    `ratios` are the held-out misses over the root of that, in ascending order. `spread` is that of the ratings.
    """

    coefficients: Floats
    ratios: Floats
    spread: float

    def ends(
        self, scorer: Scorer, unrest: Unrest, users: Indices, items: Indices, level: float
    ) -> tuple[Floats, Floats]:
        """The low and high ends for each pair. They hold its prediction, and lie within the range."""
        standard = scorer.standardised(items, scorer.predictions(users, items))
        signs = unrest.signs(scorer, users, items, (standard - scorer.mean) / self.spread)
        sizes = self.spread * np.exp(signs @ self.coefficients / 2)
        # Of n + 1 misses that are alike, the next is beyond the r-th from either end with a chance of r / (n + 1).
        beyond = math.floor((len(self.ratios) + 1) * (1 - level) / 2)
        below, above = (self.ratios[beyond - 1], self.ratios[-beyond]) if beyond else (-math.inf, math.inf)
        low, high = (scorer.restored(items, standard + ratio * sizes) for ratio in (min(below, 0), max(above, 0)))
        return scorer.clipped(items, low), scorer.clipped(items, high)


def interval_level(value: object) -> float:
    if not 0 < (level := real_or_nan(value)) < 1:
        raise InputError(f"interval must be a share between 0 and 1, such as 0.9, not {value!r}")
    return level
