"""One rating to a row."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from kpcomplete.errors import quote
from kpcomplete.ratings.names import Role
from kpcomplete.ratings.vocabulary import id_text
from kpcomplete.reading.layouts.columns import Columns
from kpcomplete.reading.layouts.entries import Entries, Reading
from kpcomplete.reading.text.values import read_times


def read_triplets(reading: Reading, columns: Columns) -> Iterator[Entries]:
    at, header = columns.positions, columns.header
    for rows in reading.sheet.rows(columns.after_line):
        users, items = rows.column(at[Role.USER]), rows.column(at[Role.ITEM])
        bad = (rows.widths < columns.least) | rows.overflowing(columns.most) | users.blank() | items.blank()
        values = times = None
        if Role.RATING in at:
            values = reading.numbers.read(rows.spellings(at[Role.RATING]))
            bad |= np.isinf(values)
        if Role.TIME in at:
            times = read_times(rows.spellings(at[Role.TIME]))
            bad |= ~np.isfinite(times) & (True if values is None else ~np.isnan(values))
        # Files joined end to end repeat their header.
        is_header = np.zeros(len(rows), dtype=bool)
        if header:
            is_header = users.spelled(header[at[Role.USER]]) & items.spelled(header[at[Role.ITEM]])
            is_header &= True if values is None else np.isinf(values)
        reading.refuse(rows, bad & ~is_header, partial(_fault, reading, columns))
        yield Entries(users, items, values, times, rows.lines).keep(~(bad | is_header))


def bad_time(cell: str) -> str:
    return f"the time {quote(cell)} is neither a number nor a date written year first, as in 2024-01-31"


def _fault(reading: Reading, columns: Columns, cells: list[str]) -> str:
    if len(cells) < columns.least or any(cells[columns.most :]):
        return reading.wrong_width(cells, columns.most)
    cell = {role: cells[position] for role, position in columns.positions.items()}
    for role in (Role.USER, Role.ITEM):
        if not id_text(cell[role]):
            return f"there is no {role} in {reading.shown(cells)}"
    if Role.RATING in cell and reading.refuses([cell[Role.RATING]]):
        return reading.bad_rating([cell[Role.RATING]])
    return bad_time(cell[Role.TIME]) if Role.TIME in cell else reading.wrong_width(cells, columns.most)
