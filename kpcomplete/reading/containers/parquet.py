"""Parquet: every column of the first rows, to judge by, and then only the columns that are needed."""

import io
from collections.abc import Iterator
from itertools import islice
from json import JSONDecodeError
from typing import Any

from kpcomplete.ratings.names import Role, named_columns
from kpcomplete.reading.containers.source import Source
from kpcomplete.reading.summary import Summary
from kpcomplete.support.errors import import_extra, printable, quote

_HEAD_ROWS = 500
_LONGEST_BINARY_ID = 64
_UNNAMED_INDEX = "__index_level_0__"


def parquet_blocks(source: Source, block_cells: int, *, by_position: bool = False) -> Iterator[bytes]:
    """`by_position` says that options count the columns, so an index with no name must not shift them."""
    arrow, parquet = (import_extra(module, "parquet", "reading Parquet") for module in ("pyarrow", "pyarrow.parquet"))
    try:
        file = parquet.ParquetFile(source.whole())
        schema, ranges = file.schema_arrow, range_indexes(file, source.summary)
        names = _column_names(source, schema, ranges, by_position=by_position)
        source.text_names = _text_among_numbers(schema)
        yield ",".join('"' + name.replace('"', '""') + '"' for name in names).encode() + b"\n"

        def text(batch: Any, first: int) -> bytes:
            ids = {name: index[first : first + len(batch)] for name, index in ranges.items()}
            return _as_text(batch, names, schema, ids)

        # Two blocks, since the splitter reads one ahead of the block that the layout is judged by.
        done, stored = 0, [name for name in names if name not in ranges]
        for batch in islice(file.iter_batches(_HEAD_ROWS, columns=stored), 2):
            yield text(batch, done)
            done += len(batch)
        needed = [
            name
            for at, name in enumerate(names)
            if name not in ranges and (source.needed is None or at in source.needed)
        ]
        first = 0
        for batch in file.iter_batches(1 + block_cells // max(len(names), 1), columns=needed):
            if (start := max(done - first, 0)) < len(batch):
                yield text(batch.slice(start), first + start)
            first += len(batch)
    except (arrow.ArrowException, OSError, UnicodeError, JSONDecodeError) as error:
        raise source.summary.error(f"is a truncated or damaged Parquet file ({printable(str(error))})") from error


def range_indexes(file: Any, summary: Summary) -> dict[str, range]:
    """A pandas RangeIndex by its name. It is in no column: the metadata holds only its start, stop and step."""
    ranges = {}
    for index in (file.schema_arrow.pandas_metadata or {}).get("index_columns", []):
        if isinstance(index, dict) and index.get("kind") == "range":
            name = _UNNAMED_INDEX if index.get("name") is None else str(index["name"])
            ids = range(index["start"], index["stop"], index["step"])
            if name in file.schema_arrow.names:
                continue
            if len(ids) == file.metadata.num_rows:
                ranges[name] = ids
            elif name != _UNNAMED_INDEX:  # the rows were filtered or partitioned after pandas described them
                summary.alarm(f"was saved without the ids of its index {quote(name)}: save it after reset_index()")
    return ranges


def _column_names(source: Source, schema: Any, ranges: dict[str, range], *, by_position: bool) -> list[str]:
    from pyarrow import types

    if source.names is not None:
        if lacking := [name for name in source.names if name not in schema.names and name not in ranges]:
            raise source.summary.error(f"has no column {quote(lacking[0])}, which the first part has")
        return source.names
    # pandas stores its index last, though it belongs first: it may be the users of a wide table.
    index = (schema.pandas_metadata or {}).get("index_columns", [])
    # Lists and structures come after the rest, where they shift no position.
    fields = sorted(schema, key=lambda field: (types.is_nested(field.type), field.name not in index))
    # A range with no name is mostly left by slicing. It is ids only if it is not the default and nothing else can be.
    roles = named_columns(schema.names)
    lacks_ids = not by_position and Role.USER not in roles and len(fields) - (Role.TIME in roles) > 2
    kept = [name for name, ids in ranges.items() if name != _UNNAMED_INDEX or (lacks_ids and ids != range(len(ids)))]
    source.names = kept + [field.name for field in fields]
    return source.names


def _text_among_numbers(schema: Any) -> frozenset[str]:
    """The columns of strings, unless they are so many that the ratings may be among them."""
    from pyarrow import types

    texts = frozenset(field.name for field in schema if "string" in str(field.type))
    numbers = sum(types.is_integer(field.type) or types.is_floating(field.type) for field in schema)
    return texts if numbers > len(texts) else frozenset()


def _as_text(batch: Any, names: list[str], schema: Any, ids: dict[str, range]) -> bytes:
    import pyarrow
    from pyarrow import csv

    read = {name: _printable(batch.column(name), schema.field(name)) for name in batch.schema.names}
    read |= {name: pyarrow.array(index, pyarrow.int64()) for name, index in ids.items()}
    unread = pyarrow.nulls(len(batch), pyarrow.int8())
    columns = [read.get(name, unread) for name in names]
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
        return _printable(column.dictionary, field).take(column.indices)
    if types.is_string_view(column.type):
        return column.cast(pyarrow.large_string())
    if not (extension or column.type.num_fields or "binary" in str(column.type)):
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
