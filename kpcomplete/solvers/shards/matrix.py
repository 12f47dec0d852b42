"""A sparse users-by-items matrix in shards, wherever they are kept."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from kpcomplete.solvers.shards.pattern import sum_of_products
from kpcomplete.solvers.shards.shard import Shard
from kpcomplete.support.arrays import Floats, Indices
from kpcomplete.support.threads import by_slices, in_parallel

Answer = tuple[Any, ...]
_MIN_NUMBERS_TO_SHARE = 1_000_000


@dataclass(frozen=True, eq=False)
class ByUser:
    """An array with a row for each user. A shard gets its own rows of one, and gives its own rows of one."""

    rows: NDArray[Any]


@dataclass(frozen=True)
class ShardLayout:
    """What is known of shards without asking them. `lanes` is that of their `Pattern`."""

    shape: tuple[int, int]
    lanes: int
    has_weights: bool


class Shards(ABC):
    """A sparse matrix G of shape (m, n). `work(shard, *operands)` is a top-level function, so that it can be pickled.

    Each shard gets its own rows of a `ByUser` operand, and the shard with the same users of a `Shards` operand.
    """

    def __init__(self, layout: ShardLayout, dtype: DTypeLike) -> None:
        self.layout, self.shape = layout, layout.shape
        self.dtype: np.dtype[Any] = np.dtype(dtype)

    @abstractmethod
    def ask(self, work: Callable[..., Answer], *operands: Any) -> Answer:
        """The shards' tuples, combined by position: `ByUser` rows are stacked, and the rest are added up in order."""

    @abstractmethod
    def derive(self, work: Callable[..., Shard], *operands: Any, dtype: DTypeLike | None = None) -> "Shards":
        """New shards, each kept where its source is. `dtype` is that of their values, if it is another."""

    @abstractmethod
    def each(self, work: Callable[..., Any], *operands: Any) -> Iterator[Any]:
        """One shard's result at a time, for what is too large to hold at once."""

    def __len__(self) -> int:
        return int(self.counts[0].sum())

    @cached_property
    def counts(self) -> tuple[Indices, Indices]:
        """The number of entries of each user, and of each item."""
        by_user, by_item = self.ask(_counts)
        return by_user, by_item

    @cached_property
    def sums(self) -> tuple[Floats, Floats]:
        """The weighted values added up by user, and by item."""
        by_user, by_item = self.ask(_sums)
        return by_user, by_item

    @cached_property
    def squares(self) -> float:
        """The weighted sum of squares."""
        return float(self.ask(_squares)[0])

    def astype(self, dtype: DTypeLike) -> "Shards":
        return self.derive(Shard.astype, np.dtype(dtype), dtype=dtype)

    def ones(self, dtype: DTypeLike, *, weighted: bool) -> "Shards":
        """The pattern as a matrix, for sums over what each user rated and who rated each item."""
        return self.derive(_ones, np.dtype(dtype), weighted, dtype=dtype)

    def times(self, right: Floats) -> Floats:
        """G @ right, from shape (n, r) to (m, r)."""
        return np.asarray(self.ask(_times, self._operand(right))[0])

    def transposed_times(self, left: Floats) -> Floats:
        """G' @ left, from shape (m, r) to (n, r)."""
        return np.asarray(self.ask(_transposed_times, ByUser(self._operand(left)))[0])

    def both_ways(self, left: Floats, right: Floats) -> tuple[Floats, Floats]:
        """G @ right and G' @ left, in one visit to each shard."""
        by_user, by_item = self.ask(_both_ways, ByUser(self._operand(left)), self._operand(right))
        return by_user, by_item

    def _operand(self, operand: Floats) -> Floats:
        return np.ascontiguousarray(operand, dtype=self.dtype)


def combined(answers: Sequence[Answer]) -> Answer:
    """The answers of consecutive shards as that of one. Their arrays may be overwritten."""
    return tuple(_combined(terms) for terms in zip(*answers, strict=True))


def unwrapped(answer: Answer) -> Answer:
    return tuple(part.rows if isinstance(part, ByUser) else part for part in answer)


def _combined(terms: Sequence[Any]) -> Any:
    first = terms[0]
    if len(terms) == 1 or first is None:
        return first
    if isinstance(first, ByUser):
        return ByUser(_stacked([term.rows for term in terms]))
    if not isinstance(first, np.ndarray):
        return sum(terms[1:], first)

    def add(rows: slice) -> None:
        for term in terms[1:]:
            first[rows] += term[rows]

    by_slices(add, len(first), first[:1].size)
    return first


def _stacked(parts: list[NDArray[Any]]) -> NDArray[Any]:
    if sum(part.size for part in parts) < _MIN_NUMBERS_TO_SHARE:
        return np.concatenate(parts)
    ends = np.cumsum([len(part) for part in parts])
    whole = np.empty((ends[-1], *parts[0].shape[1:]), parts[0].dtype)
    in_parallel(lambda pair: np.copyto(*pair), list(zip(np.split(whole, ends[:-1]), parts, strict=True)))
    return whole


def _counts(shard: Shard) -> Answer:
    pattern = shard.pattern
    return ByUser(pattern.counts.astype(np.int64)), np.bincount(pattern.cols, minlength=pattern.width)


def _sums(shard: Shard) -> Answer:
    by_user, by_item = shard.sums(shard.weighted)
    return ByUser(by_user), by_item


def _squares(shard: Shard) -> Answer:
    return (sum_of_products(shard.weighted, shard.values),)


def _ones(shard: Shard, dtype: DTypeLike, weighted: bool) -> Shard:
    if weighted and shard.weights is not None:
        return Shard(shard.pattern, shard.weights.astype(dtype, copy=False))
    return Shard(shard.pattern, np.ones(len(shard.pattern), dtype))


def _times(shard: Shard, right: Floats) -> Answer:
    return (ByUser(shard.pattern.times(shard.weighted, right)),)


def _transposed_times(shard: Shard, left: Floats) -> Answer:
    return (shard.pattern.transposed_times(shard.weighted, left),)


def _both_ways(shard: Shard, left: Floats, right: Floats) -> Answer:
    return _times(shard, right) + _transposed_times(shard, left)
