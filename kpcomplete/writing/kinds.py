"""The kinds of file that a table can be written as. This imports nothing heavy until one is chosen."""

from enum import StrEnum
from pathlib import Path

from kpcomplete.support.errors import InputError, import_extra, printable

_NOT_WRITTEN = (".xls", ".xlsm", ".xlsb", ".ods", ".json", ".jsonl", ".npy", ".npz", ".feather", ".kpm")
_PACKED = (".gz", ".bz2", ".xz", ".zip", ".zst")


class OutputKind(StrEnum):
    CSV = "csv"
    XLSX = "xlsx"
    PARQUET = "parquet"

    @classmethod
    def of(cls, path: Path | None) -> "OutputKind":
        """The kind that a suffix asks for. A missing extra is reported now, before any work is done."""
        suffix = "" if path is None else path.suffix.lower()
        if suffix == ".xlsx":
            import_extra("xlsxwriter", "excel", "writing .xlsx")
            return cls.XLSX
        if suffix in (".parquet", ".pq"):
            import_extra("pyarrow.parquet", "parquet", "writing Parquet")
            return cls.PARQUET
        if suffix in _NOT_WRITTEN + _PACKED:
            raise InputError(
                f"{printable(str(path))}: a table is not written as {suffix}: name a .csv, .xlsx or .parquet"
            )
        return cls.CSV
