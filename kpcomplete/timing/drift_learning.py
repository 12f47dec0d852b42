"""Learn the second stage from held-out ratings, and from the fit that did not see them."""

from typing import NamedTuple

import numpy as np

from kpcomplete.model.holdout import HeldOut
from kpcomplete.model.metrics import Errors
from kpcomplete.model.scorer import Scorer
from kpcomplete.ratings.table import Ratings
from kpcomplete.support.arrays import Floats, Indices, Mask
from kpcomplete.timing.drift import Drift
from kpcomplete.timing.period import Period
from kpcomplete.timing.ridge import helpful_ridge
from kpcomplete.timing.signals import Neighbours, Signals, TimedPairs, are_newcomers, signals_of
from kpcomplete.timing.sums import Events

# A user's scales run in geometric series from the shortest usual gap between their ratings to the whole span.
_USER_SCALES = 8
_SHORT_GAPS, _GAPS_TO_SAMPLE = 0.02, 50_000
# These are shares of the span.
_ITEM_SCALES = 0.005, 0.1
_EARLY_DAYS = 0.1
# Of more ratings than this, an even sample of the users stands for all.
_ENOUGH_RATINGS = 4_000_000
_FEWEST_HELD = 50


class LearnedDrift(NamedTuple):
    """`errors` are on the held-out ratings, each corrected by a regression on other users' ratings.

    There are none if only newcomers gain, and none of those were held out.
    """

    drift: Drift
    errors: Errors | None


def learn_drift(
    ratings: Ratings, period: Period, positions: Indices, held: HeldOut, scorer: Scorer
) -> LearnedDrift | None:
    """None if it does not help. The `held` ratings are those at `positions`, and `scorer` was fitted to the rest."""
    assert ratings.times is not None
    stride, is_held = 1 + len(ratings) // _ENOUGH_RATINGS, np.zeros(len(ratings), dtype=bool)
    is_held[positions] = True
    is_used = period.reaches(ratings.times) & (ratings.rows % stride == 0)
    if np.count_nonzero(is_used & is_held) < _FEWEST_HELD or held.bounds[0] == held.bounds[1]:
        return None
    known, asked = (_judged(ratings, is_used & which, scorer) for which in (~is_held, is_held))
    user_scales = np.geomspace(_short_gap(known.pairs, period.span), period.span, _USER_SCALES)
    item_scales = period.span * np.array(_ITEM_SCALES)
    signals = signals_of(known, asked.pairs, user_scales, item_scales)
    is_new = are_newcomers(scorer, asked.pairs, known.pairs.times.max(initial=period.first))
    weights = np.ones(len(is_new)) if asked.weights is None else asked.weights
    targets = _beyond(signals.deviations[~is_new], asked.residuals[~is_new])
    found = helpful_ridge(signals.table[~is_new], targets, weights[~is_new], asked.pairs.users[~is_new])
    pull = _pull(known, asked, signals, weights, scorer, period.span)
    if not (found or pull):
        return None
    corrections = pull * signals.pull_from(asked.pairs.scores)
    corrections[~is_new] = found.fitted if found else 0
    drift = Drift(user_scales, item_scales, found.coefficients if found else np.zeros(signals.table.shape[1]), pull)
    return LearnedDrift(
        drift, _errors_with(corrections, is_used[positions], held, scorer) if corrections.any() else None
    )


def _beyond(deviations: Floats, residuals: Floats) -> Floats:
    """The residuals less their regression on the deviations. Time gets no credit for a fault of all the scores."""
    return np.asarray(residuals - deviations * np.linalg.lstsq(deviations[:, None], residuals)[0])


def _judged(ratings: Ratings, which: Mask, scorer: Scorer) -> Neighbours:
    chosen = ratings.select(which)
    assert chosen.times is not None
    scores = scorer.centred(chosen.cols, scorer.scores(chosen.rows, chosen.cols))
    weights = None if ratings.weights is None else ratings.weights[which] / ratings.weights.mean()
    residuals = scorer.centred(chosen.cols, chosen.values) - scores
    return Neighbours(TimedPairs(chosen.rows, chosen.cols, chosen.times, scores), residuals, weights)


def _short_gap(pairs: TimedPairs, span: float) -> float:
    is_sampled = pairs.users % (1 + len(pairs.users) // _GAPS_TO_SAMPLE) == 0
    steps = np.diff(np.sort(Events(pairs.users[is_sampled], pairs.times[is_sampled]).keys()))
    gaps = steps.imag[(steps.real == 0) & (steps.imag > 0)]
    return float(np.clip(np.quantile(gaps, _SHORT_GAPS) if len(gaps) else span, 1e-9 * span, span / 10))


def _pull(
    known: Neighbours, asked: Neighbours, signals: Signals, weights: Floats, scorer: Scorer, span: float
) -> float:
    """Ratings from a user's early days stand for a newcomer's, once that user is hidden from the first stage."""
    pairs, arrivals = asked.pairs, np.full(len(scorer.users.counts), np.inf)
    for each in (known.pairs, pairs):
        np.minimum.at(arrivals, each.users, each.times)
    is_early = pairs.times <= arrivals[pairs.users] + _EARLY_DAYS * span
    hidden = scorer.centred(pairs.items, scorer.scores(np.full(len(is_early), -1), pairs.items))
    signal, targets = signals.pull_from(hidden)[is_early, None], (pairs.scores + asked.residuals - hidden)[is_early]
    found = helpful_ridge(signal, targets, weights[is_early], pairs.users[is_early])
    return float(np.clip(found.coefficients[0], 0, 1)) if found else 0.0


def _errors_with(corrections: Floats, is_corrected: Mask, held: HeldOut, scorer: Scorer) -> Errors:
    users, items = held.ratings.rows, held.ratings.cols
    standard = scorer.standardised(items, scorer.scores(users, items))
    standard[is_corrected] += corrections
    return held.errors(scorer.clipped(items, scorer.restored(items, standard)))
