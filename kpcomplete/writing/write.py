"""Write a table back with its gaps filled."""

from collections.abc import Mapping
from typing import BinaryIO

from kpcomplete.reading.table import WrittenTable
from kpcomplete.support.arrays import Floats, Indices
from kpcomplete.writing.filling import Filling
from kpcomplete.writing.kinds import OutputKind
from kpcomplete.writing.parquet import write_parquet
from kpcomplete.writing.text import write_text
from kpcomplete.writing.xlsx import write_xlsx


def write_table(
    table: WrittenTable,
    cells: Floats,
    file: BinaryIO,
    kind: OutputKind,
    *,
    decimals: Indices,
    is_safe: bool,
    extras: Mapping[str, Floats] | None = None,
    are_levels: bool = False,
) -> None:
    """Write everything that was read, and a number in each gap.

    Args:
        cells: users by items, in the order of `table.ratings`. NaN leaves a gap as it was; known cells are ignored.
        decimals: the digits after the decimal mark, for each item.
        is_safe: in CSV, put an apostrophe before text that a spreadsheet would take for a formula.
        extras: further arrays like `cells`. "low" adds a column NAME_low for each column, filled at its gaps.
        are_levels: the cells are values that their columns hold, and are spelled as those are.
    """
    filling = Filling(table, cells, decimals, extras or {}, are_levels=are_levels)
    if kind is OutputKind.XLSX:
        write_xlsx(filling, file)
    elif kind is OutputKind.PARQUET:
        write_parquet(filling, file)
    else:
        write_text(filling, file, is_safe=is_safe)
