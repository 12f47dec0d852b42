"""Read a table together with the way it was written, so that it can be given back with its gaps filled."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import Enum, auto
from pathlib import Path
from typing import NamedTuple

import numpy as np

from kpcomplete.ratings.table import Ratings
from kpcomplete.ratings.vocabulary import Vocabulary, natural_order
from kpcomplete.reading import limits
from kpcomplete.reading.containers.source import FileKind
from kpcomplete.reading.gather import gather
from kpcomplete.reading.layouts.detect import Layout, read_entries
from kpcomplete.reading.layouts.entries import Entries, Reading
from kpcomplete.reading.layouts.grid import Grid
from kpcomplete.reading.layouts.wide import GridReader
from kpcomplete.reading.options import DETECT, Duplicates, ReadOptions
from kpcomplete.reading.parts import open_entries
from kpcomplete.reading.settle import settle
from kpcomplete.reading.summary import Summary
from kpcomplete.reading.text.verbatim import Dialect
from kpcomplete.support.arrays import Floats, Indices
from kpcomplete.support.errors import counted
from kpcomplete.support.threads import sharing_work


class Place(Enum):
    ABOVE = auto()  # titles and comments before the header
    HEADER = auto()
    SUBHEAD = auto()
    DATA = auto()
    OTHER = auto()  # totals, comments, blank lines and skipped bad lines


class Record(NamedTuple):
    place: Place
    text: str


@dataclass(frozen=True, eq=False)
class WrittenTable:
    """`ratings` has an id for every row and every column of ratings, even those that hold no value.

    The r-th DATA record has the value `known[r, c]`, or NaN for a gap, in its field `grid.positions[c]`.
    That row and column are entries `row_at[r]` and `column_at[c]` of their vocabularies.
    """

    ratings: Ratings
    summary: Summary
    grid: Grid
    records: list[Record]
    known: Floats
    row_at: Indices
    column_at: Indices
    dialect: Dialect
    kind: FileKind


def load_table(source: str | Path, options: ReadOptions = DETECT, *, threads: int | None = None) -> WrittenTable:
    """A wide table as it was written. Any other layout is pivoted, to a row for each user."""
    keeper, wants_times = _Keeper(), options.duplicates == Duplicates.NEWEST
    options = replace(options, finds_purchases=False)
    with sharing_work(threads):
        with open_entries(source, options, needs_ratings=True, wants_times=wants_times, read=keeper.read) as stream:
            gathered = gather(stream.blocks, stream.summary, options)
        ratings = replace(settle(gathered, stream.layout, options), times=None)
    if isinstance(stream.layout, Grid):
        return keeper.table(ratings, stream.summary, stream.layout)
    return _pivoted(_widened(ratings, keeper.users, keeper.items, stream.summary), stream.summary, keeper.dialect)


class _Keeper:
    """Reads entries as usual, and keeps what they leave out: a grid's text and gaps, and ids that have no rating."""

    def __init__(self) -> None:
        self.users: list[str] = []
        self.items: list[str] = []
        self.dialect, self._kind = Dialect(), FileKind.TEXT
        self._records: list[Record] = []
        self._row_ids: list[str] = []
        self._values: list[Floats] = []
        self._text_columns: set[int] = set()

    def read(self, reading: Reading, layout: Layout) -> Iterator[Entries]:
        is_first = not self._values
        yield from self._read_grid(reading, layout) if isinstance(layout, Grid) else self._read_other(reading, layout)
        if is_first:
            self.dialect = replace(reading.sheet.dialect, has_decimal_commas=reading.numbers.has_decimal_commas)
            self._kind = reading.sheet.kind
        if not isinstance(layout, Grid) and self.dialect.separator not in (",", ";", "\t", "|"):
            self.dialect = replace(self.dialect, separator=",")  # an empty cell cannot be written between spaces

    def table(self, ratings: Ratings, summary: Summary, grid: Grid) -> WrittenTable:
        known = np.concatenate(self._values)
        kept = [at for at in range(known.shape[1]) if at not in self._text_columns or not np.isnan(known[:, at]).all()]
        column_ids = [grid.column_ids[at] for at in kept]
        grid = replace(grid, positions=[grid.positions[at] for at in kept], column_ids=column_ids)
        users, items = (column_ids, self._row_ids) if grid.items_in_rows else (self._row_ids, column_ids)
        ratings = _widened(ratings, users, items, summary)
        down, across = (ratings.items, ratings.users) if grid.items_in_rows else (ratings.users, ratings.items)
        places = down.find(self._row_ids), across.find(column_ids)
        return WrittenTable(ratings, summary, grid, self._records, known[:, kept], *places, self.dialect, self._kind)

    def _read_other(self, reading: Reading, layout: Layout) -> Iterator[Entries]:
        for block in read_entries(reading, layout):
            assert block.values is not None
            unrated = block.keep(np.isnan(block.values) | (False if block.weights is None else block.weights == 0))
            self.users += unrated.users.ids().distinct
            self.items += unrated.items.ids().distinct
            yield block

    def _read_grid(self, reading: Reading, grid: Grid) -> Iterator[Entries]:
        sheet, reader, data_lines = reading.sheet, GridReader(reading, grid), set()
        copy = sheet.keep_text()
        for block in reader.blocks():
            data_lines.update(block.rows.lines.tolist())
            self._row_ids += block.ids
            self._values.append(block.values)
            _check_size(len(self._row_ids), len(grid.positions), reading.summary)
            yield reader.entries(block)
        self._text_columns.update(np.flatnonzero(reader.is_text).tolist())
        dialect, has_header = sheet.dialect, bool(self._records)
        names, constants = (
            "".join(dialect.separator + dialect.field(cell) for cell in cells)
            for cells in (sheet.constants, sheet.constants.values())
        )
        for line, text in dialect.records(b"".join(copy).decode(), sheet.first_line):
            if line > grid.after_line:
                is_data = line in data_lines
                self._records.append(Record(Place.DATA, text + constants) if is_data else Record(Place.OTHER, text))
            elif line == grid.header_line and not has_header:
                self._records.append(Record(Place.HEADER, text + names))
            elif not has_header:  # each part of a folder repeats it
                is_above = grid.header_line is None or line < grid.header_line
                self._records.append(Record(Place.ABOVE if is_above else Place.SUBHEAD, text))


