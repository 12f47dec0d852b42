"""A table as text, in the dialect that it came in. A record with nothing to add is written as it stands."""

import codecs
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import BinaryIO

from kpcomplete.reading.containers.source import FileKind
from kpcomplete.reading.options import SPACES
from kpcomplete.reading.tabular.written import Place, Record, WrittenTable
from kpcomplete.reading.text.quoting import cell_of, is_quoted
from kpcomplete.reading.text.values import NumberReader, is_number
from kpcomplete.reading.text.verbatim import Dialect
from kpcomplete.tables.spelling import FilledColumn
from kpcomplete.writing.filling import Filling

_FORMULA = re.compile(r"\s*(=|@|[+-].)|[\t\r]", re.DOTALL)
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_ROWS_TO_JUDGE_BY = 200
_CELLS_PER_CHUNK = 500_000


def write_text(filling: Filling, file: BinaryIO, *, is_safe: bool, separator: str | None = None) -> None:
    """With the table's own separator, unless another is given."""
    is_terminal = file.isatty()
    dialect = _dialect(filling, is_terminal=is_terminal)
    lines = _Lines(filling, replace(dialect, separator=separator or dialect.separator), is_safe=is_safe)
    encoder = codecs.getincrementalencoder(dialect.encoding)()
    file.write(encoder.encode("\ufeff" * dialect.has_mark))
    for number, copy in enumerate(filling.copies):
        for line in lines.of(copy, number):
            shown = _CONTROL.sub(lambda found: ascii(found[0])[1:-1], line) if is_terminal else line
            file.write(encoder.encode(shown + dialect.line_end))


def _dialect(filling: Filling, *, is_terminal: bool) -> Dialect:
    dialect = filling.table.dialect
    if is_terminal:
        return replace(dialect, line_end="\n", encoding="utf-8", has_mark=False)
    spellings = (text for each in filling.columns.values() for text in (*each.labels, each.style.spell(1000)))
    try:
        for text in (*(record.text for record in filling.table.records), *spellings):
            text.encode(dialect.encoding)
    except UnicodeError:  # the file mixed UTF-8 with another encoding, or a saved model has labels that it lacks
        return replace(dialect, encoding="utf-8")
    return dialect


class _Lines:
    def __init__(self, filling: Filling, dialect: Dialect, *, is_safe: bool) -> None:
        self._filling, self._dialect, self._is_safe = filling, dialect, is_safe
        self._is_verbatim = filling.table.kind is FileKind.TEXT and dialect.separator == filling.table.dialect.separator
        self._quoted = _quoted_columns(filling.table) if self._is_verbatim else set()
        self._gap = "NA" if dialect.separator == SPACES else ""

    def of(self, copy: dict[int, FilledColumn], number: int) -> Iterator[str]:
        filling = self._filling
        fills = self._fields(copy | dict(enumerate(filling.extras, filling.width)))
        for record in filling.table.records:
            if filling.is_written(record, number):
                yield self._line(record, next(fills) if record.place is Place.DATA else [], number)

    def _fields(self, columns: dict[int, FilledColumn]) -> Iterator[list[tuple[int, str]]]:
        """Row after row, the position and the field of each fill."""
        height, step = len(self._filling.table.row_ids), 1 + _CELLS_PER_CHUNK // (len(columns) + 1)
        for first in range(0, height, step):
            chunk: list[list[tuple[int, str]]] = [[] for _ in range(min(step, height - first))]
            for position, column in columns.items():
                rows, has_quotes = column.rows(first, first + step), position in self._quoted
                for row, text in zip(rows.tolist(), column.texts(rows), strict=True):
                    field = self._dialect.field(text, is_quoted=has_quotes)
                    chunk[row - first].append((position, self._defused(field) if column.column.labels else field))
            yield from chunk

    def _line(self, record: Record, fills: list[tuple[int, str]], number: int) -> str:
        dialect, filling = self._dialect, self._filling
        if self._is_verbatim and not (fills or filling.extras or filling.draws or self._is_safe):
            return record.text
        given = filling.table.dialect.fields(record.text)
        fields = [self._defused(field if self._is_verbatim else dialect.field(cell_of(field))) for field in given]
        is_header, lacks_corner = record.place is Place.HEADER, filling.lacks_corner(record)
        is_row = record.place in (Place.HEADER, Place.DATA)
        is_row |= record.place is not Place.ABOVE and len(fields) >= len(filling.table.columns)
        has_quotes = is_header and bool(fields) and is_quoted(fields[-1])
        if is_row and filling.extras:
            fields += [self._gap] * (filling.width - len(fields) - lacks_corner)
            names = (self._defused(dialect.field(name, is_quoted=has_quotes)) for name in filling.extra_names)
            fields += names if is_header else [self._gap] * len(filling.extras)
        for position, field in fills:
            fields += [self._gap] * (position + 1 - len(fields))
            fields[position] = field
        if is_row and filling.draws:
            name = dialect.field(filling.draw_name, is_quoted=has_quotes) if is_header else self._gap
            fields = [str(number + 1) if record.place is Place.DATA else name, *['""'] * lacks_corner, *fields]
        return record.text if self._is_verbatim and fields == given else dialect.separator.join(fields)

    def _defused(self, field: str) -> str:
        if not self._is_safe or not _FORMULA.match(cell := cell_of(field)):
            return field
        is_amount = is_number(cell.strip().removesuffix("%"))
        return field if is_amount else self._dialect.field(f"'{cell}", is_quoted=is_quoted(field))


def _quoted_columns(table: WrittenTable) -> set[int]:
    """Those whose known cells are all in quotes, as the filled ones will then be."""
    rows = islice((record.text for record in table.records if record.place is Place.DATA), _ROWS_TO_JUDGE_BY)
    is_missing = NumberReader().is_missing
    known = [
        each for text in rows for each in enumerate(table.dialect.fields(text)) if not is_missing(cell_of(each[1]))
    ]
    return {at for at, _ in known} - {at for at, field in known if not is_quoted(field)}
