"""Jester: a wide table whose first column counts the jokes that a user rated, with 99 for the rest."""

from kpcomplete.ratings.names import is_index_name
from kpcomplete.reading.layouts.grid import WideLayout
from kpcomplete.reading.layouts.heading import Heading
from kpcomplete.reading.layouts.profile import Profile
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


def find_jester_grid(profile: Profile) -> WideLayout:
    """Users and jokes are numbered from 1, as in Jester's own description."""
    reading, heading = profile.reading, profile.heading
    count_at, top = count_column(heading) or 0, heading.top
    width = min(heading.width, top.width + len(heading.names) - len(top.cells))
    if width < count_at + 2:
        raise reading.summary.error("is not in Jester's layout, a count and then a column for each joke", top.number)
    has_header = reading.options.header
    if has_header is None:
        names = [to_number(cell) for cell in top.cells[count_at + 1 : top.width]]
        has_header = 2 * names.count(None) > len(names) or _steps_by_one(names)
    has_users = count_at == 1 and not (has_header and is_index_name(heading.names[0]))
    label_at = 0 if has_users else None
    if reading.options.id_column is not None:
        label_at = profile.find(reading.options.id_column, "--id-column").position
    positions = [c.position for c in profile.columns if count_at < c.position < width and c.position != label_at]
    if not positions:
        raise reading.summary.error("has no jokes left once --ignore is applied")
    return WideLayout(
        top.number - (not has_header),
        width,
        positions,
        [str(position - count_at) for position in positions],
        label_at,
        header=heading.names[:width] if has_header else None,
        header_line=top.number if has_header else None,
        items_in_rows=bool(reading.options.items_in_rows),
        unrated=(str(UNRATED),),
    )


def _steps_by_one(names: list[float | None]) -> bool:
    return len(names) > 4 and any(names == list(range(first, first + len(names))) for first in (0, 1, 2))
