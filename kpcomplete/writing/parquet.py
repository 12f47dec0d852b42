"""A table as Parquet. Lines that are no row of it, such as titles, are kept in the file's metadata."""

from collections import Counter
from typing import Any, BinaryIO

import numpy as np

from kpcomplete.reading.layouts.grid import distinct_name
from kpcomplete.reading.table import Place, WrittenTable
from kpcomplete.reading.text.values import NumberReader, to_number
from kpcomplete.reading.text.verbatim import cell_of
from kpcomplete.support.arrays import Floats
from kpcomplete.writing.filling import FilledRecord, Filling
from kpcomplete.writing.typed import typed_value

NOTES_KEY = "kpcomplete.other_lines"

_is_missing = NumberReader().is_missing


def write_parquet(filling: Filling, file: BinaryIO) -> None:
    import pyarrow
    from pyarrow import parquet

    table, grid = filling.table, filling.table.grid
    numeric = [*grid.positions, *range(filling.width, filling.width + len(filling.extra_names))]
    column_of = {position: column for column, position in enumerate(numeric)}
    labels: dict[int, list[str]] = {at: [] for at in range(grid.width) if at not in column_of}
    rows, notes = [], []
    for record in filling:
        if (numbers := _numbers(table, record, len(numeric))) is not None:
            numbers[[column_of[at] for at in record.fills]] = list(map(float, record.fills.values()))
            rows.append(numbers)
            for at, fields in labels.items():
                fields.append(record.fields[at] if at < len(record.fields) else "")
        elif record.place is not Place.HEADER and record.text:
            notes.append(record.text)
    columns = {at: pyarrow.array(cells, from_pandas=True) for at, cells in zip(numeric, np.array(rows).T, strict=True)}
    columns |= {at: _label_column(fields, table, is_id=at == grid.label_at) for at, fields in labels.items()}
    metadata = {NOTES_KEY: "\n".join(notes)} if notes else None
    names = _names(table) + filling.extra_names
    parquet.write_table(pyarrow.table([columns[at] for at in sorted(columns)], names=names, metadata=metadata), file)


def _numbers(table: WrittenTable, record: FilledRecord, count: int) -> Floats | None:
    """A row's ratings, with room for the extras. A line that is not data is a row if it fits, as one of totals does."""
    grid, numbers = table.grid, np.full(count, np.nan)
    if record.place is Place.DATA:
        numbers[: len(grid.positions)] = table.known[record.row]
        return numbers
    cells = [cell_of(field).strip() for field in record.fields]
    if record.place is not Place.OTHER or len(cells) < grid.width or any(cells[grid.width :]) or not any(cells):
        return None
    values = [np.nan if _is_missing(cells[at]) else to_number(cells[at]) for at in grid.positions]
    if None in values or cells[0].startswith(("#", "%")):
        return None
    numbers[: len(values)] = np.array(values, dtype=float)
    return numbers


def _names(table: WrittenTable) -> list[str]:
    grid, taken = table.grid, Counter[str]()
    given = dict(enumerate(grid.header or [])) | dict(zip(grid.positions, grid.column_ids, strict=True))
    unnamed = {0: "index"} if grid.header else {}
    if grid.label_at is not None and not grid.header:
        unnamed[grid.label_at] = "item" if grid.items_in_rows else "user"
    return [distinct_name(given.get(at) or unnamed.get(at, f"column {at + 1}"), taken) for at in range(grid.width)]


def _label_column(fields: list[str], table: WrittenTable, *, is_id: bool) -> Any:
    """Typed if every cell that is not a gap has one type, and otherwise text as it was written."""
    import pyarrow

    values = [
        None if not is_id and _is_missing(cell_of(field)) else typed_value(field, table, is_id=is_id)
        for field in fields
    ]
    kinds = {type(value) for value in values if value is not None}
    if kinds == {int, float}:
        return pyarrow.array([float(value) if isinstance(value, int) else value for value in values])
    if len(kinds) == 1 and kinds != {str}:
        return pyarrow.array(values)
    return pyarrow.array([cell_of(field) or None for field in fields], pyarrow.string())
