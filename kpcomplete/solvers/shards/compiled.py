"""The kernels of `Pattern` in numba. Each takes a user's entries four at a time, which hides the wait for memory."""

import hashlib
import inspect
from collections.abc import Callable
from typing import Any

import numba
import numpy as np

from kpcomplete.solvers.shards import lanes
from kpcomplete.solvers.shards.lanes import LANES, fma, load, prefetch, repeated, store, total
from kpcomplete.solvers.shards.pattern import Pattern
from kpcomplete.solvers.thin import aligned_zeros
from kpcomplete.support.arrays import Floats, Indices

# scipy is as quick for fewer columns than this, which would be mostly padding.
_LEAST_WIDTH = 4
_LANES_DIGEST = hashlib.sha256(inspect.getsource(lanes).encode()).hexdigest()[:12]


class CompiledPattern(Pattern):
    lanes = LANES

    def sample(self, left: Floats, right: Floats) -> Floats:
        out = np.empty(len(self), dtype=left.dtype)
        _sample(self.starts, self.cols, _padded(left), _padded(right), out)
        return out

    def times(self, values: Floats, right: Floats) -> Floats:
        if right[:1].size < _LEAST_WIDTH:
            return super().times(values, right)
        padded = _padded(right)
        out = aligned_zeros(len(self.starts) - 1, padded.shape[1], values.dtype)
        _times(self.starts, self.cols, values, padded, out)
        return out[:, : right.shape[1]]

    def transposed_times(self, values: Floats, left: Floats) -> Floats:
        if left[:1].size < _LEAST_WIDTH:
            return super().transposed_times(values, left)
        padded = _padded(left)
        out = aligned_zeros(self.width, padded.shape[1], values.dtype)
        _transposed_times(self.starts, self.cols, values, padded, out)
        return out[:, : left.shape[1]]

    def loss_and_gradients(
        self, targets: Floats, weights: Floats | None, left: Floats, right: Floats
    ) -> tuple[float, Floats, Floats]:
        width, left, right = left.shape[1], _padded(left), _padded(right)
        in_left, in_right = (aligned_zeros(len(rows), rows.shape[1], rows.dtype) for rows in (left, right))
        weights = targets[:0] if weights is None else weights
        squares = _fused(self.starts, self.cols, targets, weights, left, right, in_left, in_right)
        return squares / 2, in_left[:, :width], in_right[:, :width]


def _padded(matrix: Floats) -> Floats:
    height, width = matrix.shape
    if width % LANES == 0 and matrix.flags.c_contiguous:
        return matrix
    padded = aligned_zeros(height, width + -width % LANES, matrix.dtype)
    padded[:, :width] = matrix
    return padded


def _compiled(kernel: Callable[..., Any]) -> Any:
    # numba watches only a kernel's own file. It names the cache after the kernel, so other lanes get another cache.
    kernel.__qualname__ += f"_{_LANES_DIGEST}"
    try:
        return numba.njit(nogil=True, cache=True)(kernel)
    except RuntimeError:  # neither the install nor the user's cache can be written, so compile in every run
        return numba.njit(nogil=True)(kernel)


_inlined: Any = numba.njit(inline="always")


@_inlined
def _four(entry: int, end: int) -> tuple[int, int, int, int]:
    """The positions of four entries. Past the user's last entry, its position is repeated."""
    return entry, min(entry + 1, end - 1), min(entry + 2, end - 1), min(entry + 3, end - 1)


@_inlined
def _offsets(cols: Indices, entries: Any, width: int) -> Any:
    return cols[entries[0]] * width, cols[entries[1]] * width, cols[entries[2]] * width, cols[entries[3]] * width


@_inlined
def _next_offsets(cols: Indices, entry: int, end: int, width: int) -> Any:
    return _offsets(cols, _four(min(entry + 4, end, len(cols) - 1), len(cols)), width)


@_inlined
def _fetch(matrix: Floats, rows: Any, j: int) -> None:
    prefetch(matrix, rows[0] + j)
    prefetch(matrix, rows[1] + j)
    prefetch(matrix, rows[2] + j)
    prefetch(matrix, rows[3] + j)


@_inlined
def _dots(left: Floats, own: int, right: Floats, rows: Any) -> Any:
    """The dot products of left's row at the flat offset `own` with right's four rows at the offsets `rows`."""
    a = b = c = d = repeated(left, 0)
    for j in range(0, left.shape[1], LANES):
        x = load(left, own + j)
        a, b = fma(x, load(right, rows[0] + j), a), fma(x, load(right, rows[1] + j), b)
        c, d = fma(x, load(right, rows[2] + j), c), fma(x, load(right, rows[3] + j), d)
    return total(a), total(b), total(c), total(d)


