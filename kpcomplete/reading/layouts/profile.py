"""What each column of the sample holds. The layouts judge a file by this, and not by its cells."""

import re
from collections import Counter
from dataclasses import dataclass
from enum import StrEnum
from functools import cache, cached_property
from itertools import pairwise
from statistics import median

from kpcomplete.ratings.names import Role, is_comment_name, is_corner_name, plain_name, role_of
from kpcomplete.ratings.vocabulary import id_text
from kpcomplete.reading.choosing import ColumnChooser
from kpcomplete.reading.layouts.entries import Reading
from kpcomplete.reading.layouts.heading import Heading
from kpcomplete.reading.layouts.totals import names_summary_row
from kpcomplete.reading.text.values import is_number, to_number
from kpcomplete.reading.text.worded import worded_rating
from kpcomplete.support.errors import quote

_ROWS_OF_A_LIST = 20
_DATE = re.compile(r"\d{1,4}[-/.](\d\d?|[A-Za-z]{3})[-/.]\d{1,4}([ T,].*)?|\d\d?:\d\d(:\d\d)?( ?[AaPp][Mm])?")


class Content(StrEnum):
    EMPTY = "empty"
    NUMBER = "numbers"
    TIME = "time"
    TEXT = "text"


@dataclass(frozen=True, eq=False)
class SampleColumn:
    """Each of the `cells` is one of the `numbers`, one of the `words`, or a gap."""

    position: int
    name: str
    cells: list[str]
    numbers: list[float]
    words: list[str]
    is_typed_text: bool = False

    def __str__(self) -> str:
        return quote(self.name) if self.name else f"column {self.position + 1}"

    @cached_property
    def content(self) -> Content:
        numbers, words, kinds = len(self.numbers), len(self.words), len(set(self.words))
        if not words and not self.is_typed_text:
            return Content.TIME if self._holds_moments() else Content.NUMBER if numbers else Content.EMPTY
        if 2 * sum(bool(_DATE.fullmatch(word)) for word in self.words) > numbers + words:
            return Content.TIME
        if self.is_typed_text or is_comment_name(self.name):
            return Content.TEXT
        # A few words that recur among numbers stand for gaps, as 'Not seen' does. Many different ones are text.
        are_stand_ins = kinds <= 4 and 2 * kinds <= words <= 20 * numbers
        are_slips = words <= numbers and (kinds <= 4 or 4 * words <= numbers)
        return Content.NUMBER if are_stand_ins or are_slips else Content.TEXT

    @property
    def telling_name(self) -> str:
        """The name, or the end of a nested one such as 'author.username' if only that has a role."""
        end = self.name.rpartition(".")[2]
        is_telling = " " not in self.name and role_of(end) and end != "title" and not role_of(self.name)
        return end if is_telling else self.name

    @property
    def gaps(self) -> int:
        return len(self.cells) - len(self.numbers) - len(self.words)

    @cached_property
    def variety(self) -> float:
        """The share of filled cells that are different: 1 if none repeats."""
        filled = [cell for cell in self.cells if cell]
        return len(set(filled)) / max(len(filled), 1)

    @cached_property
    def is_whole(self) -> bool:
        return all(number.is_integer() for number in self.numbers)

    @property
    def size(self) -> float:
        return max(map(abs, self.numbers), default=0)

    @property
    def rises(self) -> bool:
        return not self.words and self.is_whole and all(a <= b for a, b in pairwise(self.numbers))

    @cached_property
    def counts_rows(self) -> bool:
        return counts_up(self.cells)

    def _holds_moments(self) -> bool:
        name = plain_name(self.name)
        if name in ("year", "yearpublished", "releaseyear"):
            return bool(self.numbers) and all(1000 < number < 2200 for number in self.numbers)
        if name in ("timestamp", "date", "datetime"):
            return bool(self.numbers)
        extremes = [min(self.numbers, default=0), max(self.numbers, default=0)]
        return (
            all(are_timestamps([extreme]) for extreme in extremes) and self.is_whole and 9 * extremes[0] > extremes[1]
        )


