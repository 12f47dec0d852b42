"""What every layout produces, and how each deals with rows that it cannot use."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kpcomplete.reading.options import ReadOptions
from kpcomplete.reading.summary import as_argument, listed
from kpcomplete.reading.text.rows import Rows
from kpcomplete.reading.text.sheet import Sheet
from kpcomplete.reading.text.tokens import Tokens
from kpcomplete.reading.text.values import to_number
from kpcomplete.reading.text.worded import SPREADSHEET_ERRORS, RatingReader
from kpcomplete.support.arrays import Floats, Indices, Mask
from kpcomplete.support.errors import counted, quote

_ROWS_TO_ADVISE_BY = 5_000


@dataclass(frozen=True, eq=False)
class Entries:
    """A block of (user, item) pairs in file order. An empty rating is NaN.

    `stamps` are times that are still text. `origin` names the part of a folder that holds the lines.
    """

    users: Tokens
    items: Tokens
    values: Floats | None
    times: Floats | None
    lines: Indices
    weights: Floats | None = None
    stamps: NDArray[Any] | None = None
    origin: str = ""

    def __len__(self) -> int:
        return len(self.lines)

    def keep(self, wanted: Mask) -> "Entries":
        return self if wanted.all() else self.select(wanted)

    def select(self, wanted: Mask | Indices) -> "Entries":
        values, times, weights, stamps = (
            None if column is None else column[wanted]
            for column in (self.values, self.times, self.weights, self.stamps)
        )
        users, items = self.users.select(wanted), self.items.select(wanted)
        return Entries(users, items, values, times, self.lines[wanted], weights, stamps, self.origin)


class Reading:
    """One pass over a sheet. `needs_ratings` is false where bare pairs will do. `part` counts a folder's from 1."""

    def __init__(
        self, sheet: Sheet, options: ReadOptions, *, needs_ratings: bool, wants_times: bool, part: int = 0
    ) -> None:
        self.sheet, self.summary, self.options, self.part = sheet, sheet.summary, options, part
        self.needs_ratings, self.wants_times = needs_ratings, wants_times
        self.numbers = RatingReader(options, sheet.summary)

    def ratings(self, rows: Rows, positions: Sequence[int]) -> Floats:
        """The cells of these columns, a row for each row. A gap is NaN, and what is no rating is inf."""
        spellings = rows.spellings(positions[0]) if len(positions) == 1 else rows.spellings_at(positions)
        values = self.numbers.read(spellings)
        if b"#" in rows.text:
            gaps = Counter(spellings[np.isnan(values)].tolist())
            for error in sorted(SPREADSHEET_ERRORS):
                self.summary.tally(gaps[error.encode()], "cell", f"took {{}} with the error {error} as unrated")
        return values.reshape(-1, len(positions))

    def refuse(
        self,
        rows: Rows,
        bad: Mask,
        fault: Callable[[list[str]], str],
        rated: Sequence[int] = (),
        header: list[str] | None = None,
    ) -> None:
        """Stop at the first bad row, or count them if they are to be skipped. Blank rows are no fault.

        `rated` gives the columns of ratings and `header` their names, which the message's advice may quote.
        """
        self.summary.lines += len(rows)
        for row in np.flatnonzero(bad).tolist():
            cells, line = rows.cells(row), int(rows.lines[row])
            if not any(cells):
                continue
            if not self.options.skip_bad_lines:
                faulty = rows.select(bad & rows.overflowing(0))
                advice = self._advice_on_words(faulty, rated, header) or self._advice_on_lines(len(faulty), header)
                raise self.summary.error(f"{fault(cells)}; {advice}", line)
            self.summary.skip_line(line, "" if self.summary.bad_lines else fault(cells))

    def shown(self, cells: list[str]) -> str:
        return quote(self.sheet.separator.join(cells))

    def wrong_width(self, cells: list[str], expected: int) -> str:
        return f"expected {expected} fields but found {len(cells)} in {self.shown(cells)}"

    def refuses(self, cells: list[str]) -> list[str]:
        """Those of the cells that are neither ratings nor missing."""
        values = self.numbers.read(np.array([cell.encode() for cell in cells], dtype=object))
        return [cell for cell, value in zip(cells, values, strict=True) if np.isinf(value)]

    def bad_rating(self, cell: str) -> str:
        return f"the rating {quote(cell)} {self.numbers.objection(cell)}"

    def is_value(self, cell: str) -> bool:
        """Whether a cell is a plain number or the lack of one."""
        return self.numbers.is_missing(cell) or to_number(cell) is not None

    def _advice_on_words(self, faulty: Rows, rated: Sequence[int], header: list[str] | None) -> str:
        """What to do if the first fault is a word that stands for a gap, or lies in a column that is no item."""
        if not rated or not len(faulty):
            return ""
        spellings = faulty.select(slice(_ROWS_TO_ADVISE_BY)).spellings_at(rated)
        is_word = np.isinf(self.numbers.read(spellings))
        if not is_word[: len(rated)].any():
            return ""
        words = Counter(text.decode().strip() for text in spellings[is_word].tolist())
        advice = []
        if len(words) <= 4 and words.total() > len(words) and not any(word[0].isdigit() for word in words):
            fill = f"{listed(list(words))} {'fills' if len(words) == 1 else 'fill'} {words.total():,} cells"
            flags = " ".join(f"--missing {as_argument(word)}" for word in words)
            advice.append(
                f"{fill}{' or more' * (len(faulty) > _ROWS_TO_ADVISE_BY)}: if that means unrated, give {flags}"
            )
        columns = [rated[at] for at in np.flatnonzero(is_word.reshape(-1, len(rated)).any(axis=0)).tolist()]
        if 2 * len(columns) < len(rated) and len(columns) <= 6 and len(faulty) > 1:
            names = ",".join(header[at] if header and "," not in header[at] else str(at + 1) for at in columns)
            advice.append(f"--ignore {as_argument(names)} leaves out the columns that hold words")
        return "; ".join(advice)

    def _advice_on_lines(self, bad: int, header: list[str] | None) -> str:
        if bad <= max(1, self.summary.lines / 10) and self.summary.lines > 1:
            return "--skip-bad-lines passes over such lines"
        seen = f"its columns are {listed(header, 12)}" if header else f"it begins {self.shown(self.sheet.first_cells)}"
        share = f"{bad:,} of the first {counted(self.summary.lines, 'row')} cannot be read {self.sheet.form}"
        is_ragged = len({len(line.cells) for line in self.sheet.sample}) > 1
        baskets = "; --format baskets reads a basket on each line" * (is_ragged and not header)
        return f"{share}, and {seen}: see --sep, --columns, --format, --ignore and --missing{baskets}"
