"""Weights that fade with the number of later ratings. They depend on the order of the times, and not on their unit."""

import numpy as np

from kpcomplete.support.arrays import Floats, Indices
from kpcomplete.timing.sums import Events

TREND_SPAN = 0.025
# Ages are told apart to one part in this many.
_QUANTILES = 4096
_NEGLIGIBLE = 1e-6


def faded_history(users: Indices, times: Floats, length: float) -> Floats:
    """For each rating, exp(-later / length), where `later` counts that user's ratings after it. `users` ascend."""
    keys = Events(users, times).keys()
    order = np.argsort(keys, kind="stable")
    ends = np.flatnonzero(np.append(np.diff(keys[order]) != 0, len(keys) > 0)) + 1
    ties = np.diff(ends, prepend=0)
    later = users.searchsorted(users[ends - 1], side="right") - ends
    weights = np.empty(len(keys), dtype=np.float32)
    weights[order] = np.repeat(_mean_fade(later, ties, length), ties)
    return weights


def faded_ages(times: Floats) -> Floats:
    """For each rating, exp(-age / TREND_SPAN), where its age is the share of all ratings that came after it."""
    quantiles, ties = np.unique(np.sort(times)[:: -(1 + len(times) // _QUANTILES)], return_counts=True)
    fades, weights = _mean_fade(ties.sum() - np.cumsum(ties), ties, TREND_SPAN * ties.sum()), np.zeros(len(times))
    # Most ratings are too old to count, and need no search.
    recent = np.flatnonzero(times > quantiles[fades < _NEGLIGIBLE].max(initial=-np.inf))
    weights[recent] = fades[quantiles.searchsorted(times[recent])]
    return weights


def recent_counts(users: Indices, items: Indices, times: Floats, item_count: int) -> Floats:
    """Each item's ratings, weighted by `faded_ages`.

    A rating is also divided by the root of its user's recent count, so that one busy user makes no trend. The total is
    then restored.
    """
    weights = faded_ages(times)
    damped = weights * (np.bincount(users, weights).clip(1) ** -0.5)[users]
    return np.asarray(np.bincount(items, damped, item_count) * (weights.sum() / damped.sum()))


def newest(times: Floats, count: int, rng: np.random.Generator) -> Indices:
    """The ascending positions of the `count` latest times. Chance settles a tie at the edge."""
    edge = np.partition(times, -count)[-count]
    chosen = times > edge
    chosen[rng.choice(np.flatnonzero(times == edge), count - np.count_nonzero(chosen), replace=False)] = True
    return np.flatnonzero(chosen)


def _mean_fade(later: Indices, ties: Indices, length: float) -> Floats:
    """Ratings of one moment share the weights of their places: the mean of exp(-n / length) from n = `later` on."""
    return np.asarray(np.exp(-(later / length).clip(max=60)) * np.expm1(-ties / length) / np.expm1(-1 / length) / ties)