@_inlined
def _multiples(like: Floats, a: Any, b: Any, c: Any, d: Any, count: int) -> Any:
    """Four numbers, each repeated in every lane. Those past the first `count` are padding, and become 0."""
    return (
        repeated(like, a),
        repeated(like, b if count > 1 else 0),
        repeated(like, c if count > 2 else 0),
        repeated(like, d if count > 3 else 0),
    )


@_inlined
def _gather(out: Floats, own: int, by: Any, right: Floats, rows: Any, j: int) -> None:
    """out[own] += sum(by[t] * right[rows[t]] for t in range(4)), in the lanes from column j."""
    first = fma(by[1], load(right, rows[1] + j), fma(by[0], load(right, rows[0] + j), load(out, own + j)))
    store(out, own + j, fma(by[3], load(right, rows[3] + j), fma(by[2], load(right, rows[2] + j), first)))


@_inlined
def _scatter(out: Floats, rows: Any, by: Any, x: Any, j: int) -> None:
    """out[rows[t]] += by[t] * x for t in range(4), in the lanes from column j."""
    store(out, rows[0] + j, fma(by[0], x, load(out, rows[0] + j)))
    store(out, rows[1] + j, fma(by[1], x, load(out, rows[1] + j)))
    store(out, rows[2] + j, fma(by[2], x, load(out, rows[2] + j)))
    store(out, rows[3] + j, fma(by[3], x, load(out, rows[3] + j)))


@_compiled
def _sample(starts: Indices, cols: Indices, left: Floats, right: Floats, out: Floats) -> None:
    width = left.shape[1]
    for user in range(len(left)):
        for entry in range(starts[user], starts[user + 1], 4):
            at = _four(entry, starts[user + 1])
            out[at[0]], out[at[1]], out[at[2]], out[at[3]] = _dots(left, user * width, right, _offsets(cols, at, width))


@_compiled
def _times(starts: Indices, cols: Indices, values: Floats, right: Floats, out: Floats) -> None:
    width = out.shape[1]
    for user in range(len(out)):
        end = starts[user + 1]
        for entry in range(starts[user], end, 4):
            at = _four(entry, end)
            rows = _offsets(cols, at, width)
            by = _multiples(out, values[at[0]], values[at[1]], values[at[2]], values[at[3]], end - entry)
            ahead = _next_offsets(cols, entry, end, width)
            for j in range(0, width, LANES):
                _fetch(right, ahead, j)
                _gather(out, user * width, by, right, rows, j)


@_compiled
def _transposed_times(starts: Indices, cols: Indices, values: Floats, left: Floats, out: Floats) -> None:
    width = out.shape[1]
    for user in range(len(left)):
        end = starts[user + 1]
        for entry in range(starts[user], end, 4):
            at = _four(entry, end)
            rows = _offsets(cols, at, width)
            by = _multiples(out, values[at[0]], values[at[1]], values[at[2]], values[at[3]], end - entry)
            ahead = _next_offsets(cols, entry, end, width)
            for j in range(0, width, LANES):
                _fetch(out, ahead, j)
                _scatter(out, rows, by, load(left, user * width + j), j)


@_compiled
def _fused(
    starts: Indices,
    cols: Indices,
    targets: Floats,
    weights: Floats,
    left: Floats,
    right: Floats,
    in_left: Floats,
    in_right: Floats,
) -> float:
    """Dot products, residuals and both gradients in one pass. `weights` is empty if there are none."""
    width, squares = left.shape[1], 0.0
    for user in range(len(left)):
        own, end = user * width, starts[user + 1]
        for entry in range(starts[user], end, 4):
            at, count = _four(entry, end), end - entry
            rows = _offsets(cols, at, width)
            a, b, c, d = _dots(left, own, right, rows)
            misses = a, b, c, d = a - targets[at[0]], b - targets[at[1]], c - targets[at[2]], d - targets[at[3]]
            if len(weights):
                a, b, c, d = a * weights[at[0]], b * weights[at[1]], c * weights[at[2]], d * weights[at[3]]
            squares += a * misses[0] + (count > 1) * b * misses[1]
            squares += (count > 2) * c * misses[2] + (count > 3) * d * misses[3]
            by = _multiples(left, a, b, c, d, count)
            ahead = _next_offsets(cols, entry, end, width)
            for j in range(0, width, LANES):
                _fetch(right, ahead, j)
                _fetch(in_right, ahead, j)
                _gather(in_left, own, by, right, rows, j)
                _scatter(in_right, rows, by, load(left, own + j), j)
    return squares
