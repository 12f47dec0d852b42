"""Pile blocks of entries into arrays, in file order, repeats and all."""

from array import array
from bisect import bisect_right
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kpcomplete.ratings.table import Ratings
from kpcomplete.reading import limits
from kpcomplete.reading.layouts.entries import Entries
from kpcomplete.reading.options import Duplicates, ReadOptions
from kpcomplete.reading.summary import Summary
from kpcomplete.reading.text.tokens import TokenPile
from kpcomplete.support.arrays import Indices
from kpcomplete.support.errors import InputError
from kpcomplete.support.threads import in_parallel

_FIXED_BYTES, _BYTES_PER_ENTRY, _BYTES_PER_COLUMN = 2e8, 48, 20


@dataclass(frozen=True, eq=False)
class Gathered:
    """`entries` are not yet sorted or unique. They have `lines` only if a repeat is to be an error.

    `stamps` holds their times as text, in blocks, if the source is small and has times that were not asked for.
    `origins` gives the first entry and the name of each part of a folder.
    """

    entries: Ratings
    summary: Summary
    lines: Indices
    stamps: list[NDArray[Any]]
    origins: list[tuple[int, str]]

    def part_of(self, entry: int) -> int:
        return bisect_right(self.origins, entry, key=lambda origin: origin[0]) - 1

    def place(self, entry: int) -> str:
        origin = self.origins[self.part_of(entry)][1]
        return f"line {self.lines[entry]}" + f" of {origin}" * bool(origin)


@dataclass(eq=False)
class TooLargeError(InputError):
    """The entries would not fit in the memory that reading may take, so they were only counted."""

    count: int
    shape: tuple[int, int]
    has_times: bool
    has_weights: bool


def gather(blocks: Iterable[Entries], summary: Summary, options: ReadOptions) -> Gathered:
    """Every entry that has a rating, and a weight above 0 if there are weights."""
    users, items = TokenPile(), TokenPile()
    # These grow in place, where joining a list of blocks would need twice the memory.
    values, times, weights, lines = array("d"), array("d"), array("d"), array("q")
    stamps: list[NDArray[Any]] = []
    origins = [(0, "")]
    for block in (blocks := iter(blocks)):
        if block.origin != origins[-1][1]:
            origins.append((len(values), block.origin))
        rated = _rated(block, summary)
        if options.memory and _peak_bytes(len(values) + len(rated), rated, options) > 1e9 * options.memory:
            raise _too_large(len(values), users, items, chain([rated], (_rated(each, summary) for each in blocks)))
        users.add(rated.users)
        items.add(rated.items)
        for pile, column in ((values, rated.values), (times, rated.times), (weights, rated.weights)):
            if column is not None:
                pile.frombytes(column.tobytes())
        if options.duplicates == Duplicates.ERROR:
            lines.frombytes(rated.lines.astype(np.int64).tobytes())
        if len(values) > limits.ROWS_CHECKED_FOR_AGE:
            stamps = []
        elif rated.stamps is not None:
            stamps.append(rated.stamps)
    (user_ids, rows), (item_ids, cols) = in_parallel(lambda pile: pile.take().ids().indexed(), [users, items])
    optional = (np.frombuffer(pile) if pile else None for pile in (times, weights))
    entries = Ratings(user_ids, item_ids, rows, cols, np.frombuffer(values), *optional)
    return Gathered(entries, summary, np.array(lines, dtype=np.int64), stamps, origins)


def _peak_bytes(count: int, like: Entries, options: ReadOptions) -> float:
    """The most that reading takes, which is while this many entries are sorted."""
    columns = (like.times is not None) + (like.weights is not None) + (options.duplicates != Duplicates.LAST)
    return _FIXED_BYTES + count * (_BYTES_PER_ENTRY + _BYTES_PER_COLUMN * columns)


def _too_large(count: int, users: TokenPile, items: TokenPile, rest: Iterable[Entries]) -> TooLargeError:
    """Read on to the end, and keep only the ids."""
    for block in rest:
        count += len(block)
        for pile, tokens in ((users, block.users), (items, block.items)):
            pile.add(replace(tokens, codes=tokens.codes[:0].copy()))
    shape = len(users.take().distinct), len(items.take().distinct)
    return TooLargeError(count, shape, block.times is not None, block.weights is not None)


def _rated(block: Entries, summary: Summary) -> Entries:
    assert block.values is not None
    rated = block.keep(~np.isnan(block.values))
    summary.empty_ratings += len(block) - len(rated)
    if rated.weights is None:
        return rated
    summary.tally(int((rated.weights == 0).sum()), "rating", "dropped {} with a weight of 0")
    return rated.keep(rated.weights > 0)
