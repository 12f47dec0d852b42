"""Fill a table with a saved model: one of a table, or any model of ratings."""

from dataclasses import replace

import numpy as np

from kpcomplete.model.model import Model
from kpcomplete.ratings.features import FeatureTables
from kpcomplete.reading.tabular.layout import Expected
from kpcomplete.reading.tabular.written import WrittenTable
from kpcomplete.support.arrays import Floats
from kpcomplete.support.errors import InputError
from kpcomplete.support.notices import Notify
from kpcomplete.tables.arranging import Arranged, compare_columns
from kpcomplete.tables.choices import Choices
from kpcomplete.tables.columns.column import Table
from kpcomplete.tables.columns.numerals import sensible_decimals
from kpcomplete.tables.filling import Guesses
from kpcomplete.tables.model import TableModel
from kpcomplete.tables.norm import NormRows, stored_calibrations, stored_values
from kpcomplete.tables.prediction import Watch


def expected_by(model: Model) -> Expected:
    if typed := model.part(TableModel):
        return Expected(names=[column.name for column in typed.columns], has_header=typed.has_header)
    return Expected(names=model.items.ids)


def fill_from(
    saved: Model, written: WrittenTable, choices: Choices, features: FeatureTables, watch: Watch, notify: Notify
) -> tuple[Arranged, Guesses]:
    typed = saved.part(TableModel)
    if typed is None or written.items_in_rows:
        return _as_ratings(saved, written, choices, features, notify)
    arranged = Arranged.like(written, typed, choices, notify)
    table, used = arranged.table, [typed.columns[at] for at in typed.used]
    compare_columns(arranged, [column.name for column in used if column.count], notify)
    for at in (*typed.ordering.times, *typed.ordering.groups):
        if arranged.positions[at] is None:
            raise written.summary.error(f"lacks {typed.columns[at].title}, by which the model orders its rows")
    return arranged, guesses_for(saved, typed, table, watch, features)


def guesses_for(
    saved: Model, typed: TableModel, table: Table, watch: Watch, features: FeatureTables = (None, None)
) -> Guesses:
    if typed.filler is None:
        return Guesses.by_the_norm(typed, table, NormRows.of_new_rows(saved, table.select(typed.used), features))
    if any(features):
        raise InputError("the model was fitted without features: give them to its fit first")
    return Guesses.predicted(typed, table, watch)


def earlier_values(saved: Model, table: Table) -> list[Floats]:
    """A few new rows say little of a column, so the rows that the model was fitted to count too."""
    return stored_values(saved, table.columns)


def _as_ratings(
    saved: Model, written: WrittenTable, choices: Choices, features: FeatureTables, notify: Notify
) -> tuple[Arranged, Guesses]:
    arranged = Arranged.inferred(written, choices, notify, saved)
    table = arranged.table
    columns = [
        replace(
            column,
            style=replace(column.style, shown=0, decimals=sensible_decimals(np.append(own[~np.isnan(own)], earlier))),
            is_rating=column.kind.is_evidence and saved.scorer.scale is None,
        )
        for column, own, earlier in zip(table.columns, table.values.T, earlier_values(saved, table), strict=True)
    ]
    table = replace(table, columns=columns)
    arranged = replace(
        arranged, table=table, own=arranged.own if arranged.is_turned else replace(arranged.own, columns=columns)
    )
    used = [at for at, column in enumerate(columns) if column.kind.is_evidence]
    model = TableModel(columns, bool(written.header), used, stored_calibrations(saved, table.select(used).columns))
    if arranged.is_turned and np.mean(saved.users.find(table.row_ids) >= 0) > 0.5:
        if written.id_at is None:
            raise written.summary.error(
                "has items in rows with no names, to tell them from the model's: give --id-column"
            )
        return arranged, Guesses.by_the_norm(model, table, NormRows.of_new_columns(saved, table.select(used), features))
    fitted = [item for item, count in zip(saved.items.ids, saved.scorer.items.counts, strict=True) if count]
    compare_columns(arranged, fitted, notify)
    return arranged, Guesses.by_the_norm(model, table, NormRows.of_new_rows(saved, table.select(used), features))
