"""A table as text, in the dialect that it came in. A record with nothing to add is written as it stands."""

import codecs
import re
from dataclasses import replace
from typing import BinaryIO

import numpy as np

from kpcomplete.reading.containers.source import FileKind
from kpcomplete.reading.options import SPACES
from kpcomplete.reading.table import Place, WrittenTable
from kpcomplete.reading.text.values import is_number
from kpcomplete.reading.text.verbatim import Dialect, cell_of, is_quoted
from kpcomplete.writing.filling import FilledRecord, Filling

_FORMULA = re.compile(r"\s*(=|@|[+-].)|[\t\r]", re.DOTALL)
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_ROWS_TO_JUDGE_BY = 200


def write_text(filling: Filling, file: BinaryIO, *, is_safe: bool) -> None:
    is_terminal = file.isatty()
    dialect = _dialect(filling.table, is_terminal=is_terminal)
    style, encoder = _Style(filling, dialect, is_safe=is_safe), codecs.getincrementalencoder(dialect.encoding)()
    file.write(encoder.encode("\ufeff" * dialect.has_mark))
    for record in filling:
        line = style.line(record)
        line = _CONTROL.sub(lambda found: ascii(found[0])[1:-1], line) if is_terminal else line
        file.write(encoder.encode(line + dialect.line_end))


def _dialect(table: WrittenTable, *, is_terminal: bool) -> Dialect:
    if is_terminal:
        return replace(table.dialect, line_end="\n", encoding="utf-8", has_mark=False)
    try:
        for record in table.records:
            record.text.encode(table.dialect.encoding)
    except UnicodeError:  # the file mixed UTF-8 with another encoding
        return replace(table.dialect, encoding="utf-8")
    return table.dialect


def _spellings(table: WrittenTable) -> dict[tuple[int, float], str]:
    """How each column first writes each of its values, which may be '4.0' or '4 - Good'."""
    rows = (table.dialect.fields(record.text) for record in table.records if record.place is Place.DATA)
    spellings: dict[tuple[int, float], str] = {}
    for fields, values in zip(rows, table.known, strict=True):
        for at in np.flatnonzero(~np.isnan(values)).tolist():
            spellings.setdefault((table.grid.positions[at], float(values[at])), fields[table.grid.positions[at]])
    return spellings


class _Style:
    """Filled cells are written like the known ones: in quotes, with a decimal comma or with '%' if those are."""

    def __init__(self, filling: Filling, dialect: Dialect, *, is_safe: bool) -> None:
        self._filling, self._dialect, self._is_safe = filling, dialect, is_safe
        table = filling.table
        self._is_verbatim = table.kind is FileKind.TEXT
        rows = [record.text for record in table.records if record.place is Place.DATA][:_ROWS_TO_JUDGE_BY]
        known: dict[int, list[str]] = {}
        for fields, values in zip(map(dialect.fields, rows), table.known, strict=False):
            for at in np.flatnonzero(~np.isnan(values)).tolist():
                known.setdefault(table.grid.positions[at], []).append(fields[table.grid.positions[at]])
        self._is_quoted = self._is_verbatim and all(is_quoted(field) for fields in known.values() for field in fields)
        self._percents = {at for at, fields in known.items() if all(cell_of(f).strip().endswith("%") for f in fields)}
        self._spellings = _spellings(table) if filling.are_levels and self._is_verbatim else {}
        self._mark = "," if dialect.has_decimal_commas else "."
        has_points = any("." in field for fields in known.values() for field in fields)
        # A spreadsheet splits by semicolons because it has a decimal comma, even if no known cell shows one.
        if dialect.separator == ";" and not has_points and (dialect.line_end == "\r\n" or dialect.has_mark):
            self._mark = ","

    def line(self, record: FilledRecord) -> str:
        dialect, filling = self._dialect, self._filling
        fields = record.fields if self._is_verbatim else [dialect.field(cell_of(field)) for field in record.fields]
        is_row = record.place in (Place.HEADER, Place.DATA)
        if filling.extra_names and (
            is_row or (record.place is not Place.ABOVE and len(fields) >= filling.table.grid.width)
        ):
            gap = "NA" if dialect.separator == SPACES else ""
            fields = fields + [gap] * (filling.width - len(fields) - filling.lacks_corner(record))
            if record.place is Place.HEADER:
                fields += [dialect.field(name, is_quoted=is_quoted(fields[-1])) for name in filling.extra_names]
            else:
                fields += [gap] * len(filling.extra_names)
        fields = list(map(self._defused, fields) if self._is_safe else fields)
        for position, number in record.fills.items():
            cell = number.replace(".", self._mark) + "%" * (position in self._percents)
            as_known = self._spellings.get((position, float(number))) if self._spellings else None
            fields[position] = as_known or dialect.field(cell, is_quoted=self._is_quoted)
        return record.text if fields == record.fields else dialect.separator.join(fields)

    def _defused(self, field: str) -> str:
        cell = cell_of(field)
        if not _FORMULA.match(cell) or is_number(cell.strip().removesuffix("%")):
            return field
        return self._dialect.field(f"'{cell}", is_quoted=is_quoted(field))
