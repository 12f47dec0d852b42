"""Put entries in order, and settle the pairs that occur more than once."""

from dataclasses import replace

import numpy as np

from kpcomplete.arrays import Indices
from kpcomplete.ratings.table import Ratings


def sorted_unique(entries: Ratings, *, average: bool = False) -> Ratings:
    """Sort by (row, col). A repeated pair keeps its last entry, with the mean rating if `average` is set."""
    keys = _keys(entries)
    if (keys[1:] > keys[:-1]).all():
        return entries
    order = np.argsort(keys)
    keys.sort()
    begins = np.concatenate([[True], keys[1:] != keys[:-1]])
    del keys  # at 100 million entries each of these arrays is most of a gigabyte
    if begins.all():
        return entries.select(order)
    starts = np.flatnonzero(begins)
    means = np.add.reduceat(entries.values[order], starts) / np.diff(starts, append=len(order)) if average else None
    order = np.maximum.reduceat(order, starts)
    del starts
    unique = entries.select(order)
    return unique if means is None else replace(unique, values=means)


def first_repeat(entries: Ratings) -> tuple[int, int]:
    """The position of the first entry that repeats a pair, after that of the entry it repeats."""
    keys = _keys(entries)
    is_repeat = np.ones(len(keys), dtype=bool)
    is_repeat[np.unique(keys, return_index=True)[1]] = False
    repeat = int(is_repeat.argmax())
    return int((keys == keys[repeat]).argmax()), repeat


def _keys(entries: Ratings) -> Indices:
    keys = entries.rows.astype(np.int64)
    keys *= len(entries.items)
    keys += entries.cols
    return keys
