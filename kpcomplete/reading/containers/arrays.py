"""NumPy's .npy and scipy's sparse .npz. Neither is ever unpickled."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from kpcomplete.reading import limits
from kpcomplete.reading.containers.source import Source
from kpcomplete.reading.summary import Summary
from kpcomplete.support.errors import printable

if TYPE_CHECKING:
    from scipy.sparse import coo_array


def load_npy(source: Source) -> NDArray[Any]:
    """A file's array as a matrix, a vector being one row."""
    summary, content = source.summary, source.whole()
    try:
        is_old = np.lib.format.read_magic(content) == (1, 0)
        read_header = np.lib.format.read_array_header_1_0 if is_old else np.lib.format.read_array_header_2_0
        shape, _, dtype = read_header(content)
    except Exception as error:  # numpy passes on whatever Python's parser makes of a damaged header
        raise summary.error("is a truncated or damaged .npy file") from error
    if dtype.kind not in "biuf" or len(shape) > 2:
        raise summary.error(f"holds a {len(shape)}-dimensional array of {dtype.name}, not a real vector or matrix")
    check_cells(shape, summary)
    content.seek(0)
    try:
        return np.atleast_2d(np.load(content, allow_pickle=False))
    except ValueError as error:
        raise summary.error("is a truncated or damaged .npy file") from error


def check_cells(shape: tuple[int, ...], summary: Summary) -> None:
    if np.prod(shape, dtype=float) > limits.DENSE_CELLS:
        raise summary.error(f"has more than the limit of {limits.DENSE_CELLS:,} cells for a dense array")


def load_sparse(source: Source) -> "coo_array[Any]":
    from scipy.sparse import coo_array, load_npz

    try:
        stored: Any = load_npz(source.whole())
        if hasattr(stored, "check_format"):
            stored.check_format(full_check=True)  # scipy's compiled code trusts the indices
        matrix = coo_array(stored)
    except Exception as error:  # zipfile, numpy and scipy each raise their own kinds of error
        raise source.summary.error(f"is a truncated or damaged sparse .npz ({printable(str(error))})") from error
    if matrix.dtype.kind not in "biuf" or matrix.ndim != 2:
        raise source.summary.error(f"holds a {matrix.ndim}-dimensional array of {matrix.dtype.name}, not a real matrix")
    return matrix
