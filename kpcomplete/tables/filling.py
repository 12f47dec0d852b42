"""From a model's scores to the values that go into a table's gaps."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from kpcomplete.model.levels import nearest_level
from kpcomplete.model.scale import FEWEST_TO_JUDGE
from kpcomplete.support.arrays import Floats, Mask
from kpcomplete.tables.columns.column import Column, ColumnKind, Table, owners_of, spans_of
from kpcomplete.tables.model import TableModel
from kpcomplete.tables.norm import NormRows
from kpcomplete.tables.prediction import Prediction, Watch
from kpcomplete.tables.series.model import SeriesModel
from kpcomplete.tables.series.ordering import widened

Ends = Callable[[int, Column, Mask, float], tuple[Floats, Floats]]
"""The ends of intervals, given a column's place among those used, that column, some rows and a level."""


@dataclass(frozen=True)
class Finish:
    """`round` is True for only the values that a column has, False for no rounding, and None for whole numbers where
    the column has them. `level` asks for intervals and probabilities. `earlier` are more values of each column.
    """

    clip: bool = True
    round: bool | None = None
    level: float | None = None
    bounds: tuple[float, float] | None = None
    earlier: list[Floats] | None = None


@dataclass(frozen=True, eq=False)
class Fills:
    """Each is rows by all the table's columns, with NaN but at the gaps that it applies to."""

    values: Floats
    ends: Sequence[Floats] = ()
    chances: Floats | None = None


@dataclass(frozen=True, eq=False)
class Guesses:
    """The `scores` of the columns that a model uses, with NaN for those that it knows nothing of."""

    model: TableModel
    table: Table
    scores: Floats
    ends: Ends

    @classmethod
    def predicted(cls, model: TableModel, table: Table, watch: Watch) -> Self:
        """By the model's own filler, for rows that it may not have seen."""
        assert model.filler
        values = table.values[:, model.used]
        if isinstance(model.filler, SeriesModel):
            return cls.of(model, widened(table), model.filler.predict(values, model.ordering.moments(table)))
        return cls.of(model, table, model.filler.predict(values, watch))

    @classmethod
    def of(cls, model: TableModel, table: Table, prediction: Prediction) -> Self:
        columns = [table.columns[at] for at in model.used]
        spans, (scores, covariates) = spans_of(columns), prediction

        def ends(place: int, column: Column, rows: Mask, level: float) -> tuple[Floats, Floats]:
            return model.calibrations[place].ends(column, scores[rows, spans[place]], covariates[rows, place], level)

        is_known = np.array([column.count > 0 for column in columns])[owners_of(columns)]
        return cls(model, table, scores if is_known.all() else np.where(is_known, scores, np.nan), ends)

    @classmethod
    def by_the_norm(cls, model: TableModel, table: Table, rows: NormRows) -> Self:
        used = [table.columns[at] for at in model.used]
        bounded, spans = dict(zip(model.used, rows.bounded(used), strict=True)), spans_of(used)
        table = replace(table, columns=[bounded.get(at, column) for at, column in enumerate(table.columns)])
        return cls(
            model, table, rows.scores(), lambda place, _, which, level: rows.ends(spans[place].start, which, level)
        )

    def fills(self, finish: Finish) -> Fills:
        table, used = self.table, self.model.used
        layers = [np.full(table.values.shape, np.nan) for _ in range(1 + 3 * (finish.level is not None))]
        levels = _levels(table, finish.earlier) if finish.round else {}
        for place, (at, span) in enumerate(zip(used, spans_of([table.columns[at] for at in used]), strict=True)):
            column, rows = table.columns[at], table.gaps[:, at] & ~np.isnan(self.scores[:, span.start])
            if not (rows.any() and (column.kind.is_filled or column.kind is ColumnKind.EMPTY)):
                continue
            if column.labels:
                chances = self.model.calibrations[place].probabilities(column, self.scores[rows, span])
                found = [chances.argmax(axis=1), np.nan, np.nan, chances.max(axis=1)]
            else:
                column = replace(column, low=finish.bounds[0], high=finish.bounds[1]) if finish.bounds else column
                found = self._numbers(place, column, rows, self.scores[rows, span.start], finish, levels.get(at))
            for layer, each in zip(layers, found, strict=False):
                layer[rows, at] = each
        return Fills(layers[0]) if finish.level is None else Fills(layers[0], layers[1:3], layers[3])

    def _numbers(
        self, place: int, column: Column, rows: Mask, scores: Floats, finish: Finish, levels: Floats | None
    ) -> list[Floats | float]:
        values = scores.clip(column.low, column.high) if finish.clip else scores
        if levels is not None and len(levels):
            values = nearest_level(levels, values)
        elif finish.round is not False:
            values = as_written(column, values)
        if finish.level is None:
            return [values]
        low, high = (as_written(column, end) for end in self.ends(place, column, rows, finish.level))
        chances: Floats | float = np.nan
        if column.kind is ColumnKind.FLAG and finish.round is not False:
            chances = (1 - np.abs(scores.clip(column.low, column.high) - values) / (column.high - column.low)).clip(
                0, 0.995
            )
        return [values, np.minimum(low, values), np.maximum(high, values), chances]


def as_written(column: Column, values: Floats) -> Floats:
    """A flag's nearer value, and a whole number where the column has those."""
    if column.kind is ColumnKind.FLAG:
        return nearest_level(np.array([column.low, column.high]), values)
    return column.style.rounded(values) if column.is_whole else values


def _levels(table: Table, earlier: list[Floats] | None) -> dict[int, Floats]:
    """Each column's own values. On one common scale, a column with very few takes those of all the columns."""
    seen = {at: values[~np.isnan(values)] for at, values in enumerate(table.values.T)}
    seen = {at: np.append(values, earlier[at]) for at, values in seen.items()} if earlier else seen
    rated = [at for at, column in enumerate(table.columns) if column.is_rating]
    shared = np.unique(np.concatenate([np.zeros(0), *(seen[at] for at in rated)]))
    few = {at for at in rated if len(seen[at]) < FEWEST_TO_JUDGE}
    return {at: shared if at in few else np.unique(values) for at, values in seen.items()}
