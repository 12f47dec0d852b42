"""The ratings of a fit: their ids here, and their values in shards that may be elsewhere."""

import hashlib
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from kpcomplete.ratings.table import Ratings
from kpcomplete.ratings.vocabulary import Vocabulary
from kpcomplete.solvers.shards.kernels import kernels_for
from kpcomplete.solvers.shards.local import LocalShards
from kpcomplete.solvers.shards.matrix import Answer, ByUser, Shards
from kpcomplete.solvers.shards.shard import Shard
from kpcomplete.support.arrays import Indices, Mask


@dataclass(frozen=True, eq=False)
class ShardedRatings:
    """A rating's *position* is its place in the order by user and then item.

    `other_bytes` is the memory of what goes with them and is not in the shards, such as their times.
    """

    users: Vocabulary
    items: Vocabulary
    shards: Shards
    other_bytes: int = 0

    @classmethod
    def of(cls, ratings: Ratings, compiled: bool | None = None) -> Self:
        return cls(ratings.users, ratings.items, LocalShards.of(ratings, kernels_for(len(ratings), compiled)))

    def __len__(self) -> int:
        return len(self.shards)

    @cached_property
    def extremes(self) -> tuple[float, float]:
        (ends,) = self.shards.ask(_extremes)
        return float(min(ends)), float(max(ends))

    @cached_property
    def mean_weight(self) -> float:
        return float(self.shards.ask(_total_weight)[0]) / len(self)

    def at(self, positions: Indices) -> Ratings:
        """The ratings at these ascending positions."""
        (found,) = self.shards.ask(_at, ByUser(self._firsts), positions)
        cols, values, *weights = map(np.concatenate, zip(*found, strict=True))
        rows = (np.searchsorted(self._firsts, positions, side="right") - 1).astype(np.int32)
        return Ratings(self.users, self.items, rows, cols, values, weights=weights[0] if weights else None)

    def by(self, users: Indices) -> Ratings:
        """The ratings of these ascending users."""
        counts = self.shards.counts[0][users]
        return self.at(np.arange(counts.sum()) + np.repeat(self._firsts[users] - np.cumsum(counts) + counts, counts))

    def without(self, positions: Indices) -> Self:
        return replace(self, shards=self.shards.derive(_without, ByUser(self._firsts), positions))

    def digest(self) -> str:
        """Differs if any id, rating or weight does."""
        return hashlib.sha256(repr((self.users.ids, self.items.ids, self.shards.ask(_digest))).encode()).hexdigest()

    @cached_property
    def _firsts(self) -> Indices:
        return np.cumsum(self.shards.counts[0]) - self.shards.counts[0]


def _extremes(shard: Shard) -> Answer:
    return ([shard.values.min(), shard.values.max()] if len(shard.values) else [],)


def _total_weight(shard: Shard) -> Answer:
    return (len(shard.values) if shard.weights is None else shard.weights.sum(),)


def _own(shard: Shard, firsts: Indices, positions: Indices) -> Indices:
    first, last = np.searchsorted(positions, [firsts[0], firsts[0] + len(shard.values)])
    return np.asarray(positions[first:last] - firsts[0])


def _at(shard: Shard, firsts: Indices, positions: Indices) -> Answer:
    own = _own(shard, firsts, positions)
    return ([[each[own] for each in (shard.pattern.cols, shard.values, shard.weights) if each is not None]],)


def _without(shard: Shard, firsts: Indices, positions: Indices) -> Shard:
    kept: Mask = np.ones(len(shard.values), dtype=bool)
    kept[_own(shard, firsts, positions)] = False
    return shard.select(kept)


def _digest(shard: Shard) -> Answer:
    columns = (shard.pattern.starts, shard.pattern.cols, shard.values, shard.weights)
    return ([hashlib.sha256(np.ascontiguousarray(each).data).hexdigest() for each in columns if each is not None],)
