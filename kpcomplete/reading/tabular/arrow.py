"""A Parquet table's own cells, which are written back with their types."""

from typing import Any

import numpy as np

from kpcomplete.reading.summary import Summary
from kpcomplete.reading.text.sheet import Sheet
from kpcomplete.support.arrays import Mask
from kpcomplete.support.errors import printable


def stored_table(sheet: Sheet, rows: list[int]) -> Any:
    """These rows of one file, with the columns that its folders' names hold."""
    import pyarrow
    from pyarrow import parquet

    table = parquet.ParquetFile(sheet.source.whole()).read()
    table = table if len(rows) == len(table) else table.take(pyarrow.array(rows, pyarrow.int64()))
    for name, constant in sheet.constants.items():
        table = table.append_column(name, pyarrow.repeat(pyarrow.scalar(constant or None, "string"), len(table)))
    return table


def joined(tables: list[Any], summary: Summary) -> Any:
    import pyarrow

    try:
        return tables[0] if len(tables) == 1 else pyarrow.concat_tables(tables, promote_options="permissive")
    except pyarrow.ArrowException as error:
        raise summary.error(f"has parts whose columns differ in type ({printable(str(error))})") from error


def nulls_of(table: Any, name: str) -> Mask | None:
    """Where a column of text is null. In any other column, a gap shows in the text."""
    if table is None or table.schema.get_field_index(name) < 0 or "string" not in str(table.schema.field(name).type):
        return None
    return np.asarray(table.column(name).is_null())
