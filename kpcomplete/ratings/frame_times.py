"""The times of a DataFrame: which column holds them, and their seconds since 1970."""

from collections.abc import Collection
from typing import Any

import numpy as np

from kpcomplete.ratings.names import Role, is_other_date_name, is_time_name, role_of, time_rank
from kpcomplete.ratings.times import ParsedTimes, are_moments, in_seconds, parse_times

_ROWS_TO_JUDGE_BY = 200


def time_positions(frame: Any, taken: Collection[int]) -> list[int]:
    """The columns that hold times, other than those `taken`, with the best named first."""
    names = {at: str(name) for at, name in enumerate(frame.columns) if at not in taken}
    ranked = sorted((at for at in names if not is_other_date_name(names[at])), key=lambda at: time_rank(names[at]))
    return [at for at in ranked if _holds_times(frame.iloc[:, at])]


def _holds_times(column: Any) -> bool:
    name, kind = str(column.name), str(column.dtype.kind)
    if kind == "M" or not is_time_name(name):
        return kind == "M"
    seconds = seconds_of(column.dropna().iloc[:_ROWS_TO_JUDGE_BY]).seconds
    is_readable = bool(2 * np.count_nonzero(np.isfinite(seconds)) > len(seconds))
    return is_readable and (role_of(name) is Role.TIME or are_moments(seconds))


def seconds_of(column: Any) -> ParsedTimes:
    """From numbers, datetimes with or without a zone, dates or text. What is none of these gives NaN."""
    from pandas import factorize, to_datetime

    if column.dtype.kind == "M":
        moments = to_datetime(column, utc=True).dt.tz_localize(None).to_numpy("datetime64[us]")
        return ParsedTimes((moments - np.datetime64(0, "us")) / np.timedelta64(1, "s"), is_ambiguous=False)
    if column.dtype.kind in "iuf":
        numbers = column.to_numpy(np.float64, na_value=np.nan)
        numbers = np.where(np.isfinite(numbers), numbers, np.nan)
        return ParsedTimes(in_seconds(numbers, str(column.name)), is_ambiguous=False)
    codes, distinct = factorize(column)
    seconds, is_ambiguous = parse_times(distinct.tolist(), name=str(column.name))
    return ParsedTimes(np.append(seconds, np.nan)[codes], is_ambiguous)  # a gap has the code -1
