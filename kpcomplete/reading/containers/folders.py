"""Choose the data among the files of a folder or a zip: one file, or the parts of one table."""

import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path, PurePosixPath
from urllib.parse import unquote

from kpcomplete.reading.summary import Summary, listed
from kpcomplete.support.errors import quote

RATINGS_FILES = ("ratings", "u.data", "rating")

_NOT_DATA = re.compile(
    r"\.|readme|license|_(success|started|committed|(common_|spark_)?metadata)|.*(\.kpm|\.crc|_\$folder\$)$"
)
# What Hadoop, Spark, Hive and Flink call output that is still being written.
_UNFINISHED = re.compile(r"_temporary$|\.(spark|hive)-staging|_tmp\.|.*(\._copying_$|\.inprogress)")
_PART = re.compile(r"part[-._]?([rm]-)?[0-9]")
# Parts are told apart by a number, which polars writes in hexadecimal and Arrow as a UUID.
_SERIAL = re.compile(r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}|[0-9a-f]{8,}|[0-9]+")
_COMPRESSION = re.compile(r"\.(gz|bz2|xz|zip)$")
_VERSIONED_TABLES = {"_delta_log": "Delta", ".hoodie": "Hudi"}
_NO_PARTITION = "__HIVE_DEFAULT_PARTITION__"


def choose_file(files: list[str], wanted: Sequence[str], summary: Summary) -> str:
    """The only data file, or the only one with a `wanted` name."""
    data = [file for file in sorted(files) if not _NOT_DATA.match(PurePosixPath(file).name.lower())]
    data = _with_wanted_name(data, wanted) or data
    if not data:
        raise summary.error("holds no data file")
    if len(data) > 1:
        raise summary.error(f"holds several files ({listed(data, 4)}): give the one to read on its own")
    return data[0]


def file_of_folder(folder: Path, wanted: Sequence[str], summary: Summary) -> str:
    """The file to read in a folder that is no table of parts. Any parts beside it are named."""
    listing = _Listing(folder, summary)
    chosen = choose_file([file for file in listing.files if "/" not in file], wanted, summary)
    skipped = [file for file in listing.files if file != chosen and (listing.is_marked or _looks_like_a_part(file))]
    listing.warn(skipped + listing.folders * (listing.is_marked or _looks_like_a_part(chosen)))
    return chosen


def part_files(folder: Path, summary: Summary) -> list[Path]:
    """The parts in order, if the folder is one table as Spark, Hive, Dask or polars write it. Otherwise none."""
    for name, kind in _VERSIONED_TABLES.items():
        if (folder / name).is_dir():
            raise summary.error(
                f"is a {kind} table, whose old versions lie among its parts: export it as plain Parquet"
            )
    listing = _Listing(folder, summary)
    parts = listing.parts()
    if not parts or (len(listing.files) == 1 and "/" not in parts[0]):
        return []
    listing.warn(sorted(set(listing.files) - set(parts)) + listing.folders)
    is_padded = len({len(PurePosixPath(file).name) for file in parts}) == 1
    by_name = sorted(parts) if is_padded else sorted(parts, key=_by_number)
    return [folder / file for file in sorted(by_name, key=lambda file: _by_number(file.rpartition("/")[0]))]


def partition_values(part: Path, folder: Path) -> dict[str, str]:
    """The columns that Hive's layout keeps in folder names, as in 'year=2024/part-0.csv'."""
    levels = (level.partition("=") for level in part.relative_to(folder).parent.parts)
    return {unquote(name): "" if value == _NO_PARTITION else unquote(value) for name, _, value in levels}


class _Listing:
    """The data `files` of a folder and of its partitions, and the other `folders`, by their paths within it."""

    def __init__(self, folder: Path, summary: Summary) -> None:
        self.files: list[str] = []
        self.folders: list[str] = []
        self.is_marked = (folder / "_SUCCESS").exists()
        self._unfinished: list[str] = []
        self._summary = summary
        self._add(folder, "", {folder.resolve()})
        if self._unfinished and not self.files:
            raise summary.error(f"holds no data file, only {listed(self._unfinished)} of a job that has not finished")

    def parts(self) -> list[str]:
        """The files that make one table. Those of another format, such as notes beside Parquet, are not among them."""
        top = [file for file in self.files if "/" not in file]
        is_job = self.is_marked and any(map(_looks_like_a_part, self.files))
        files = self.files if is_job else _with_wanted_name(top, RATINGS_FILES) or self.files
        if len({_SERIAL.sub("0", file) for file in files}) == 1 < len(files):
            return files
        parts = list(filter(_looks_like_a_part, files))
        is_whole_folder = self.is_marked and files == self.files
        if not (is_whole_folder or parts == files or any("/" in file for file in parts)):
            return []
        surest = [file for file in parts if _PART.match(PurePosixPath(file).name)]
        commonest = Counter(map(_format, surest or parts or files))
        formats = {*map(_format, surest), *dict(commonest.most_common(1))}
        return [file for file in files if _format(file) in formats]

    def warn(self, skipped: list[str]) -> None:
        if self._unfinished:
            found = f"holds {listed(self._unfinished)}, so the job that writes it has not finished"
            self._summary.alarm(f"{found}, and rows may be missing")
        if skipped:
            self._summary.alarm(f"skipped {listed(skipped)} in the folder; any rows there were not read")

    def _add(self, folder: Path, prefix: str, above: set[Path]) -> None:
        for path in sorted(folder.iterdir()):
            name, shown = path.name.lower(), prefix + path.name
            is_uncommitted = name.startswith("_started_") and not (folder / f"_committed_{path.name[9:]}").exists()
            if _UNFINISHED.match(name) or is_uncommitted:
                self._unfinished.append(shown)
            elif "=" in name and path.is_dir() and not name.startswith("."):
                if path.resolve() in above:
                    self.folders.append(f"{shown}/")  # a link back up would never end
                else:
                    self._add(path, f"{shown}/", above | {path.resolve()})
            elif not path.exists() and ("=" in shown or _PART.match(name)):
                raise self._summary.error(f"has a part that is a broken link, {quote(shown)}")
            elif not _NOT_DATA.match(name):
                (self.files if path.is_file() else self.folders).append(shown + "/" * path.is_dir())


def _looks_like_a_part(file: str) -> bool:
    return "/" in file or bool(_PART.match(file))


def _format(file: str) -> str:
    suffix = PurePosixPath(_COMPRESSION.sub("", file.lower())).suffix
    return {".pq": ".parquet", ".parq": ".parquet"}.get(suffix, suffix if suffix[1:].isalpha() else "")


def _with_wanted_name(files: list[str], wanted: Sequence[str]) -> list[str]:
    for stem in wanted:
        if matches := [file for file in files if f"{PurePosixPath(file).name.lower()}.".startswith(f"{stem}.")]:
            return matches
    return []


def _by_number(name: str) -> list[str | int]:
    """A key that puts 'part.2' before 'part.10'."""
    return [int(piece) if at % 2 else piece for at, piece in enumerate(re.split("([0-9]+)", name))]
