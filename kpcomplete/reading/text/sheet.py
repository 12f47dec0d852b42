"""Any source as a sheet of cells: a sample to judge it by, and its rows in blocks."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from kpcomplete.reading.containers.exports import text_blocks
from kpcomplete.reading.containers.source import FileKind, Source
from kpcomplete.reading.options import SPACES, Format, ReadOptions
from kpcomplete.reading.text.rows import Rows, split_rows
from kpcomplete.reading.text.values import is_number
from kpcomplete.reading.text.verbatim import Dialect
from kpcomplete.support.errors import quote

# In order of preference, where several would do.
_SEPARATORS = {"::": "'::'", "\t": "tabs", ";": "semicolons", ",": "commas", "|": "pipes", SPACES: "spaces"}
_EXCEL_HINT = re.compile(rb'"?sep=([\t -!#-~])"?\n')
_COMMENT = re.compile(r"[#%]+(\s|$)|%%")
_DATA_LINE = re.compile(rb"^(?![#%] |%%)[ \t]*\S.*", re.MULTILINE)
# A cell such as 'Film 12' that fills the room between tabs is one label, though spaces would find a number in it.
_LABEL_BY_TABS = re.compile(rb"(?m)(^|\t)[^\s\d.+-]\S* [^\t\n]*\t[^\t\n]*\t")
_BARE_COMMENT = re.compile(rb"[#%][^,;|\t:]*")
_LONGEST_OPENING = 2**26
_SAMPLE_ROWS, _SAMPLE_CELLS, _SAMPLE_BYTES = 200, 40_000, 2**15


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


def _is_matrix_market_comment(cells: list[str]) -> bool:
    return cells[0].startswith("%") or is_comment(cells)


def usual(widths: Iterable[int]) -> int:
    """The commonest width, and the greatest if several are as common."""
    counts = Counter(widths)
    return max(counts, key=lambda width: (counts[width], width), default=0)


class Sheet:
    """`sample` holds the first rows that are neither blank nor comments, and `comments` those comments.

    `constants` are further columns, by name, with one value for all rows. They are not in the sample.
    """

    def __init__(
        self,
        source: Source,
        options: ReadOptions,
        *,
        constants: dict[str, str] | None = None,
        first_line: int = 1,
    ) -> None:
        self.summary, self.kind, self.source = source.summary, source.kind, source
        self.has_names = source.kind in (FileKind.PARQUET, FileKind.JSON)
        # JSON's keys are on no line of their own.
        self.first_line = 0 if source.kind is FileKind.JSON else first_line
        self._copy: list[bytes] = []
        self._is_copying, self._keeps_text = True, False
        blocks = self._copied(text_blocks(source, options))
        opening = _opening(blocks)
        separator = options.separator if source.kind is FileKind.TEXT else ","
        if hint := _EXCEL_HINT.match(opening):
            separator, opening = separator or hint[1].decode(), opening[hint.end() - 1 :]
        is_matrix_market = opening[:14].lower() == b"%%matrixmarket"
        self._is_comment = _is_matrix_market_comment if is_matrix_market else is_comment
        is_ragged = options.format == Format.BASKETS
        self.separator = separator or (SPACES if is_matrix_market else _detect_separator(opening, is_ragged=is_ragged))
        self._rows = split_rows(chain([opening], blocks), self.separator, self.first_line)
        self._first_rows = next(self._rows)
        self._has_lookalike = False
        self.sample, self.comments = _first_lines(
            self._first_rows, (lambda _: False) if self.has_names else self._is_comment
        )
        # polars writes a partition's column in its files as well as in its folder's name.
        names = self.first_cells if self.sample else []
        self.constants = {name: cell for name, cell in (constants or {}).items() if name not in names}

    @property
    def first_cells(self) -> list[str]:
        return self.sample[0].cells

    @property
    def form(self) -> str:
        if self.kind is not FileKind.TEXT:
            return f"in a {self.kind}" + " file" * self.has_names
        return f"split by {_SEPARATORS.get(self.separator, repr(self.separator))}"

    @property
    def text_names(self) -> frozenset[str]:
        return self.source.text_names

    @property
    def dialect(self) -> Dialect:
        source = self.source
        if self.kind is not FileKind.TEXT:
            return Dialect()
        dialect = Dialect(self.separator, source.line_end or "\n", source.encoding, source.has_mark)
        blocks = (block.decode() for block in self._copy if b'\\"' in block)
        return replace(dialect, escapes_quotes=any(map(dialect.finds_escapes, blocks)))

    def keep_text(self) -> list[bytes]:
        """A list that will hold all the text once `rows` has been through it. Call this first."""
        self._keeps_text = True
        return self._copy

    def rows(self, after_line: int = -1, needed: Sequence[int] | None = None) -> Iterator[Rows]:
        """The rows that are neither comments nor lines of spaces. This can be called only once.

        Cells at positions that are not `needed` may be left empty.
        """
        self.source.needed, self._is_copying = needed, self._keeps_text
        for block in chain([self._first_rows], self._rows):
            rows = block.select(block.lines > after_line) if len(block) and block.lines[0] <= after_line else block
            unwanted = [row for row in rows.beginning_with(b"#%/`") if self._is_comment(rows.cells(row))]
            self._mention_lookalike(rows, unwanted)
            indented = rows.beginning_with(b" \t")
            unwanted += [row for row in indented[rows.widths[indented] == 1] if rows.cells(row) == [""]]
            if len(rows) > len(unwanted):
                rows = rows.select(np.delete(np.arange(len(rows)), unwanted)) if unwanted else rows
                yield rows.extended(list(self.constants.values())) if self.constants else rows

    def _copied(self, blocks: Iterator[bytes]) -> Iterator[bytes]:
        for block in blocks:
            if self._is_copying:
                self._copy.append(block)
            yield block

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
        if len(list(islice(_DATA_LINE.finditer(opening), 20))) == 20 or len(opening) > _LONGEST_OPENING:
            break
    return opening


def _first_lines(rows: Rows, is_aside: Callable[[list[str]], bool]) -> tuple[list[Line], list[Line]]:
    """The first lines that hold something, and the comments among them."""
    lines: list[Line] = []
    comments, cells = [], 0
    for row in range(len(rows)):
        line = Line(int(rows.lines[row]), rows.cells(row))
        if any(line.cells) and is_aside(line.cells):
            comments.append(line)
        elif any(line.cells):
            lines.append(line)
            cells += len(line.cells)
        if len(lines) >= _SAMPLE_ROWS or (cells > _SAMPLE_CELLS and len(lines) >= 10):
            break
    return lines, comments


def _detect_separator(opening: bytes, *, is_ragged: bool) -> str:
    """The separator that splits most lines alike, and into the most numbers. If they are ragged, the commonest."""
    found = (line[0] for line in _DATA_LINE.finditer(opening))
    lines = list(islice((line for line in found if not _BARE_COMMENT.fullmatch(line)), 60))
    text = b"".join(line[: _SAMPLE_BYTES // 8] + b"\n" for line in lines).decode(errors="ignore").encode()
    cut_short = any(len(line) > _SAMPLE_BYTES // 8 for line in lines)

    def merit(separator: str) -> tuple[bool, int, float]:
        rows = [line.cells for rows in split_rows([text], separator) for line in _first_lines(rows, lambda _: False)[0]]
        split = [cells for cells in rows if len(cells) > 1]
        width = usual(map(len, split))
        alike = [cells for cells in split if cut_short or len(cells) == width]
        numbers = sum(is_number(cell) for cells in alike for cell in cells)
        # Spaces also fall inside titles and dates, so only a table of numbers speaks for them.
        enough = sum(map(len, alike[1:])) / 2 if cut_short else 0.9 * width * (len(alike) - 1) + 2
        if separator == SPACES and numbers + cut_short * sum(cells.count("NA") for cells in alike) < enough:
            return 2 * len(alike) > len(rows), 0, len(alike) / 2
        return 2 * len(alike) > len(rows), numbers, len(alike)

    present = [separator for separator in _SEPARATORS if separator.encode() in text]
    best = max(present, key=merit) if len(present) > 1 else next(iter(present), ",")
    if best == SPACES and "\t" in present and merit("\t")[2] >= merit(SPACES)[2] and _LABEL_BY_TABS.search(text):
        return "\t"
    if is_ragged or (best == SPACES and merit(best)[:2] == (False, 0)):
        counts = {mark: sum(mark.encode() in line for line in lines) for mark in present if mark != SPACES}
        commonest = max(counts, key=counts.__getitem__, default=best)
        return commonest if is_ragged or 5 * counts.get(commonest, 0) > len(lines) else best
    return best
