"""A search's row for each setting, in any kind of table."""

import csv
import io
from typing import BinaryIO

import numpy as np

from kpcomplete.reports.data import as_csv
from kpcomplete.selection.findings import Findings
from kpcomplete.writing.kinds import OutputKind
from kpcomplete.writing.row_writers import row_writer

_NOT_FLOATS: dict[str, type] = {"model": str, "rank_limit": int, "k": int, "rank": int, "best": bool}


def write_findings(findings: Findings, file: BinaryIO, kind: OutputKind) -> None:
    """Every kind has the columns of the CSV, whose digits read back exactly."""
    header, *rows = csv.reader(io.StringIO(as_csv(findings)))
    types, cells = {name: _NOT_FLOATS.get(name, float) for name in header}, np.array(rows, dtype=object)
    if kind in (OutputKind.PARQUET, OutputKind.XLSX):
        for at, column_type in enumerate(types.values()):
            cells[:, at] = [_typed(cell, column_type) for cell in cells[:, at]]
    with row_writer(file, kind, types) as writer:
        writer.write(*cells.T)


def _typed(cell: str, column_type: type) -> object:
    if not cell:
        return None
    return cell == "True" if column_type is bool else column_type(cell)
