"""Read a table with a row for each user and a column for each item."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from kpcomplete.reading.layouts.entries import Entries, Reading
from kpcomplete.reading.layouts.grid import WideLayout, distinct_name
from kpcomplete.reading.layouts.profile import cell_at
from kpcomplete.reading.layouts.totals import names_summary_row
from kpcomplete.reading.summary import as_argument, listed
from kpcomplete.reading.text.rows import Rows
from kpcomplete.reading.text.tokens import Tokens
from kpcomplete.reading.text.values import NumberReader
from kpcomplete.reading.text.worded import RatingReader
from kpcomplete.support.arrays import Floats, Mask
from kpcomplete.support.errors import counted, quote


@dataclass(frozen=True, eq=False)
class GridBlock:
    """Some rows of data: their ids, and a value or NaN for each of the grid's columns."""

    rows: Rows
    ids: list[str]
    values: Floats


class GridReader:
    """One pass over a grid. `is_text` marks the columns that proved, past the sample, to hold words."""

    def __init__(self, reading: Reading, grid: WideLayout) -> None:
        self._reading, self._grid, self._summary = reading, grid, reading.summary
        reading.numbers = RatingReader(reading.options, reading.summary, *grid.unrated)
        count = len(grid.positions)
        self._rows_read, self._taken = 0, Counter[str]()
        self._counts, self._sums = np.zeros(count, dtype=np.int64), np.zeros(count)
        self._lows, self._highs = np.full(count, np.inf), np.full(count, -np.inf)
        self._is_unproven = np.isin(grid.positions, grid.unproven)
        self.is_text = np.zeros(count, dtype=bool)

    def blocks(self) -> Iterator[GridBlock]:
        for rows in self._reading.sheet.rows(self._grid.after_line):
            block = self._read(rows)
            is_rated = ~np.isnan(block.values)
            self._summary.tally(int((~is_rated.any(axis=1)).sum()), "row", "found no rating in {}")
            self._counts += is_rated.sum(axis=0)
            with np.errstate(over="ignore", invalid="ignore"):
                self._sums += block.values.sum(axis=0, where=is_rated)
            self._lows = np.fmin(self._lows, np.fmin.reduce(block.values, initial=np.inf))
            self._highs = np.fmax(self._highs, np.fmax.reduce(block.values, initial=-np.inf))
            yield block
        if self.is_text.any():
            self._summary.remark(f"left out {listed(self._names(self.is_text), 12)} (text)")
        if not self._reading.part:  # one part is too little to judge a whole column by
            self._mention_columns()

    def entries(self, block: GridBlock) -> Entries:
        """The rated cells, row by row."""
        row, column = np.nonzero(~np.isnan(block.values))
        down, across = Tokens.spelling(block.ids).select(row), Tokens.spelling(self._grid.column_ids).select(column)
        users, items = (across, down) if self._grid.items_in_rows else (down, across)
        return Entries(users, items, block.values[row, column], None, block.rows.lines[row])

    def _read(self, rows: Rows) -> GridBlock:
        grid = self._grid
        # In a bare matrix, a row of empty cells is a user who has rated nothing.
        is_row = rows.widths >= grid.width if len(grid.positions) == grid.width else rows.overflowing(0)
        numbers = self._rows_read + np.cumsum(is_row)
        self._rows_read = int(numbers[-1])
        is_aside = self._are_sums(rows)
        values = self._reading.ratings(rows, grid.positions)
        for position, mark in (each for each in grid.own_missing if each[0] in grid.positions):
            cells, reader = rows.column(position), NumberReader([mark])
            values[
                np.array(list(map(reader.is_missing, cells.texts())))[cells.codes], grid.positions.index(position)
            ] = np.nan
        values = self._without_text(values)
        bad = (rows.widths <= max(grid.positions[-1], grid.label_at or 0)) | rows.overflowing(grid.width)
        bad |= np.isinf(values).any(axis=1)
        for row in np.flatnonzero(bad).tolist() if grid.header else []:
            is_aside[row] |= rows.cells(row)[: grid.width] == grid.header  # files joined end to end repeat it
        rated = [position for position, is_text in zip(grid.positions, self.is_text, strict=True) if not is_text]
        self._reading.refuse(rows, bad & ~is_aside, lambda cells: self._fault(cells, rated), rated, grid.header)
        kept = is_row & ~bad & ~is_aside
        rows = rows.select(kept)
        return GridBlock(rows, self._ids(rows, numbers[kept].tolist()), values[kept])

    def _are_sums(self, rows: Rows) -> Mask:
        """The rows that are labelled 'Total' or the like, by their id or in the first column."""
        are_sums = np.zeros(len(rows), dtype=bool)
        for position in {0, self._grid.label_at or 0} - {self._grid.positions[0]}:
            labels = rows.column(position)
            for code, text in enumerate(labels.texts()):
                if names_summary_row(text):
                    are_sums |= labels.codes == code
                    self._summary.remark(f"left out the row {quote(text.strip())} (sum)")
        return are_sums

    def _without_text(self, values: Floats) -> Floats:
        unproven = np.flatnonzero(self._is_unproven & (self._counts == 0))
        cells = values[:, unproven]
        self.is_text[unproven] |= np.isinf(cells).sum(axis=0) > np.isfinite(cells).sum(axis=0)
        values[:, self.is_text] = np.nan
        return values

    def _ids(self, rows: Rows, numbers: list[int]) -> list[str]:
        grid, part = self._grid, f"{self._reading.part}:" if self._reading.part else ""
        if grid.label_at is None or not len(rows):
            return [f"{part}{number}" for number in numbers]
        labels = rows.column(grid.label_at).ids()
        given = [labels.distinct[code] for code in labels.codes.tolist()]
        self._summary.tally(given.count(""), "row", "named {} without an id by number, as in 'row 7'")
        named = [text or f"row {part}{number}" for text, number in zip(given, numbers, strict=True)]
        if grid.shares_ids:
            return named
        ids = [distinct_name(text, self._taken) for text in named]
        notice = f"kept {{}} with a repeated id apart, as in 'Ann (2)'; --id-column {grid.label_at + 1} merges them"
        self._summary.tally(sum(map(str.__ne__, ids, named)), "row", notice)
        return ids

    def _fault(self, cells: list[str], rated: list[int]) -> str:
        grid, reading = self._grid, self._reading
        words = reading.refuses([cell_at(cells, position) for position in rated])
        if not words or len(cells) <= grid.positions[-1] or any(cells[grid.width :]):
            return reading.wrong_width(cells, grid.width)
        position = next(position for position in rated if cells[position] == words[0])
        return (
            f"{reading.bad_rating(words[0])}, in column {quote(grid.header[position]) if grid.header else position + 1}"
        )

    def _names(self, which: Mask) -> list[str]:
        return [self._grid.column_ids[at] for at in np.flatnonzero(which)]

    def _mention_columns(self) -> None:
        grid, is_filled = self._grid, self._counts > 0
        if empty := self._names(~is_filled & ~self.is_text):
            self._summary.remark(f"found no rating in {counted(len(empty), 'column')}: {listed(empty)}")
        if is_filled.sum() < 3:
            return
        # The scale is the range that most columns keep to. If they agree on none, no column is far from it.
        lows, highs = self._lows[is_filled], self._highs[is_filled]
        low, high = float(np.quantile(lows, 0.3, method="higher")), float(np.quantile(highs, 0.7, method="lower"))
        span, means = high - low, self._sums / np.maximum(self._counts, 1)
        is_far = is_filled & ((means > high + span) | (means < low - span))
        if span > 0 and high - float(np.quantile(highs, 0.3, method="lower")) <= span / 3 and is_far.any():
            far = np.flatnonzero(is_far)[:12]
            ranges = ", ".join(
                f"{quote(grid.column_ids[at])} ({self._lows[at]:g} to {self._highs[at]:g})" for at in far
            )
            names = [cell_at(grid.header or [], grid.positions[at]) for at in far]
            is_plain = all(name and "," not in name and not name.isdecimal() for name in names)
            flag = as_argument(",".join(names if is_plain else (str(grid.positions[at] + 1) for at in far)))
            notice = f"most columns run from {low:g} to {high:g}, far from {ranges}"
            self._summary.remark(f"{notice}; if that is not a rating, give --ignore {flag}")


def read_grid(reading: Reading, grid: WideLayout) -> Iterator[Entries]:
    reader = GridReader(reading, grid)
    return map(reader.entries, reader.blocks())
