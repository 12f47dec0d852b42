"""Write rows a batch at a time, as CSV, TSV, Parquet or a sheet. Text stays text, and numbers stay numbers."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from kpcomplete.writing.kinds import OutputKind
from kpcomplete.writing.sheets import SheetWriter, check_sheet, new_sheet

ColumnTypes = Mapping[str, type]
"""Each column's name, and its type: str, int, float or bool."""

_CELLS_PER_ROW_GROUP = 2**20
_FEWEST_IN_A_ROW_GROUP = 1000


@dataclass(frozen=True)
class TextStyle:
    """How CSV and TSV spell a float, as a %-format or by a function, and what they make of text before quoting it."""

    number: str | Callable[[float], str] = "%r"
    screen: Callable[[str], str] = str


class RowWriter(ABC):
    def cells(self, texts: Sequence[str]) -> NDArray[np.object_]:
        """The texts as this file holds them, in an array that positions can pick from."""
        return np.array([_encodable(text) for text in texts], dtype=object)

    @abstractmethod
    def write(self, *columns: NDArray[Any]) -> None:
        """Write rows from columns of `cells` and of numbers. None in an array of objects is an empty cell."""


def row_writer(
    file: BinaryIO,
    kind: OutputKind,
    columns: ColumnTypes,
    style: TextStyle | None = None,
    *,
    has_header: bool = True,
    fewest_rows: int = 0,
) -> AbstractContextManager[RowWriter]:
    """The file is whole once the block ends. With `fewest_rows`, a sheet that would overflow is refused at once."""
    if kind is OutputKind.PARQUET:
        return _parquet(file, columns)
    if kind is OutputKind.XLSX:
        check_sheet(fewest_rows + has_header, len(columns))
        return _sheet(file, columns, has_header=has_header)
    separator = "\t" if kind is OutputKind.TSV else ","
    return _text(file, columns, separator, style or TextStyle(), has_header=has_header)


class _TextRows(RowWriter):
    def __init__(self, file: BinaryIO, separator: str, style: TextStyle) -> None:
        self._file, self._separator, self._style = file, separator, style
        self._needs_quotes = re.compile(f'[{separator}"\r\n]').search

    def cells(self, texts: Sequence[str]) -> NDArray[np.object_]:
        return np.array([text if text.isalnum() else self._field(text) for text in texts], dtype=object)

    def write(self, *columns: NDArray[Any]) -> None:
        number, formats = self._style.number, ["%s"] * len(columns)
        table = np.empty((len(columns[0]), len(columns)), dtype=object)
        for at, column in enumerate(columns):
            if column.dtype.kind != "f":
                table[:, at] = column
            elif isinstance(number, str):
                table[:, at], formats[at] = column, number
            else:
                table[:, at] = list(map(number, column.tolist()))
        lines = f"{self._separator.join(formats)}\n" * len(table) % tuple(table.ravel().tolist())
        self._file.write(lines.encode(errors="replace"))

    def _field(self, text: str) -> str:
        text = self._style.screen(text)
        return '"' + text.replace('"', '""') + '"' if self._needs_quotes(text) else text


@contextmanager
def _text(
    file: BinaryIO, columns: ColumnTypes, separator: str, style: TextStyle, *, has_header: bool
) -> Iterator[RowWriter]:
    writer = _TextRows(file, separator, style)
    if has_header:
        writer.write(*writer.cells(list(columns))[:, None])
    yield writer


class _ParquetRows(RowWriter):
    """Small batches are gathered, because a file of many small row groups is large and slow to read."""

    def __init__(self, writer: Any) -> None:
        self._writer, self._rows = writer, 0
        self._group_rows = max(_FEWEST_IN_A_ROW_GROUP, _CELLS_PER_ROW_GROUP // len(writer.schema))
        self._batches: list[Any] = []

    def write(self, *columns: NDArray[Any]) -> None:
        import pyarrow

        schema = self._writer.schema
        arrays = [pyarrow.array(column, field.type) for column, field in zip(columns, schema, strict=True)]
        self._batches.append(pyarrow.record_batch(arrays, schema=schema))
        self._rows += len(columns[0])
        if self._rows >= self._group_rows:
            self.flush()

    def flush(self) -> None:
        import pyarrow

        if self._rows:
            self._writer.write_table(pyarrow.Table.from_batches(self._batches))
        self._batches, self._rows = [], 0


@contextmanager
def _parquet(file: BinaryIO, columns: ColumnTypes) -> Iterator[RowWriter]:
    import pyarrow
    from pyarrow import parquet

    types = {str: pyarrow.string(), int: pyarrow.int64(), float: pyarrow.float64(), bool: pyarrow.bool_()}
    with parquet.ParquetWriter(file, pyarrow.schema({name: types[of] for name, of in columns.items()})) as writer:
        rows = _ParquetRows(writer)
        yield rows
        rows.flush()


class _SheetRows(RowWriter):
    def __init__(self, sheet: SheetWriter) -> None:
        self._sheet = sheet

    def write(self, *columns: NDArray[Any]) -> None:
        for values in zip(*(column.tolist() for column in columns), strict=True):
            self._sheet.write_row(values)


@contextmanager
def _sheet(file: BinaryIO, columns: ColumnTypes, *, has_header: bool) -> Iterator[RowWriter]:
    with new_sheet(file) as sheet:
        writer = _SheetRows(sheet)
        if has_header:
            writer.write(*writer.cells(list(columns))[:, None])
            sheet.sheet.freeze_panes(1, 0)
        yield writer


def _encodable(text: str) -> str:
    """An id from the command line may hold bytes that are not UTF-8."""
    return text if text.isascii() else text.encode(errors="replace").decode()
