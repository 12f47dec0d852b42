"""What an output's name asks for. Every file is what its suffix says, or is refused before any work is done.

This imports nothing heavy until a kind that needs it is chosen.
"""

from collections.abc import Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from typing import BinaryIO, cast

from kpcomplete.support.errors import InputError, import_extra, printable

_COMPRESSED = (".gz", ".bz2", ".xz")
# A suffix that is not here, such as .txt or .out, promises no format.
_FORMATS = frozenset(
    suffix
    for family in (
        ".csv .tsv .tab .psv .json .jsonl .ndjson .yaml .yml .toml .xml .html .htm .md .tex .sql .mtx .arff",
        ".xlsx .xls .xlsm .xlsb .ods .numbers .doc .docx .odt .pptx .pdf .png .jpg .jpeg .svg",
        ".parquet .pq .feather .arrow .ipc .orc .avro .db .sqlite .sqlite3 .duckdb .h5 .hdf5 .nc",
        ".kpm .npy .npz .pkl .pickle .joblib .onnx .mat .rds .rda .rdata .sav .dta .sas7bdat",
        ".gz .bz2 .xz .zip .zst .zstd .lz4 .lzma .br .snappy .7z .rar .tar .tgz",
    )
    for suffix in family.split()
)


class OutputKind(StrEnum):
    CSV = "csv"
    TSV = "tsv"
    XLSX = "xlsx"
    PARQUET = "parquet"
    JSON = "json"
    HTML = "html"
    MODEL = "model"
    CHECKPOINT = "checkpoint"

    @classmethod
    def of(cls, path: Path | None, content: "OutputContent | None" = None) -> "OutputKind":
        """The kind that a name asks for, of a table unless told otherwise. A missing extra is reported now."""
        content, name = content or TABLE, path or Path()
        packing = _compression(name)
        suffix = (Path(name.stem) if packing else name).suffix.lower()
        kind = content.kinds.get(suffix, None if suffix in _FORMATS else content.default)
        if kind is None or (packing and kind not in _TEXT):
            fault = f"is not written as {printable(suffix + packing)}" if suffix or packing else "needs a suffix"
            raise InputError(f"{printable(str(path))}: {content.noun} {fault}: name a {content.advice}")
        if kind in _EXTRAS:
            import_extra(*_EXTRAS[kind])
        return kind


@dataclass(frozen=True)
class OutputContent:
    """What an output holds, and the kind of file for each suffix. `default` is for names that promise no format."""

    noun: str
    kinds: Mapping[str, OutputKind]
    default: OutputKind | None
    advice: str


def _named(kind: OutputKind, *suffixes: str) -> dict[str, OutputKind]:
    return dict.fromkeys(suffixes, kind)


_TEXT = (OutputKind.CSV, OutputKind.TSV, OutputKind.JSON, OutputKind.HTML)
_EXTRAS = {
    OutputKind.XLSX: ("xlsxwriter", "excel", "writing .xlsx"),
    OutputKind.PARQUET: ("pyarrow.parquet", "parquet", "writing Parquet"),
    OutputKind.HTML: ("matplotlib", "plot", "an HTML report"),
}
_ROWS = (
    _named(OutputKind.CSV, ".csv")
    | _named(OutputKind.TSV, ".tsv", ".tab")
    | _named(OutputKind.XLSX, ".xlsx")
    | _named(OutputKind.PARQUET, ".parquet", ".pq")
)
# One object on one line is JSON Lines too.
_JSON = _named(OutputKind.JSON, ".json", ".jsonl", ".ndjson")
_HTML = _named(OutputKind.HTML, ".html", ".htm")

TABLE = OutputContent("a table", _ROWS, OutputKind.CSV, ".csv, .xlsx or .parquet")
SCORES = OutputContent("this report", _JSON, OutputKind.JSON, ".json")
FIT_PAGE = OutputContent("the report of a fit", _HTML, None, ".html, or print its figures with --json")
FINDINGS = OutputContent("the report of a search", _ROWS | _JSON | _HTML, None, ".xlsx, .parquet, .json, .csv or .html")
# A model, like a fit's checkpoint, is a zip of .npy arrays. A search's checkpoint is lines of JSON.
MODEL = OutputContent("a model", _named(OutputKind.MODEL, ".kpm", ".zip", ".npz"), OutputKind.MODEL, ".kpm")
FIT_CHECKPOINT, SEARCH_CHECKPOINT = (
    OutputContent("a checkpoint", _named(OutputKind.CHECKPOINT, *suffixes), OutputKind.CHECKPOINT, ".checkpoint")
    for suffixes in ((".kpm", ".zip", ".npz"), _JSON)
)


def compressing(file: BinaryIO, path: Path) -> AbstractContextManager[BinaryIO]:
    """A stream that compresses into `file` if the name ends in .gz, .bz2 or .xz. It leaves `file` open."""
    match _compression(path):
        case ".gz":
            from gzip import GzipFile

            # With no name and no time in the header, the same rows give the same bytes.
            return cast(BinaryIO, GzipFile("", "wb", 6, file, mtime=0))
        case ".bz2":
            from bz2 import BZ2File

            return cast(BinaryIO, BZ2File(file, "wb"))
        case ".xz":
            from lzma import LZMAFile

            return cast(BinaryIO, LZMAFile(file, "wb"))
    return nullcontext(file)


def _compression(path: Path) -> str:
    return path.suffix.lower() if path.suffix.lower() in _COMPRESSED else ""
