"""Which column of a DataFrame is which, and its times as seconds since 1970."""

from collections.abc import Collection
from typing import Any

import numpy as np

from kpcomplete.ratings.frame_purchases import buyer_and_item, frame_log
from kpcomplete.ratings.names import (
    Role,
    assign_columns,
    is_index_name,
    is_other_date_name,
    is_time_name,
    named_columns,
    role_of,
    time_rank,
)
from kpcomplete.ratings.times import ParsedTimes, are_moments, in_seconds, parse_times
from kpcomplete.support.errors import InputError

_ROWS_TO_JUDGE_BY = 200


def columns_of(data: Any, *, needs_ratings: bool) -> dict[Role, Any]:
    """From a DataFrame, or from an array or a list of pairs."""
    if not hasattr(data, "iloc"):
        pairs = data if isinstance(data, np.ndarray) else np.array(list(data), dtype=object)
        if pairs.shape != (0,) and pairs.shape[1:] != (2,):
            raise InputError(f"expected (user, item) pairs, of shape (n, 2), but the shape is {pairs.shape}")
        return dict(zip((Role.USER, Role.ITEM), pairs.reshape(-1, 2).T, strict=True))
    if data.ndim != 2:
        raise InputError("expected a DataFrame with columns for user and item, not a Series")
    names = [str(name) for name in data.columns]
    shop = frame_log(data)
    named = buyer_and_item(data, shop) if shop else named_columns(names)
    names_both = {Role.USER, Role.ITEM} <= named.keys()
    has_index = len(names) > 3 and is_index_name(names[0])
    times = _time_positions(data, [at for role, at in named.items() if role is not Role.TIME])
    if names_both and times:
        named[Role.TIME] = times[0]
    are_clicks = bool(shop) or (names_both and len(names) == 2 + len({*times, named.get(Role.TIME)} - {None}))
    positions = named
    if not (are_clicks or (names_both and not needs_ratings)):
        positions = assign_columns(named, len(names), int(has_index))
    needed = [Role.USER, Role.ITEM, Role.RATING][: 2 + (needs_ratings and not are_clicks)]
    is_wide = not names_both and (len(names) > 4 + has_index or data.columns.name is not None)  # a pivot names its axis
    if is_wide or not set(needed) <= positions.keys():
        raise InputError(
            f"expected columns named {', '.join(needed)} but found {names[:8]}; "
            "for a users-by-items table, pass frame.to_numpy()"
        )
    positions.pop(Role.TIME, None)
    if free := [at for at in times if at not in positions.values()]:
        positions[Role.TIME] = free[0]
    return {role: data.iloc[:, position] for role, position in positions.items()}


def _time_positions(frame: Any, taken: Collection[int]) -> list[int]:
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
