"""Whether items are measured in different units, and what those are."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from kpcomplete.model.scale import FEWEST_TO_JUDGE, ItemScale
from kpcomplete.solvers.shards.matrix import Answer, Shards
from kpcomplete.solvers.shards.shard import Shard
from kpcomplete.support.arrays import Floats, Indices

# On one rating scale, divisive items have up to about twice the spread of agreed ones. So it takes this ratio to the
# typical spread in this share of the values, or the larger ratio in any one item.
_RATIO, _SHARE, _LARGE_RATIO = 2.0, 0.1, 4.0
# Items whose means are this many spreads apart have different zeros, as kelvin and Celsius do.
_FAR_APART = 5.0
# A spread below this share of the mean is rounding error.
_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class Moments:
    """Each item's number of values, their mean and sample spread, and the standard error of that spread's log."""

    counts: Indices
    means: Floats
    spreads: Floats
    standard_errors: Floats

    @classmethod
    def of(cls, shards: Shards, unit: float) -> Self:
        """`unit` is about the largest value, and keeps fourth powers finite."""
        counts = shards.counts[1]
        means = shards.ask(_totals)[0] / np.maximum(counts, 1)
        squares, fourths = shards.ask(_central_powers, means, unit)
        spreads = unit * np.sqrt(squares / np.maximum(counts - 1, 1))
        spreads[spreads <= _ROUNDING * np.abs(means)] = 0
        # Var(log spread) = (kurtosis - 1) / (4 (n - 1)). Small samples understate kurtosis, so it is at least 3.
        kurtosis = np.maximum(3, counts * fourths / np.maximum(squares**2, np.finfo(float).tiny))
        return cls(counts, means, spreads, np.sqrt((kurtosis - 1) / (4 * np.maximum(counts - 1, 1))))

    def differ(self) -> bool:
        """Whether the items' spreads, or their zeros, are further apart than noise and one common scale explain."""
        judged = (self.counts >= FEWEST_TO_JUDGE) & (self.spreads > 0)
        if np.count_nonzero(judged) < 2:
            return False
        counts, logs = self.counts[judged], np.log(self.spreads[judged])
        typical, centre = (
            np.quantile(each, 0.5, weights=counts, method="inverted_cdf") for each in (logs, self.means[judged])
        )
        # The largest of n normal errors is about sqrt(2 log n).
        sure = np.abs(logs - typical) - (1 + math.sqrt(2 * math.log(len(logs)))) * self.standard_errors[judged]
        distances = np.abs(self.means[judged] - centre) / np.maximum(self.spreads[judged], math.exp(typical))
        is_apart = (sure > math.log(_RATIO)) | (distances > _FAR_APART)
        is_huge = (sure > math.log(_LARGE_RATIO)) & (logs > typical)
        return bool(counts[is_apart].sum() > _SHARE * counts.sum() or is_huge.any())

    def shrunken_spreads(self) -> Floats:
        """Each log spread moves towards their mean by the share of its distance that noise explains."""
        known = self.spreads > 0
        if not known.any():
            return np.ones(len(self.counts) + 1)
        logs, noise = np.log(self.spreads[known]), self.standard_errors[known] ** 2
        middle = np.average(logs, weights=self.counts[known])
        real = max(0.0, np.average((logs - middle) ** 2 - noise, weights=self.counts[known]))
        spreads = np.full(len(self.counts) + 1, math.exp(middle))
        spreads[:-1][known] = np.exp(middle + (logs - middle) * real / (real + noise))
        return spreads


def item_scale(shards: Shards, moments: Moments, bounds: tuple[float, float] | None) -> ItemScale:
    """`bounds`, if given, are the range of every item."""
    is_empty = np.append(moments.counts == 0, True)
    centres = np.where(is_empty, np.median(moments.means[~is_empty[:-1]]), np.append(moments.means, 0))
    if bounds:
        lows, highs = (np.full(len(centres), end) for end in bounds)
    else:
        found_lows, found_highs = shards.ask(_ranges)
        lows, highs = np.min(found_lows, axis=0), np.max(found_highs, axis=0)
        lows, highs = np.where(is_empty, lows.min(), lows), np.where(is_empty, highs.max(), highs)
    return ItemScale(centres, moments.shrunken_spreads(), lows, highs)


def _totals(shard: Shard) -> Answer:
    return (shard.sums(shard.values)[1],)


def _central_powers(shard: Shard, means: Floats, unit: float) -> Answer:
    squares = ((shard.values - means.take(shard.pattern.cols)) / unit) ** 2
    return shard.sums(squares)[1], shard.sums(squares**2)[1]


def _ranges(shard: Shard) -> Answer:
    lows, highs = (np.full(shard.pattern.width + 1, end) for end in (np.inf, -np.inf))
    np.minimum.at(lows, shard.pattern.cols, shard.values)
    np.maximum.at(highs, shard.pattern.cols, shard.values)
    return [lows], [highs]
