"""Decide which columns of a file of triplets hold the user, the item, the rating and the time."""

import re
from dataclasses import dataclass
from statistics import median

from kpcomplete.errors import counted, quote
from kpcomplete.ratings.names import Role, assign_columns, is_index_name, named_columns, plain_name
from kpcomplete.reading.layouts.entries import Reading
from kpcomplete.reading.layouts.heading import Heading
from kpcomplete.reading.text.source import Kind
from kpcomplete.reading.text.values import is_number, to_number, to_time

_AMAZON_ITEM_THEN_USER = re.compile(r"(B[0-9A-Z]{9}|[0-9]{9}[0-9X]) A[0-9A-Z]{9,}")


@dataclass(frozen=True)
class Columns:
    """Data begins after line `after_line`, and each row has from `least` to `most` cells."""

    positions: dict[Role, int]
    header: list[str] | None
    after_line: int
    least: int
    most: int

    @property
    def kind(self) -> str:
        return "triplets" if Role.RATING in self.positions else "pairs"

    def label(self, role: Role) -> str:
        position = self.positions[role]
        return quote(self.header[position]) if self.header else f"column {position + 1}"

    def __str__(self) -> str:
        return ", ".join(f"{role} = {self.label(role)}" for role in Role if role in self.positions)


def find_columns(reading: Reading, heading: Heading) -> Columns:
    header = heading.names if _has_header(reading, heading) else None
    most = len(header) if header else heading.width
    if reading.needs_ratings and most < 3:
        most = max(most, len(heading.top.cells))
    body = heading.columns(most, with_top=header is None)
    if reading.options.columns:
        positions = _given_positions(reading, header, most)
    elif header:
        positions = _named_positions(reading, header, body)
    else:
        positions = _unnamed_positions(reading, body)
    if (
        Role.ITEM not in positions
        or Role.USER not in positions
        or (reading.needs_ratings and Role.RATING not in positions)
    ):
        needed = "a user, an item and a rating" if reading.needs_ratings else "a user and an item"
        found = f"{counted(most, 'field')} in {reading.shown(heading.top.cells)}"
        raise reading.summary.error(f"expected {needed} but found {found}; try --sep or --columns", heading.top.number)
    if not reading.wants_times:
        positions.pop(Role.TIME, None)
    # A row may lack trailing cells only where they are unused and often empty.
    filled = [position for position, column in enumerate(body) if 2 * sum(map(bool, column)) > len(column)]
    least = 1 + max([*filled, *positions.values()])
    columns = Columns(positions, header, heading.top.number - (header is None), least, most)
    if Role.RATING in positions and not reading.options.columns:
        _check_ratings(reading, columns, body)
    return columns


def _has_header(reading: Reading, heading: Heading) -> bool:
    options, top = reading.options, heading.top.cells
    if options.header is not None:
        return options.header
    if reading.sheet.kind is Kind.PARQUET or not all(column.isdecimal() for column in options.column_list):
        return True
    counting = [str(number) for number in range(len(top))]
    if top == ["", *counting[:-1]]:
        return True
    if top == counting and len(top) > 2:
        reading.summary.remark(f"took {reading.shown(top)} as a rating; if it is a header, give --header")
    if any(map(is_number, top)) and not (heading.names_user_and_item and len(top) > 3):
        return False
    if heading.names_user_and_item or (len(named_columns(top)) > 1 and len(top) > 2):
        return True
    # Otherwise a header is a word above a column of numbers. Bare pairs have no rating, so both must be such.
    columns = heading.columns(len(top), with_top=False)
    unlike = [not reading.is_value(name) and _mostly_numbers(cells) for name, cells in zip(top, columns, strict=True)]
    return all(unlike) or (any(unlike) and (len(top) > 2 or bool(named_columns(top))))


def _given_positions(reading: Reading, header: list[str] | None, width: int) -> dict[Role, int]:
    names = header or []
    plain_names = [plain_name(name) for name in names]
    positions = []
    for column in reading.options.column_list:
        if column.isdecimal() and 0 < float(column) <= width:
            positions.append(int(column) - 1)
        elif column in names:
            positions.append(names.index(column))
        elif plain_name(column) in plain_names:
            positions.append(plain_names.index(plain_name(column)))
        else:
            present = ", ".join(map(quote, names[:12])) or f"1 to {width}, without names"
            raise reading.summary.error(f"has no column {quote(column)} for --columns; its columns are {present}")
    if len(set(positions)) < len(positions):
        raise reading.summary.error(f"--columns {reading.options.columns!r} gives one column twice")
    return dict(zip(Role, positions, strict=False))


