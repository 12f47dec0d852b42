"""Tell which layout a sheet has, and read it."""

from collections.abc import Iterator

from kpcomplete.reading.layouts import jester, matrix_market, netflix, wide
from kpcomplete.reading.layouts.columns import find_columns
from kpcomplete.reading.layouts.entries import Entries, Reading
from kpcomplete.reading.layouts.heading import Heading, find_heading
from kpcomplete.reading.layouts.triplets import read_triplets
from kpcomplete.reading.options import Format
from kpcomplete.reading.text.sheet import Sheet
from kpcomplete.reading.text.values import NumberReader


def read_entries(reading: Reading) -> Iterator[Entries]:
    """Describe the layout in the summary at once, and give its entries as they are read."""
    sheet, summary, options = reading.sheet, reading.summary, reading.options
    if not sheet.sample:
        raise summary.error("is empty")
    layout = Format.TRIPLETS if options.columns else options.format or _marked_layout(sheet)
    if layout == Format.MATRIX_MARKET:
        summary.layout = "Matrix Market; user = row, item = column"
        return matrix_market.read_coordinates(reading)
    if layout == Format.NETFLIX:
        summary.layout = "Netflix blocks; item = block, user = column 1"
        return netflix.read_blocks(reading)
    heading = find_heading(reading)
    layout = layout or _table_layout(reading, heading)
    if layout == Format.TRIPLETS:
        columns = find_columns(reading, heading)
        summary.layout = f"{columns.kind} {sheet.form}; {columns}"
        return read_triplets(reading, columns)
    if layout == Format.JESTER:
        reading.numbers = NumberReader([*options.missing, str(jester.UNRATED)])
        grid = jester.find_jester_grid(reading, heading)
        summary.layout = f"Jester table {sheet.form}; {grid}, {jester.UNRATED} = unrated"
    else:
        grid = wide.find_grid(reading, heading)
        summary.layout = f"wide table {sheet.form}; {grid}"
    return wide.read_grid(reading, grid)


def _marked_layout(sheet: Sheet) -> Format | None:
    if matrix_market.banner(sheet):
        return Format.MATRIX_MARKET
    return Format.NETFLIX if netflix.opens_block(sheet.sample[0]) else None


def _table_layout(reading: Reading, heading: Heading) -> Format:
    if jester.count_column(heading) is not None:
        return Format.JESTER
    return Format.WIDE if wide.is_wide(reading, heading) else Format.TRIPLETS
