"""Put entries in order, and settle the pairs that occur more than once."""

from dataclasses import replace

import numpy as np

from kpcomplete.arrays import Indices
from kpcomplete.ratings.table import Ratings

_KEY_BITS = 63
_CHUNK = 1 << 16


def sorted_unique(entries: Ratings, *, average: bool = False) -> Ratings:
    """Sort by (row, col). A repeated pair keeps its last entry, with the mean rating if `average` is set."""
    col_bits = len(entries.items).bit_length()
    cells, order = _sorted_stably(_cells(entries), len(entries.users).bit_length() + col_bits)
    is_last = np.append(cells[1:] != cells[:-1], True)
    count = int(np.count_nonzero(is_last))
    # The values take over the memory of the cells that have been unpacked.
    rows, cols, values = np.empty(count, np.int32), np.empty(count, np.int32), cells.view(np.float64)[:count]
    done = 0
    for part in (slice(first, first + _CHUNK) for first in range(0, len(cells), _CHUNK)):
        kept = cells[part][is_last[part]]
        filled, done = slice(done, done + len(kept)), done + len(kept)
        rows[filled], cols[filled] = kept >> col_bits, kept & (2**col_bits - 1)
        values[filled] = entries.values.take(order[part][is_last[part]])
    if average and count < len(entries):
        starts = np.flatnonzero(np.roll(is_last, 1))
        values[:] = np.add.reduceat(entries.values[order], starts) / np.diff(starts, append=len(order))
    times = None if entries.times is None else entries.times[order[is_last]]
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
    keys.sort()
    np.bitwise_and(keys, 2**position_bits - 1, out=order, casting="unsafe")
    keys >>= position_bits
    return keys, order
