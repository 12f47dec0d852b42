"""What every layout produces, and how each deals with rows that it cannot use."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from kpcomplete.arrays import Floats, Indices, Mask
from kpcomplete.errors import quote
from kpcomplete.reading.options import ReadOptions
from kpcomplete.reading.text.rows import Rows
from kpcomplete.reading.text.sheet import Sheet
from kpcomplete.reading.text.tokens import Tokens
from kpcomplete.reading.text.values import NumberReader, to_number


@dataclass(frozen=True, eq=False)
class Entries:
    """A block of (user, item) pairs in file order. An empty rating is NaN."""

    users: Tokens
    items: Tokens
    values: Floats | None
    times: Floats | None
    lines: Indices

    def __len__(self) -> int:
        return len(self.lines)

    def keep(self, wanted: Mask) -> "Entries":
        if wanted.all():
            return self
        values, times = (None if column is None else column[wanted] for column in (self.values, self.times))
        return Entries(self.users.select(wanted), self.items.select(wanted), values, times, self.lines[wanted])


class Reading:
    """One pass over a sheet. `needs_ratings` is false where bare pairs will do."""

    def __init__(self, sheet: Sheet, options: ReadOptions, *, needs_ratings: bool, wants_times: bool) -> None:
        self.sheet, self.summary, self.options = sheet, sheet.summary, options
        self.needs_ratings, self.wants_times = needs_ratings, wants_times
        self.numbers = NumberReader(options.missing)

    def refuse(self, rows: Rows, bad: Mask, fault: Callable[[list[str]], str]) -> None:
        """Stop at the first bad row, or count them if they are to be skipped. Blank rows are no fault."""
        for row in np.flatnonzero(bad).tolist():
            cells, line = rows.cells(row), int(rows.lines[row])
            if not any(cells):
                continue
            if not self.options.skip_bad_lines:
                raise self.summary.error(f"{fault(cells)}; --skip-bad-lines passes over such lines", line)
            self.summary.first_bad_line = self.summary.first_bad_line or f"line {line}: {fault(cells)}"
            self.summary.bad_lines += 1

    def shown(self, cells: list[str]) -> str:
        return quote(self.sheet.separator.join(cells))

    def wrong_width(self, cells: list[str], expected: int) -> str:
        return f"expected {expected} fields but found {len(cells)} in {self.shown(cells)}"

    def refuses(self, cells: list[str]) -> list[str]:
        """Those of the cells that are neither ratings nor missing."""
        values = self.numbers.read(np.array([cell.encode() for cell in cells], dtype=object))
        return [cell for cell, value in zip(cells, values, strict=True) if np.isinf(value)]

    def bad_rating(self, cells: list[str]) -> str:
        cell = next(iter(self.refuses(cells)), cells[0])
        return f"the rating {quote(cell)} {self.numbers.objection(cell)}"

    def is_value(self, cell: str) -> bool:
        """Whether a cell could be a rating or the lack of one."""
        return self.numbers.is_missing(cell) or to_number(cell) is not None
