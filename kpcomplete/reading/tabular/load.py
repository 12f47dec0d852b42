"""Read a table's cells and its text in one pass. Any other layout is pivoted, to a row for each user."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from kpcomplete.reading.containers.source import FileKind
from kpcomplete.reading.containers.spreadsheet import sheet_rows
from kpcomplete.reading.gather import gather
from kpcomplete.reading.layouts.detect import Layout
from kpcomplete.reading.layouts.entries import Entries, Reading
from kpcomplete.reading.layouts.grid import distinct_name
from kpcomplete.reading.layouts.totals import names_summary_row
from kpcomplete.reading.options import DETECT, ReadOptions
from kpcomplete.reading.parts import open_entries
from kpcomplete.reading.settle import settle
from kpcomplete.reading.summary import Summary
from kpcomplete.reading.tabular.arrow import joined, nulls_of, stored_table
from kpcomplete.reading.tabular.layout import Expected, TableLayout, find_table
from kpcomplete.reading.tabular.pivot import Pivot, check_size
from kpcomplete.reading.tabular.written import Cells, Hint, Place, Record, WrittenTable
from kpcomplete.reading.text.rows import Rows
from kpcomplete.reading.text.tokens import TokenPile
from kpcomplete.reading.text.verbatim import Dialect
from kpcomplete.support.arrays import Mask
from kpcomplete.support.errors import quote
from kpcomplete.support.threads import sharing_work


def load_table(
    source: str | Path, options: ReadOptions = DETECT, expected: Expected | None = None, *, threads: int | None = None
) -> WrittenTable:
    options, find = replace(options, finds_purchases=False), partial(find_table, expected=expected or Expected())
    keeper, pivot = _Keeper(), Pivot()

    def read(reading: Reading, layout: Layout) -> Iterator[Entries]:
        if isinstance(layout, TableLayout):
            keeper.read(reading, layout)
        else:
            yield from pivot.read(reading, layout)

    with (
        sharing_work(threads),
        open_entries(source, options, needs_ratings=True, wants_times=False, read=read, find=find) as stream,
    ):
        gathered = gather(stream.blocks, stream.summary, options)
        if isinstance(stream.layout, TableLayout):
            return keeper.table(stream.summary, options, stream.layout)
        return pivot.table(settle(gathered, stream.layout, options), stream.summary, options)


class _Keeper:
    """Gathers the parts of one table."""

    def __init__(self) -> None:
        self._dialect, self._kind = Dialect(), FileKind.TEXT
        self._piles: list[TokenPile] = []
        self._records: list[Record] = []
        self._numbers: list[str] = []
        self._sheet_rows: list[list[Any]] = []
        self._arrows: list[Any] = []

    def read(self, reading: Reading, grid: TableLayout) -> None:
        sheet, is_first = reading.sheet, not self._records
        self._piles = self._piles or [TokenPile() for _ in range(grid.width)]
        copy, data_lines, count = sheet.keep_text(), set[int](), 0
        for rows in sheet.rows(grid.after_line):
            is_bare = grid.label_at is None or sheet.kind is FileKind.PARQUET
            is_row = rows.overflowing(0) | ((rows.widths >= grid.width) & is_bare)
            numbers, count = count + np.cumsum(is_row), count + int(is_row.sum())
            is_row &= _are_data(reading, grid, rows)
            data = rows.select(is_row)
            for at, pile in enumerate(self._piles if len(data) else []):
                pile.add(data.column(at))
            data_lines.update(data.lines.tolist())
            self._numbers += [f"{reading.part}:" * bool(reading.part) + str(each) for each in numbers[is_row].tolist()]
            check_size(len(self._numbers), grid.width, reading.summary)
        text, dialect = b"".join(copy).decode(), sheet.dialect
        copy.clear()
        if is_first:
            self._kind, self._dialect = sheet.kind, replace(dialect, escapes_quotes=dialect.finds_escapes(text))
        names, constants = (
            "".join(dialect.separator + dialect.field(cell) for cell in cells)
            for cells in (sheet.constants, sheet.constants.values())
        )
        records, kept = [], []
        for at, (line, written) in enumerate(dialect.records(text, sheet.first_line)):
            if line in data_lines:
                records.append(Record(Place.DATA, written + constants))
            elif line > grid.after_line:
                records.append(Record(Place.OTHER, written))
            elif not is_first:  # each part of a folder repeats the header
                continue
            elif line == grid.header_line:
                records.append(Record(Place.HEADER, written + names))
            else:
                records.append(Record(Place.ABOVE if line < (grid.header_line or np.inf) else Place.SUBHEAD, written))
            kept.append(at)
        self._records += records
        if sheet.kind is FileKind.SPREADSHEET:
            cells = sheet_rows(sheet.source, reading.options.sheet)
            self._sheet_rows += [[*cells[at], *sheet.constants.values()] for at in kept]
        elif sheet.kind is FileKind.PARQUET:
            rows_kept = [at - 1 for at, record in zip(kept, records, strict=True) if record.place is Place.DATA]
            self._arrows.append(stored_table(sheet, rows_kept))

    def table(self, summary: Summary, options: ReadOptions, grid: TableLayout) -> WrittenTable:
        if not self._numbers:
            skipped = f"; the first bad line is {summary.first_bad_line}" if summary.bad_lines else ""
            raise summary.error(f"has no rows ({summary.layout}){skipped}")
        arrow = joined(self._arrows, summary) if self._arrows else None
        columns = [
            Cells(
                name,
                quote(name) if grid.header else f"column {at + 1}",
                hint,
                pile.take(),
                nulls=nulls_of(arrow, (grid.header or grid.column_ids)[at]),
            )
            for at, (name, hint, pile) in enumerate(zip(grid.column_ids, grid.hints, self._piles, strict=True))
        ]
        summary.count, summary.noun = len(self._numbers), "row"
        summary.finish()
        return WrittenTable(
            summary,
            options,
            columns,
            self._numbers if grid.label_at is None else self._ids(columns[grid.label_at]),
            self._records,
            grid.header,
            grid.label_at,
            self._dialect,
            self._kind,
            grid.items_in_rows,
            sheet_rows=self._sheet_rows if len(self._sheet_rows) == len(self._records) else None,
            arrow=arrow,
            unrated=grid.unrated,
        )

    def _ids(self, cells: Cells) -> list[str]:
        assert cells.tokens
        ids = cells.tokens.ids()
        return [ids.distinct[code] or f"row {number}" for code, number in zip(ids.codes, self._numbers, strict=True)]


def distinct_ids(ids: list[str]) -> list[str]:
    """'Ann' and 'Ann (2)' for rows that share a name."""
    taken: Counter[str] = Counter()
    return ids if len(set(ids)) == len(ids) else [distinct_name(each, taken) for each in ids]


def _are_data(reading: Reading, grid: TableLayout, rows: Rows) -> Mask:
    """Not totals, a repeat of the header, or lines of another width, which are refused unless they may be skipped."""
    is_aside = np.zeros(len(rows), dtype=bool)
    if reading.sheet.kind is FileKind.PARQUET:
        return ~is_aside
    for position in {0, grid.label_at or 0}:
        labels = rows.column(position)
        for code, text in enumerate(labels.texts()):
            if text[:1].isdigit():
                continue
            # Among categories, 'Average' and 'Total' are values like any other.
            if names_summary_row(text) and (position == grid.label_at or np.sum(labels.codes == code) == 1):
                is_aside |= labels.codes == code
                reading.summary.remark(f"left out the row {quote(text.strip())} (sum)")
            elif grid.header and text.strip() == grid.header[position]:  # files joined end to end repeat it
                for row in np.flatnonzero(labels.codes == code).tolist():
                    is_aside[row] |= rows.cells(row)[: grid.width] == grid.header
    needed = max((at for at, hint in enumerate(grid.hints) if hint is Hint.RATINGS), default=grid.width - 1)
    is_bad = ((rows.widths <= needed) | rows.overflowing(grid.width)) & ~is_aside
    reading.refuse(rows, is_bad, lambda cells: reading.wrong_width(cells, grid.width), header=grid.header)
    return ~is_bad & ~is_aside