def _named_positions(reading: Reading, header: list[str], body: list[list[str]]) -> dict[Role, int]:
    named = named_columns(header)
    names_both = {Role.USER, Role.ITEM} <= named.keys()
    if names_both and not reading.needs_ratings:
        return named
    spare = len(header) - (Role.TIME in named) > (3 if reading.needs_ratings else 2)
    has_index = spare and is_index_name(header[0]) and len(set(body[0])) == len(body[0])
    positions = assign_columns(named, len(header), first=int(has_index))
    for role in named:
        name = plain_name(header[named[role]])
        if role is not Role.TIME and sum(plain_name(other) == name for other in header) > 1:
            raise reading.summary.error(f"has two columns named {quote(header[named[role]])}: give --columns")
    if guessed := [f"{quote(header[positions[role]])} as the {role}" for role in positions if role not in named]:
        reading.summary.remark(
            f"took {', '.join(guessed)}, by position; if that is wrong, give --columns, --no-header or --format"
        )
    return positions if named else _with_time(positions, body)


def _unnamed_positions(reading: Reading, body: list[list[str]]) -> dict[Role, int]:
    width = len(body)
    while width > 2 and not any(body[width - 1]) and not (reading.needs_ratings and width == 3):
        width -= 1
    has_index = width > 3 and _counts_rows(body[0]) and _mostly_numbers(body[3]) and not are_timestamps(body[3])
    if has_index:
        reading.summary.remark("took column 1 as a row number; if it is the user, give --columns 1,2,3")
    elif width > 1 and all(_AMAZON_ITEM_THEN_USER.fullmatch(f"{a} {b}") for a, b in zip(*body[:2], strict=True)):
        reading.summary.remark("looks like Amazon data with the item first; if so, give --columns 2,1,3")
    return _with_time(assign_columns({}, width, first=int(has_index)), body)


def _with_time(positions: dict[Role, int], body: list[list[str]]) -> dict[Role, int]:
    """Take the column after the rating as the time, if it can be one."""
    after = positions.get(Role.RATING, len(body)) + 1
    if after < len(body) and 2 * sum(to_time(cell) is not None for cell in body[after]) > len(body[after]):
        return positions | {Role.TIME: after}
    return positions


def _check_ratings(reading: Reading, columns: Columns, body: list[list[str]]) -> None:
    """Notice a rating column that holds something else."""
    position, label = columns.positions[Role.RATING], columns.label(Role.RATING)
    is_named = Role.RATING in named_columns(columns.header or [])
    cells = body[position]
    if are_timestamps(cells):
        doubt = f"{label} holds values like {quote(cells[0])}, which look like timestamps and not ratings"
        if reading.needs_ratings and not is_named:
            raise reading.summary.error(f"{doubt}: say which are the user, item and rating with --columns")
        if not is_named:
            del columns.positions[Role.RATING]
        reading.summary.remark(f"{doubt}; --columns says which column is which")
    elif not is_named and len(set(cells)) > 30 and all(cell.isdecimal() for cell in cells):
        for other, column in enumerate(body):
            if other > position and 1 < len(set(column)) <= 11 and _mostly_numbers(column):
                reading.summary.remark(
                    f"column {other + 1} looks more like ratings than {label}; if so, give --columns"
                )
                return


def _mostly_numbers(cells: list[str]) -> bool:
    return 2 * sum(map(is_number, cells)) > sum(map(bool, cells))


def _counts_rows(cells: list[str]) -> bool:
    return len(cells) >= 10 and any(cells == [str(first + row) for row in range(len(cells))] for first in (0, 1))


def are_timestamps(cells: list[str]) -> bool:
    """Whether these could be seconds, or smaller units, since 1970, for years from 1985 on."""
    numbers = [number for cell in cells if (number := to_number(cell)) is not None]
    return bool(numbers) and any(4.7e8 < median(numbers) / unit < 4e9 for unit in (1, 1e3, 1e6, 1e9))
