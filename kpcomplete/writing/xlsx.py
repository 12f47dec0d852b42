"""A table as a workbook of one sheet, with the filled cells tinted."""

import math
from datetime import date, datetime
from functools import cache
from importlib import import_module
from typing import Any, BinaryIO

from kpcomplete.reading.table import Place
from kpcomplete.reading.text.values import is_number
from kpcomplete.reading.text.verbatim import cell_of
from kpcomplete.support.errors import InputError
from kpcomplete.writing.filling import FilledRecord, Filling
from kpcomplete.writing.typed import Value, typed_value

TINT = "#FFF2CC"
_MOST_ROWS, _MOST_COLUMNS, _LONGEST_TEXT, _LARGEST_EXACT = 2**20, 2**14, 32_767, 10**15


def write_xlsx(filling: Filling, file: BinaryIO) -> None:
    _check_fits(filling)
    with import_module("xlsxwriter").Workbook(file, {"constant_memory": True, "use_zip64": True}) as book:
        sheet = book.add_worksheet()

        @cache
        def style(number_format: str, *, is_filled: bool = False) -> Any:
            return book.add_format({"num_format": number_format} | ({"bg_color": TINT} if is_filled else {}))

        for row, record in enumerate(filling):
            for column, value in enumerate(_values(filling, record)):
                if isinstance(value, date) and value.year > 1900:
                    shown = "yyyy-mm-dd hh:mm:ss" if isinstance(value, datetime) else "yyyy-mm-dd"
                    sheet.write_datetime(row, column, value, style(shown))
                elif isinstance(value, float) or (isinstance(value, int) and abs(value) < _LARGEST_EXACT):
                    sheet.write_number(row, column, value)
                elif value is not None:
                    _write_text(sheet, row, column, str(value))
            for column, number in record.fills.items():
                digits = "0" * min(len(number.partition(".")[2]), 30)
                sheet.write_number(row, column, float(number), style(f"0.{digits}".rstrip("."), is_filled=True))


def _check_fits(filling: Filling) -> None:
    table = filling.table
    if len(table.records) > _MOST_ROWS or filling.width + len(filling.extra_names) > _MOST_COLUMNS:
        raise InputError(
            f"a sheet holds at most {_MOST_ROWS:,} rows and {_MOST_COLUMNS:,} columns: write CSV or Parquet"
        )
    long_records = (record.text for record in table.records if len(record.text) > _LONGEST_TEXT)
    if any(len(field) > _LONGEST_TEXT for text in long_records for field in table.dialect.fields(text)):
        raise InputError(f"a sheet's cell holds at most {_LONGEST_TEXT:,} characters: write CSV or Parquet")


def _values(filling: Filling, record: FilledRecord) -> list[Value]:
    table, is_header = filling.table, record.place is Place.HEADER
    values = [
        typed_value(field, table, is_id=is_header or at == table.grid.label_at)
        for at, field in enumerate(record.fields)
    ]
    if record.place is Place.DATA:
        for at, known in zip(table.grid.positions, table.known[record.row].tolist(), strict=True):
            if not math.isnan(known) and is_number(cell_of(record.fields[at])):
                values[at] = known
    if is_header:
        values = [None] * filling.lacks_corner(record) + values
        values += [None] * (filling.width - len(values)) + list(filling.extra_names)
    return values


def _write_text(sheet: Any, row: int, column: int, text: str) -> None:
    if text.startswith("<r>"):  # XlsxWriter would take this for its own markup, and write it unescaped
        sheet.write_rich_string(row, column, text[0], text[1], text[2:])
    else:
        sheet.write_string(row, column, text)
