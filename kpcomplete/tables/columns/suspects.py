"""Values that may not be what they seem: slips that are far out, and codes for "unknown"."""

import numpy as np

from kpcomplete.support.arrays import Floats, Mask
from kpcomplete.tables.columns.column import FEWEST_LEVELS, FEWEST_VALUES, Column

_USUAL_CODES = frozenset([0, 8, 9, 77, 88, 97, 98, 99, 998, 999, 9999, 99999, -1, -8, -9, -99, -200, -999, -9999])
# A value is far out if its distance from the others is this many times their range, plus the second over n.
_FAR, _FAR_FOR_FEW = 1.5, 120.0
_MOST_SLIPS = 0.005


def far_from_the_rest(values: Floats) -> Mask:
    """The few values, at either end, that lie far beyond all the others."""
    known = np.sort(values[~np.isnan(values)])
    few = max(1, int(_MOST_SLIPS * len(known)))
    if len(known) < FEWEST_VALUES or len(np.unique(known[few:-few])) < FEWEST_LEVELS:
        return np.zeros(len(values), dtype=bool)
    # A long tail has no wide step beside the range below it, however far it reaches. Few values show little of a tail.
    far = _FAR + _FAR_FOR_FEW / len(known)
    is_above = np.diff(known[-few - 1 :]) > far * (known[-few - 1 : -1] - known[few])
    below = known[:few][np.diff(known[: few + 1]) > far * (known[-few - 1] - known[1 : few + 1])]
    if known[0] >= 0 and known[-few - 1] > 0:  # sizes, such as those of countries, are judged by their ratios too
        logs = np.log(known[known > 0])
        is_above &= np.diff(logs[-few - 1 :]) > (logs[-few - 1 : -1] - np.quantile(logs, 0.1)) / 2
    return np.asarray((values >= known[-few:][is_above].min(initial=np.inf)) | (values <= below.max(initial=-np.inf)))


def far_from_range(values: Floats, column: Column) -> Mask:
    """The values of new rows that lie far beyond those that the column was measured by."""
    far = _FAR + _FAR_FOR_FEW / max(1, column.count)
    reach = far * (column.high - column.low) if column.has_firm_range else np.inf
    return (values > column.high + reach) | (values < column.low - reach)


def likely_codes(values: Floats) -> list[float]:
    """The lowest or highest value, if it recurs and stands apart. A usual code needs less of a distance."""
    known = values[~np.isnan(values)]
    levels, counts = np.unique(known, return_counts=True)
    if len(levels) < FEWEST_LEVELS:
        return []
    codes = []
    for end, neighbour in ((0, 1), (-1, -2)):
        value, rest = float(levels[end]), known[known != levels[end]]
        distance, step = abs(levels[neighbour] - value), np.median(np.diff(levels))
        is_apart = distance >= max(rest.std(), 3 * step) or (value < 0 <= levels[neighbour])
        if counts[end] >= 2 and is_apart if value in _USUAL_CODES else counts[end] >= 3 and distance > np.ptp(rest):
            codes.append(value)
    return codes
