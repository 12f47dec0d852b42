"""Split lines into cells with array operations.

pandas and the csv module are not used here: the first cannot both keep '007' apart from '7' and stay fast, and
tells neither a short row from an empty cell nor a row's line; the second makes a Python object of every cell.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial, reduce
from itertools import chain, islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kpcomplete.reading.options import SPACES
from kpcomplete.reading.text.quoting import DOUBLED, ESCAPED, cell_of, quoted_field
from kpcomplete.reading.text.tokens import PADDING, Tokens, cut_out
from kpcomplete.support.arrays import Indices, Mask
from kpcomplete.support.threads import in_background

# Bytes that UTF-8 never uses stand in for a long separator, and for what has no special meaning inside quotes.
_LONG_SEPARATOR, _INNER_SEPARATOR, _INNER_NEWLINE, _INNER_QUOTE = b"\xfc", b"\xfd", b"\xfe", b"\xff"
_INNER_BACKSLASH = b"\xfb"
_QUOTE, _NEWLINE = ord('"'), ord("\n")
_LONGEST_QUOTED_CELL = 2**20


@dataclass(frozen=True, eq=False)
class Rows:
    """Row r begins on line `lines[r]` and has the `widths[r]` cells from `firsts[r]` on.

    Cell c is `text[starts[c]:ends[c]]`.
    """

    text: bytes
    starts: Indices
    ends: Indices
    firsts: Indices
    widths: Indices
    lines: Indices

    def __len__(self) -> int:
        return len(self.lines)

    def select(self, which: Mask | Indices | slice) -> "Rows":
        return replace(self, firsts=self.firsts[which], widths=self.widths[which], lines=self.lines[which])

    def cells(self, row: int) -> list[str]:
        """One row, without the spaces around its cells."""
        span = slice(self.firsts[row], self.firsts[row] + self.widths[row])
        bounds = zip(self.starts[span].tolist(), self.ends[span].tolist(), strict=True)
        return [self.text[start:end].decode().strip() for start, end in bounds]

    def spellings(self, first: int, count: int = 1) -> NDArray[Any]:
        """Row after row, `count` cells from position `first` on. Cells that a row lacks are empty."""
        if count == 1 and first < self._even_width:
            column = slice(self.firsts[0] + first, self.firsts[-1] + first + 1, self._even_width)
            return cut_out(self.text, self.starts[column], self.ends[column])
        return self.spellings_at(range(first, first + count))

    def spellings_at(self, columns: Sequence[int]) -> NDArray[Any]:
        positions = np.array(columns)
        cells = self.firsts[:, None] + positions
        starts, ends = self.starts.take(cells, mode="clip"), self.ends.take(cells, mode="clip")
        if (self.widths <= positions.max()).any():
            ends = np.where(positions < self.widths[:, None], ends, starts)
        return cut_out(self.text, starts.ravel(), ends.ravel())

    def column(self, position: int) -> Tokens:
        return Tokens.of(self.spellings(position))

    def extended(self, cells: list[str]) -> "Rows":
        """The rows with the same further cells at the end of each."""
        spellings = [cell.encode() for cell in cells]
        bounds = len(self.text) + np.cumsum([0, *map(len, spellings)])
        places = np.repeat(self.firsts + self.widths, len(cells))
        starts = np.insert(self.starts, places, np.tile(bounds[:-1], len(self)))
        ends = np.insert(self.ends, places, np.tile(bounds[1:], len(self)))
        firsts = self.firsts + len(cells) * np.arange(len(self))
        text = b"".join([self.text, *spellings, bytes(PADDING)])
        return Rows(text, starts, ends, firsts, self.widths + len(cells), self.lines)

    def beginning_with(self, characters: bytes) -> Indices:
        """The rows whose first character, outside any quotes, is one of these."""
        if not any(character in self.text for character in characters):
            return np.empty(0, dtype=np.intp)
        text, starts = np.frombuffer(self.text, np.uint8), self.starts[self.firsts]
        return np.flatnonzero(np.isin(text[starts], list(characters)) & (text[starts - 1] != _QUOTE))

    def overflowing(self, width: int) -> Mask:
        """The rows that hold something after their first `width` cells."""
        overflowing = self.widths > width
        if overflowing.any():
            filled = np.concatenate([[0], np.cumsum(self.ends > self.starts)])
            ends = self.firsts + self.widths
            overflowing &= filled[ends] > filled[np.minimum(self.firsts + width, ends)]
            # What follows a trailing separator may be only spaces.
            padded = overflowing & (np.frombuffer(self.text, np.uint8)[self.ends[ends - 1] - 1] <= ord(" "))
            overflowing[padded] = [any(self.cells(row)[width:]) for row in np.flatnonzero(padded).tolist()]
        return overflowing

    @cached_property
    def _even_width(self) -> int:
        """The rows' width if all have the same and none is left out between them, or else 0."""
        width = int(self.widths[0]) if len(self) else 0
        return width if (self.widths == width).all() and (np.diff(self.firsts) == width).all() else 0


