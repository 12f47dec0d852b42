"""Write a table back with its gaps filled."""

from typing import BinaryIO

from kpcomplete.writing.filling import Filling
from kpcomplete.writing.kinds import OutputKind
from kpcomplete.writing.parquet import write_parquet
from kpcomplete.writing.text import write_text
from kpcomplete.writing.xlsx import write_xlsx


def write_table(filling: Filling, file: BinaryIO, kind: OutputKind, *, is_safe: bool = False) -> None:
    """Write everything that was read. `is_safe` puts an apostrophe before text that begins like a formula."""
    if kind is OutputKind.XLSX:
        write_xlsx(filling, file)
    elif kind is OutputKind.PARQUET:
        write_parquet(filling, file)
    else:
        write_text(filling, file, is_safe=is_safe, separator="\t" if kind is OutputKind.TSV else None)
