"""Spreadsheets, Parquet and NumPy files as comma-separated text, so that one set of rules reads them all."""

import csv
import io
from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import islice
from json import JSONDecodeError
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kpcomplete.errors import counted, import_extra, printable, quote
from kpcomplete.reading import limits
from kpcomplete.reading.summary import Summary
from kpcomplete.reading.text.source import Kind, Source

_BLOCK_CELLS = 400_000


def exported_blocks(source: Source) -> Iterator[bytes]:
    if source.kind is Kind.PARQUET:
        return _parquet_blocks(source)
    if source.kind is Kind.SPREADSHEET:
        return _spreadsheet_blocks(source)
    array = load_npy(source)
    return _csv_blocks((row.tolist() for row in array), array.shape[1])


def load_npy(source: Source) -> NDArray[Any]:
    """A file's array as a matrix, a vector being one row."""
    summary, content = source.summary, source.whole()
    try:
        is_old = np.lib.format.read_magic(content) == (1, 0)
        read_header = np.lib.format.read_array_header_1_0 if is_old else np.lib.format.read_array_header_2_0
        shape, _, dtype = read_header(content)
    except Exception as error:  # numpy passes on whatever Python's parser makes of a damaged header
        raise summary.error("is a truncated or damaged .npy file") from error
    if dtype.kind not in "biuf" or len(shape) > 2:
        raise summary.error(f"holds a {len(shape)}-dimensional array of {dtype.name}, not a real vector or matrix")
    check_cells(shape, summary)
    content.seek(0)
    try:
        return np.atleast_2d(np.load(content, allow_pickle=False))
    except ValueError as error:
        raise summary.error("is a truncated or damaged .npy file") from error


def check_cells(shape: tuple[int, ...], summary: Summary) -> None:
    if np.prod(shape, dtype=float) > limits.DENSE_CELLS:
        raise summary.error(f"has more than the limit of {limits.DENSE_CELLS:,} cells for a dense array")


def _spreadsheet_blocks(source: Source) -> Iterator[bytes]:
    from python_calamine import CalamineError, CalamineWorkbook

    summary = source.summary
    try:
        book = CalamineWorkbook.from_filelike(source.whole())
        sheets = [sheet for sheet in map(book.get_sheet_by_name, book.sheet_names) if sheet.height]
    except CalamineError as error:
        raise summary.error(f"is a truncated, damaged or locked spreadsheet ({printable(str(error))})") from error
    if not sheets:
        return
    sheet = max(sheets, key=lambda sheet: sheet.height * sheet.width)
    if len(sheets) > 1:
        summary.remark(f"read {quote(sheet.name)}, the largest of {counted(len(sheets), 'sheet')}")
    check_cells((sheet.height, sheet.width), summary)
    empty_rows = sheet.start[0] if sheet.start else 0
    yield b"\n" * empty_rows  # so that line numbers are row numbers
    yield from _csv_blocks(sheet.to_python(), sheet.width)


def _csv_blocks(rows: Iterable[Iterable[object]], width: int) -> Iterator[bytes]:
    remaining = iter(rows)
    while batch := list(islice(remaining, 1 + _BLOCK_CELLS // max(width, 1))):
        text = io.StringIO()
        spell = lru_cache(maxsize=None, typed=True)(str)  # ratings repeat, and spelling a float is slow
        csv.writer(text, lineterminator="\n").writerows(map(spell, row) for row in batch)
        yield text.getvalue().encode()


def _parquet_blocks(source: Source) -> Iterator[bytes]:
    arrow, parquet, arrow_csv = (
        import_extra(module, "parquet", "reading Parquet") for module in ("pyarrow", "pyarrow.parquet", "pyarrow.csv")
    )
    try:
        file = parquet.ParquetFile(source.whole())
        names = [field.name for field in file.schema_arrow if not arrow.types.is_nested(field.type)]
        # pandas stores its index last, though it belongs first: it may be the users of a wide table.
        index = (file.schema_arrow.pandas_metadata or {}).get("index_columns", [])
        names.sort(key=lambda name: name not in index)
        yield from _csv_blocks([names], len(names))
        for batch in file.iter_batches(1 + _BLOCK_CELLS // max(len(names), 1), columns=names):
            text = io.BytesIO()
            arrow_csv.write_csv(batch.select(names), text, arrow_csv.WriteOptions(include_header=False))
            yield text.getvalue()
    except (arrow.ArrowException, OSError, UnicodeError, JSONDecodeError) as error:
        raise source.summary.error(f"is a truncated or damaged Parquet file ({printable(str(error))})") from error
