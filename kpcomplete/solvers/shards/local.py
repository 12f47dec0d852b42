"""Shards in this process, asked by its threads."""

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import Any, Self

import numpy as np
from numpy.typing import DTypeLike

from kpcomplete.ratings.table import Ratings
from kpcomplete.solvers.shards.matrix import Answer, ByUser, ShardLayout, Shards, combined, unwrapped
from kpcomplete.solvers.shards.pattern import Pattern
from kpcomplete.solvers.shards.shard import Shard
from kpcomplete.support.arrays import Indices
from kpcomplete.support.threads import in_parallel

_ENTRIES_PER_SHARD = 200_000
# Each shard answers with a row for every item, which must stay cheap beside its entries.
_ENTRIES_PER_ITEM = 30
_MIN_ENTRIES_TO_SPLIT = 40_000
_MAX_SHARDS = 32
_MIN_PRODUCTS_TO_SHARE = 400_000


class LocalShards(Shards):
    def __init__(self, layout: ShardLayout, spans: list[slice], shards: list[Shard]) -> None:
        super().__init__(layout, shards[0].values.dtype)
        self._spans, self._shards = spans, shards
        self.shard_count = len(shards)
        self._entries = sum(len(shard.pattern) for shard in shards)

    @classmethod
    def of(cls, ratings: Ratings, kernels: type[Pattern] = Pattern) -> Self:
        """The cuts depend on the ratings alone, so sums come out the same for any number of threads."""
        starts = np.searchsorted(ratings.rows, np.arange(ratings.shape[0] + 1, dtype=ratings.rows.dtype))
        spans, shards = even_spans(starts, _shard_count(len(ratings), ratings.shape[1])), []
        for span in spans:
            entries = slice(starts[span.start], starts[span.stop])
            own_starts = starts[span.start : span.stop + 1] - entries.start
            weights = None if ratings.weights is None else ratings.weights[entries]
            pattern = kernels(own_starts, ratings.cols[entries], ratings.shape[1])
            shards.append(Shard(pattern, ratings.values[entries], weights))
        return cls(ShardLayout(ratings.shape, kernels.lanes, ratings.weights is not None), spans, shards)

    def ask(self, work: Callable[..., Answer], *operands: Any) -> Answer:
        return unwrapped(self.answer(work, *operands))

    def answer(self, work: Callable[..., Answer], *operands: Any) -> Answer:
        """The combined answer, in the form that a single shard gives."""
        return combined(self._map(work, operands))

    def derive(self, work: Callable[..., Shard], *operands: Any, dtype: DTypeLike | None = None) -> "LocalShards":
        return LocalShards(self.layout, self._spans, self._map(work, operands))

    def each(self, work: Callable[..., Any], *operands: Any) -> Iterator[Any]:
        return (self.run(work, operands, at) for at in range(self.shard_count))

    def _map(self, work: Callable[..., Any], operands: tuple[Any, ...]) -> list[Any]:
        arrays = [each.rows if isinstance(each, ByUser) else each for each in operands]
        width = max((each[:1].size for each in arrays if isinstance(each, np.ndarray)), default=1)
        if self._entries * width < _MIN_PRODUCTS_TO_SHARE:
            return list(self.each(work, *operands))
        return in_parallel(lambda at: self.run(work, operands, at), range(self.shard_count))

    def run(self, work: Callable[..., Any], operands: Sequence[Any], at: int) -> Any:
        """The result of the shard of this number."""

        def own(operand: Any) -> Any:
            if isinstance(operand, ByUser):
                return operand.rows[self._spans[at]]
            return operand._shards[at] if isinstance(operand, LocalShards) else operand

        return work(self._shards[at], *map(own, operands))


def even_spans(starts: Indices, count: int) -> list[slice]:
    """Up to `count` runs of users with about as many entries each, given where each user's entries start."""
    cuts = np.searchsorted(starts, np.linspace(0, starts[-1], count + 1)[1:-1])
    return [slice(first, last) for first, last in pairwise(np.unique([0, *cuts, len(starts) - 1]).tolist())]


def _shard_count(entries: int, items: int) -> int:
    if entries < _MIN_ENTRIES_TO_SPLIT:
        return 1
    most = entries // max(_ENTRIES_PER_SHARD, _ENTRIES_PER_ITEM * items)
    return min(_MAX_SHARDS, 1 << max(1, most.bit_length() - 1))
