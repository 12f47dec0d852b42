"""Find the column that says when each row happened, and any beside it that holds the time of day."""

import numpy as np

from kpcomplete.ratings.names import Role, is_other_date_name, is_time_name, role_of, time_rank
from kpcomplete.ratings.stamps import DAY
from kpcomplete.ratings.times import are_moments, parse_times
from kpcomplete.reading.layouts.profile import SampleColumn
from kpcomplete.reading.text.times import are_clocks, are_dates, with_clocks


def find_time(columns: list[SampleColumn]) -> SampleColumn | None:
    """The best named of those that hold times. Under no telling name, only dates and recent timestamps do."""
    ranked = sorted((c for c in columns if not is_other_date_name(c.name)), key=lambda c: time_rank(c.telling_name))
    named = (column for column in ranked if role_of(column.telling_name) is Role.TIME)
    return next(filter(holds_times, ranked), None) or next(named, None)


def holds_times(column: SampleColumn) -> bool:
    if len(column.words) > len(column.numbers):
        return are_dates(column.words)
    if role_of(column.telling_name) is Role.TIME:
        return bool(column.numbers)
    return (not column.name or is_time_name(column.name)) and are_moments(np.array(column.numbers), column.name)


def find_clock(dates: SampleColumn, columns: list[SampleColumn]) -> SampleColumn | None:
    """A column of times of day that can be joined to these dates, since they have none of their own."""
    for column in sorted(columns, key=lambda column: time_rank(column.name)):
        if (not column.name or is_time_name(column.name)) and are_clocks(column.cells):
            days, clocks = (np.array([cell.encode() for cell in each.cells], object) for each in (dates, column))
            alone, joined = parse_times(days, name=dates.name).seconds, parse_times(with_clocks(days, clocks)).seconds
            are_days = not dates.numbers or not (alone % DAY > 0).any()
            return column if are_days and np.isfinite(joined).sum() >= 0.9 * np.isfinite(alone).sum() > 0 else None
    return None
