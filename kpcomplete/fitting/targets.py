"""Ratings as the solvers see them: centred, and in units of their spread, so that no constant depends on units."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from kpcomplete.fitting.scaling import Moments, item_scale
from kpcomplete.model.scale import ItemScale
from kpcomplete.model.settings import ModelKind, Scale, Settings
from kpcomplete.solvers.shards.matrix import Answer, Shards
from kpcomplete.solvers.shards.ratings import ShardedRatings
from kpcomplete.solvers.shards.shard import Shard
from kpcomplete.support.errors import InputError

# Squares of ratings are summed, and must stay far inside float64.
_LARGEST_RATING, _SMALLEST_SPREAD = 1e100, 1e-100


@dataclass(frozen=True, eq=False)
class Targets:
    """`shards` hold (standard rating - centre) / `unit`, with weights whose mean is 1.

    A standard rating is one in its item's `scale`, if there is any. The centre is `mean`, or 0 with no biases.
    """

    shards: Shards
    scale: ItemScale | None
    mean: float
    centre: float
    unit: float

    @classmethod
    def of(cls, data: ShardedRatings, settings: Settings) -> Self:
        """`settings.scale` must have been settled: here `auto` is `none`."""
        low, high = checked_extremes(data)
        scale, standard = None, data.shards
        if settings.scale == Scale.ITEMS:
            scale = item_scale(data.shards, moments_of(data), settings.rating_range)
            standard = standard.derive(_standardised, scale)
        total = len(data) * data.mean_weight
        mean = float(standard.ask(_total)[0]) / total if low < high or scale else low
        centre = 0.0 if settings.model == ModelKind.PLAIN else mean
        unit = math.sqrt(standard.ask(_squares_about, centre)[0] / total) or 1.0
        return cls(standard.derive(_in_units, centre, unit, data.mean_weight), scale, mean, centre, unit)


def checked_extremes(data: ShardedRatings) -> tuple[float, float]:
    low, high = data.extremes
    if max(-low, high) > _LARGEST_RATING or 0 < high - low < _SMALLEST_SPREAD:
        raise InputError(f"ratings from {low:g} to {high:g} are too extreme to square: rescale them")
    return low, high


def moments_of(data: ShardedRatings) -> Moments:
    low, high = checked_extremes(data)
    return Moments.of(data.shards, high - low or 1.0)


def mean_and_spread(data: ShardedRatings) -> tuple[float, float]:
    """The unweighted mean and standard deviation of all the ratings."""
    low, high = checked_extremes(data)
    if low == high:
        return low, 0.0
    mean = float(data.shards.ask(_powers_about, low, 1)[0]) / len(data) + low
    return mean, math.sqrt(data.shards.ask(_powers_about, mean, 2)[0] / len(data))


def _powers_about(shard: Shard, centre: float, power: int) -> Answer:
    return (np.sum((shard.values - centre) ** power),)


def _standardised(shard: Shard, scale: ItemScale) -> Shard:
    return shard.holding(scale.standardised(shard.pattern.cols, shard.values))


def _total(shard: Shard) -> Answer:
    return (shard.weigh(shard.values).sum(),)


def _squares_about(shard: Shard, centre: float) -> Answer:
    offsets = shard.values - centre
    return (shard.weigh(offsets) @ offsets,)


def _in_units(shard: Shard, centre: float, unit: float, mean_weight: float) -> Shard:
    weights = None if shard.weights is None else shard.weights / mean_weight
    return Shard(shard.pattern, (shard.values - centre) / unit, weights)
