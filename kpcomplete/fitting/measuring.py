"""A fit's errors on ratings that it did not see, beside those of simple baselines."""

from dataclasses import dataclass, replace

import numpy as np

from kpcomplete.fitting.problem import Problem
from kpcomplete.fitting.scaling import item_scale
from kpcomplete.fitting.targets import moments_of
from kpcomplete.model.holdout import HeldOut, aligned
from kpcomplete.model.metrics import Errors, ItemErrors, errors_on
from kpcomplete.model.model import Model
from kpcomplete.model.scale import ItemScale
from kpcomplete.model.scorer import Scorer
from kpcomplete.model.settings import ModelKind, Scale, Settings
from kpcomplete.ratings.table import Ratings
from kpcomplete.solvers.shards.ratings import ShardedRatings
from kpcomplete.support.arrays import Floats
from kpcomplete.support.errors import InputError
from kpcomplete.support.threads import using_threads


@dataclass(frozen=True, eq=False)
class HeldOutPredictions:
    """Three predictions of each held-out rating: the fit's, that of biases alone, and its item's mean."""

    held: HeldOut
    predictions: Floats
    of_biases: Floats
    of_means: Floats

    def errors(self) -> tuple[Errors, Errors]:
        """The fit's and the biases', in the ratings' own units."""
        unscaled = replace(self.held, units=None)
        return unscaled.errors(self.predictions), unscaled.errors(self.of_biases)

    def scaled_errors(self) -> tuple[Errors, Errors] | tuple[None, None]:
        """The fit's and the means', in each item's spread, if the items were scaled."""
        return (
            (self.held.errors(self.predictions), self.held.errors(self.of_means)) if self.held.units else (None, None)
        )

    def known_and_newcomers(self, scorer: Scorer) -> list[Errors | None]:
        """The errors where the scorer was fitted to both the user and the item, and those on the rest."""
        ratings, bounds = self.held.ratings, self.held.bounds
        is_known = (scorer.users.counts[ratings.rows] > 0) & (scorer.items.counts[ratings.cols] > 0)
        return [
            errors_on(ratings.select(which), self.predictions[which], bounds) if which.any() else None
            for which in (is_known, ~is_known)
        ]

    def by_item(self) -> ItemErrors:
        ratings = self.held.ratings
        squares, of_means = (
            np.bincount(ratings.cols, (each - ratings.values) ** 2, ratings.shape[1]).astype(float)
            for each in (self.predictions, self.of_means)
        )
        return ItemErrors(np.bincount(ratings.cols, minlength=ratings.shape[1]), squares, of_means)


def units_of(data: ShardedRatings, settings: Settings) -> ItemScale | None:
    """What errors are measured in. A part of the ratings may have too few of an item's to tell its spread."""
    return item_scale(data.shards, moments_of(data), settings.rating_range) if settings.scale == Scale.ITEMS else None


def by_biases_alone(held: HeldOut, training: ShardedRatings, settings: Settings) -> Floats:
    """This copies the ratings several times, so call it while no other `Problem` is held."""
    biased = Problem.of(training, replace(settings, model=ModelKind.BIASED), held.bounds)
    return held.predictions(biased.scorer(biased.objective.origin))


def measure(held: HeldOut, scorer: Scorer, training: ShardedRatings, of_biases: Floats) -> HeldOutPredictions:
    totals, counts = training.shards.sums[1], training.shards.ones(np.float64, weighted=True).sums[1]
    overall = scorer.scale.centres[-1] if scorer.scale else scorer.mean
    means = np.append(np.divide(totals, counts, out=np.full(len(counts), overall), where=counts > 0), overall)
    return HeldOutPredictions(held, held.predictions(scorer), of_biases, means[held.ratings.cols])


def check_test(test: Ratings | None) -> None:
    if test and test.is_implicit:
        raise InputError("the test file has no ratings to measure errors on: 'recommend --test' scores lists by clicks")


def with_test_errors(model: Model, data: ShardedRatings, test: Ratings) -> Model:
    """The model, fitted to `data`, with its errors on `test` and those of the baselines added to its report."""
    scorer, settings = model.scorer, replace(model.settings, scale=Scale(model.report.scale))
    with using_threads(settings.threads):
        held = HeldOut(aligned(test, data), scorer.bounds, scorer.scale)
        measured = measure(held, scorer, data, by_biases_alone(held, data, settings))
    # The model also knows the ids that have features and no ratings.
    users, items = model.users.find(test.users.ids)[test.rows], model.items.find(test.items.ids)[test.cols]
    untimed = replace(measured, predictions=scorer.predictions(users, items))
    measured = replace(measured, predictions=scorer.clipped(items, model.scores(users, items, test.times)))
    (errors, baseline), (scaled, of_means) = measured.errors(), measured.scaled_errors()
    report = replace(
        model.report,
        test=errors,
        test_baseline=baseline,
        scaled_test=scaled,
        scaled_test_baseline=of_means,
        test_without_time=None if np.array_equal(measured.predictions, untimed.predictions) else untimed.errors()[0],
    )
    return replace(model, report=report)