def _check_size(height: int, width: int, summary: Summary) -> None:
    if height * width > limits.TABLE_CELLS:
        shape = f"{counted(height, 'row')} by {counted(width, 'column')}"
        advice = "fit a model, and then use predict or recommend"
        raise summary.error(f"makes a table of {shape}, past the limit of {limits.TABLE_CELLS:,} cells: {advice}")


def _widened(ratings: Ratings, users: list[str], items: list[str], summary: Summary) -> Ratings:
    """The same ratings among more ids. Their order is kept, since the old ids and the new are both in natural order."""

    def widen(vocabulary: Vocabulary, more: list[str], positions: Indices) -> tuple[Vocabulary, Indices]:
        ids = list(dict.fromkeys(vocabulary.ids + more))
        wider = Vocabulary([ids[at] for at in natural_order(ids).tolist()])
        return wider, wider.find(vocabulary.ids)[positions]

    (all_users, rows), (all_items, cols) = (
        widen(ratings.users, users, ratings.rows),
        widen(ratings.items, items, ratings.cols),
    )
    _check_size(len(all_users), len(all_items), summary)
    return replace(ratings, users=all_users, items=all_items, rows=rows, cols=cols)


def _pivoted(ratings: Ratings, summary: Summary, dialect: Dialect) -> WrittenTable:
    height, width = ratings.shape
    known = np.full((height, width), np.nan)
    known[ratings.rows, ratings.cols] = ratings.values
    header = ["user", *ratings.items.ids]
    grid = Grid(1, width + 1, list(range(1, width + 1)), ratings.items.ids, 0, header, header_line=1)
    levels, codes = np.unique(ratings.values, return_inverse=True)
    mark = "," if dialect.has_decimal_commas else "."
    fields = [dialect.field(repr(level).removesuffix(".0").replace(".", mark)) for level in levels.tolist()]
    spellings, starts = np.array(fields, dtype=object), np.searchsorted(ratings.rows, np.arange(height + 1))
    records = [Record(Place.HEADER, dialect.separator.join(map(dialect.field, header)))]
    for user, start, stop in zip(ratings.users.ids, starts, starts[1:], strict=False):
        row = np.full(width, "", dtype=object)
        row[ratings.cols[start:stop]] = spellings[codes[start:stop]]
        records.append(Record(Place.DATA, dialect.separator.join([dialect.field(user), *row.tolist()])))
    return WrittenTable(
        ratings, summary, grid, records, known, np.arange(height), np.arange(width), dialect, FileKind.TEXT
    )
