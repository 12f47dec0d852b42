"""Put entries in order, and settle the pairs that occur more than once."""

from dataclasses import replace

import numpy as np

from kpcomplete.arrays import Indices
from kpcomplete.ratings.table import Ratings
from kpcomplete.threads import by_slices, in_parallel

_KEY_BITS = 63


def sorted_unique(entries: Ratings, *, average: bool = False) -> Ratings:
    """Sort by (row, col). A repeated pair keeps its last entry, with the mean rating if `average` is set."""
    col_bits = len(entries.items).bit_length()
    cells, order = _sorted_stably(_cells(entries), len(entries.users).bit_length() + col_bits)
    is_last = np.append(cells[1:] != cells[:-1], True)
    cells, kept = (cells, order) if is_last.all() else in_parallel(lambda column: column[is_last], [cells, order])
    # The values take over the memory of the cells that have been unpacked.
    rows, cols, values = np.empty(len(cells), np.int32), np.empty(len(cells), np.int32), cells.view(np.float64)

    def unpack(part: slice) -> None:
        rows[part], cols[part] = cells[part] >> col_bits, cells[part] & (2**col_bits - 1)
        values[part] = entries.values.take(kept[part])

    by_slices(unpack, len(cells))
    if average and len(kept) < len(entries):
        starts = np.flatnonzero(np.roll(is_last, 1))
        values[:] = np.add.reduceat(entries.values[order], starts) / np.diff(starts, append=len(order))
    times = None if entries.times is None else entries.times[kept]
    return replace(entries, rows=rows, cols=cols, values=values, times=times)


def first_repeat(entries: Ratings) -> tuple[int, int]:
    """The position of the first entry that repeats a pair, after that of the entry it repeats."""
    keys = _cells(entries)
    is_repeat = np.ones(len(keys), dtype=bool)
    is_repeat[np.unique(keys, return_index=True)[1]] = False
    repeat = int(is_repeat.argmax())
    return int((keys == keys[repeat]).argmax()), repeat


def _cells(entries: Ratings) -> Indices:
    """One number for each entry, with its row in the high bits and its column in the low."""
    cells = np.left_shift(entries.rows, len(entries.items).bit_length(), dtype=np.int64)
    cells |= entries.cols
    return cells


def _sorted_stably(keys: Indices, key_bits: int) -> tuple[Indices, Indices]:
    """The keys in order, and where each came from. `keys` is overwritten.

    Sorting keys that carry their own positions is several times quicker than argsort.
    """
    position_bits = len(keys).bit_length()
    if key_bits + position_bits > _KEY_BITS:
        order = keys.argsort(kind="stable")
        return keys[order], order
    order = np.arange(len(keys), dtype=np.int32)
    keys <<= position_bits
    keys |= order
    middle = len(keys) // 2
    keys.partition(middle)
    in_parallel(np.ndarray.sort, [keys[:middle], keys[middle:]])
    np.bitwise_and(keys, 2**position_bits - 1, out=order, casting="unsafe")
    keys >>= position_bits
    return keys, order
