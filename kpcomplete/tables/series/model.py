"""A model of series: the scale on which the autoregression works, and the grid that it works on."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from kpcomplete.support.arrays import Floats, Indices
from kpcomplete.tables.columns.column import firsts_of
from kpcomplete.tables.encoding import Encoding
from kpcomplete.tables.prediction import Prediction
from kpcomplete.tables.series.autoregression import Autoregression, GappySeries
from kpcomplete.tables.series.timeline import RowTimes, Timeline

DAY = 86_400.0
# Past this many steps from a known cell, a gap is about as hard as it gets.
_FURTHEST = 100.0


@dataclass(frozen=True)
class Recipe:
    """What held-out cells choose. See `Timeline.of` for `step` and `skipped`.

    `period` adds the lags around that many steps back, `clock` the time of day, and `ridge` holds other columns' pasts.
    The `rooted` columns are modelled by their square roots, which evens out errors that grow with the value.
    """

    step: float
    skipped: int = 1
    period: int = 0
    clock: bool = False
    ridge: float = 300.0
    rooted: list[int] = field(default_factory=list)

    @property
    def lag_sets(self) -> list[list[int]]:
        return [[], [1], [1, 2], *[[1, 2, self.period, self.period + 1]] * bool(self.period)]


@dataclass(frozen=True, eq=False)
class SeriesModel:
    encoding: Encoding
    recipe: Recipe
    autoregression: Autoregression

    @classmethod
    def fit(
        cls, encoding: Encoding, recipe: Recipe, values: Floats, moments: RowTimes, rounds: int, start: Floats | None
    ) -> tuple[Self, Prediction]:
        """Alternate between the regression and the gaps, from these scores or from interpolation."""
        model = cls(encoding, recipe, Autoregression([]))
        timeline, grid, filled = model._laid_out(values, moments, start)
        for _ in range(rounds):
            model = replace(model, autoregression=Autoregression.fit(grid, filled, recipe.lag_sets, recipe.ridge))
            filled = model.autoregression.solve(grid, filled)
        return model, model._prediction(timeline, grid, filled)

    def predict(self, values: Floats, moments: RowTimes) -> Prediction:
        timeline, grid, filled = self._laid_out(values, moments, None)
        for _ in range(2):
            filled = self.autoregression.solve(grid, filled)
        return self._prediction(timeline, grid, filled)

    def draw(
        self, values: Floats, moments: RowTimes, start: Floats, rng: np.random.Generator, *, refit: bool
    ) -> Floats:
        """Scores drawn around the predicted ones, `start`. With `refit`, from a fit to resampled rows."""
        timeline, grid, filled = self._laid_out(values, moments, start)
        process, recipe = self.autoregression, self.recipe
        if refit:
            rows = np.sort(rng.choice(timeline.slots, len(timeline.slots)))
            process = Autoregression.fit(grid, filled, recipe.lag_sets, recipe.ridge, rows)
        return self._scores(process.solve(grid, filled, rng)[timeline.slots])

    def _laid_out(
        self, values: Floats, moments: RowTimes, start: Floats | None
    ) -> tuple[Timeline, GappySeries, Floats]:
        timeline = Timeline.of(moments, self.recipe.step, self.recipe.skipped)
        known = timeline.spread(self._features(self.encoding.exact_scores(values)))
        guessed = known if start is None else np.where(np.isnan(known), timeline.spread(self._features(start)), known)
        angles = 2 * np.pi * timeline.times[:, None] / DAY * np.arange(1, 1 + 2 * self.recipe.clock)
        inputs = np.column_stack([np.ones(len(known)), np.sin(angles), np.cos(angles)])
        return timeline, GappySeries(known, timeline.depths, inputs), np.nan_to_num(timeline.interpolated(guessed))

    def _prediction(self, timeline: Timeline, grid: GappySeries, filled: Floats) -> Prediction:
        """In a random walk, a cell a steps from one known cell and b from the next has the variance ab / (a + b)."""
        gaps = grid.gaps[:, self._firsts]
        covariates = np.empty((len(timeline.slots), gaps.shape[1], 2), dtype=np.float32)
        for at, column in enumerate(gaps.T):
            back, on = (np.maximum(each[timeline.slots], 1) for each in timeline.neighbours(~column))
            covariates[:, at, 0] = -np.log(1 / back + 1 / on + 1 / _FURTHEST) / 4
        covariates[:, :, 1] = gaps[timeline.slots].mean(axis=1, keepdims=True)
        return Prediction(self._scores(filled[timeline.slots]), covariates)

    def _features(self, scores: Floats) -> Floats:
        features, (at, origins) = (scores - self.encoding.centres) / self.encoding.units, self._roots
        features[:, at] = 2 * np.sqrt(origins) * (np.sqrt((features[:, at] + origins).clip(0)) - np.sqrt(origins))
        return np.asarray(features)

    def _scores(self, features: Floats) -> Floats:
        at, origins = self._roots
        features[:, at] = (features[:, at] / (2 * np.sqrt(origins)) + np.sqrt(origins)).clip(0) ** 2 - origins
        return self.encoding.scores(features)

    @property
    def _roots(self) -> tuple[Indices, Floats]:
        """The rooted features, and how far below their means the roots start: a little below zero, in spreads."""
        columns = [self.encoding.columns[at] for at in self.recipe.rooted]
        return self._firsts[self.recipe.rooted], np.array([1.1 * column.mean / column.spread for column in columns])

    @property
    def _firsts(self) -> Indices:
        return firsts_of(self.encoding.columns)
