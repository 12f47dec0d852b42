"""Jester: a wide table whose first column counts the jokes that a user rated, with 99 for the rest."""

from kpcomplete.ratings.names import is_index_name
from kpcomplete.reading.layouts.entries import Reading
from kpcomplete.reading.layouts.heading import Heading
from kpcomplete.reading.layouts.wide import Grid, numbered
from kpcomplete.reading.text.values import to_number

UNRATED = 99
_JOKES = 100


def count_column(heading: Heading) -> int | None:
    """Where the count is, if this is Jester: first, or after a column that an export has added."""
    rows = (heading.below or [heading.top.cells])[:20]
    if heading.width < 6 or heading.names_user_and_item:
        return None
    for position in (0, 1):
        numbers = [[number for cell in cells[position:] if (number := to_number(cell)) is not None] for cells in rows]
        is_marked = heading.width == position + 1 + _JOKES or 2 * sum(UNRATED in row[1:] for row in numbers) > len(rows)
        counted = sum(abs(row[0] - sum(value != UNRATED for value in row[1:])) <= 1 for row in numbers if row)
        if is_marked and 2 * counted > len(rows):
            return position
    return None


def find_jester_grid(reading: Reading, heading: Heading) -> Grid:
    """Users and jokes are numbered from 1, as in Jester's own description."""
    count_at, top = count_column(heading) or 0, heading.top
    width = min(heading.width, top.width + len(heading.names) - len(top.cells))
    if width < count_at + 2:
        raise reading.summary.error("is not in Jester's layout, a count and then a column for each joke", top.number)
    has_header = reading.options.header
    if has_header is None:
        names = [to_number(cell) for cell in top.cells[count_at + 1 : top.width]]
        has_header = 2 * names.count(None) > len(names) or _steps_by_one(names)
    has_users = count_at == 1 and not (has_header and is_index_name(heading.names[0]))
    return Grid(top.number - (not has_header), count_at + 1, numbered(width - count_at - 1), 0 if has_users else None)


def _steps_by_one(names: list[float | None]) -> bool:
    return len(names) > 4 and any(names == list(range(first, first + len(names))) for first in (0, 1, 2))
