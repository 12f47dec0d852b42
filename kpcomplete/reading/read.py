"""Read a whole file of ratings."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from kpcomplete.ratings.table import Ratings
from kpcomplete.reading.gather import gather
from kpcomplete.reading.options import DETECT, Duplicates, Format, ReadOptions
from kpcomplete.reading.parts import open_entries
from kpcomplete.reading.settle import settle
from kpcomplete.reading.summary import Summary
from kpcomplete.reading.timed import WantsTimes
from kpcomplete.support.checks import choice
from kpcomplete.support.threads import sharing_work


def read_ratings(
    source: str | Path,
    *,
    format: str | None = None,
    sep: str | None = None,
    columns: str | Iterable[str | int] | None = None,
    header: bool | None = None,
    encoding: str | None = None,
    missing: str | float | Iterable[str | float] = (),
    duplicates: str = "last",
    skip_bad_lines: bool = False,
    times: bool = False,
    ignore: str | int | Iterable[str | int] = (),
    id_column: str | int | None = None,
    items_in_rows: bool | None = None,
    sheet: str | int | None = None,
    weights: str | int | None = None,
    day_first: bool | None = None,
) -> Ratings:
    """Read ratings from a file, a folder, or standard input ("-"). Whatever is not given is told by content.

    Args:
        format: "triplets", "wide", "jester", "netflix", "matrix-market" or "baskets".
        sep: what separates fields; " " means any run of spaces and tabs.
        columns: the names, or positions from 1, of user, item, rating and perhaps time.
        header: whether the first row holds names.
        encoding: that of a text file.
        missing: further values that mean "not rated".
        duplicates: "last", "newest", "mean" or "error", for a pair that is rated more than once.
        skip_bad_lines: pass over lines that cannot be read.
        times: read the timestamp or date column too, if there is one. A date gives seconds since 1970, and a number
            stays as it is.
        ignore: the names, or positions from 1, of columns to leave out.
        id_column: the name or position of the column that names the rows of a wide table.
        items_in_rows: whether a wide table has a row for each item, and not for each user.
        sheet: the name, or position from 1, of a workbook's sheet.
        weights: the name or position of a column of weights, in triplets.
        day_first: whether 01/02/2024 is in February, where no date of the column shows it.

    Raises:
        InputError: the file cannot be read, or is ambiguous.
    """
    options = ReadOptions(
        format=None if format is None else choice(Format, format),
        sep=sep,
        columns=columns if columns is None or isinstance(columns, str) else ",".join(map(str, columns)),
        header=header,
        encoding=encoding,
        missing=(str(missing),) if isinstance(missing, str | int | float) else tuple(map(str, missing)),
        duplicates=choice(Duplicates, duplicates),
        skip_bad_lines=skip_bad_lines,
        weights=None if weights is None else str(weights),
        ignore=(str(ignore),) if isinstance(ignore, str | int) else tuple(map(str, ignore)),
        id_column=None if id_column is None else str(id_column),
        items_in_rows=items_in_rows,
        sheet=None if sheet is None else str(sheet),
        day_first=day_first,
        keeps_time_units=True,
    )
    return load_ratings(source, options, times=times)[0]


def load_ratings(
    source: str | Path, options: ReadOptions = DETECT, *, times: WantsTimes = False, threads: int | None = None
) -> tuple[Ratings, Summary]:
    """The ratings in a source, and an account of what was read.

    With `times=True`, a time that cannot be read is a bad line. With "auto" it is NaN and a notice, and there are no
    times if most are so.
    """
    with sharing_work(threads):
        with open_entries(source, options, needs_ratings=True, wants_times=times) as stream:
            gathered = gather(stream.blocks, stream.summary, options)
        ratings = settle(gathered, stream.layout, options)
    return ratings if times else replace(ratings, times=None), stream.summary
