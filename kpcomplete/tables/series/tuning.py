"""Hold cells out in runs like the real gaps, and let them choose a series model's recipe."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from kpcomplete.support.arrays import Floats, Indices, Mask
from kpcomplete.tables.columns.column import Table
from kpcomplete.tables.encoding import Encoding
from kpcomplete.tables.prediction import HELD_SHARE, Folds, Prediction, Watch, fold_count, judged_cells
from kpcomplete.tables.series.model import DAY, Recipe, SeriesModel
from kpcomplete.tables.series.timeline import RowTimes, Timeline

_FIRST_ROUNDS, _LATER_ROUNDS, _FINAL_ROUNDS = 3, 2, 4
_MOST_FOLDS, _MOST_SHIFTS = 8, 20
_ROWS_TO_TUNE, _ROWS_PER_WINDOW = 12_000, 1500
# A change must gain this share, and more where so few runs were held out that it could by luck.
_WORTH_A_CHANGE, _LUCK = 0.002, 0.25
_LONGEST_PERIOD, _LEAST_ECHO = 170, 0.05
_LONGEST_SKIP = 4
_SKEWED = 0.8


@dataclass(frozen=True, eq=False)
class SeriesTrial:
    """One recipe, fitted to each fold. The folds' rows are in the order of their `moments`."""

    folds: Folds
    moments: RowTimes
    recipe: Recipe
    prediction: Prediction
    loss: float

    @classmethod
    def of(cls, folds: Folds, moments: RowTimes, recipe: Recipe, start: Floats | None = None) -> Self:
        encoding, rounds = Encoding(folds.table.columns, []), _FIRST_ROUNDS if start is None else _LATER_ROUNDS
        starts = [None] * len(folds.masks) if start is None else np.split(start, len(folds.masks))
        fits = zip(folds.training(), starts, strict=True)
        prediction = Prediction.stacked(
            [SeriesModel.fit(encoding, recipe, values, moments, rounds, scores)[1] for values, scores in fits]
        )
        return cls(folds, moments, recipe, prediction, folds.loss(prediction.scores))

    @classmethod
    def first(cls, table: Table, moments: RowTimes, rng: np.random.Generator) -> Self:
        """The plainest recipe. Of a long table, windows that are evenly spread stand for all."""
        rows = moments.order()
        rows = rows[np.arange(len(rows)) // _ROWS_PER_WINDOW % (1 + len(rows) // _ROWS_TO_TUNE) == 0]
        part, known = table.take(rows), judged_cells(table)[rows]
        masks = [like_the_gaps(part.gaps, known, rng) for _ in range(min(_MOST_FOLDS, fold_count(known)))]
        return cls.of(Folds(part, masks), moments.take(rows), Recipe(moments.usual_step()))

    def tuned(self, watch: Watch) -> Self:
        """Try each change in turn, and keep those that help."""
        best, held = self, ~np.isnan(self.folds.truth)
        needed = _WORTH_A_CHANGE + _LUCK / np.sqrt(1 + np.count_nonzero(held[1:] & ~held[:-1]))
        for stage, change in self._changes():
            if watch.goes_on(f"trying {stage}"):
                trial = self.of(self.folds, self.moments, replace(best.recipe, **change), best.prediction.scores)
                best = trial if trial.loss < (1 - needed) * best.loss else best
        return best

    def fitted_to(self, table: Table, moments: RowTimes) -> tuple[SeriesModel, Prediction]:
        return SeriesModel.fit(Encoding(table.columns, []), self.recipe, table.values, moments, _FINAL_ROUNDS, None)

    def interpolated(self) -> Floats:
        """The folds' scores by straight lines between neighbours, which is what there is to beat."""
        timeline, encoding = Timeline.of(self.moments, self.recipe.step), Encoding(self.folds.table.columns, [])
        grids = (timeline.spread(encoding.exact_scores(values)) for values in self.folds.training())
        scores = np.concatenate([timeline.interpolated(grid)[timeline.slots] for grid in grids])
        return np.where(np.isnan(scores), encoding.centres, scores)

    def _changes(self) -> Iterator[tuple[str, dict[str, Any]]]:
        table, step = self.folds.table, self.recipe.step
        jumps = np.rint(self.moments.intervals() / step)
        if np.mean((jumps > 1) & (jumps <= _LONGEST_SKIP)) > 0.02:
            yield "short jumps as single steps", {"skipped": _LONGEST_SKIP}
        if skewed := [at for at in range(len(table.columns)) if _is_skewed(table, at)]:
            yield "square roots of skewed columns", {"rooted": skewed}
        if 1 <= step <= DAY / 4 and np.ptp(np.nan_to_num(self.moments.times)) > 3 * DAY:
            yield "the time of day", {"clock": True}
        if period := _likely_period(table, Timeline.of(self.moments, step)):
            yield f"a period of {period} steps", {"period": period}
        if len(table.columns) > 1:
            yield "more weight on the other columns' pasts", {"ridge": self.recipe.ridge / 20}


def like_the_gaps(gaps: Mask, known: Mask, rng: np.random.Generator) -> Mask:
    """The real gaps moved along the rows, which keeps their lengths and which columns fail together."""
    pattern = np.where(gaps.any(axis=0), gaps, rng.random(gaps.shape) < gaps.mean() / 4 + 0.01)
    rows, held = np.arange(len(gaps))[:, None], np.zeros(gaps.shape, dtype=bool)
    starts: Indices = np.maximum.accumulate(np.where(pattern, 0, rows), axis=0)
    for _ in range(_MOST_SHIFTS):
        if (lacking := HELD_SHARE - held.sum() / max(1, known.sum())) < HELD_SHARE / 3:
            break
        runs = pattern & (rng.random(len(gaps)) < lacking / max(pattern.mean(), 1e-9))[starts]
        held |= np.roll(runs, rng.integers(len(gaps)), axis=0) & known
    return held


def _is_skewed(table: Table, at: int) -> bool:
    column, values = table.columns[at], table.values[:, at]
    if column.labels or not column.has_firm_range or column.low < 0 or np.isnan(values).all():
        return False
    return bool(np.nanmean(((values - column.mean) / column.spread) ** 3) > _SKEWED)


def _likely_period(table: Table, timeline: Timeline) -> int:
    """The lag at which the columns' changes echo most, or 0. A multiple of a lag must do clearly better than it."""
    numbers = [at for at, column in enumerate(table.columns) if not column.labels]
    changes = np.nan_to_num(np.diff(timeline.spread(table.values[:, numbers]), axis=0))
    changes /= np.linalg.norm(changes, axis=0) * np.sqrt(len(numbers)) + 1e-300
    lags = np.arange(3, min(_LONGEST_PERIOD, int(timeline.depths.max()) // 4) + 1)
    echoes = np.array([np.sum(changes[lag:] * changes[:-lag]) for lag in lags])
    is_heard = echoes.max(initial=0) > max(_LEAST_ECHO, 4 / np.sqrt(1 + len(changes)))
    return int(lags[np.argmax(echoes >= 0.85 * echoes.max())]) if is_heard else 0
