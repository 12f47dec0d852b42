"""A basket on each line, with an item in each cell."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from kpcomplete.ratings.names import Role, is_id_name, named_columns, role_of
from kpcomplete.reading.layouts.entries import Entries, Reading
from kpcomplete.reading.layouts.heading import Heading
from kpcomplete.reading.layouts.profile import Profile, SampleColumn
from kpcomplete.reading.text.members import are_lists, unpacked
from kpcomplete.reading.text.times import are_dates
from kpcomplete.reading.text.tokens import Tokens, cut_out
from kpcomplete.reading.text.values import is_number
from kpcomplete.support.errors import quote

_FEWEST_TO_TELL = 5
_MOST_LEADING = 3
_NUMBERED = re.compile(r"(item|product|col|column|unnamed:|v|x)[ _.]?[0-9]+", re.IGNORECASE)
_HEADS_BASKETS = re.compile(r"items|products|item\(s\)|baskets?|transactions?|tid", re.IGNORECASE)


@dataclass(frozen=True)
class Baskets:
    """Data begins after line `after_line`. Every cell is an item, or a list of them, but those at `skipped`."""

    header: list[str] | None
    after_line: int
    skipped: list[int]
    id_at: int | None
    time_at: int | None
    has_lists: bool

    def __str__(self) -> str:
        def label(at: int) -> str:
            return quote(self.header[at]) if self.header and any(self.header[at : at + 1]) else f"column {at + 1}"

        user = "user = basket's number" if self.id_at is None else f"user = {label(self.id_at)}"
        return user if self.time_at is None else f"{user}, time = {label(self.time_at)}"


def looks_like_baskets(reading: Reading) -> bool:
    """Lines of many lengths, with no gaps or repeats, whose words turn up in any column.

    Raises:
        InputError: they may as well be a table with short rows, or have a header.
    """
    sample = reading.sheet.sample
    lines = [line.cells[: line.width] for line in sample[1:]]
    if len(lines) < _FEWEST_TO_TELL:
        return False
    if all(len(cells) == 1 for cells in lines):
        return are_lists([cells[0] for cells in lines], is_expected=True)
    if reading.sheet.has_names or {Role.USER, Role.ITEM} <= named_columns(sample[0].cells).keys():
        return False
    lines = [[cell for cell in cells if not (cell and reading.numbers.is_missing(cell))] for cells in lines]
    are_sets = sum("" not in cells and len(set(cells)) == len(cells) for cells in lines) >= 0.9 * len(lines)
    uses = Counter(cell for cells in lines for cell in cells)
    places = Counter(cell for cell, _ in {(cell, at) for cells in lines for at, cell in enumerate(cells)})
    move_about = 4 * sum(count > 1 for count in places.values()) > sum(count > 1 for count in uses.values())
    widths = Counter(map(len, lines))
    if not (are_sets and move_about and max(widths.values()) <= 0.8 * len(lines)):
        return False
    later = [cell for cells in lines for cell in cells[1:]]
    are_words = 10 * sum(map(is_number, later)) < len(later)
    if are_words and (_has_header(reading) or not places.keys().isdisjoint(sample[0].cells)):
        return True
    is_ragged = len(widths) > 3 and len({len(line.cells) for line in sample}) > 3
    if are_words or (is_ragged and all(cell.isdecimal() for cells in [sample[0].cells, later] for cell in cells)):
        raise reading.summary.error(
            f"has lines of {min(widths)} to {max(widths)} fields: if each is a basket of items, give --format baskets"
        )
    return False


def find_baskets(reading: Reading) -> Baskets:
    sample, options = reading.sheet.sample, reading.options
    has_header = _has_header(reading)
    top, below = sample[0], [line.cells for line in sample[1:]]
    heading = Heading(top, below, max(len(line.cells) for line in sample), top.cells, [])
    profile = Profile(reading, heading, with_top=not has_header)
    columns = profile.columns[: len(profile.columns) - len(reading.sheet.constants)]
    label = None if options.id_column is None else profile.find(options.id_column, "--id-column")
    skipped, time = list(profile.ignored), None
    for at, column in enumerate(columns[: min(_MOST_LEADING, len(columns) - 1)]):
        rest = columns[at + 1 :]
        if column is label:
            continue
        if time is None and are_dates(column.cells):
            time = column
        elif not _describes_baskets(column, rest):
            break
        elif label is None and not _counts_items(column, rest):
            label = column
        else:
            skipped.append(column)
    items = [column for column in columns if column not in (*skipped, label, time) and any(column.cells)]
    has_lists = len(items) == 1 and are_lists(items[0].cells, is_expected=True)
    id_at, time_at = (None if column is None else column.position for column in (label, time))
    positions = [column.position for column in (*skipped, label, time) if column]
    return Baskets(
        top.cells if has_header else None, top.number - (not has_header), positions, id_at, time_at, has_lists
    )


def read_baskets(reading: Reading, baskets: Baskets) -> Iterator[Entries]:
    count, is_missing = 0, reading.numbers.is_missing
    for rows in reading.sheet.rows(baskets.after_line):
        reading.summary.lines += len(rows)
        widths = rows.widths - len(reading.sheet.constants)
        row = np.repeat(np.arange(len(rows)), widths)
        position = np.arange(len(row)) - row.searchsorted(row)
        cells = rows.firsts[row] + position
        items = Tokens.of(cut_out(rows.text, rows.starts[cells], rows.ends[cells]))
        is_item = ~np.isin(position, baskets.skipped) & ~items.where(lambda cell: is_missing(cell.decode()))
        row, items = row[is_item], items.select(is_item)
        if baskets.has_lists:
            holders, items = unpacked(items)
            row = row[holders]
        filled, row = np.unique(row, return_inverse=True)
        rows = rows.select(filled)
        if not len(rows):
            continue
        prefix = f"{reading.part}:" * bool(reading.part)
        numbers = [f"{prefix}{number}" for number in range(count + 1, count + len(rows) + 1)]
        users, count = (
            Tokens.spelling(numbers) if baskets.id_at is None else rows.column(baskets.id_at),
            count + len(rows),
        )
        reading.summary.tally(int(users.blank().sum()), "basket", "left out {} with no id")
        values = np.ones(len(row)) if reading.needs_ratings else None
        stamps = rows.spellings(baskets.time_at)[row] if baskets.time_at is not None and reading.wants_times else None
        yield Entries(users.select(row), items, values, None, rows.lines[row], stamps=stamps).keep(~users.blank()[row])


def _has_header(reading: Reading) -> bool:
    """Names such as 'Item 1' or 'Products', or 0, 1, 2... above words, none of which is an item further down."""
    top, *below = (line.cells for line in reading.sheet.sample)
    if reading.options.header is not None or reading.sheet.has_names:
        return reading.options.header is not False
    items = {cell for cells in below for cell in cells if cell and not is_number(cell)}
    if not items.isdisjoint(top):
        return False
    are_numbers = bool(items) and len(top) > 2 and all(cell.isdecimal() for cell in top[1:])
    is_named = any(_HEADS_BASKETS.fullmatch(cell) or role_of(cell) in (Role.USER, Role.TIME) for cell in top[:2])
    return are_numbers or is_named or bool(_NUMBERED.fullmatch(top[-1]) and len(top) >= max(map(len, below), default=0))


def _describes_baskets(column: SampleColumn, rest: list[SampleColumn]) -> bool:
    """Whether a leading column is no item: it is named as an id, it is numbers before words, or it never repeats."""
    if is_id_name(column.name) or role_of(column.name) is Role.USER or _HEADS_BASKETS.fullmatch(column.name):
        return not are_lists(column.cells, is_expected=True) and not _recurs(column, rest)
    words, numbers = sum(len(other.words) for other in rest), sum(len(other.numbers) for other in rest)
    if not column.words:
        return (bool(column.numbers) and words > numbers) or (len(column.cells) >= 10 and column.counts_rows)
    is_serial = len({re.sub("[0-9]+", "0", cell) for cell in column.cells}) == 1 < len(column.cells)
    return is_serial and column.variety == 1 and not _recurs(column, rest)


def _recurs(column: SampleColumn, rest: list[SampleColumn]) -> bool:
    return any(not set(column.words).isdisjoint(other.words) for other in rest)


def _counts_items(column: SampleColumn, rest: list[SampleColumn]) -> bool:
    sizes = [str(sum(map(bool, cells))) for cells in zip(*(other.cells for other in rest), strict=True)]
    return sum(cell == size for cell, size in zip(column.cells, sizes, strict=True)) >= 0.9 * len(sizes)
