"""Find where a table starts: past any titles, at a header or at the first row of data."""

from collections import Counter
from dataclasses import dataclass

from kpcomplete.ratings.names import Role, named_columns
from kpcomplete.ratings.shop import shop_columns
from kpcomplete.reading.layouts.entries import Reading
from kpcomplete.reading.options import SPACES
from kpcomplete.reading.text.sheet import Line, usual
from kpcomplete.reading.text.values import is_number
from kpcomplete.reading.text.worded import worded_rating
from kpcomplete.support.errors import counted

_MOST_TITLES = 20
_MOST_SUBHEADS = 4
# SurveyMonkey writes these under a question that has no parts.
_NO_SUBHEAD = ("", "Response", "Open-Ended Response")


@dataclass(frozen=True)
class Heading:
    """A sample of the table. `top` is its first row, which may or may not be a header.

    If it is, the first rows `below` may be `subheads` that continue it, and `names` draws on them where it must.
    """

    top: Line
    below: list[list[str]]
    width: int
    names: list[str]
    subheads: list[Line]

    @property
    def body(self) -> list[list[str]]:
        return self.below[len(self.subheads) :]

    @property
    def end(self) -> int:
        """The last line of the header."""
        return [self.top, *self.subheads][-1].number

    @property
    def names_user_and_item(self) -> bool:
        return _names_user_and_item(self.top.cells)


def find_heading(reading: Reading) -> Heading:
    sample = reading.sheet.sample
    width = usual(len(line.cells) for line in sample)
    start = 0
    if not (reading.options.header is not False and (header := _commented_header(reading, width))):
        start = _count_titles(reading, width)
        header = sample[start]
    if start:
        titles = f"{counted(start, 'line')} above the table"
        reading.summary.remark(f"passed over {titles}, beginning with {reading.shown(sample[0].cells)}")
    header = _joined_pivot_header(sample[start : start + 3]) or header
    lines = [line for line in sample if line.number > header.number]
    below = [line.cells for line in lines]
    width = usual(map(len, [header.cells, *below]))
    subheads, numeric = _find_subheads(reading, lines)
    labels = [cells[0] for cells in below]
    # R leaves out the name of its column of row labels.
    lacks_corner = len(header.cells) == width - 1 and len(set(labels)) == len(labels) > 1
    names = ["", *header.cells] if lacks_corner else header.cells
    return Heading(header, below, width, full_names(names, subheads, numeric), subheads)


def _joined_pivot_header(lines: list[Line]) -> Line | None:
    """pandas writes a pivot table under three rows: the value's name, the items, and the name of the users."""
    if (
        len(lines) < 3
        or lines[0].width < 3
        or lines[0].cells[0]
        or len(set(lines[0].cells[1:])) > 1
        or lines[2].width > 1
    ):
        return None
    return Line(lines[2].number, [lines[2].cells[0], *lines[1].cells[1:]])


def _find_subheads(reading: Reading, lines: list[Line]) -> tuple[list[Line], list[int]]:
    """The first lines that have only words, found nowhere below, over the columns of numbers; and those columns."""

    def is_rating(cell: str) -> bool:
        return is_number(cell) or worded_rating(cell) is not None

    for count in range(min(_MOST_SUBHEADS, len(lines) - 1), 0, -1):
        if any(is_number(cell) for line in lines[:count] for cell in line.cells):
            continue
        body = [line.cells for line in lines[count : count + 50]]
        numeric = sorted({at for cells in body for at, cell in enumerate(cells) if cell and is_rating(cell)})
        usual_words = {cells[at] for cells in body for at in numeric if at < len(cells)}
        heads = [[line.cells[at] for at in numeric if at < len(line.cells)] for line in lines[:count]]
        words = [[cell for cell in cells if not reading.is_value(cell)] for cells in heads]
        if all(found and usual_words.isdisjoint(found) and not all(map(is_rating, found)) for found in words):
            return lines[:count], numeric
    return [], []


def full_names(names: list[str], subheads: list[Line], numeric: list[int]) -> list[str]:
    """A top row with gaps or repeats names groups of columns, and the row under it names their members."""
    if not subheads:
        return names
    lower = subheads[0].cells
    names, lower = (cells + [""] * (max(len(names), len(lower)) - len(cells)) for cells in (names, lower))
    upper = [names[at] for at in numeric if 0 < at < len(names)]
    if "" not in upper and len(set(upper)) == len(upper):
        return names
    counts, group, full = Counter(lower), "", []
    for name, member in zip(names, lower, strict=True):
        group = name or group
        full.append(name if member in _NO_SUBHEAD else f"{group}: {member}" if counts[member] > 1 else member)
    return full


def _names_user_and_item(cells: list[str]) -> bool:
    return len(cells) < 200 and ({Role.USER, Role.ITEM} <= named_columns(cells).keys() or bool(shop_columns(cells)))


def _commented_header(reading: Reading, width: int) -> Line | None:
    """A header written as a comment, as numpy.savetxt does, or one whose first column is called '#'."""
    first = reading.sheet.sample[0]
    above = [line for line in reading.sheet.comments if line.number < first.number]
    if not above or _names_user_and_item(first.cells):
        return None
    number, cells = above[-1]
    is_numbered = cells[0] == "#" and len(cells) == width and reading.sheet.separator != SPACES
    if is_numbered and any(map(is_number, first.cells)):
        return Line(number, cells)
    cells = [cells[0].lstrip("#% "), *cells[1:]]
    cells = cells[1:] if len(cells) == width + 1 and not cells[0] else cells
    return Line(number, cells) if len(cells) == width and _names_user_and_item(cells) else None


def _count_titles(reading: Reading, width: int) -> int:
    lines = reading.sheet.sample[:_MOST_TITLES]
    spaced = reading.sheet.separator == SPACES
    for position, line in enumerate(lines):
        if len(line.cells) in (width, width - 1) and _names_user_and_item(line.cells):
            if position and any(map(is_number, line.cells)):  # answers such as 'Student' and 'Movies'
                break
            if not any(len(above.cells) == width and is_number(above.cells[0]) for above in lines[:position]):
                return position
            break
    for position, line in enumerate(lines):
        lone = line.width == 1 < width and (len(line.cells) != width or " " in line.cells[0])
        prose = len(line.cells) not in (width, width - 1) if spaced else line.width < width - 1 and " " in line.cells[0]
        if is_number(line.cells[0]) or not (lone or (prose and len(line.cells) != width)):
            return position
    return 0
