"""A table's cells as numbers, dates and text, for a file that has types. A typed source keeps its own."""

import math
import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kpcomplete.reading.tabular.written import Hint, Place, WrittenTable
from kpcomplete.reading.text.quoting import cell_of
from kpcomplete.tables.columns.column import Column, ColumnKind
from kpcomplete.tables.spelling import FilledColumn
from kpcomplete.writing.filling import Filling

_WHOLE = re.compile(r"0|-?[1-9][0-9]{0,17}")
_FRACTION = re.compile(r"-?(0|[1-9][0-9]{0,14})(\.[0-9]+|(\.[0-9]+)?[eE][-+][0-9]{1,2})")


def holds_numbers(column: Column | None) -> bool:
    return column is not None and (column.is_number or column.kind is ColumnKind.EMPTY)


def typed_column(filling: Filling, at: int, filled: FilledColumn | None, *, drops_units: bool) -> NDArray[np.object_]:
    """A value for each row, with the fills in place. A cell such as '4%' stays text unless the file `drops_units`."""
    table, column = filling.table, filling.columns.get(at)
    is_plain = column is not None and (
        column.style.is_plain or (drops_units and table.columns[at].hint is Hint.RATINGS)
    )
    number_column = column if holds_numbers(column) and is_plain else None
    stored = _stored(table, at)
    texts, codes = table.columns[at].spelled() if table.columns[at].tokens is None else _as_written(table, at)
    if stored is None or (drops_units and number_column and table.sheet_rows):
        numbers = (
            number_column.style.read([text.strip() for text in texts]).tolist()
            if number_column
            else [math.nan] * len(texts)
        )
        is_id, is_blank = at == table.id_at, table.columns[at].tokens is None
        distinct = [
            number if not math.isnan(number) else None if is_blank else typed_value(text, is_id=is_id)
            for text, number in zip(texts, numbers, strict=True)
        ]
        stored = _objects(distinct)[codes]
    if filled:
        rows = filled.rows()
        if number_column:
            stored[rows] = filled.numbers(rows)
        else:
            examples = dict(zip((texts[code].strip() for code in codes.tolist()), stored, strict=True))
            stored[rows] = _objects([examples.get(text, text) for text in filled.texts(rows)])
    return stored


def typed_record(table: WrittenTable, at: int) -> list[Any]:
    """The cells of a record that is no row of data."""
    record = table.records[at]
    if table.sheet_rows:
        return [None if cell == "" else cell for cell in table.sheet_rows[at]]
    return [
        typed_value(cell_of(each), is_id=record.place is Place.HEADER) for each in table.dialect.fields(record.text)
    ]


def typed_value(cell: str, *, is_id: bool = False) -> str | int | float | None:
    """'007' stays text, as does an id such as '1.10'."""
    text = cell.strip()
    if _WHOLE.fullmatch(text):
        return int(text)
    return float(text) if not is_id and _FRACTION.fullmatch(text) else cell if text else None


def _stored(table: WrittenTable, at: int) -> NDArray[np.object_] | None:
    if table.sheet_rows:
        rows = (row for row, record in zip(table.sheet_rows, table.records, strict=True) if record.place is Place.DATA)
        return _objects([row[at] if at < len(row) and row[at] != "" else None for row in rows])
    name = (table.header or table.names)[at]
    if table.arrow is not None and table.arrow.schema.get_field_index(name) >= 0:
        return _objects(table.arrow.column(name).to_pylist())
    return None


def _as_written(table: WrittenTable, at: int) -> tuple[list[str], Any]:
    tokens = table.columns[at].tokens
    assert tokens
    return tokens.texts(), tokens.codes


def _objects(values: list[Any]) -> NDArray[np.object_]:
    return np.fromiter(values, dtype=object, count=len(values))