class Profile:
    """The columns under a table's top row, or with it if `with_top`. `columns` lacks those that options set aside."""

    def __init__(self, reading: Reading, heading: Heading, *, with_top: bool = False) -> None:
        self.reading, self.heading = reading, heading
        rows = [heading.top.cells, *heading.below] if with_top or not heading.below else heading.body
        rows = [cells for cells in rows if not any(map(names_summary_row, cells[:2]))] or rows
        width = max(heading.width, heading.top.width)
        names = [] if with_top else heading.names

        @cache
        def value(cell: str) -> float | str | None:
            if reading.numbers.is_missing(cell):
                return None
            number = to_number(cell)
            return number if number is not None else (worded_rating(cell) or [cell])[0]

        def column(position: int, name: str, cells: list[str]) -> SampleColumn:
            values = list(map(value, cells))
            numbers = [number for number in values if isinstance(number, float)]
            words = [word for word in values if isinstance(word, str)]
            return SampleColumn(position, name, cells, numbers, words, name in reading.sheet.text_names)

        self.all = [column(at, cell_at(names, at), [cell_at(cells, at) for cells in rows]) for at in range(width)]
        for name, constant in reading.sheet.constants.items():
            self.all.append(column(len(self.all), name, [constant] * len(rows)))
        options = reading.options
        self.ignored = [self.all[at] for given in options.ignore for at in self._chooser("--ignore").several(given)]
        self.weights = None if options.weights is None else self.find(options.weights, "--weights")
        self.columns = [column for column in self.all if column not in self.ignored and column is not self.weights]
        self.height = len(rows)

    @cached_property
    def has_names(self) -> bool:
        """Whether the top row is unlike the rows below it."""
        stated, top = self.reading.options.header, self.heading.top.cells
        if stated is not None or self.reading.sheet.has_names:
            return stated is not False
        if is_corner_name(top[0]) or self.heading.names != top or (len(top) > 4 and counts_up(top[1:])):
            return True
        if are_years([cell for cell in top[1:] if is_number(cell)]) and not is_number(top[0]):
            return True
        unlike = [
            not (self.reading.is_value(column.name) or worded_rating(column.name))
            for column in self.all
            if column.content in (Content.NUMBER, Content.EMPTY)
        ]
        return (len(top) > 5 and counts_up(top)) or 2 * sum(unlike) > len(unlike)

    @cached_property
    def worded_answers(self) -> list[SampleColumn]:
        """Three or more columns that draw on the same few words, as answers from 'Agree' to 'Disagree' do."""
        words = {c: frozenset(c.words) for c in self.columns if c.content is Content.TEXT and c.variety <= 0.5}
        few = {column: own for column, own in words.items() if 3 <= len(own) <= 8}
        counts = Counter(word for own in few.values() for word in own)
        alike = [column for column, own in few.items() if sum(counts[word] >= 3 for word in own) >= 3]
        return alike if len(alike) >= 3 else []

    def role_name(self, column: SampleColumn) -> str:
        """The name that a role goes by. In a list of items, numbers under 'Critics' or 'Members' are no users."""
        is_plural = (
            role_of(column.name) is Role.USER and plain_name(column.name).endswith(("rs", "ics")) and not column.words
        )
        if not is_plural or self.height < _ROWS_OF_A_LIST:
            return column.telling_name
        items = [other for other in self.columns if role_of(other.name) is Role.ITEM]
        return "" if any(item.variety == 1 and not item.name.lower().endswith("s") for item in items) else column.name

    def seen(self) -> str:
        """The columns, for a message."""
        shown = [f"{column if self.has_names else column.position + 1} ({column.content})" for column in self.all[:12]]
        return f"its columns are {', '.join(shown)}" + f" and {len(self.all) - 12:,} more" * (len(self.all) > 12)

    def find(self, given: str, flag: str) -> SampleColumn:
        return self.all[self._chooser(flag).one(given)]

    def own_missing(self) -> list[tuple[int, str]]:
        """A position and a value for each column that --missing COLUMN=VALUE names."""
        chooser = self._chooser("--missing")
        given = [
            each
            for each in self.reading.options.missing
            if chooser.named(each.partition("=")[0].strip() * ("=" in each))
        ]
        return [(at, found[1]) for found in map(chooser.assignment, given) if found for at in found[0]]

    def _chooser(self, flag: str) -> ColumnChooser:
        return ColumnChooser([column.name for column in self.all], flag, self.reading.summary, lambda: self.has_names)


def cell_at(cells: list[str], position: int) -> str:
    return cells[position] if position < len(cells) else ""


def counts_up(cells: list[str]) -> bool:
    """Whether these are 0, 1, 2... or 1, 2, 3..."""
    first = id_text(cells[0]) if cells else ""
    return first in ("0", "1") and all(id_text(cell) == str(at) for at, cell in enumerate(cells, int(first)))


def are_years(cells: list[str]) -> bool:
    """Whether these are three or more years in order, as the columns of a table over time are named."""
    years = [int(text) for text in map(id_text, cells) if re.fullmatch("(1[89]|20)[0-9]{2}", text)]
    return 3 <= len(years) == len(cells) == len(set(years)) and years in (sorted(years), sorted(years)[::-1])


def are_timestamps(numbers: list[float]) -> bool:
    """Whether these could be seconds, or smaller units, since 1970, for years from 1985 on."""
    return bool(numbers) and any(4.7e8 < median(numbers) / unit < 4e9 for unit in (1, 1e3, 1e6, 1e9))
