"""A table as Parquet. Lines that are no row of it, such as titles, are kept in the file's metadata."""

from collections import Counter
from datetime import date, datetime, time
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from kpcomplete.reading.layouts.grid import distinct_name
from kpcomplete.reading.tabular.written import Place, WrittenTable
from kpcomplete.reading.text.values import NumberReader
from kpcomplete.tables.spelling import FilledColumn
from kpcomplete.writing.arrow import with_fills
from kpcomplete.writing.filling import Filling
from kpcomplete.writing.typed import holds_numbers, typed_column, typed_record

NOTES_KEY = "kpcomplete.other_lines"

_is_missing = NumberReader().is_missing


def write_parquet(filling: Filling, file: BinaryIO) -> None:
    import pyarrow
    from pyarrow import parquet

    tables = []
    for number, copy in enumerate(filling.copies):
        table, rows = (with_fills(filling.table, copy), None) if filling.table.arrow else _from_cells(filling, copy)
        for name, extra in zip(filling.extra_names, filling.extras, strict=True):
            numbers = np.full(len(extra.values) + 1, np.nan)  # the last is for a row of totals
            numbers[extra.rows()] = extra.numbers(extra.rows())
            table = table.append_column(
                name, pyarrow.array(numbers[:-1] if rows is None else numbers[rows], from_pandas=True)
            )
        tables.append(
            table.add_column(0, filling.draw_name, pyarrow.repeat(number + 1, len(table))) if filling.draws else table
        )
    parquet.write_table(
        tables[0] if len(tables) == 1 else pyarrow.concat_tables(tables, promote_options="permissive"), file
    )


def _from_cells(filling: Filling, copy: dict[int, FilledColumn]) -> tuple[Any, list[int]]:
    """The table, and which row of data each of its rows is. A line of totals is a row too, and has -1."""
    import pyarrow

    table, width = filling.table, len(filling.table.columns)
    rows, totals, notes, count = [], [], [], 0
    for at, record in enumerate(table.records):
        if record.place is Place.DATA:
            rows.append(count)
            count += 1
        elif not filling.draws and record.place is Place.OTHER and _fits(filling, cells := typed_record(table, at)):
            rows.append(-1)
            totals.append(cells)
        elif record.place is not Place.HEADER and record.text:
            notes.append(record.text)
    columns = []
    for at in range(width):
        values = typed_column(filling, at, copy.get(at), drops_units=True)[rows]
        values[np.array(rows) < 0] = [cells[at] for cells in totals]
        columns.append(_array(values, is_number=holds_numbers(filling.columns.get(at)), is_id=at == table.id_at))
    return pyarrow.table(columns, names=_names(table), metadata={NOTES_KEY: "\n".join(notes)} if notes else None), rows


def _fits(filling: Filling, cells: list[Any]) -> bool:
    width = len(filling.table.columns)
    if len(cells) < width or any(cells[width:]) or not any(cells) or str(cells[0]).startswith(("#", "%")):
        return False
    numbers = (cells[at] for at, column in filling.columns.items() if holds_numbers(column))
    return not any(isinstance(cell, str) and not _is_missing(cell) for cell in numbers)


def _names(table: WrittenTable) -> list[str]:
    taken, unnamed = Counter[str](), {0: "index"} if table.header else {}
    if table.id_at is not None and not table.header:
        unnamed[table.id_at] = "item" if table.items_in_rows else "user"
    given = table.header or ["" if at in unnamed else name for at, name in enumerate(table.names)]
    return [distinct_name(name or unnamed.get(at, f"column {at + 1}"), taken) for at, name in enumerate(given)]


def _array(values: NDArray[np.object_], *, is_number: bool, is_id: bool) -> Any:
    """Typed if every cell that is not a gap has one type, and otherwise text."""
    import pyarrow

    known = [None if isinstance(value, str) and not is_id and _is_missing(value) else value for value in values]
    kinds = {type(value) for value in known if value is not None}
    if kinds <= {int, float} and (is_number or float in kinds):
        return pyarrow.array([None if value is None else float(value) for value in known], pyarrow.float64())
    if kinds == {date, datetime}:  # a sheet gives midnight as a date
        return pyarrow.array([datetime.combine(each, time()) if type(each) is date else each for each in known])
    if len(kinds) == 1 and kinds != {str}:
        return pyarrow.array(known)
    texts = (value if value is None or isinstance(value, str) else str(value).removesuffix(".0") for value in values)
    return pyarrow.array(texts, pyarrow.string())
