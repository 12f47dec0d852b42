"""Spreadsheets, Parquet, JSON and NumPy files as comma-separated text, so that one set of rules reads them all."""

import csv
import io
from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import islice

from kpcomplete.reading.containers.arrays import load_npy
from kpcomplete.reading.containers.parquet import parquet_blocks
from kpcomplete.reading.containers.records import record_rows
from kpcomplete.reading.containers.source import FileKind, Source
from kpcomplete.reading.containers.spreadsheet import sheet_rows
from kpcomplete.reading.options import ReadOptions
from kpcomplete.reading.text.decoding import decoded_blocks

_BLOCK_CELLS = 400_000
_BLOCK_RECORDS = 5_000


def text_blocks(source: Source, options: ReadOptions) -> Iterator[bytes]:
    """Any source as blocks of whole lines in UTF-8."""
    if options.sheet is not None and source.kind is not FileKind.SPREADSHEET:
        raise source.summary.error("is not a spreadsheet, so --sheet does not apply")
    match source.kind:
        case FileKind.TEXT:
            return decoded_blocks(source, options.encoding)
        case FileKind.PARQUET:
            return parquet_blocks(source, _BLOCK_CELLS, by_position=options.columns is not None)
        case FileKind.JSON:
            # Quotes keep an id that begins with '#' from being a comment.
            return _csv_blocks(record_rows(source, options), _BLOCK_RECORDS, quote_all=True)
        case FileKind.SPREADSHEET:
            rows = sheet_rows(source, options.sheet)
            return _csv_blocks(_spelled(rows), 1 + _BLOCK_CELLS // max(map(len, rows), default=1))
        case FileKind.NPY:
            array = load_npy(source)
            return _csv_blocks(_spelled(row.tolist() for row in array), 1 + _BLOCK_CELLS // max(array.shape[1], 1))
        case FileKind.SPARSE:
            raise source.summary.error("is a sparse matrix, which can be read only as ratings")


def _spelled(rows: Iterable[Iterable[object]]) -> Iterator[Iterable[str]]:
    @lru_cache(maxsize=2**16, typed=True)  # ratings repeat, and spelling a float is slow
    def spell(cell: object) -> str:
        return str(cell).removesuffix(".0") if isinstance(cell, float) else str(cell)

    return (map(spell, row) for row in rows)


def _csv_blocks(rows: Iterator[Iterable[str]], height: int, *, quote_all: bool = False) -> Iterator[bytes]:
    while batch := list(islice(rows, height)):
        text = io.StringIO()
        csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_ALL if quote_all else csv.QUOTE_MINIMAL).writerows(
            batch
        )
        yield text.getvalue().encode(errors="replace")
