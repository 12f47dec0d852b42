"""Names for the array types that the package passes around."""

import warnings
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Indices: TypeAlias = NDArray[np.signedinteger[Any]]
Mask: TypeAlias = NDArray[np.bool_]


def lengthened(rows: NDArray[Any], count: int) -> NDArray[Any]:
    """Extend to `count` + 1 rows by repeating the last, which is the row for an unknown id."""
    return rows[np.minimum(np.arange(count + 1), len(rows) - 1)]


# With AVX-512, OpenBLAS's float32 product of five columns and a vector also computes on unused memory of its stack.
# The result is right, but numpy warns if that memory happens to look like a NaN. A real invalid value in a product
# needs an infinity, which has its own warning where it arises.
FALSE_ALARM = "invalid value encountered in matmul"
warnings.filterwarnings("ignore", FALSE_ALARM, RuntimeWarning, module=r"kpcomplete\.")
