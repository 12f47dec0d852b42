"""A table with a row for each user and a column for each item."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from statistics import median, median_low

import numpy as np

from kpcomplete.ratings.names import Role, is_index_name, named_columns
from kpcomplete.ratings.vocabulary import id_text
from kpcomplete.reading.layouts.columns import are_timestamps
from kpcomplete.reading.layouts.entries import Entries, Reading
from kpcomplete.reading.layouts.heading import Heading
from kpcomplete.reading.text.source import Kind
from kpcomplete.reading.text.tokens import Tokens
from kpcomplete.reading.text.values import is_number, to_number

# Triplets seldom come with more columns than this.
_NARROW = 12


@dataclass(frozen=True)
class Grid:
    """Below line `after_line`, the cells from position `first` on are ratings under `column_ids`.

    Rows are named by the cell at `label_at`, or numbered from 1 if that is None.
    """

    after_line: int
    first: int
    column_ids: list[str]
    label_at: int | None
    items_in_rows: bool = False

    def __str__(self) -> str:
        row, column = ("item", "user") if self.items_in_rows else ("user", "item")
        label = "row number" if self.label_at is None else f"column {self.label_at + 1}"
        return f"{row} = {label}, one {column} in each of columns {self.first + 1} to {self.width}"

    @property
    def width(self) -> int:
        return self.first + len(self.column_ids)


def numbered(count: int) -> list[str]:
    return [str(number) for number in range(1, count + 1)]


def is_wide(reading: Reading, heading: Heading) -> bool:
    """Whether the sample is a wide table and not triplets. If it could be either, the user must say."""
    width, top = max(heading.width, heading.top.width), heading.top.cells
    named = named_columns(top).keys()
    is_triplet_header = (Role.RATING in named or heading.names_user_and_item) if width <= _NARROW else len(named) > 2
    if width < 3 or is_triplet_header or not (heading.below or width > _NARROW):
        return False
    labels, *columns = heading.columns(width, with_top=not heading.below)
    if named_columns(top[:2]).get(Role.USER) == 1:
        labels, *columns = columns
    if _hold_ids_or_text(reading, columns):
        return False
    has_names = not all(map(reading.is_value, top[1:])) or not is_number(top[0]) or _counts_up(top)
    holes = [sum(map(reading.numbers.is_missing, column)) for column in columns]
    if width > _NARROW or (holes[0] > max(1, len(labels) / 10) and (has_names or width > 4)):
        return True
    if has_names and len(set(labels)) < len(labels):
        return False
    # Triplets have no gaps among their items, and an index of theirs would be numbers.
    if has_names and ((holes[0] and any(holes[1:])) or not (top[0] or any(map(is_number, labels)))):
        return True
    if width == 3:
        return False
    doubt = "could be a wide table as well as triplets: give --format wide or --format triplets"
    if width > 4 or (top[0] and not all(map(reading.is_value, top[1:]))):
        raise reading.summary.error(doubt)
    reading.summary.remark(f"was read as triplets, but {doubt}")
    return False


def find_grid(reading: Reading, heading: Heading) -> Grid:
    width = max(heading.width, heading.top.width)
    if width < 2:
        raise reading.summary.error("has one column, too few for a wide table; try --sep", heading.top.number)
    columns = heading.columns(width, with_top=not heading.below)
    has_labels = _are_labels(reading, columns[0], columns[1:])
    if not _has_header(reading, heading, columns[has_labels:]):
        first = int(has_labels)
        after_line = 0 if heading.top == reading.sheet.sample[0] else heading.top.number - 1
        return Grid(after_line, first, numbered(width - first), 0 if has_labels else None)
    names = list(heading.names)
    while len(names) > 1 and not names[-1]:
        names.pop()
    label_at: int | None = None
    if is_index_name(names[0]) and named_columns(names[:2]).get(Role.USER) == 1:
        label_at = 1
    elif has_labels or _is_corner(names[0]):
        label_at = 0
    first = 0 if label_at is None else label_at + 1
    if first == len(names) or not all(map(id_text, names[first:])):
        raise reading.summary.error(
            "a column of ratings has no name in the header; try --no-header", heading.top.number
        )
    items_in_rows = label_at == 0 and Role.ITEM in named_columns(names[:1])
    return Grid(heading.top.number, first, names[first:], label_at, items_in_rows)


def read_grid(reading: Reading, grid: Grid) -> Iterator[Entries]:
    """The rated cells, row by row."""
    column_ids = Tokens.of(np.array([text.encode() for text in grid.column_ids], dtype=object))
    count, rows_read = len(grid.column_ids), 0
    for rows in reading.sheet.rows(grid.after_line):
        # In a bare matrix, a row of empty cells is a user who has rated nothing.
        is_user = rows.widths >= grid.width if grid.first == 0 else rows.overflowing(0)
        row_numbers = rows_read + np.cumsum(is_user)
        rows_read = int(row_numbers[-1])
        misshapen = (rows.widths < grid.width) | rows.overflowing(grid.width)
        reading.refuse(rows, misshapen, partial(reading.wrong_width, expected=grid.width))
        rows, row_numbers = rows.select(~misshapen), row_numbers[~misshapen]
        labels = Tokens.counting(row_numbers) if grid.label_at is None else rows.column(grid.label_at)
        values = reading.numbers.read(rows.spellings(grid.first, count)).reshape(-1, count)
        bad = labels.blank() | np.isinf(values).any(axis=1)
        reading.refuse(rows, bad, partial(_fault, reading, grid))
        row, column = np.nonzero(~np.isnan(values) & ~bad[:, None])
        down, across = labels.select(row), column_ids.select(column)
        users, items = (across, down) if grid.items_in_rows else (down, across)
        yield Entries(users, items, values[row, column], None, rows.lines[row])


def _fault(reading: Reading, grid: Grid, cells: list[str]) -> str:
    if grid.label_at is not None and not id_text(cells[grid.label_at]):
        return f"there is no id in column {grid.label_at + 1}"
    return reading.bad_rating(cells[grid.first :])


def _has_header(reading: Reading, heading: Heading, ratings: list[list[str]]) -> bool:
    if reading.options.header is not None:
        return reading.options.header
    top = heading.top.cells
    names = top[1 : heading.top.width]
    if reading.sheet.kind is Kind.PARQUET or heading.names != top:
        return True
    if 2 * sum(map(reading.is_value, names)) <= len(names) or (top[0] and _is_corner(top[0])):
        return True
    # Items may be named by numbers, but these are whole, all different, and unlike a row of ratings.
    whole = {name for name in names if id_text(name).isdecimal()}
    if len(whole) < 0.9 * len(names):
        return False
    if _is_corner(top[0]) or _counts_up(top):
        return True
    return max(_sizes(names)) > 2 * max((size for column in ratings for size in _sizes(column)), default=np.inf)


def _is_corner(name: str) -> bool:
    return is_index_name(name) or bool(named_columns([name]).keys() & {Role.USER, Role.ITEM})


def _counts_up(cells: list[str]) -> bool:
    return len(cells) > 5 and list(map(id_text, cells)) in (numbered(len(cells)), ["0", *numbered(len(cells) - 1)])


def _are_labels(reading: Reading, cells: list[str], ratings: list[list[str]]) -> bool:
    if 2 * sum(map(reading.is_value, cells)) <= len(cells):
        return True
    ids = list(map(id_text, cells))
    if not all(text.isdecimal() for text in ids) or len(set(ids)) < 0.9 * len(ids):
        return False
    largest = max((size for column in ratings for size in _sizes(column)), default=0)
    return max(_sizes(ids), default=np.inf) > largest or ids in (numbered(len(ids)), ["0", *numbered(len(ids) - 1)])


def _hold_ids_or_text(reading: Reading, columns: list[list[str]]) -> bool:
    """Whether some of these columns hold what triplets would: text, timestamps, or numbers too big for ratings."""
    leading = columns[:_NARROW]
    if any(2 * sum(map(reading.is_value, column)) <= len(column) or are_timestamps(column) for column in leading):
        return True
    sizes = [_sizes(column) for column in leading]
    rating_size = median_low([max(column) for column in sizes[1:] if column] or [np.inf])
    return any(2 * len(column) > len(columns[0]) and median(column) > 2 * rating_size + 2 for column in sizes[:2])


def _sizes(cells: list[str]) -> list[float]:
    return [abs(number) for cell in cells if (number := to_number(cell)) is not None]
