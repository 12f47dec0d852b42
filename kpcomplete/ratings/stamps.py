"""Take written times apart into numbers, with array operations.

With each digit replaced by 0, a column has few distinct shapes, such as '00/00/0000 0:00 PM'. A pattern is matched once
for each shape, and says in which characters all the cells of that shape keep their day, their hour and so on.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kpcomplete.ratings.distinct import factorise
from kpcomplete.support.arrays import Floats, Indices

DAY = 86_400

_LONGEST = 64
_ZEROS = bytes.maketrans(b"123456789", b"0" * 9)
_WIDE_SPACES = re.compile(b"\xc2\xa0|\xe2\x80\xaf")
_MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905
_ZONES = {"z": 0, "utc": 0, "gmt": 0, "bst": 1, "cet": 1, "cest": 2, "eet": 2, "eest": 3, "msk": 3, "jst": 9}
_ZONES |= {
    "est": -5,
    "edt": -4,
    "cst": -6,
    "cdt": -5,
    "mst": -7,
    "mdt": -6,
    "pst": -8,
    "pdt": -7,
    "aest": 10,
    "aedt": 11,
}

_NUMBER = re.compile(r" *[+-]?(0+[.,]?0*|\.0+)(e[+-]?0+)? *")
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +)?"
_YEAR, _ANY_YEAR, _MONTH = "(?P<year>0000)", "'?(?P<year>0000|00)", "(?P<month>00?)"
_DAY, _MONTH_NAME = "(?P<day>00?)(?:st|nd|rd|th)?", r"(?P<name>[a-z]{3,9})\.?"
_CLOCK = (
    r"(?P<hour>00?)(?:[:.h]?(?P<minute>00)(?:[:.]?(?P<second>00)(?:[.,:](?P<fraction>0{1,9})0*)?)?)?"
    r" *(?:(?P<half>[ap])\.? ?m\.?)?"
)
_ZONE = rf" *(?P<zone>{'|'.join(_ZONES)})? *(?:(?P<sign>[+-])(?P<zone_hour>00?)(?::?(?P<zone_minute>00))?)?(?: *utc)?"
_DATES = [
    rf"{_YEAR}[-/.] ?{_MONTH}[-/.] ?{_DAY}\.?",
    r"(?P<first>00?)(?P<mark>[-/. ]) ?(?P<middle>00?)(?:(?P=mark)|,) ?(?P<year>0000|00)\.?",
    rf"{_DAY}[-/. ]*(?:of )?{_MONTH_NAME}[-/, ]*{_ANY_YEAR}",
    rf"{_MONTH_NAME}[-/ ]*{_DAY}[-/, ]+{_ANY_YEAR}",
    rf"{_YEAR}[-/ ]{_MONTH_NAME}[-/ ]{_DAY}",
    rf"{_YEAR}(?P<month>00)(?P<day>00)",
    f"{_YEAR}年{_MONTH}月{_DAY}日".encode().decode("latin-1"),
]
_WHOLE_CELLS = [
    *(rf"{date}(?:(?:t|[ ,_:]+(?:at |- )?){_CLOCK}{_ZONE}(?: *[(\[].*)?|z| utc)?" for date in _DATES),
    rf"{_MONTH_NAME} +{_DAY} {_CLOCK}{_ZONE} {_YEAR}",  # as C's ctime writes it
    rf"{_YEAR}[-/]{_MONTH}",
    rf"{_MONTH}/{_YEAR}",
    rf"{_MONTH_NAME}[- ]{_YEAR}",
]


@dataclass(frozen=True, eq=False)
class Unordered:
    """Dates such as 01/02/2024, whose fields do not say which is the day. `clock` is seconds from midnight, in UTC."""

    rows: Indices
    first: Indices
    middle: Indices
    last: Indices
    clock: Floats
    has_short_years: bool
    has_dots: bool


@dataclass(frozen=True, eq=False)
class Stamps:
    """Each cell is in `numbers` as it stands, in `seconds` since 1970, among the `unordered`, or is no time.

    The two arrays have an entry for each cell, which is NaN if the cell is of another kind.
    """

    numbers: Floats
    seconds: Floats
    unordered: list[Unordered]


def read_stamps(spellings: NDArray[Any]) -> Stamps:
    """From an array of UTF-8 bytes."""
    stamps = Stamps(np.full(len(spellings), np.nan), np.full(len(spellings), np.nan), [])
    width = _LONGEST if spellings.dtype.kind == "O" else min(-(-spellings.itemsize // 8) * 8, _LONGEST)
    spellings = np.ascontiguousarray(spellings, dtype=f"S{width}")
    for shape, rows in _by_shape(spellings):
        cells = spellings if len(rows) == len(spellings) else spellings[rows]
        if _NUMBER.fullmatch(shape):
            stamps.numbers[rows] = _numbers(cells, shape)
        elif found := next(filter(None, (pattern.fullmatch(shape) for pattern in _patterns())), None):
            _read_dates(_Fields(cells, found), rows, stamps)
    return stamps


def midnights(year: Indices, month: Indices, day: Indices) -> Floats:
    """Seconds since 1970, or NaN where there is no such date."""
    months = (12 * (year - 1970) + month - 1).astype("datetime64[M]")
    start, stop = (
        first.astype("datetime64[D]").astype(np.int64) for first in (months, months + np.timedelta64(1, "M"))
    )
    is_real = (year > 0) & (month >= 1) & (month <= 12) & (day >= 1) & (day <= stop - start)
    return np.where(is_real, (start + day - 1) * DAY, np.nan)


def full_years(years: Indices) -> Indices:
    """Two digits are 1969 to 2068, as in POSIX."""
    return years + np.where(years < 69, 2000, 1900)


@cache
def _patterns() -> list[re.Pattern[str]]:
    """Compiled on first use, since most times are numbers."""
    return [re.compile(f" *{_WEEKDAY}{cell} *") for cell in _WHOLE_CELLS]


def _by_shape(spellings: NDArray[Any]) -> Iterator[tuple[str, Indices]]:
    """Each shape in lower case, with a character for each byte, and the rows that have it."""
    text = spellings.tobytes().translate(_ZEROS)
    shapes = np.frombuffer(text, spellings.dtype)
    if text == text[: spellings.itemsize] * len(shapes):
        distinct, groups = shapes[:1], [np.arange(len(shapes))]
    else:
        distinct, codes = factorise(shapes)
        order = np.argsort(codes.astype(np.min_scalar_type(len(distinct))), kind="stable")
        groups = np.split(order, np.bincount(codes).cumsum()[:-1])
    for shape, rows in zip(distinct.tolist(), groups, strict=False):
        spaced = _WIDE_SPACES.sub(lambda space: b" " * len(space[0]), shape.replace(b"\t", b" "))
        yield spaced.lower().decode("latin-1"), rows


def _digits(cells: NDArray[Any], start: int, stop: int) -> Indices:
    """The whole number that these characters of each cell spell."""
    characters = cells.view(np.uint8).reshape(len(cells), cells.itemsize)
    number = np.zeros(len(cells), dtype=np.int64)
    for at in range(start, stop):
        number *= 10
        number += characters[:, at] - np.uint8(ord("0"))
    return number


def _numbers(cells: NDArray[Any], shape: str) -> Floats:
    if shape.isdigit() and len(shape) <= 18:
        return _digits(cells, 0, len(shape)).astype(np.float64)
    texts = cells.tolist() if "," in shape or not cells[0].isascii() else None
    numbers = cells if texts is None else np.array([text.decode().replace(",", ".").strip() for text in texts])
    with np.errstate(over="ignore"):
        values = numbers.astype(np.float64)
    return np.where(np.isfinite(values), values, np.nan)


class _Fields:
    """The fields of cells that have one shape."""

    def __init__(self, cells: NDArray[Any], found: re.Match[str]) -> None:
        self._cells, self._found = cells, found
        self.text = {name: text for name, text in found.groupdict().items() if text}

    def number(self, name: str, default: int = 0) -> Indices:
        if name not in self.text:
            return np.full(len(self._cells), default)
        return _digits(self._cells, *self._found.span(name))

    def clock(self) -> Floats:
        """Seconds from midnight in UTC, or NaN for a time such as 25:61."""
        hour, minute, second = map(self.number, ("hour", "minute", "second"))
        is_real = (hour <= (12 if "half" in self.text else 24)) & (minute < 60) & (second <= 60)
        if "half" in self.text:
            hour = hour % 12 + 12 * (self.text["half"] == "p")
        seconds = 3600.0 * (hour - _ZONES[self.text.get("zone", "utc")]) + 60 * minute + second
        if "fraction" in self.text:
            seconds += self.number("fraction") / 10 ** len(self.text["fraction"])
        if "sign" in self.text:
            seconds -= int(self.text["sign"] + "60") * (60 * self.number("zone_hour") + self.number("zone_minute"))
        return np.where(is_real, seconds, np.nan)


def _read_dates(fields: _Fields, rows: Indices, stamps: Stamps) -> None:
    year, is_short = fields.number("year"), len(fields.text["year"]) == 2
    if "first" in fields.text:
        first, middle, has_dots = fields.number("first"), fields.number("middle"), fields.text["mark"] == "."
        stamps.unordered.append(Unordered(rows, first, middle, year, fields.clock(), is_short, has_dots))
        return
    name = fields.text.get("name", "?")
    month = fields.number("month", next((at for at, month in enumerate(_MONTHS, 1) if month.startswith(name)), 0))
    days = midnights(full_years(year) if is_short else year, month, fields.number("day", 1))
    stamps.seconds[rows] = days + fields.clock()
