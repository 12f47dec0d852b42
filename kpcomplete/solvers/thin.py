"""Products of tall, thin matrices, shared among threads by rows."""

import numpy as np
from numpy.typing import DTypeLike

from kpcomplete.support.arrays import Floats
from kpcomplete.support.threads import by_slices, summed

_CACHE_LINE = 64


def aligned_zeros(height: int, width: int, dtype: DTypeLike) -> Floats:
    """Zeros that start on a cache line, so that no vector load from rows of whole lines straddles two."""
    size = np.dtype(dtype).itemsize
    flat = np.zeros(height * width + _CACHE_LINE // size, dtype)
    first = -flat.ctypes.data % _CACHE_LINE // size
    return flat[first : first + height * width].reshape(height, width)


def inner(first: Floats, second: Floats) -> Floats:
    """first.T @ second, for shapes (n, r) and (n, s)."""
    return summed(by_slices(lambda rows: first[rows].T @ second[rows], *first.shape))


def mixed(columns: Floats, mixing: Floats) -> Floats:
    """columns @ mixing, for shapes (n, r) and (r, s), in the precision of the columns."""
    mixing = mixing.astype(columns.dtype, copy=False)
    out = np.empty((len(columns), mixing.shape[1]), dtype=columns.dtype)
    by_slices(lambda rows: np.matmul(columns[rows], mixing, out=out[rows]), *columns.shape)
    return out


def outside(vectors: Floats, span: Floats) -> Floats:
    """(I - S S') vectors, of shape (n, r), for the orthonormal columns S of `span`, of shape (n, s)."""
    return vectors - mixed(span, inner(span, vectors))


def principal_axes(columns: Floats) -> tuple[Floats, Floats]:
    """V and s in columns = U diag(s) V', from the (r, r) Gram matrix. Largest first, less those lost in rounding."""
    squares, axes = np.linalg.eigh(inner(columns, columns).astype(np.float64))
    kept = squares > 10 * np.finfo(columns.dtype).eps * squares.max(initial=0)
    return axes[:, kept][:, ::-1], np.sqrt(squares[kept][::-1])


def orthonormal(columns: Floats, shortest: float = 0.0) -> Floats:
    """The left singular vectors of the columns whose singular values are above `shortest`."""
    axes, lengths = principal_axes(columns)
    return mixed(columns, (axes / lengths)[:, lengths > shortest])
