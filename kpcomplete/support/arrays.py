"""Names for the array types that the package passes around."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Indices: TypeAlias = NDArray[np.signedinteger[Any]]
Mask: TypeAlias = NDArray[np.bool_]


def lengthened(rows: NDArray[Any], count: int) -> NDArray[Any]:
    """Extend to `count` + 1 rows by repeating the last, which is the row for an unknown id."""
    return rows[np.minimum(np.arange(count + 1), len(rows) - 1)]
