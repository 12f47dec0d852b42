"""What a fit does with its ratings' times."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from kpcomplete.model.holdout import validation_count
from kpcomplete.model.model import Model
from kpcomplete.model.settings import Holdout, Settings
from kpcomplete.ratings.table import Ratings
from kpcomplete.solvers.shards.ratings import ShardedRatings
from kpcomplete.support.arrays import Floats, Indices
from kpcomplete.support.errors import InputError
from kpcomplete.timing.drift import Drift
from kpcomplete.timing.drift_learning import LearnedDrift
from kpcomplete.timing.period import Period
from kpcomplete.timing.recency import newest

NOT_ON_A_CLUSTER = "a fit on a cluster leaves out the ratings' times"


def check_for_cluster(settings: Settings) -> None:
    if settings.holdout == Holdout.NEWEST:
        raise InputError(f"{NOT_ON_A_CLUSTER}, so it cannot hold out the newest: fit on one machine")


@dataclass(frozen=True, eq=False)
class Timed:
    """Ratings whose times tell them apart. `times` are theirs, with none unknown."""

    ratings: Ratings
    times: Floats
    period: Period

    @classmethod
    def of(cls, ratings: Ratings | ShardedRatings, settings: Settings) -> Self | None:
        """None if there are no times of any use. Shards have none."""
        if isinstance(ratings, Ratings) and settings.needs_times and (period := Period.of(ratings.times)):
            assert ratings.times is not None
            times = period.filled(ratings.times)
            return cls(replace(ratings, times=times), times, period)
        if settings.holdout == Holdout.NEWEST:
            raise InputError("holding out the newest ratings needs a column of timestamps or dates that differ")
        return None

    def newest_tenth(self, seed: int) -> Indices:
        return newest(self.times, validation_count(len(self.times)), np.random.default_rng(seed))

    def added_to(self, model: Model, learned: LearnedDrift | None, lender: Model | None) -> Model:
        """A `lender` is a warm start that spared the fit its held-out ratings. It lends its second stage too."""
        drift = learned.drift if learned else None
        if lender and (earlier := lender.part(Period)) and earlier.reaches(np.array(self.period.last)):
            drift = lender.part(Drift)
        report = replace(model.report, timed=True, with_time=learned.errors if learned else None)
        model = replace(model, report=report, history=model.history.with_column("times", self.times))
        return model.with_parts(self.period, drift)