def split_rows(blocks: Iterable[bytes], separator: str, first_line: int = 1) -> Iterator[Rows]:
    """The rows of each block of whole lines. Empty lines are left out, and a stray quote is plain text.

    Another thread splits each block while the caller works on the one before.
    """
    splitter, remaining = _Splitter(separator, first_line), iter(blocks)
    first, second = next(remaining), list(islice(remaining, 1))
    rows, held = splitter.split(first, more_follows=bool(second))
    for block in chain(second, remaining):
        following = in_background(partial(splitter.split, held + block, more_follows=True))
        yield rows
        rows, held = following()
    yield rows
    if held:
        yield splitter.split(held, more_follows=False)[0]


class _Splitter:
    def __init__(self, separator: str, first_line: int) -> None:
        self._separator = separator.encode()
        self._in_runs = separator == SPACES
        self._mark = self._separator if len(self._separator) == 1 else _LONG_SEPARATOR
        self._next_line = first_line
        mark, padding = re.escape(self._mark.decode("latin-1")), "" if self._in_runs else " *+"

        def at_a_field(pattern: str) -> re.Pattern[bytes]:
            return re.compile(rf"(?<![^{mark}\n]){pattern}".encode("latin-1"))

        # A cell that runs to the end of the text is matched whole, so that nothing inside it is taken for a cell.
        unclosed = rf"(?P<unclosed>{padding}(?:{DOUBLED}|{ESCAPED})\Z)"
        self._quoted_cell = at_a_field(f"(?:{quoted_field(mark, padding, with_escapes=False)}|{unclosed})")
        self._escaped_cell = at_a_field(f"(?:{quoted_field(mark, padding)}|{unclosed})")
        self._unclosed_cell = at_a_field(unclosed)
        self._unclosed_doubled = at_a_field(rf"{padding}{DOUBLED}\Z")
        hidden = _INNER_SEPARATOR + _INNER_NEWLINE + _INNER_QUOTE + _INNER_BACKSLASH
        self._revealed = bytes.maketrans(hidden, self._mark + b'\n"\\')

    def split(self, text: bytes, *, more_follows: bool) -> tuple[Rows, bytes]:
        """The rows of the text, and its tail if that ends inside quotes which the next block may close."""
        if self._in_runs:
            text = text.replace(b"\t", b" ")
        starts, ends = _bounds(text, self._separator)
        held = b""
        overlaps = len(self._separator) > 1 and (starts > ends).any()  # as '::' does in ':::'
        if overlaps or (b'"' in text and not _strip_simple_quotes(text, starts, ends)):
            text = self._hide_cells(text.replace(self._separator, self._mark), more_follows=more_follows)
            if more_follows and (unclosed := self._unclosed_cell.search(text, len(text) - _LONGEST_QUOTED_CELL)):
                cut = text.rfind(b"\n", 0, unclosed.start()) + 1
                text, held = text[:cut], text[cut:]
            starts, ends = _bounds(text, self._mark)
            _strip_quotes(text, starts, ends)
        return self._rows(text, starts, ends), held

    def _hide_cells(self, text: bytes, *, more_follows: bool) -> bytes:
        if b'\\"' not in text:
            return self._quoted_cell.sub(self._hide, text)
        pieces, done = [], 0
        for cell in self._escaped_cell.finditer(text):
            # "a\"" is whole if the backslash escapes, but in plain CSV it goes on, perhaps into the next block.
            may_go_on = more_follows and len(text) - cell.start() < _LONGEST_QUOTED_CELL
            if may_go_on and self._unclosed_doubled.match(text, cell.start()):
                break
            pieces += [text[done : cell.start()], self._hide(cell)]
            done = cell.end()
        return b"".join([*pieces, text[done:]])

    def _hide(self, cell: re.Match[bytes]) -> bytes:
        if cell.lastgroup == "unclosed":
            return cell[0]
        if b"\\" in cell[0]:
            inside = cell_of(cell[0].decode("latin-1")).encode("latin-1").replace(b'"', _INNER_QUOTE)
            inside = inside.replace(b"\\", _INNER_BACKSLASH)
        else:
            inside = cell[0].strip(b" ")[1:-1].replace(b'""', _INNER_QUOTE)
        inside = inside.replace(b"\n", _INNER_NEWLINE)
        return b'"%b"' % inside.replace(_LONG_SEPARATOR, self._separator).replace(self._mark, _INNER_SEPARATOR)

    def _rows(self, text: bytes, starts: Indices, ends: Indices) -> Rows:
        characters = np.frombuffer(text, np.uint8)
        terminators = ends + (characters[ends] == _QUOTE) if b'"' in text else ends
        stops = np.flatnonzero(characters.take(terminators) == _NEWLINE) + 1
        line_ends = terminators[stops - 1]
        lines = self._next_line + np.arange(len(stops) + 1)
        if _INNER_NEWLINE in text:
            lines[1:] += np.searchsorted(np.flatnonzero(characters == _INNER_NEWLINE[0]), line_ends)
        self._next_line = int(lines[-1])
        if self._in_runs:
            filled = terminators > starts
            starts, ends, stops = starts[filled], ends[filled], np.cumsum(filled)[stops - 1]
        widths = np.diff(stops, prepend=0)
        text = text if text.isascii() else text.translate(self._revealed)
        rows = Rows(text + bytes(PADDING), starts, ends, stops - widths, widths, lines[:-1])
        empty = (widths == 0) | (np.diff(line_ends, prepend=-1) == 1)
        return rows.select(~empty) if empty.any() else rows


