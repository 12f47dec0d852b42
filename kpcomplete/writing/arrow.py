"""Put fills into the Arrow table that was read, which keeps its schema and every known cell."""

from decimal import Decimal
from typing import Any

import numpy as np

from kpcomplete.reading.tabular.written import WrittenTable
from kpcomplete.support.errors import InputError, printable
from kpcomplete.tables.spelling import FilledColumn


def with_fills(written: WrittenTable, copy: dict[int, FilledColumn]) -> Any:
    import pyarrow

    table = written.arrow
    for position, filled in copy.items():
        at = table.schema.get_field_index((written.header or written.names)[position])
        if not len(filled.rows()):
            continue
        try:
            column = _filled(table.column(at).combine_chunks(), filled)
        except pyarrow.ArrowException as error:
            fault = f"the fills of {filled.column.title} do not fit its type ({printable(str(error))})"
            raise InputError(f"{fault}: write CSV, or give --keep") from error
        table = table.set_column(at, table.schema.field(at).with_type(column.type), column)
    return table


def _filled(column: Any, filled: FilledColumn) -> Any:
    import pyarrow
    from pyarrow import types

    rows, kind = filled.rows(), pyarrow.float64() if types.is_null(column.type) else column.type
    if types.is_dictionary(kind):  # its labels keep their order, with any new ones after them
        labels, fills = column.dictionary.to_pylist(), _fills(filled, kind.value_type).to_pylist()
        places = {label: at for at, label in enumerate(dict.fromkeys([*labels, *fills]))}
        indices = _replaced(column.indices, rows, pyarrow.array([places[each] for each in fills], kind.index_type))
        return pyarrow.DictionaryArray.from_arrays(
            indices, pyarrow.array(list(places), kind.value_type), ordered=kind.ordered
        )
    plain = pyarrow.large_string() if types.is_string_view(kind) else kind  # Arrow cannot pick from views
    return _replaced(column.cast(plain), rows, _fills(filled, plain)).cast(kind)


def _fills(filled: FilledColumn, kind: Any) -> Any:
    import pyarrow
    from pyarrow import types

    rows = filled.rows()
    if filled.column.labels or "string" in str(kind):
        return pyarrow.array(filled.texts(rows), pyarrow.string()).cast(kind)
    numbers = np.array(filled.numbers(rows))
    if types.is_decimal(kind):
        return pyarrow.array([Decimal(f"{number:.{max(kind.scale, 0)}f}") for number in numbers], kind)
    if types.is_integer(kind):
        limits = np.iinfo(kind.to_pandas_dtype())
        numbers = numbers.round().clip(limits.min, limits.max)
    return pyarrow.array(numbers).cast(kind, safe=False)


def _replaced(column: Any, rows: Any, fills: Any) -> Any:
    import pyarrow

    sources = np.arange(len(column))
    sources[rows] = len(column) + np.arange(len(rows))
    return pyarrow.concat_arrays([column, fills]).take(sources)
