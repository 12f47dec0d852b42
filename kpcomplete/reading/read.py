"""Read a whole file of ratings."""

from array import array
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from kpcomplete.arrays import Indices
from kpcomplete.checks import choice
from kpcomplete.errors import counted, quote
from kpcomplete.ratings.repeats import first_repeat, sorted_unique
from kpcomplete.ratings.table import Ratings
from kpcomplete.reading.doubts import doubts
from kpcomplete.reading.layouts.detect import read_entries
from kpcomplete.reading.layouts.entries import Entries, Reading
from kpcomplete.reading.options import DETECT, Duplicates, Format, ReadOptions
from kpcomplete.reading.summary import Summary
from kpcomplete.reading.text.sheet import Sheet
from kpcomplete.reading.text.source import open_source
from kpcomplete.reading.text.tokens import TokenPile
from kpcomplete.threads import in_parallel, sharing_work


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
) -> Ratings:
    """Read ratings from a file, a folder, or standard input ("-"). Whatever is not given is told by content.

    Args:
        format: "triplets", "wide", "jester", "netflix" or "matrix-market".
        sep: what separates fields; " " means any run of spaces and tabs.
        columns: the names, or positions from 1, of user, item, rating and perhaps time.
        header: whether the first row holds names.
        encoding: that of a text file.
        missing: further values that mean "not rated".
        duplicates: "last", "mean" or "error", for a pair that is rated more than once.
        skip_bad_lines: pass over lines that cannot be read.
        times: read the timestamp or date column too, if there is one.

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
    )
    return load_ratings(source, options, times=times)[0]


def load_ratings(
    source: str | Path, options: ReadOptions = DETECT, *, times: bool = False, threads: int | None = None
) -> tuple[Ratings, Summary]:
    """The ratings in a source, and an account of what was read. Times are parsed only if asked for."""
    with sharing_work(threads):
        with open_source(source) as opened:
            summary = opened.summary
            reading = Reading(Sheet(opened, options), options, needs_ratings=True, wants_times=times)
            entries, lines = _gather(read_entries(reading), summary, keep_lines=options.duplicates == Duplicates.ERROR)
        ratings = sorted_unique(entries, average=options.duplicates == Duplicates.MEAN)
    if repeats := len(entries) - len(ratings):
        if options.duplicates == Duplicates.ERROR:
            first, again = first_repeat(entries)
            user, item = entries.users.ids[entries.rows[first]], entries.items.ids[entries.cols[first]]
            problem = f"user {quote(user)} already rated item {quote(item)} on line {lines[first]}"
            raise summary.error(f"{problem}; --duplicates last or mean accepts repeats", int(lines[again]))
        summary.remark(f"{counted(repeats, 'repeated rating')}: kept the {options.duplicates} (see --duplicates)")
    summary.remarks += doubts(ratings)
    summary.count, summary.shape = len(ratings), ratings.shape
    summary.cover(ratings.values)
    return ratings, summary


def _gather(blocks: Iterable[Entries], summary: Summary, *, keep_lines: bool) -> tuple[Ratings, Indices]:
    """Every rated entry in file order, repeats and all, and their line numbers if these are wanted."""
    users, items = TokenPile(), TokenPile()
    # These grow in place, where joining a list of blocks would need twice the memory.
    values, times, lines = array("d"), array("d"), array("q")
    for block in blocks:
        assert block.values is not None
        is_rated = ~np.isnan(block.values)
        rated = block.keep(is_rated)
        summary.empty_ratings += len(block) - len(rated)
        users.add(rated.users)
        items.add(rated.items)
        values.frombytes(block.values[is_rated].tobytes())
        if rated.times is not None:
            times.frombytes(rated.times.tobytes())
        if keep_lines:
            lines.frombytes(rated.lines.astype(np.int64).tobytes())
    if not values:
        skipped = f"; the first bad line is {summary.first_bad_line}" if summary.bad_lines else ""
        raise summary.error(f"holds no ratings ({summary.layout}){skipped}")
    (user_ids, rows), (item_ids, cols) = in_parallel(lambda pile: pile.take().ids().indexed(), [users, items])
    entries = Ratings(user_ids, item_ids, rows, cols, np.frombuffer(values), np.frombuffer(times) if times else None)
    return entries, np.array(lines, dtype=np.int64)
