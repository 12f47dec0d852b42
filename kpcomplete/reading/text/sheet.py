"""Any source as a sheet of cells: a sample to judge it by, and its rows in blocks."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np

from kpcomplete.errors import quote
from kpcomplete.reading.options import SPACES, ReadOptions
from kpcomplete.reading.text.decoding import decoded_blocks
from kpcomplete.reading.text.exports import exported_blocks
from kpcomplete.reading.text.rows import Rows, split_rows
from kpcomplete.reading.text.source import Kind, Source
from kpcomplete.reading.text.values import is_number

# In order of preference, where several would do.
_SEPARATORS = {"::": "'::'", "\t": "tabs", ";": "semicolons", ",": "commas", "|": "pipes", SPACES: "spaces"}
_EXCEL_HINT = re.compile(rb'"?sep=([\t -!#-~])"?\n')
_COMMENT = re.compile(r"[#%]+(\s|$)|%%")
_SAMPLE_ROWS, _SAMPLE_CELLS, _SAMPLE_BYTES = 200, 20_000, 2**15


class Line(NamedTuple):
    number: int
    cells: list[str]

    @property
    def width(self) -> int:
        """How many cells there are up to the last that holds something."""
        return next((len(self.cells) - back for back, cell in enumerate(reversed(self.cells)) if cell), 0)


def is_comment(cells: list[str]) -> bool:
    """'# note' is a comment, and so is '#note' alone on its line; '#tag,7,5' may be a rating."""
    if cells[0] in ("#", "%") and cells[1:] and not is_number(cells[1]):
        return True
    return bool(_COMMENT.match(cells[0])) or (cells[0].startswith(("#", "%", "//", "```")) and not any(cells[1:]))


def usual(widths: Iterable[int]) -> int:
    """The commonest width, and the greatest if several are as common."""
    counts = Counter(widths)
    return max(counts, key=lambda width: (counts[width], width), default=0)


class Sheet:
    """`sample` holds the first rows that are neither blank nor comments, and `comments` those comments."""

    def __init__(self, source: Source, options: ReadOptions) -> None:
        self.summary, self.kind = source.summary, source.kind
        is_text = source.kind is Kind.TEXT
        blocks = decoded_blocks(source, options.encoding) if is_text else exported_blocks(source)
        opening = _opening(blocks)
        separator = options.separator if is_text else ","
        if hint := _EXCEL_HINT.match(opening):
            separator, opening = separator or hint[1].decode(), opening[hint.end() - 1 :]
        if re.match(rb'\s*(\[\s*[\[{]|\{\s*"|<[?!]|<html)', opening):
            raise self.summary.error("looks like JSON, XML or HTML, which cannot be read: save it as CSV")
        self.separator = separator or _detect_separator(opening)
        self._rows = split_rows(chain([opening], blocks), self.separator)
        self._first_rows = next(self._rows)
        self._has_lookalike = False
        lines = _first_lines(self._first_rows)
        self.comments = [line for line in lines if is_comment(line.cells)]
        self.sample = [line for line in lines if not is_comment(line.cells)]

    @property
    def form(self) -> str:
        if self.kind is not Kind.TEXT:
            return f"in a {self.kind}" + (" file" if self.kind is Kind.PARQUET else "")
        return f"split by {_SEPARATORS.get(self.separator, repr(self.separator))}"

    def rows(self, after_line: int = 0) -> Iterator[Rows]:
        """The rows that are neither comments nor lines of spaces. This can be called only once."""
        for rows in chain([self._first_rows.select(self._first_rows.lines > after_line)], self._rows):
            unwanted = [row for row in rows.beginning_with(b"#%/`") if is_comment(rows.cells(row))]
            self._mention_lookalike(rows, unwanted)
            indented = rows.beginning_with(b" \t")
            unwanted += [row for row in indented[rows.widths[indented] == 1] if rows.cells(row) == [""]]
            if len(rows) > len(unwanted):
                yield rows.select(np.delete(np.arange(len(rows)), unwanted)) if unwanted else rows

    def _mention_lookalike(self, rows: Rows, comments: list[int]) -> None:
        """Say so, once, if a comment has the look of a rating: it may be one whose id begins with '#' or '%'."""
        if self._has_lookalike or self.separator == SPACES:
            return
        for row in comments:
            cells = rows.cells(row)
            if len(cells) > 2 and is_number(cells[2]):
                shown = quote(self.separator.join(cells))
                self.summary.remark(f"took line {rows.lines[row]}, {shown}, and any like it as a comment")
                self._has_lookalike = True
                return


def _opening(blocks: Iterator[bytes]) -> bytes:
    """The first block, with more if its lines are too few to judge by."""
    opening = b""
    for block in blocks:
        opening += block
        if opening.count(b"\n") >= 20:
            break
    return opening


def _first_lines(rows: Rows) -> list[Line]:
    lines: list[Line] = []
    cells = 0
    for row in range(len(rows)):
        line = Line(int(rows.lines[row]), rows.cells(row))
        if any(line.cells):
            lines.append(line)
            cells += len(line.cells)
        if len(lines) >= _SAMPLE_ROWS or (cells > _SAMPLE_CELLS and len(lines) >= 10):
            break
    return lines


def _detect_separator(opening: bytes) -> str:
    """The separator that splits most lines alike, and into the most numbers."""
    if opening[:14].lower() == b"%%matrixmarket":
        return SPACES
    lines = [line for line in opening[: 8 * _SAMPLE_BYTES].split(b"\n", 400)[:400] if line.strip()]
    lines = [line for line in lines if not line.startswith((b"# ", b"% ", b"%%"))][:60]
    text = b"".join(line[: _SAMPLE_BYTES // 8] + b"\n" for line in lines).decode(errors="ignore").encode()
    cut_short = any(len(line) > _SAMPLE_BYTES // 8 for line in lines)

    def merit(separator: str) -> tuple[bool, int, float]:
        rows = [line.cells for rows in split_rows([text], separator) for line in _first_lines(rows)]
        split = [cells for cells in rows if len(cells) > 1]
        width = usual(map(len, split))
        alike = [cells for cells in split if cut_short or len(cells) == width]
        numbers = sum(is_number(cell) for cells in alike for cell in cells)
        # Spaces also fall inside titles and dates, so only a table of numbers speaks for them.
        if separator == SPACES and numbers < 0.9 * width * (len(alike) - 1) + 2 and not cut_short:
            return 2 * len(alike) > len(rows), 0, len(alike) / 2
        return 2 * len(alike) > len(rows), numbers, len(alike)

    present = [separator for separator in _SEPARATORS if separator.encode() in text]
    return max(present, key=merit) if len(present) > 1 else next(iter(present), ",")
