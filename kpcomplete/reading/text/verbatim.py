"""Split text into records and fields without changing a character, so that it can be written back."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from kpcomplete.reading.options import SPACES
from kpcomplete.reading.text.quoting import has_escapes, quoted_field

_NUMBER_OR_WORD = re.compile(r"[\w.+-]*")


@dataclass(frozen=True)
class Dialect:
    """How a text file is written. A field is a cell as it stands there, with any quotes and spaces."""

    separator: str = ","
    line_end: str = "\n"
    encoding: str = "utf-8"
    has_mark: bool = False
    has_decimal_commas: bool = False
    escapes_quotes: bool = False  # with a backslash, where CSV doubles them

    def records(self, text: str, first_line: int) -> Iterator[tuple[int, str]]:
        """Each record without its line end, after the number of its first line. Quotes may hold line ends."""
        start, line = 0, first_line
        while start < len(text):
            end = text.index("\n", start)
            if text.find('"', start, end) >= 0:
                end = self._ends(text, start)[-1]
            yield line, text[start:end]
            start, line = end + 1, line + 1 + text.count("\n", start, end)

    def fields(self, record: str) -> list[str]:
        if self.separator == SPACES:
            return re.findall(quoted_field(r"[ \t]", "") + r"|[^ \t]+?(?=[ \t]|\n\Z)", record + "\n")
        if '"' not in record:
            return record.split(self.separator)
        ends = self._ends(record + "\n", 0)
        starts = [0, *(end + len(self.separator) for end in ends)]
        return [record[start:end] for start, end in zip(starts, ends, strict=False)]

    def field(self, cell: str, *, is_quoted: bool = False) -> str:
        """The cell, in quotes if it needs them or is to have them."""
        if not is_quoted and _NUMBER_OR_WORD.fullmatch(cell) and self.separator not in cell:
            return cell
        if self.escapes_quotes and '"' in cell:
            return '"' + cell.replace("\\", "\\\\").replace('"', '\\"') + '"'
        needs_quotes = is_quoted or self.separator in cell or '"' in cell or "\n" in cell or cell[0] in "#%"
        return '"' + cell.replace('"', '""') + '"' if needs_quotes else cell

    def finds_escapes(self, text: str) -> bool:
        """Whether any cell of these lines has a quote after a backslash."""
        records = (record for _, record in self.records(text, 1) if '\\"' in record)
        return any(has_escapes(field) for record in records for field in self.fields(record))

    def _ends(self, text: str, start: int) -> list[int]:
        """Where each field of the record at `start` ends."""
        ends = []
        while found := self._field.match(text, start):
            ends.append(found.end(1))
            start = found.end()
            if text[found.end(1)] == "\n":
                break
        return ends

    @cached_property
    def _field(self) -> re.Pattern[str]:
        separator, padding = (r"[ \t]", "") if self.separator == SPACES else (re.escape(self.separator), " *+")
        return re.compile(rf"({quoted_field(separator, padding)}|[^\n]*?)(?:{separator}|\n)")
