"""Write a workbook of one sheet, a row at a time. Text is never a formula."""

import math
import shutil
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, BinaryIO

from kpcomplete.support.errors import InputError

SHEET_ROWS, SHEET_COLUMNS, SHEET_CHARACTERS = 2**20, 2**14, 32_767
_LARGEST_EXACT = 10**15
_TIME_FORMATS = {datetime: "yyyy-mm-dd hh:mm:ss", date: "yyyy-mm-dd", time: "hh:mm:ss", timedelta: "[h]:mm:ss"}


class SheetWriter:
    def __init__(self, book: Any) -> None:
        self._book, self.sheet, self._row = book, book.add_worksheet(), 0
        self._formats: dict[tuple[tuple[str, str], ...], Any] = {}

    def write_row(self, values: Sequence[Any], formats: Mapping[int, dict[str, str]] | None = None) -> None:
        """`formats` has XlsxWriter's properties for some of the cells."""
        check_sheet(self._row + 1, len(values))
        for at, value in enumerate(values):
            if value is not None and value != "":
                self._write_cell(at, value, formats.get(at, {}) if formats else {})
        self._row += 1

    def _write_cell(self, at: int, value: Any, style: dict[str, str]) -> None:
        sheet, row = self.sheet, self._row
        if isinstance(value, bool):
            sheet.write_boolean(row, at, value, self._format(style))
        elif isinstance(value, float | Decimal) and math.isnan(value):
            return
        elif isinstance(value, int | float | Decimal) and _is_exact(value):
            sheet.write_number(row, at, float(value), self._format(style))
        elif shown := _time_format(value):
            sheet.write_datetime(row, at, value, self._format(style | {"num_format": shown}))
        elif len(text := str(value)) > SHEET_CHARACTERS:
            raise InputError(f"a sheet's cell holds at most {SHEET_CHARACTERS:,} characters: write CSV or Parquet")
        elif text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter would take this for its own markup
            sheet.write_rich_string(row, at, text[0], text[1], text[2:])
        else:
            sheet.write_string(row, at, text, self._format(style))

    def _format(self, style: dict[str, str]) -> Any:
        if style and (key := tuple(style.items())) not in self._formats:
            self._formats[key] = self._book.add_format(style)
        return self._formats[tuple(style.items())] if style else None


@contextmanager
def new_sheet(file: BinaryIO) -> Iterator[SheetWriter]:
    """The file is whole once the block ends."""
    # Rows wait in a temporary file, which XlsxWriter removes only if the workbook is finished.
    with TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        xlsxwriter, draft = import_module("xlsxwriter"), Path(folder, "book.xlsx")
        book = xlsxwriter.Workbook(str(draft), {"constant_memory": True, "use_zip64": True, "tmpdir": folder})
        yield SheetWriter(book)
        try:
            book.close()
        except xlsxwriter.exceptions.FileCreateError as error:  # it wraps an OSError, such as a full disk
            raise error.args[0] from None
        # A zip is written with seeks, which `file` may not allow.
        with draft.open("rb") as finished:
            shutil.copyfileobj(finished, file)


def check_sheet(rows: int, columns: int) -> None:
    if rows > SHEET_ROWS or columns > SHEET_COLUMNS:
        limit = f"{SHEET_ROWS:,} rows" if rows > SHEET_ROWS else f"{SHEET_COLUMNS:,} columns"
        raise InputError(f"a sheet holds at most {limit}, and this output has more: write CSV or Parquet")


def _is_exact(number: float | Decimal) -> bool:
    return abs(number) < _LARGEST_EXACT if isinstance(number, int) else math.isfinite(number)


def _time_format(value: Any) -> str | None:
    """A sheet has no zones, and no dates before its calendar begins, so those are written out as text."""
    if getattr(value, "tzinfo", None) or (isinstance(value, date) and value.year <= 1900):
        return None
    return next((shown for kind, shown in _TIME_FORMATS.items() if isinstance(value, kind)), None)
