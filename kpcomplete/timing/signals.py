"""What the ratings near a pair's time say of it.

A rating at a distance d in time has the weight w = exp(-d / scale), a residual r and a predicted score s. With W =
sum(w), the pair's own score s0 and the mean m of the user's scores, each scale gives these signals:

    sum(w r) / (W + 1) and sum(w r) / (W + 8)    the user's mood
    sum(w (s - m)) / (W + 3)                     whether they were then rating their better items
    (m - s0) W / (W + 3)                         their haste, which evens ratings out; at the two shortest scales only
    sum(w r) / (W + 10)                          the item's standing, over its ratings and not the user's
"""

from typing import NamedTuple

import numpy as np

from kpcomplete.model.scorer import Scorer
from kpcomplete.support.arrays import Floats, Indices, Mask
from kpcomplete.timing.sums import Events, faded_sums

_HASTY_SCALES = 2


class TimedPairs(NamedTuple):
    """`scores` are the first stage's, in standard units and less the mean."""

    users: Indices
    items: Indices
    times: Floats
    scores: Floats


class Neighbours(NamedTuple):
    """Known ratings, with what the first stage missed of each."""

    pairs: TimedPairs
    residuals: Floats
    weights: Floats | None


class Signals(NamedTuple):
    """`table` is pairs by signals, scale after scale within each formula, and `deviations` are m - s0.

    `crowd_weights` and `crowd_totals` are W and sum(w rating) over the item's ratings, at its longest scale.
    """

    table: Floats
    deviations: Floats
    crowd_weights: Floats
    crowd_totals: Floats

    def pull_from(self, scores: Floats) -> Floats:
        """sum(w (rating - score)) / (W + 25): most of the way to the item's recent mean rating, if it has many."""
        return (self.crowd_totals - self.crowd_weights * scores) / (self.crowd_weights + 25)


def signal_count(user_scales: Floats, item_scales: Floats) -> int:
    return 3 * len(user_scales) + _HASTY_SCALES + len(item_scales)


def signals_of(known: Neighbours, asked: TimedPairs, user_scales: Floats, item_scales: Floats) -> Signals:
    pairs, values = known.pairs, np.ones((len(known.residuals), 3), dtype=np.float32)
    # Sums are in float32, whose range must not depend on the ratings' unit.
    unit = float(np.abs(known.residuals).max(initial=0) + np.abs(pairs.scores).max(initial=0)) or 1.0
    values[:, 1], values[:, 2] = known.residuals / unit, pairs.scores / unit
    if known.weights is not None:
        values *= known.weights[:, None]

    def sums(groups: Indices, asked_groups: Indices, scales: Floats) -> Floats:
        found = faded_sums(Events(groups, pairs.times), values, Events(asked_groups, asked.times), scales)
        return np.asarray(np.moveaxis(found * np.array([1, unit, unit]), 2, 0))

    weights, residuals, scores = sums(pairs.users, asked.users, user_scales)
    means = unit * _mean_scores(pairs.users, values, asked.users)
    moods = residuals / (weights + 1), residuals / (weights + 8)
    company = (scores - weights * means[:, None]) / (weights + 3)
    haste = (means - asked.scores)[:, None] * (weights / (weights + 3))[:, :_HASTY_SCALES]
    weights, residuals, scores = sums(pairs.items, asked.items, item_scales)
    table = np.hstack([*moods, company, haste, residuals / (weights + 10)])
    return Signals(table, means - asked.scores, weights[:, -1], residuals[:, -1] + scores[:, -1])


def are_newcomers(scorer: Scorer, pairs: TimedPairs, last: float) -> Mask:
    """An unknown user from before the `last` time is one who rates very little, which the first stage allows for."""
    return np.asarray(~scorer.users.knows(pairs.users) & (pairs.times >= last))


def _mean_scores(users: Indices, values: Floats, asked: Indices) -> Floats:
    """The place after the last user's is empty, and serves an unknown one."""
    length = max(users.max(initial=0), asked.max(initial=0)) + 2
    weights, totals = (np.bincount(users, values[:, column], length)[asked] for column in (0, 2))
    return np.asarray(totals / np.where(weights > 0, weights, 1))
