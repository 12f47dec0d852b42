"""What a model keeps of the ratings that it was fitted to."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kpcomplete.model.history import History
from kpcomplete.model.levels import rating_levels
from kpcomplete.solvers.shards.matrix import Answer
from kpcomplete.solvers.shards.ratings import ShardedRatings
from kpcomplete.solvers.shards.shard import Shard
from kpcomplete.support.arrays import Floats


def history_of(data: ShardedRatings, mean: float) -> History:
    """Its columns are fetched a shard at a time, when they are needed."""

    def pieces(name: str) -> Iterator[NDArray[Any]]:
        return data.shards.each(_history_column, name, mean, data.mean_weight)

    return History(data.shards.counts[0], ["items", "offsets", *["weights"] * data.shards.layout.has_weights], pieces)


def levels_of(data: ShardedRatings) -> Floats:
    """The distinct ratings, or none if there are very many."""
    (found,) = data.shards.ask(_levels)
    return rating_levels(np.concatenate(found)) if all(map(len, found)) else np.zeros(0)


def _history_column(shard: Shard, name: str, mean: float, mean_weight: float) -> NDArray[Any]:
    if name == "weights" and shard.weights is not None:
        return shard.weights / mean_weight
    return shard.pattern.cols if name == "items" else shard.values - mean


def _levels(shard: Shard) -> Answer:
    return ([rating_levels(shard.values)] if len(shard.values) else [],)
