"""Put entries in order, and settle the pairs that occur more than once."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csc_array, csr_array

from kpcomplete.ratings.table import Ratings
from kpcomplete.support.arrays import Indices, Mask
from kpcomplete.support.threads import by_slices


def sorted_unique(
    entries: Ratings, *, average: bool = False, newest: bool = False, clicks: bool = False, totals: bool = False
) -> Ratings:
    """Sort by (row, col). A repeated pair keeps its last entry, or the one with the latest time if `newest` is set.

    With `average` its rating is the mean, by weight if there are weights, and its weight is the mean weight.
    A repeated pair of `clicks` has the latest of its times. With `totals` its weights add up, as quantities do.
    """
    if newest and entries.times is not None:
        entries = entries.select(np.argsort(np.nan_to_num(entries.times, nan=-np.inf), kind="stable"))
    row_starts, cols, order = _sorted_stably(entries)
    is_last = _ends_of_runs(row_starts, cols)
    repeats = np.flatnonzero(~is_last)
    cols, kept = (cols[is_last], order[is_last]) if len(repeats) else (cols, order)
    counts = np.diff(row_starts - repeats.searchsorted(row_starts))
    rows = np.repeat(np.arange(len(counts), dtype=np.int32), counts)
    times, weights = (None if column is None else column[kept] for column in (entries.times, entries.weights))
    starts = np.flatnonzero(np.roll(is_last, 1)) if len(repeats) and (average or clicks or totals) else None
    if clicks and starts is not None and entries.times is not None:
        times = np.fmax.reduceat(entries.times[order], starts)
    if average and starts is not None:
        shares = np.ones(len(order)) if entries.weights is None else entries.weights[order]
        sums = np.add.reduceat(shares, starts)
        lengths = np.diff(starts, append=len(order))
        means = np.add.reduceat(entries.values[order] * shares, starts) / sums
        values = np.where(lengths > 1, means, entries.values[kept])
        weights = None if weights is None else sums / lengths
    else:
        values = np.empty(len(kept))
        by_slices(lambda part: entries.values.take(kept[part], out=values[part], mode="clip"), len(kept))
    if totals and starts is not None and entries.weights is not None:
        weights = np.add.reduceat(entries.weights[order], starts)
    unique = replace(entries, rows=rows, cols=cols, values=values, times=times, weights=weights)
    return unique.marked(is_implicit=clicks)


def superseded(entries: Ratings) -> tuple[Indices, Indices]:
    """The position of each entry whose pair comes again, and that of the pair's last entry."""
    row_starts, cols, order = _sorted_stably(entries)
    is_last = _ends_of_runs(row_starts, cols)
    repeats, lasts = np.flatnonzero(~is_last), np.flatnonzero(is_last)
    return order[repeats], order[lasts[lasts.searchsorted(repeats)]]


def first_repeat(entries: Ratings) -> tuple[int, int]:
    """The position of the first entry that repeats a pair, after that of the entry it repeats."""
    keys = np.ravel_multi_index((entries.rows, entries.cols), entries.shape)
    is_repeat = np.ones(len(keys), dtype=bool)
    is_repeat[np.unique(keys, return_index=True)[1]] = False
    repeat = int(is_repeat.argmax())
    return int((keys == keys[repeat]).argmax()), repeat


def _ends_of_runs(row_starts: Indices, cols: Indices) -> Mask:
    is_last = np.append(cols[1:] != cols[:-1], True)
    is_last[row_starts[1:] - 1] = True
    return is_last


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
