"""The three kernels through which solvers touch the data: sample L R', G @ X and G' @ X.

Entries are cut into blocks of rows by their number alone, so results do not depend on the number of threads.
"""

import copy
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from kpcomplete.arrays import Floats, Indices
from kpcomplete.threads import Result, in_parallel, summed

_ENTRIES_PER_BLOCK = 200_000
_MIN_ENTRIES_TO_SPLIT = 40_000
_MAX_BLOCKS = 32
_MIN_PRODUCTS_TO_SHARE = 400_000
# Above this share of observed cells, multiplying out a strip of rows is faster than gathering.
_DENSE_SHARE = 0.06
# These sizes keep a kernel's scratch arrays in the processor's cache.
_CELLS_PER_STRIP = 1 << 17
_ENTRIES_PER_BATCH = 8192
_WIDTH_GROWTH = 1.2


class Pattern:
    """The positions of the observed entries, sorted by row. Values are kept apart, so that 0 is an entry."""

    def __init__(self, rows: Indices, cols: Indices, shape: tuple[int, int]) -> None:
        self.cols, self.shape = cols, shape
        starts = np.searchsorted(rows, np.arange(shape[0] + 1, dtype=rows.dtype))
        self.counts: tuple[Indices, Indices] = np.diff(starts), np.bincount(cols, minlength=shape[1])
        cuts = np.searchsorted(starts, np.linspace(0, len(rows), _block_count(len(rows)) + 1)[1:-1])
        edges = np.unique([0, *cuts, shape[0]])
        self.blocks = [
            _Block(slice(first, last), starts[first : last + 1], cols, shape[1]) for first, last in pairwise(edges)
        ]

    def __len__(self) -> int:
        return len(self.cols)

    def sample(self, left: Floats, right: Floats) -> Floats:
        """The entries of `left @ right.T` at the observed positions."""
        out = np.zeros(len(self), dtype=left.dtype)
        right = np.ascontiguousarray(right)
        if left.shape[1]:
            in_parallel(lambda block: block.sampler.sample(left[block.rows], right, out[block.entries]), self.blocks)
        return out

    def holding(self, values: Floats) -> "SparseMatrix":
        return SparseMatrix(self, values)


class SparseMatrix:
    """The matrix G with the given values on a pattern and zeros elsewhere."""

    def __init__(self, pattern: Pattern, values: Floats) -> None:
        self.values = values
        self._parts = [block.holding(values[block.entries]) for block in pattern.blocks]

    def times(self, right: Floats) -> Floats:
        """G @ right."""
        right = self._operand(right)
        return np.concatenate(self._each(lambda part: part.matrix @ right, right))

    def transposed_times(self, left: Floats) -> Floats:
        """G' @ left."""
        left = self._operand(left)
        return summed(self._each(lambda part: part.transpose @ left[part.rows], left))

    def both_ways(self, left: Floats, right: Floats) -> tuple[Floats, Floats]:
        """G @ right and G' @ left, in one visit to each block."""
        left, right = self._operand(left), self._operand(right)
        products = self._each(lambda part: (part.matrix @ right, part.transpose @ left[part.rows]), right)
        return np.concatenate([pair[0] for pair in products]), summed([pair[1] for pair in products])

    def _operand(self, operand: Floats) -> Floats:
        return np.ascontiguousarray(operand, dtype=self.values.dtype)

    def _each(self, work: Callable[["_Part"], Result], operand: Floats) -> list[Result]:
        if len(self.values) * operand[0].size < _MIN_PRODUCTS_TO_SHARE:
            return [work(part) for part in self._parts]
        return in_parallel(work, self._parts)


class _Part(NamedTuple):
    rows: slice
    matrix: sp.csr_array
    transpose: sp.csc_array


def _block_count(entries: int) -> int:
    if entries < _MIN_ENTRIES_TO_SPLIT:
        return 1
    return min(_MAX_BLOCKS, 2 ** max(1, (entries // _ENTRIES_PER_BLOCK).bit_length() - 1))


class _Block:
    """A run of whole rows."""

    def __init__(self, rows: slice, starts: Indices, cols: Indices, width: int) -> None:
        self.rows, self.entries = rows, slice(starts[0], starts[-1])
        cols = cols[self.entries]
        layout = (np.empty(len(cols), dtype=np.int8), cols, (starts - starts[0]).astype(cols.dtype))
        self._matrix = sp.csr_array(layout, shape=(len(starts) - 1, width))
        self._transpose = self._matrix.T

    def holding(self, values: Floats) -> _Part:
        # A shallow copy skips scipy's checks of indices that have not changed.
        matrix, transpose = copy.copy(self._matrix), copy.copy(self._transpose)
        matrix.data = transpose.data = values
        return _Part(self.rows, matrix, transpose)

    @cached_property
    def sampler(self) -> "_StripSampler | _GatherSampler":
        height, width = self._matrix.shape
        starts, cols = self._matrix.indptr, self._matrix.indices
        if len(cols) > _DENSE_SHARE * height * width:
            return _StripSampler(starts, cols, width)
        return _GatherSampler(starts, cols)


class _StripSampler:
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


class _GatherSampler:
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
