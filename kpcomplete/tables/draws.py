"""Completed tables that are drawn at random, whose spread shows what the gaps leave unknown."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from kpcomplete.support.arrays import Floats
from kpcomplete.tables.calibration import ColumnCalibration
from kpcomplete.tables.columns.column import Column, ColumnKind, Table, spans_of
from kpcomplete.tables.filling import Finish, Guesses, as_written
from kpcomplete.tables.gaussian import GappyRows
from kpcomplete.tables.series.model import SeriesModel
from kpcomplete.tables.static.model import StaticModel, affordable_rows

_STEPS = 8
_ROWS_PER_FEATURE_FOR_NO_PRIOR = 10
_LONGEST_SCALE = 20


def draws(guesses: Guesses, count: int, finish: Finish, seed: int, *, refit: bool) -> Iterator[Floats]:
    """Each is like `Fills.values`. With `refit`, each comes from a model that is fitted to resampled rows."""
    model, table, rng = guesses.model, guesses.table, np.random.default_rng([seed, 1])
    used = table.select(model.used)
    if finish.bounds:
        used = replace(
            used,
            columns=[
                replace(each, low=finish.bounds[0], high=finish.bounds[1], is_rating=True) for each in used.columns
            ],
        )
    order = np.lexsort(used.values.T)
    for _ in range(count):
        drawn = np.full(table.values.shape, np.nan)
        if isinstance(model.filler, SeriesModel):
            start, moments = np.nan_to_num(guesses.scores), model.ordering.moments(table)
            scores = model.filler.draw(used.values, moments, start, rng, refit=refit)
            drawn[:, model.used] = _from_scores(used, model.calibrations, start, scores, finish, rng)
        else:
            assert model.filler
            filler = _refitted(model.filler, used.values[order], rng) if refit else model.filler
            drawn[order[:, None], model.used] = _in_turn(filler, used.take(order), model.calibrations, finish, rng)
        yield np.where(table.gaps & [column.kind.is_filled for column in table.columns], drawn, np.nan)


def _refitted(model: StaticModel, values: Floats, rng: np.random.Generator) -> StaticModel:
    """A prior helps predictions, but it would pull every drawn slope towards 0, so ample rows get hardly any."""
    if len(values) >= _ROWS_PER_FEATURE_FOR_NO_PRIOR * model.encoding.heads:
        model = replace(model, head_prior=min(model.head_prior, 0.1))
    rows = rng.integers(len(values), size=min(len(values), 5 * affordable_rows(model.encoding, values)))
    return model.refitted(GappyRows(model.encoding.encode(values[rows])), _STEPS)


def _in_turn(
    model: StaticModel, table: Table, calibrations: list[ColumnCalibration], finish: Finish, rng: np.random.Generator
) -> Floats:
    """Column by column, each given the cells drawn before it, so that a row's fills go together."""
    values, model = table.values.copy(), replace(model, correction=None)
    for at, (column, span) in enumerate(zip(table.columns, spans_of(table.columns), strict=True)):
        if not (column.kind.is_filled and (rows := table.gaps[:, at]).any()):
            continue
        scores, covariates = model.predict(values[rows])
        noise = column.spread * np.exp(covariates[:, at]) * rng.standard_normal((len(scores), 1))
        values[rows, at] = _drawn(column, calibrations[at], scores[:, span], scores[:, span] + noise, finish, rng)
    return values


def _from_scores(
    table: Table,
    calibrations: list[ColumnCalibration],
    means: Floats,
    scores: Floats,
    finish: Finish,
    rng: np.random.Generator,
) -> Floats:
    parts = zip(table.columns, calibrations, spans_of(table.columns), strict=True)
    return np.column_stack(
        [_drawn(column, each, means[:, span], scores[:, span], finish, rng) for column, each, span in parts]
    )


def _drawn(
    column: Column,
    calibration: ColumnCalibration,
    means: Floats,
    scores: Floats,
    finish: Finish,
    rng: np.random.Generator,
) -> Floats:
    """A label is drawn by its probability. A number may leave the range seen, unless that is a scale or ends at 0."""
    chance = rng.random(len(means))
    if column.labels:
        below = calibration.probabilities(column, means).cumsum(axis=1)[:, :-1]
        return np.asarray((below < chance[:, None]).sum(axis=1), dtype=float)
    if column.kind is ColumnKind.FLAG or column.low == column.high:
        return np.where(means[:, 0] > column.low + chance * (column.high - column.low), column.high, column.low)
    values, is_scale = (
        scores[:, 0],
        column.is_rating or (column.is_whole and column.high - column.low <= _LONGEST_SCALE),
    )
    if finish.clip:
        values = values.clip(column.low, column.high) if is_scale else values.clip(0 if column.low >= 0 else -np.inf)
    return values if finish.round is False else as_written(column, values)
