"""One rating to a row."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from kpcomplete.ratings.names import Role
from kpcomplete.ratings.vocabulary import id_text
from kpcomplete.reading import limits
from kpcomplete.reading.layouts.columns import Columns
from kpcomplete.reading.layouts.entries import Entries, Reading
from kpcomplete.reading.layouts.purchases import LogReader
from kpcomplete.reading.text.members import unpacked
from kpcomplete.reading.text.times import with_clocks
from kpcomplete.reading.text.tokens import Tokens
from kpcomplete.reading.text.values import NumberReader
from kpcomplete.support.errors import quote


def read_triplets(reading: Reading, columns: Columns) -> Iterator[Entries]:
    """Where ratings are needed and there is no column of them, as with clicks, each is 1."""
    at, header, weight_reader = columns.positions, columns.header, NumberReader()
    rated = [at[Role.RATING]] if Role.RATING in at else []
    log = LogReader(reading, columns.log) if columns.log else None
    for rows in reading.sheet.rows(columns.after_line, columns.in_use):
        spellings = log.begin(rows) if log else rows.spellings
        users, items = Tokens.of(spellings(at[Role.USER])), rows.column(at[Role.ITEM])
        misshapen = (rows.widths < columns.least) | rows.overflowing(columns.most)
        bad = misshapen | users.blank() | items.blank()
        values = weights = stamps = None
        if rated:
            values = reading.ratings(rows, rated).ravel()
            bad |= np.isinf(values)
        elif reading.needs_ratings:
            values = np.ones(len(rows))
        checks_age = reading.needs_ratings and reading.summary.lines < limits.ROWS_CHECKED_FOR_AGE
        if Role.TIME in at and (reading.wants_times or checks_age):
            stamps = spellings(at[Role.TIME])
            stamps = stamps if columns.clock_at is None else with_clocks(stamps, spellings(columns.clock_at))
        if columns.weight_at is not None and values is not None:
            weights = weight_reader.read(rows.spellings(columns.weight_at))
            bad |= ~(np.isfinite(weights) & (weights >= 0)) & ~np.isnan(values)
        # Files joined end to end repeat their header.
        left_out = np.zeros(len(rows), dtype=bool)
        if header:
            left_out = users.spelled(header[at[Role.USER]]) & items.spelled(header[at[Role.ITEM]])
            left_out &= np.isinf(values) if rated and values is not None else True
        if log:
            left_out |= log.left_out(rows, users, items, among=~(left_out | misshapen) & rows.overflowing(0))
        reading.refuse(rows, bad & ~left_out, partial(_fault, reading, columns), rated, header)
        entries = Entries(users, items, values, None, rows.lines, weights, stamps).keep(~(bad | left_out))
        if columns.log and columns.log.has_lists:
            holders, members = unpacked(entries.items)
            entries = replace(entries.select(holders), items=members)
        yield entries
    if len(reading.numbers.tops) > 1:
        tops = " and out of ".join(f"{top:g}" for top in sorted(reading.numbers.tops)[:4])
        reading.summary.alarm(f"has ratings out of {tops}, and they were not brought to one scale")


def _fault(reading: Reading, columns: Columns, cells: list[str]) -> str:
    if len(cells) < columns.least or any(cells[columns.most :]):
        return reading.wrong_width(cells, columns.most)
    at = columns.positions
    for role in (Role.USER, Role.ITEM):
        if not id_text(cells[at[role]]):
            return f"there is no {role} in {reading.shown(cells)}"
    if Role.RATING in at and reading.refuses([cells[at[Role.RATING]]]):
        return reading.bad_rating(cells[at[Role.RATING]])
    if columns.weight_at is not None:
        return f"the weight {quote(cells[columns.weight_at])} is not plainly a number from 0 up"
    return reading.wrong_width(cells, columns.most)
