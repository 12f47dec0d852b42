"""Choose the data among the files of a folder or a zip: one file, or the parts of one table."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path, PurePosixPath
from urllib.parse import unquote

from kpcomplete.reading.summary import Summary, listed

RATINGS_FILES = ("ratings", "u.data", "rating")

_NOT_DATA = re.compile(r"\.|readme|license|_(success|started|committed|(common_)?metadata)|.*\.(kpm|crc)$")
_PART = re.compile(r"part[-._]?([rm]-)?[0-9]")
_NO_PARTITION = "__HIVE_DEFAULT_PARTITION__"


def choose_file(files: list[str], wanted: Sequence[str], summary: Summary) -> str:
    """The only data file, or the only one with a `wanted` name."""
    data = _data_files(files, wanted)
    if not data:
        raise summary.error("holds no data file")
    if len(data) > 1:
        raise summary.error(f"holds several files ({listed(data, 4)}): give the one to read on its own")
    return data[0]


def part_files(folder: Path, summary: Summary) -> list[Path]:
    """The parts in order, if the folder is one table as Spark, Hive or Dask write it. Otherwise none."""
    if (folder / "_delta_log").is_dir():
        raise summary.error("is a Delta table, whose old versions lie among its parts: export it as plain Parquet")
    files = _data_files([path.relative_to(folder).as_posix() for path in _files_under(folder)], RATINGS_FILES)
    parts = [file for file in files if "/" in file or _PART.match(file)]
    if len(parts) < len(files) and len({re.sub("[0-9]+", "0", file) for file in files}) == 1:
        parts = files
    is_marked = (folder / "_SUCCESS").exists() or len(parts) == len(files)
    if not is_marked or (len(parts) == 1 and "/" not in parts[0]):
        return []
    return [folder / file for file in sorted(parts, key=_counting_order)]


def partition_values(part: Path, folder: Path) -> dict[str, str]:
    """The columns that Hive's layout keeps in folder names, as in 'year=2024/part-0.csv'."""
    levels = (level.partition("=") for level in part.relative_to(folder).parent.parts)
    return {unquote(name): "" if value == _NO_PARTITION else unquote(value) for name, _, value in levels}


def _files_under(folder: Path) -> Iterator[Path]:
    for path in folder.iterdir():
        if path.is_file():
            yield path
        elif "=" in path.name and path.is_dir() and not path.is_symlink():
            yield from _files_under(path)


def _data_files(files: list[str], wanted: Sequence[str]) -> list[str]:
    names = {file: PurePosixPath(file).name.lower() for file in sorted(files)}
    data = [file for file, name in names.items() if not _NOT_DATA.match(name)]
    for stem in wanted:
        if matches := [file for file in data if f"{names[file]}.".startswith(f"{stem}.")]:
            return matches
    return data


def _counting_order(name: str) -> list[str | int]:
    """A key that puts 'part.2' before 'part.10'."""
    return [int(piece) if at % 2 else piece for at, piece in enumerate(re.split("([0-9]+)", name))]
