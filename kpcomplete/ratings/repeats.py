"""Put entries in order, and settle the pairs that occur more than once."""

import numpy as np

from kpcomplete.arrays import Indices
from kpcomplete.ratings.table import Ratings


def sorted_unique(entries: Ratings, *, average: bool = False) -> Ratings:
    """Sort by (row, col). A repeated pair keeps its last entry, with the mean rating if `average` is set."""
    keys = _keys(entries)
    if (keys[1:] > keys[:-1]).all():
        return entries
    order = _sort_stably(keys)
    is_last = np.append(keys[1:] != keys[:-1], True)
    means = None
    if not is_last.all():
        if average:
            starts = np.flatnonzero(np.roll(is_last, 1))
            means = np.add.reduceat(entries.values[order], starts) / np.diff(starts, append=len(order))
        keys = keys[is_last]
        order = order[is_last]
    rows, cols = np.empty(len(keys), dtype=np.int32), np.empty(len(keys), dtype=np.int32)
    np.divmod(keys, len(entries.items), out=(rows, cols), casting="unsafe")
    del keys  # most of a gigabyte at 100 million entries
    values = entries.values.take(order) if means is None else means
    times = None if entries.times is None else entries.times.take(order)
    return Ratings(entries.users, entries.items, rows, cols, values, times)


def first_repeat(entries: Ratings) -> tuple[int, int]:
    """The position of the first entry that repeats a pair, after that of the entry it repeats."""
    keys = _keys(entries)
    is_repeat = np.ones(len(keys), dtype=bool)
    is_repeat[np.unique(keys, return_index=True)[1]] = False
    repeat = int(is_repeat.argmax())
    return int((keys == keys[repeat]).argmax()), repeat


def _sort_stably(keys: Indices) -> Indices:
    """Sort the keys in place, and give the position that each came from."""
    position_bits = len(keys).bit_length()
    if int(keys.max()).bit_length() + position_bits > 63:
        order = np.argsort(keys, kind="stable")
        keys.sort()
        return order
    # Sorting keys that carry their position in their low bits is several times quicker than argsort.
    keys <<= position_bits
    keys |= np.arange(len(keys))
    keys.sort()
    order = keys & ((1 << position_bits) - 1)
    keys >>= position_bits
    return order


def _keys(entries: Ratings) -> Indices:
    keys = entries.rows.astype(np.int64)
    keys *= len(entries.items)
    keys += entries.cols
    return keys
