"""Decide from a whole column how its times are written, and give them as seconds since 1970."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from kpcomplete.ratings.distinct import factorise
from kpcomplete.ratings.stamps import DAY, Stamps, Unordered, full_years, midnights, read_stamps
from kpcomplete.support.arrays import Floats

_SPREADSHEET_1970 = 25_569


class DateOrder(StrEnum):
    MONTH_FIRST = "month first"
    DAY_FIRST = "day first"
    YEAR_FIRST = "year first"


class TimeUnit(StrEnum):
    """What a number stands for. One that is no known kind of time, such as a count, is left as `SECONDS`."""

    SECONDS = "seconds"
    MILLISECONDS = "milliseconds"
    MICROSECONDS = "microseconds"
    NANOSECONDS = "nanoseconds"
    SPREADSHEET_DAYS = "spreadsheet days"
    DIGITS = "digits"  # 20240131, perhaps followed by hours, minutes and seconds


_PER_SECOND = {TimeUnit.NANOSECONDS: 1e9, TimeUnit.MICROSECONDS: 1e6, TimeUnit.MILLISECONDS: 1e3}


class ParsedTimes(NamedTuple):
    seconds: Floats
    is_ambiguous: bool


def parse_times(texts: Iterable[object], *, day_first: bool | None = None, name: str = "") -> ParsedTimes:
    """A column of times as seconds since 1970, in UTC unless a cell names its zone, and NaN where one is unreadable.

    `is_ambiguous` says that no date shows whether the day or the month comes first, and that the two readings differ.
    The one in which the column jumps about less is then given. `name` is the column's, for `unit_of`.
    """
    is_packed = isinstance(texts, np.ndarray) and texts.dtype.kind == "S" and texts.itemsize % 8 == 0
    distinct, codes = factorise(np.asarray(texts) if is_packed else np.array(list(map(_encoded, texts)), dtype=object))
    stamps = read_stamps(distinct)
    style = TimeFormat.of([stamps], day_first=day_first, name=name)
    seconds = style.seconds(stamps)
    differ = style.is_ambiguous and not np.array_equal(seconds, style.other.seconds(stamps), equal_nan=True)
    return ParsedTimes(seconds[codes], differ)


@dataclass(frozen=True)
class TimeFormat:
    """`unit` and `order` are None if no cell needs them. If it `is_ambiguous`, the order is only the likelier one."""

    unit: TimeUnit | None = None
    order: DateOrder | None = None
    is_ambiguous: bool = False

    @classmethod
    def of(cls, blocks: Sequence[Stamps], *, day_first: bool | None = None, name: str = "") -> Self:
        unit = unit_of(np.concatenate([block.numbers for block in blocks]), name)
        dates = [dates for block in blocks for dates in block.unordered]
        if day_first is not None:
            return cls(unit, DateOrder.DAY_FIRST if day_first else DateOrder.MONTH_FIRST)
        if not dates:
            return cls(unit)
        orders = list(DateOrder)[: 3 if all(group.has_short_years for group in dates) else 2]
        readings = {order: np.concatenate([_unordered_seconds(block, order) for block in blocks]) for order in orders}
        return cls(unit, *_best_order(readings, dates))

    @property
    def other(self) -> "TimeFormat":
        """With the day and the month the other way round."""
        return TimeFormat(
            self.unit, DateOrder.MONTH_FIRST if self.order is DateOrder.DAY_FIRST else DateOrder.DAY_FIRST
        )

    def seconds(self, stamps: Stamps) -> Floats:
        seconds = np.fmax(stamps.seconds, _in_seconds(stamps.numbers, self.unit))
        return np.fmax(seconds, _unordered_seconds(stamps, self.order)) if stamps.unordered and self.order else seconds


def in_seconds(numbers: Floats, name: str = "") -> Floats:
    """A column of numeric times in any unit. Seconds stay as they are, so a second call changes nothing."""
    return _in_seconds(numbers, unit_of(numbers, name))


def are_moments(numbers: Floats, name: str = "") -> bool:
    """Whether numbers are plainly dates, or times from 1985 to 2096, and not counts or durations."""
    seconds = in_seconds(numbers, name)
    return bool(2 * np.count_nonzero((seconds > 4.7e8) & (seconds < 4e9)) > np.count_nonzero(np.isfinite(numbers)))


def unit_of(numbers: Floats, name: str = "") -> TimeUnit | None:
    """Told by size. Numbers such as 45000 are a spreadsheet's days only in a column named as a date."""
    known = numbers[:: 1 + len(numbers) // 1000]
    known = known[np.isfinite(known)] if np.isfinite(known).any() else numbers[np.isfinite(numbers)]
    if not len(known):
        return None
    middle = np.sort(known)[len(known) // 2]
    if "date" in name.lower() and _SPREADSHEET_1970 < middle < 3 * _SPREADSHEET_1970:
        return TimeUnit.SPREADSHEET_DAYS
    if np.isfinite(_from_digits(known)).mean() > 0.95:
        return TimeUnit.DIGITS
    # 1e11 seconds is the year 5138, and 1e11 milliseconds is 1973.
    return next((unit for unit, scale in _PER_SECOND.items() if abs(middle) >= 1e8 * scale), TimeUnit.SECONDS)


def sort_alike(times: Floats, others: Floats) -> bool:
    """Whether two readings of a column put its rows in the same order."""
    return np.array_equal(np.argsort(times, kind="stable"), np.argsort(others, kind="stable"))


def _encoded(text: object) -> bytes:
    return text if isinstance(text, bytes) else str(text).encode(errors="replace")


def _best_order(readings: dict[DateOrder, Floats], dates: list[Unordered]) -> tuple[DateOrder, bool]:
    """The order that makes the most dates real, and whether another does as well."""
    real = {order: seconds[np.isfinite(seconds)] for order, seconds in readings.items()}
    travel = {order: float(np.abs(np.diff(seconds)).sum()) for order, seconds in real.items()}
    month, day, year = DateOrder
    best = min((month, day), key=lambda order: (-len(real[order]), travel[order]))
    if year in real and len(real[year]) >= len(real[best]):
        # 25-01-06, 25-01-07... are days of 2025, and not the 25th of January in one year after another.
        could_be_years = all(((group.first > 12) & (group.first < 30)).all() for group in dates)
        if len(real[year]) > 2 * len(real[best]) or (could_be_years and 10 * travel[year] < travel[best]):
            return year, False
    if len(real[month]) != len(real[day]):
        return best, False
    if all(group.has_dots for group in dates):  # no country writes the month first with dots
        return day, False
    return best, True


def _unordered_seconds(stamps: Stamps, order: DateOrder) -> Floats:
    seconds = np.full(len(stamps.seconds), np.nan)
    for dates in stamps.unordered:
        month, day, year = dates.first, dates.middle, dates.last
        if order is DateOrder.DAY_FIRST:
            day, month = month, day
        elif order is DateOrder.YEAR_FIRST:
            year, month, day = month, day, year
        seconds[dates.rows] = midnights(full_years(year) if dates.has_short_years else year, month, day) + dates.clock
    return seconds


def _in_seconds(numbers: Floats, unit: TimeUnit | None) -> Floats:
    if unit is TimeUnit.SPREADSHEET_DAYS:
        return ((numbers - _SPREADSHEET_1970) * DAY).round(3)
    if unit is TimeUnit.DIGITS:
        return _from_digits(numbers)
    return numbers / _PER_SECOND[unit] if unit in _PER_SECOND else numbers


def _from_digits(numbers: Floats) -> Floats:
    """20240131, 202401312359 and 20240131235959, for years from 1900 to 2099."""
    padded = numbers * np.select([numbers < 1e8, numbers < 1e12], [1e6, 1e2], 1)
    fits = (padded >= 1900e10) & (padded < 2100e10) & (numbers == np.floor(numbers))
    whole: NDArray[Any] = np.where(fits, padded, 0).astype(np.int64)
    month, day, hour, minute, second = (whole // 10**power % 100 for power in (8, 6, 4, 2, 0))
    clock = np.where((hour < 24) & (minute < 60) & (second < 60), 3600 * hour + 60 * minute + second, np.nan)
    return midnights(whole // 10**10, month, day) + clock
