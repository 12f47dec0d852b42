"""Put entries in order, and settle the pairs that occur more than once."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kpcomplete.arrays import Floats, Indices
from kpcomplete.ratings.table import Ratings


def sorted_unique(entries: Ratings, *, average: bool = False) -> Ratings:
    """Sort by (row, col). A repeated pair keeps its last entry, with the mean rating if `average` is set."""
    ordered = _sorted_stably(entries)
    is_last = np.append((ordered.cols[1:] != ordered.cols[:-1]) | (ordered.rows[1:] != ordered.rows[:-1]), True)
    if is_last.all():
        return ordered
    if average:
        starts = np.flatnonzero(np.roll(is_last, 1))
        ordered.values[is_last] = np.add.reduceat(ordered.values, starts) / np.diff(starts, append=len(ordered))
    return ordered.select(is_last)


def first_repeat(entries: Ratings) -> tuple[int, int]:
    """The position of the first entry that repeats a pair, after that of the entry it repeats."""
    keys = entries.rows.astype(np.int64) * len(entries.items) + entries.cols
    is_repeat = np.ones(len(keys), dtype=bool)
    is_repeat[np.unique(keys, return_index=True)[1]] = False
    repeat = int(is_repeat.argmax())
    return int((keys == keys[repeat]).argmax()), repeat


def _sorted_stably(entries: Ratings) -> Ratings:
    """A radix sort: by item, and then by user."""
    users, items = entries.shape

    def by_item(data: NDArray[Any]) -> tuple[NDArray[Any], Indices]:
        data, _, starts = _transpose(data, entries.cols, np.arange(len(entries) + 1, dtype=np.int32), items)
        return data, starts

    rows, item_starts = by_item(entries.rows)

    def by_user_and_item(data: Floats) -> tuple[Floats, Indices, Indices]:
        return _transpose(by_item(data)[0], rows, item_starts, users)

    times = None if entries.times is None else by_user_and_item(entries.times)[0]
    values, cols, user_starts = by_user_and_item(entries.values)
    rows = np.repeat(np.arange(users, dtype=np.int32), np.diff(user_starts))
    return replace(entries, rows=rows, cols=cols, values=values, times=times)


def _transpose(
    data: NDArray[Any], indices: Indices, starts: Indices, width: int
) -> tuple[NDArray[Any], Indices, Indices]:
    """CSR to CSC, which is a stable counting sort that keeps repeats, and several times quicker than numpy's sorts."""
    from scipy.sparse import csr_array

    by_column = csr_array((data, indices, starts), shape=(len(starts) - 1, width)).tocsc()
    return by_column.data, by_column.indices, by_column.indptr
