"""Find where a table starts: past any titles, at a header or at the first row of data."""

from dataclasses import dataclass

from kpcomplete.errors import counted
from kpcomplete.ratings.names import Role, named_columns
from kpcomplete.reading.layouts.entries import Reading
from kpcomplete.reading.options import SPACES
from kpcomplete.reading.text.sheet import Line, usual
from kpcomplete.reading.text.values import is_number

_MOST_TITLES = 20


@dataclass(frozen=True)
class Heading:
    """A sample of the table. `top` is its first row, which may or may not be a header."""

    top: Line
    below: list[list[str]]
    width: int

    @property
    def names(self) -> list[str]:
        """The top row as a header. R leaves out the name of its column of row labels."""
        labels = [cells[0] for cells in self.below]
        if len(self.top.cells) == self.width - 1 and len(set(labels)) == len(labels) > 1:
            return ["", *self.top.cells]
        return self.top.cells

    @property
    def names_user_and_item(self) -> bool:
        return _names_user_and_item(self.top.cells)

    def columns(self, width: int, *, with_top: bool) -> list[list[str]]:
        """The first `width` columns, with short rows filled out by empty cells."""
        rows = [self.top.cells, *self.below] if with_top else self.below
        return [[cells[at] if at < len(cells) else "" for cells in rows] for at in range(width)]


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
    below = [line.cells for line in sample if line.number > header.number]
    return Heading(header, below, usual(map(len, [header.cells, *below])))


def _names_user_and_item(cells: list[str]) -> bool:
    return len(cells) < 200 and {Role.USER, Role.ITEM} <= named_columns(cells).keys()


def _commented_header(reading: Reading, width: int) -> Line | None:
    """A header written as a comment, as numpy.savetxt does."""
    first = reading.sheet.sample[0]
    above = [line for line in reading.sheet.comments if line.number < first.number]
    if not above or _names_user_and_item(first.cells):
        return None
    number, cells = above[-1]
    cells = [cells[0].lstrip("#% "), *cells[1:]]
    cells = cells[1:] if len(cells) == width + 1 and not cells[0] else cells
    return Line(number, cells) if len(cells) == width and _names_user_and_item(cells) else None


def _count_titles(reading: Reading, width: int) -> int:
    lines = reading.sheet.sample[:_MOST_TITLES]
    spaced = reading.sheet.separator == SPACES
    for position, line in enumerate(lines):
        if len(line.cells) in (width, width - 1) and _names_user_and_item(line.cells):
            if not any(len(above.cells) == width and is_number(above.cells[0]) for above in lines[:position]):
                return position
            break
    for position, line in enumerate(lines):
        lone = line.width == 1 < width and (len(line.cells) != width or " " in line.cells[0])
        prose = len(line.cells) not in (width, width - 1) if spaced else line.width < width - 1 and " " in line.cells[0]
        if is_number(line.cells[0]) or not (lone or (prose and len(line.cells) != width)):
            return position
    return 0
