"""One rating to a row."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from kpcomplete.ratings.names import Role
from kpcomplete.ratings.vocabulary import id_text
from kpcomplete.reading import limits
from kpcomplete.reading.layouts.columns import Columns
from kpcomplete.reading.layouts.entries import Entries, Reading
from kpcomplete.reading.text.values import NumberReader, read_times, to_number
from kpcomplete.support.errors import quote


def read_triplets(reading: Reading, columns: Columns) -> Iterator[Entries]:
    """Where ratings are needed and there is no column of them, as with clicks, each is 1."""
    at, header, weight_reader = columns.positions, columns.header, NumberReader()
    rated = [at[Role.RATING]] if Role.RATING in at else []
    needed = [*at.values()] if columns.weight_at is None else [*at.values(), columns.weight_at]
    for rows in reading.sheet.rows(columns.after_line, needed):
        users, items = rows.column(at[Role.USER]), rows.column(at[Role.ITEM])
        bad = (rows.widths < columns.least) | rows.overflowing(columns.most) | users.blank() | items.blank()
        values = times = weights = stamps = None
        if rated:
            values = reading.ratings(rows, rated).ravel()
            bad |= np.isinf(values)
        elif reading.needs_ratings:
            values = np.ones(len(rows))
        if Role.TIME in at and reading.wants_times:
            times = read_times(rows.spellings(at[Role.TIME]))
            bad |= ~np.isfinite(times) & (True if values is None else ~np.isnan(values))
        elif Role.TIME in at and reading.needs_ratings and reading.summary.lines < limits.ROWS_CHECKED_FOR_AGE:
            stamps = rows.spellings(at[Role.TIME])
        if columns.weight_at is not None and values is not None:
            weights = weight_reader.read(rows.spellings(columns.weight_at))
            bad |= ~(np.isfinite(weights) & (weights >= 0)) & ~np.isnan(values)
        # Files joined end to end repeat their header.
        is_header = np.zeros(len(rows), dtype=bool)
        if header:
            is_header = users.spelled(header[at[Role.USER]]) & items.spelled(header[at[Role.ITEM]])
            is_header &= np.isinf(values) if rated and values is not None else True
        reading.refuse(rows, bad & ~is_header, partial(_fault, reading, columns), rated, header)
        yield Entries(users, items, values, times, rows.lines, weights, stamps).keep(~(bad | is_header))
    if len(reading.numbers.tops) > 1:
        tops = " and out of ".join(f"{top:g}" for top in sorted(reading.numbers.tops)[:4])
        reading.summary.alarm(f"has ratings out of {tops}, and they were not brought to one scale")


def bad_time(cell: str) -> str:
    return f"the time {quote(cell)} is neither a number nor a date written year first, as in 2024-01-31"


def _fault(reading: Reading, columns: Columns, cells: list[str]) -> str:
    if len(cells) < columns.least or any(cells[columns.most :]):
        return reading.wrong_width(cells, columns.most)
    at = columns.positions
    for role in (Role.USER, Role.ITEM):
        if not id_text(cells[at[role]]):
            return f"there is no {role} in {reading.shown(cells)}"
    if Role.RATING in at and reading.refuses([cells[at[Role.RATING]]]):
        return reading.bad_rating(cells[at[Role.RATING]])
    has_time = Role.TIME in at and reading.wants_times
    if columns.weight_at is not None:
        weight = to_number(cells[columns.weight_at])
        if weight is None or weight < 0 or not has_time:
            return f"the weight {quote(cells[columns.weight_at])} is not plainly a number from 0 up"
    return bad_time(cells[at[Role.TIME]]) if has_time else reading.wrong_width(cells, columns.most)
