"""A rating to a row, turned into a table with a row for each user."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from kpcomplete.ratings.table import Ratings
from kpcomplete.ratings.vocabulary import Vocabulary, natural_order
from kpcomplete.reading import limits
from kpcomplete.reading.layouts.detect import Layout, read_entries
from kpcomplete.reading.layouts.entries import Entries, Reading
from kpcomplete.reading.options import ReadOptions
from kpcomplete.reading.summary import Summary
from kpcomplete.reading.tabular.written import Cells, Hint, Place, Record, WrittenTable
from kpcomplete.reading.text.tokens import Tokens
from kpcomplete.reading.text.verbatim import Dialect
from kpcomplete.support.errors import counted, quote


class Pivot:
    """Reads entries as usual, and keeps what they leave out: the dialect, and the ids that have no rating."""

    def __init__(self) -> None:
        self._users: list[str] = []
        self._items: list[str] = []
        self._dialect: Dialect | None = None

    def read(self, reading: Reading, layout: Layout) -> Iterator[Entries]:
        for block in read_entries(reading, layout):
            assert block.values is not None
            unrated = block.keep(np.isnan(block.values) | (False if block.weights is None else block.weights == 0))
            self._users += unrated.users.ids().distinct
            self._items += unrated.items.ids().distinct
            yield block
        dialect = replace(reading.sheet.dialect, has_decimal_commas=reading.numbers.has_decimal_commas)
        # An empty cell cannot be written between spaces.
        separator = dialect.separator if dialect.separator in (",", ";", "\t", "|") else ","
        self._dialect = self._dialect or replace(dialect, separator=separator)

    def table(self, ratings: Ratings, summary: Summary, options: ReadOptions) -> WrittenTable:
        dialect = self._dialect or Dialect()
        users, items = _widened(ratings.users, self._users), _widened(ratings.items, self._items)
        check_size(len(users), len(items), summary)
        rows, cols = users.find(ratings.users.ids)[ratings.rows], items.find(ratings.items.ids)[ratings.cols]
        known = np.full((len(items), len(users)), np.nan)
        known[cols, rows] = ratings.values
        levels, codes = np.unique(ratings.values, return_inverse=True)
        mark = "," if dialect.has_decimal_commas else "."
        fields = [dialect.field(repr(level).removesuffix(".0").replace(".", mark)) for level in levels.tolist()]
        spellings, starts = np.array(fields, dtype=object), np.searchsorted(rows, np.arange(len(users) + 1))
        header = ["user", *items.ids]
        records = [Record(Place.HEADER, dialect.separator.join(map(dialect.field, header)))]
        for user, start, stop in zip(users.ids, starts, starts[1:], strict=False):
            row = np.full(len(items), "", dtype=object)
            row[cols[start:stop]] = spellings[codes[start:stop]]
            records.append(Record(Place.DATA, dialect.separator.join([dialect.field(user), *row.tolist()])))
        columns = [Cells("", "'user'", Hint.ID, Tokens.spelling(users.ids))]
        columns += [Cells(item, quote(item), numbers=values) for item, values in zip(items.ids, known, strict=True)]
        weights = None
        if ratings.weights is not None:
            weights = np.ones((len(users), len(columns)))
            weights[rows, cols + 1] = ratings.weights
        return WrittenTable(
            summary, options, columns, users.ids, records, header, 0, dialect, is_pivoted=True, weights=weights
        )


def check_size(height: int, width: int, summary: Summary) -> None:
    if height * width > limits.TABLE_CELLS:
        shape = f"{counted(height, 'row')} by {counted(width, 'column')}"
        advice = "fit a model, and then use predict or recommend"
        raise summary.error(f"makes a table of {shape}, past the limit of {limits.TABLE_CELLS:,} cells: {advice}")


def _widened(known: Vocabulary, more: list[str]) -> Vocabulary:
    ids = known.joined(more).ids
    return Vocabulary([ids[at] for at in natural_order(ids).tolist()])
