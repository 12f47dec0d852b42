"""How many decimals a filled cell deserves."""

import numpy as np

from kpcomplete.support.arrays import Indices
from kpcomplete.tables.completion import ColumnValues

_FEWEST_FOR_A_SPREAD = 5
_MOST_SPARE_DIGITS = 3


def sensible_decimals(seen: ColumnValues) -> Indices:
    """For each item, enough to show a fifth of its spread, and up to three more if its known cells have them."""
    items, values, size = seen.columns, seen.values, seen.width
    counts = np.bincount(items, minlength=size)
    with np.errstate(over="ignore", invalid="ignore"):
        means = np.bincount(items, values, size) / np.maximum(counts, 1)
        spreads = np.sqrt(np.bincount(items, (values - means[items]) ** 2, size) / np.maximum(counts, 1))
        has_spread = (counts >= _FEWEST_FOR_A_SPREAD) & (spreads > 1e-12 * np.abs(means))
        spreads = np.where(has_spread, spreads, np.maximum(spreads, np.abs(means) / 4))
        spreads = np.where((spreads > 0) & np.isfinite(spreads), spreads, 1)
        needed = np.clip(np.ceil(np.log10(5) - np.log10(spreads)), -_MOST_SPARE_DIGITS, 300).astype(np.int64)
        decimals: Indices = np.maximum(needed, 0)
        for _ in range(_MOST_SPARE_DIGITS):
            scaled = values * 10.0 ** decimals[items]
            has_more = np.bincount(items, np.abs(scaled - np.rint(scaled)) > 1e-4, size) > 0
            decimals += has_more & (decimals < needed + _MOST_SPARE_DIGITS)
    return decimals
