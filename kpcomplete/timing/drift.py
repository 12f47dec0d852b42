"""The second stage: correct a predicted rating by the ratings that were given near its time.

The correction is linear in the signals of signals.py, with no constant. So it fades to nothing as their weights do.
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from kpcomplete.model.model import Model
from kpcomplete.model.parts import Part
from kpcomplete.support.arrays import Floats, Indices
from kpcomplete.timing.period import Period
from kpcomplete.timing.signals import Neighbours, TimedPairs, are_newcomers, signal_count, signals_of


@dataclass(frozen=True, eq=False)
class Drift(Part):
    """`coefficients` weigh the signals. A newcomer has no ratings to go by, and gets `pull` times the crowd's pull."""

    key = "drift"
    shapes: ClassVar = {"user_scales": "user_scales", "item_scales": "item_scales", "coefficients": "signals"}

    user_scales: Floats
    item_scales: Floats
    coefficients: Floats
    pull: float

    def __post_init__(self) -> None:
        scales = np.append(self.user_scales, self.item_scales)
        if len(self.coefficients) != signal_count(self.user_scales, self.item_scales) or scales.min() <= 0:
            raise ValueError("the second stage's scales do not fit the rest")

    def adjusted_scores(self, model: Model, users: Indices, items: Indices, times: Floats, scores: Floats) -> Floats:
        scorer, period = model.scorer, model.part(Period)
        if period is None or not (is_timed := period.reaches(times)).any():
            return scores
        asked = TimedPairs(users[is_timed], items[is_timed], times[is_timed], scorer.centred(items, scores)[is_timed])
        signals = signals_of(_neighbours(model, asked), asked, self.user_scales, self.item_scales)
        is_newcomer = are_newcomers(scorer, asked, period.last)
        corrections = np.where(
            is_newcomer, self.pull * signals.pull_from(asked.scores), signals.table @ self.coefficients
        )
        adjusted = scores.copy()
        adjusted[is_timed] += corrections * (scorer.scale.spreads[asked.items] if scorer.scale else 1)
        return adjusted


def _neighbours(model: Model, asked: TimedPairs) -> Neighbours:
    """The model's ratings by these users or of these items."""
    history, scorer = model.history, model.scorer
    is_user, is_item = np.zeros(len(model.users) + 1, bool), np.zeros(len(model.items) + 1, bool)
    is_user[asked.users] = is_item[asked.items] = True
    users = history.users
    entries = np.flatnonzero(is_user[users] | is_item[history.items])
    users, items = users[entries], history.items[entries]
    scores = scorer.centred(items, model.rated_scores(users, entries))
    residuals = scorer.centred(items, history.offsets[entries] + scorer.mean) - scores
    weights = None if history.weights is None else history.weights[entries]
    return Neighbours(TimedPairs(users, items, history.column("times")[entries], scores), residuals, weights)
