"""Put entries in order, and settle the pairs that occur more than once."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csc_array, csr_array

from kpcomplete.arrays import Indices
from kpcomplete.ratings.table import Ratings
from kpcomplete.threads import by_slices


def sorted_unique(entries: Ratings, *, average: bool = False) -> Ratings:
    """Sort by (row, col). A repeated pair keeps its last entry, with the mean rating if `average` is set."""
    row_starts, cols, order = _sorted_stably(entries)
    is_last = np.append(cols[1:] != cols[:-1], True)
    is_last[row_starts[1:] - 1] = True
    repeats = np.flatnonzero(~is_last)
    cols, kept = (cols[is_last], order[is_last]) if len(repeats) else (cols, order)
    counts = np.diff(row_starts - repeats.searchsorted(row_starts))
    rows = np.repeat(np.arange(len(counts), dtype=np.int32), counts)
    if average and len(repeats):
        starts = np.flatnonzero(np.roll(is_last, 1))
        values = np.add.reduceat(entries.values[order], starts) / np.diff(starts, append=len(order))
    else:
        values = np.empty(len(kept))
        by_slices(lambda part: entries.values.take(kept[part], out=values[part], mode="clip"), len(kept))
    times = None if entries.times is None else entries.times[kept]
    return replace(entries, rows=rows, cols=cols, values=values, times=times)


def first_repeat(entries: Ratings) -> tuple[int, int]:
    """The position of the first entry that repeats a pair, after that of the entry it repeats."""
    keys = np.ravel_multi_index((entries.rows, entries.cols), entries.shape)
    is_repeat = np.ones(len(keys), dtype=bool)
    is_repeat[np.unique(keys, return_index=True)[1]] = False
    repeat = int(is_repeat.argmax())
    return int((keys == keys[repeat]).argmax()), repeat


def _sorted_stably(entries: Ratings) -> tuple[Indices, Indices, Indices]:
    """In (row, col) order: where each row starts, the columns, and where each entry came from.

    scipy converts between CSR and CSC by a counting sort that keeps repeats in order, so two conversions sort by
    column and then by row. That is several times quicker than argsort.
    """
    one_each = np.arange(len(entries) + 1, dtype=np.int32)
    by_col = csr_array((entries.rows, entries.cols, one_each), shape=(len(entries), len(entries.items))).tocsc()
    del one_each
    by_row = csc_array((by_col.indices, by_col.data, by_col.indptr), shape=entries.shape).tocsr()
    return by_row.indptr, by_row.indices.astype(np.int32, copy=False), by_row.data
