"""Parquet: every column of the first rows, to judge by, and then only the columns that are needed."""

import io
from collections.abc import Iterator
from json import JSONDecodeError
from typing import Any

from kpcomplete.reading.containers.source import Source
from kpcomplete.support.errors import import_extra, printable, quote

_HEAD_ROWS = 500
_LONGEST_BINARY_ID = 64


def parquet_blocks(source: Source, block_cells: int) -> Iterator[bytes]:
    arrow, parquet = (import_extra(module, "parquet", "reading Parquet") for module in ("pyarrow", "pyarrow.parquet"))
    try:
        file = parquet.ParquetFile(source.whole())
        names = _column_names(source, file.schema_arrow)
        source.text_names = _text_among_numbers(file.schema_arrow)
        yield ",".join('"' + name.replace('"', '""') + '"' for name in names).encode() + b"\n"
        # Two blocks, since the splitter reads one ahead of the block that the layout is judged by.
        done = 0
        for _, batch in zip(range(2), file.iter_batches(_HEAD_ROWS, columns=names), strict=False):
            done += len(batch)
            yield _as_text(batch, names, file.schema_arrow)
        needed = names if source.needed is None else [name for at, name in enumerate(names) if at in source.needed]
        for batch in file.iter_batches(1 + block_cells // max(len(names), 1), columns=needed):
            if done < len(batch):
                yield _as_text(batch.slice(done), names, file.schema_arrow)
            done = max(0, done - len(batch))
    except (arrow.ArrowException, OSError, UnicodeError, JSONDecodeError) as error:
        raise source.summary.error(f"is a truncated or damaged Parquet file ({printable(str(error))})") from error


def _column_names(source: Source, schema: Any) -> list[str]:
    from pyarrow import types

    if source.names is not None:
        if lacking := [name for name in source.names if name not in schema.names]:
            raise source.summary.error(f"has no column {quote(lacking[0])}, which the first part has")
        return source.names
    # pandas stores its index last, though it belongs first: it may be the users of a wide table.
    index = (schema.pandas_metadata or {}).get("index_columns", [])
    # Lists and structures come after the rest, where they shift no position.
    fields = sorted(schema, key=lambda field: (types.is_nested(field.type), field.name not in index))
    source.names = [field.name for field in fields]
    return source.names


def _text_among_numbers(schema: Any) -> frozenset[str]:
    """The columns of strings, unless they are so many that the ratings may be among them."""
    from pyarrow import types

    texts = frozenset(field.name for field in schema if "string" in str(field.type))
    numbers = sum(types.is_integer(field.type) or types.is_floating(field.type) for field in schema)
    return texts if numbers > len(texts) else frozenset()


def _as_text(batch: Any, names: list[str], schema: Any) -> bytes:
    import pyarrow
    from pyarrow import csv

    read, unread = set(batch.schema.names), pyarrow.nulls(len(batch), pyarrow.int8())
    columns = [_printable(batch.column(name), schema.field(name)) if name in read else unread for name in names]
    text = io.BytesIO()
    csv.write_csv(pyarrow.record_batch(columns, names=names), text, csv.WriteOptions(include_header=False))
    return text.getvalue()


def _printable(column: Any, field: Any) -> Any:
    """The column, or its values as text if Arrow cannot write its type."""
    import pyarrow
    from pyarrow import types

    extension = getattr(column.type, "extension_name", "") or (field.metadata or {}).get(b"ARROW:extension:name", b"")
    if extension in ("pandas.period", b"pandas.period"):
        return _periods(column, field)
    if types.is_dictionary(column.type):
        column = column.dictionary_decode()
    if not (extension or types.is_nested(column.type) or "binary" in str(column.type)):
        return column
    return pyarrow.array(map(_spell, column.to_pylist()), pyarrow.string())


def _periods(column: Any, field: Any) -> Any:
    import json

    import pyarrow
    from pandas import Period

    unit = getattr(column.type, "freq", None) or json.loads(field.metadata[b"ARROW:extension:metadata"])["freq"]
    ordinals = getattr(column, "storage", column).to_pylist()
    return pyarrow.array([None if at is None else str(Period(ordinal=at, freq=unit)) for at in ordinals], "string")


def _spell(value: object) -> str | None:
    if isinstance(value, bytes):
        try:
            text = value.decode()
        except UnicodeDecodeError:
            text = "\0"
        return text if text.isprintable() else value.hex() if len(value) <= _LONGEST_BINARY_ID else "(binary)"
    if isinstance(value, list):
        return "|".join(value) if all(isinstance(entry, str) for entry in value) else str(value)
    return None if value is None else str(value)
