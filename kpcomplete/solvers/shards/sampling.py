"""Two ways for numpy to find the entries of `left @ right.T` on a pattern without forming the product."""

from dataclasses import dataclass

import numpy as np

from kpcomplete.support.arrays import Floats, Indices

# Above this share of observed cells, multiplying out a strip of rows is faster than gathering.
_DENSE_SHARE = 0.06
# These sizes keep the scratch arrays in the processor's cache.
_CELLS_PER_STRIP = 1 << 17
_ENTRIES_PER_BATCH = 8192
_WIDTH_GROWTH = 1.2


def sampler_for(starts: Indices, cols: Indices, width: int) -> "StripSampler | GatherSampler":
    if len(cols) > _DENSE_SHARE * (len(starts) - 1) * width:
        return StripSampler(starts, cols, width)
    return GatherSampler(starts, cols)


class StripSampler:
    """Multiplies out a few rows at a time and picks the observed cells."""

    def __init__(self, starts: Indices, cols: Indices, width: int) -> None:
        self._starts, self._height = starts, max(8, _CELLS_PER_STRIP // width)
        offsets = np.arange(len(starts) - 1) % self._height * width
        self._cells = np.repeat(offsets, np.diff(starts)) + cols

    def sample(self, left: Floats, right: Floats, out: Floats) -> None:
        for first in range(0, len(left), self._height):
            last = min(first + self._height, len(left))
            entries = slice(self._starts[first], self._starts[last])
            (left[first:last] @ right.T).take(self._cells[entries], out=out[entries], mode="clip")


@dataclass(frozen=True)
class _Batch:
    rows: Indices
    cols: Indices  # one line for each row, padded to a common width
    slots: slice


class GatherSampler:
    """Pads rows of like length to one width, so that a batch of them is one gather and one stacked product."""

    def __init__(self, starts: Indices, cols: Indices) -> None:
        counts = np.diff(starts)
        rated = np.flatnonzero(counts)
        widths = np.ceil(_WIDTH_GROWTH ** np.ceil(np.log(counts[rated]) / np.log(_WIDTH_GROWTH))).astype(np.intp)
        first_slots = np.zeros(len(counts), dtype=np.intp)
        self._batches: list[_Batch] = []
        self._slot_count = 0
        for width in np.unique(widths):
            alike, height = rated[widths == width], max(1, _ENTRIES_PER_BATCH // width)
            for rows in np.split(alike, range(height, len(alike), height)):
                padded = cols.take(starts[rows, None] + np.arange(width), mode="clip")
                first_slots[rows] = self._slot_count + width * np.arange(len(rows))
                self._batches.append(_Batch(rows, padded, slice(self._slot_count, self._slot_count + padded.size)))
                self._slot_count += padded.size
        self._slots = (np.repeat(first_slots - starts[:-1], counts) + np.arange(len(cols))).astype(cols.dtype)

    def sample(self, left: Floats, right: Floats, out: Floats) -> None:
        padded = np.empty(self._slot_count, dtype=out.dtype)
        for batch in self._batches:
            products = padded[batch.slots].reshape(*batch.cols.shape, 1)
            np.matmul(right.take(batch.cols, axis=0, mode="clip"), left[batch.rows, :, None], out=products)
        padded.take(self._slots, out=out, mode="clip")
