"""Read a vector or a matrix of numbers."""

import io
from pathlib import Path

import numpy as np

from kpcomplete.arrays import Floats
from kpcomplete.ratings.options import DETECT, ReadOptions
from kpcomplete.ratings.summary import Summary, counted, printable, quote
from kpcomplete.ratings.text.decoding import decoded_blocks
from kpcomplete.ratings.text.exports import check_cells, load_npy
from kpcomplete.ratings.text.sheet import Sheet
from kpcomplete.ratings.text.source import Kind, Source, open_source
from kpcomplete.ratings.text.values import NumberReader, is_number


def read_array(source: str | Path, options: ReadOptions = DETECT) -> Floats:
    """The finite numbers in a text, .npy or Matrix Market file, as a matrix. A 1-D .npy is one row."""
    with open_source(source, wanted=()) as opened:
        if opened.kind is Kind.NPY:
            matrix = load_npy(opened)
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
        height, width, count, _, field, _ = mminfo(io.BytesIO(text))
        too_many = count > len(text) * 2 or float(height) * width > np.iinfo(np.int64).max
    except (ValueError, OverflowError) as error:
        raise summary.error(f"is not valid Matrix Market ({printable(str(error))})") from error
    check_cells((height, width), summary)
    if field == "complex" or too_many:
        raise summary.error("holds complex numbers" if field == "complex" else "is truncated")
    try:
        matrix = mmread(io.BytesIO(text), spmatrix=False)
    except (ValueError, OverflowError) as error:
        raise summary.error(f"is not valid Matrix Market ({printable(str(error))})") from error
    return np.asarray(matrix if isinstance(matrix, np.ndarray) else matrix.toarray(), dtype=np.float64)


def _from_sheet(sheet: Sheet, options: ReadOptions) -> Floats:
    summary, numbers = sheet.summary, NumberReader()
    if not sheet.sample:
        raise summary.error("holds no numbers")
    top = sheet.sample[0]
    has_header = options.header
    if has_header is None:
        is_words = not any(
            is_number(cell) or (cell and numbers.is_missing(cell)) or "inf" in cell.lower() for cell in top.cells
        )
        has_header = sheet.kind is Kind.PARQUET or (is_words and len(sheet.sample) > 1)
    # pandas and R leave the name of their column of row labels empty.
    first = int(has_header and not top.cells[0])
    width = top.width
    blocks: list[Floats] = []
    for rows in sheet.rows(top.number if has_header else 0):
        values = numbers.read(rows.spellings(first, width - first)).reshape(len(rows), -1)
        bad = ~np.isfinite(values).all(axis=1) | rows.overflowing(width)
        for row in np.flatnonzero(bad).tolist():
            cells, line = rows.cells(row), int(rows.lines[row])
            if not any(cells) and len(cells) != width:
                continue
            if len(cells) < width or any(cells[width:]):
                raise summary.error(f"has {counted(len(cells), 'value')} where line {top.number} has {width}", line)
            if any(cells) or width > 1:
                cell = cells[first + int(np.isfinite(values[row]).argmin())]
                raise summary.error(f"{quote(cell)} {numbers.objection(cell)}", line)
        blocks.append(values[~bad])
        check_cells((sum(map(len, blocks)), width), summary)
    return np.concatenate(blocks) if blocks else np.empty((0, 0))