def _bounds(text: bytes, separator: bytes) -> tuple[Indices, Indices]:
    """Where each cell starts and ends, if every separator and line end counts."""
    characters = np.frombuffer(text + bytes(len(separator)), np.uint8)
    matches = [characters[offset : offset + len(text)] == byte for offset, byte in enumerate(separator)]
    ends = np.flatnonzero(reduce(np.logical_and, matches) | (characters[: len(text)] == _NEWLINE))
    steps = 1 if len(separator) == 1 else np.where(characters.take(ends) == _NEWLINE, 1, len(separator))
    return np.concatenate([[0], ends + steps])[:-1], ends


def _enclosed(text: bytes, starts: Indices, ends: Indices) -> Mask:
    characters = np.frombuffer(text, np.uint8)
    enclosed: Mask = (characters[starts] == _QUOTE) & (characters[ends - 1] == _QUOTE) & (ends - starts > 1)
    return enclosed


def _strip_quotes(text: bytes, starts: Indices, ends: Indices) -> None:
    enclosed = _enclosed(text, starts, ends)
    starts += enclosed
    ends -= enclosed


def _strip_simple_quotes(text: bytes, starts: Indices, ends: Indices) -> bool:
    """Strip the quotes if all they do is enclose whole cells, which spares a search for each one."""
    simple = text.count(b'"') == 2 * np.count_nonzero(_enclosed(text, starts, ends))
    if simple:
        _strip_quotes(text, starts, ends)
    return bool(simple)
