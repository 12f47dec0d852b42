"""Read a vector or a matrix of numbers."""

import io
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from kpcomplete.reading.containers.arrays import check_cells, load_npy
from kpcomplete.reading.containers.source import FileKind, Source, open_source
from kpcomplete.reading.options import DETECT, ReadOptions
from kpcomplete.reading.summary import Summary
from kpcomplete.reading.text.decoding import decoded_blocks
from kpcomplete.reading.text.rows import Rows
from kpcomplete.reading.text.sheet import Sheet
from kpcomplete.reading.text.values import NumberReader, is_number
from kpcomplete.support.arrays import Floats
from kpcomplete.support.errors import InputError, counted, printable, quote

_INFINITY = ("inf", "infinity")


def read_array(source: str | Path, options: ReadOptions = DETECT) -> Floats:
    """The finite numbers in a text, .npy or Matrix Market file, as a matrix. A 1-D .npy is one row."""
    with open_source(source, wanted=()) as opened:
        if opened.kind is FileKind.NPY:
            matrix: Floats = load_npy(opened).astype(np.float64, copy=False)
        elif b"%%matrixmarket" in opened.head[:64].replace(b"\0", b"").lower():
            matrix = _from_matrix_market(opened, options)
        else:
            matrix = _from_sheet(Sheet(opened, options), options)
    _check_finite(matrix, opened.summary)
    return matrix


def _check_finite(matrix: Floats, summary: Summary) -> None:
    if not matrix.size:
        raise summary.error("holds no numbers")
    if not np.isfinite(matrix).all():
        row, column = np.argwhere(~np.isfinite(matrix))[0]
        raise summary.error(f"row {row + 1}, column {column + 1} is {matrix[row, column]}, not a finite number")


def _from_matrix_market(source: Source, options: ReadOptions) -> Floats:
    from scipy.io import mminfo, mmread

    summary, text = source.summary, b"".join(decoded_blocks(source, options.encoding))
    try:
        height, width, count, layout, field, _ = mminfo(io.BytesIO(text))
        check_cells((height, width), summary)
        if field == "complex":
            raise summary.error("holds complex numbers")
        if not height * width or (layout == "coordinate" and count > len(text)):
            raise summary.error("is empty or truncated")
        matrix = mmread(io.BytesIO(text), spmatrix=False)
    except InputError:
        raise
    except (ValueError, OverflowError) as error:
        raise summary.error(f"is not valid Matrix Market ({printable(str(error))})") from error
    return np.asarray(matrix if isinstance(matrix, np.ndarray) else matrix.toarray(), dtype=np.float64)


def _from_sheet(sheet: Sheet, options: ReadOptions) -> Floats:
    summary, numbers = sheet.summary, NumberReader()
    if not sheet.sample:
        raise summary.error("holds no numbers")
    top = sheet.sample[0]
    has_header = _has_header(sheet, numbers) if options.header is None else options.header
    first = int(has_header and not top.cells[0])  # pandas leaves its column of row labels unnamed
    count = top.width - first
    blocks: list[Floats] = [np.empty((0, count))]
    for rows in _filled_rows(sheet, top.number if has_header else -1, top.width):
        values = numbers.read(rows.spellings(first, count)).reshape(-1, count)
        if not np.isfinite(values).all():
            row, column = np.argwhere(~np.isfinite(values))[0]
            cell = rows.cells(row)[first + column]
            raise summary.error(f"{quote(cell)} {numbers.objection(cell)}", int(rows.lines[row]))
        blocks.append(values)
        check_cells((sum(map(len, blocks)), count), summary)
    return np.concatenate(blocks)


def _has_header(sheet: Sheet, numbers: NumberReader) -> bool:
    def is_name(cell: str) -> bool:
        return not cell or not (is_number(cell) or numbers.is_missing(cell) or cell.lower().lstrip("+-") in _INFINITY)

    return sheet.has_names or (len(sheet.sample) > 1 and all(map(is_name, sheet.sample[0].cells)))


def _filled_rows(sheet: Sheet, after_line: int, width: int) -> Iterator[Rows]:
    """The rows that are not blank. A row of empty cells may follow the numbers, but among them it is a row of NaN."""
    gap = None
    for rows in sheet.rows(after_line):
        is_empty = ~rows.overflowing(0)
        if gap is None and is_empty.any():
            gap = int(rows.lines[is_empty.argmax()])
        rows = rows.select(~is_empty)
        if gap is not None and (rows.lines > gap).any():
            raise sheet.summary.error("has a row of empty cells", gap)
        ragged = (rows.widths < width) | rows.overflowing(width)
        if ragged.any():
            found = counted(int(rows.widths[ragged][0]), "value")
            raise sheet.summary.error(f"has {found} where the first row has {width}", int(rows.lines[ragged][0]))
        yield rows
