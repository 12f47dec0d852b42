"""Learn the powers of `NextPick`: those under which the older ratings make the newest tenth most likely."""

from dataclasses import replace

import numpy as np

from kpcomplete.lists.choice import Choice
from kpcomplete.lists.learning import choice_like
from kpcomplete.model.history import History
from kpcomplete.model.holdout import MIN_RATINGS_TO_SPLIT, share_of
from kpcomplete.ratings.table import Ratings
from kpcomplete.solvers.shards.ratings import ShardedRatings
from kpcomplete.support.arrays import Floats, Indices, Mask
from kpcomplete.timing.logit import fit_logit
from kpcomplete.timing.next_pick import COUNTS, LIFTS, NextPick, coarse_and_fine, counts_of, log_counts, views_of
from kpcomplete.timing.recency import newest

_PRIOR, _RIDGE = np.array([0.5, 0.5] + [0.4] * LIFTS), 5.0
# The usual powers where picks follow fashion.
_FASHIONABLE = np.array([0.9, 0.2] + [0.27] * LIFTS)
_NEWEST_SHARE = 0.1
_FEWEST_JUDGES, _MOST_JUDGES = 10, 500
# Lists seldom reach past the items that are rated most, of late or in all.
_ITEMS_ON_OFFER = 1000


def learn_next_pick(ratings: Ratings, data: ShardedRatings, choice: Choice, seed: int) -> NextPick:
    """`data` are the same ratings in shards, and `choice` was learned from them."""
    assert ratings.times is not None
    powers = _PRIOR
    if len(ratings) >= MIN_RATINGS_TO_SPLIT:
        positions = newest(ratings.times, share_of(_NEWEST_SHARE, len(ratings)), np.random.default_rng(seed))
        is_older = np.ones(len(ratings), dtype=bool)
        is_older[positions] = False
        older_choice = choice_like(choice, data.without(positions), data.mean_weight, seed)
        powers = _best_powers(ratings, is_older, older_choice, seed)
    return _next_pick(ratings, _tempered(powers))


def _tempered(powers: Floats) -> Floats:
    """The more that picks follow fashion, the less one period says of the next, however many judges it has.

    The powers are also scaled so that a pick grows no faster than the counts, or it would drown the chance of a like.
    """
    fashion = powers[0] / max(1, powers[:COUNTS].sum())
    powers = powers + np.interp(fashion, (0.2, 0.6), (0, 0.6)) * (_FASHIONABLE - powers)
    return np.asarray(powers / max(1, powers[:COUNTS].sum()))


def _next_pick(ratings: Ratings, powers: Floats) -> NextPick:
    assert ratings.times is not None
    counts = counts_of(ratings.rows, ratings.cols, ratings.times, len(ratings.items))
    return NextPick(counts, len(ratings), powers[:COUNTS], powers[COUNTS:])


def _best_powers(ratings: Ratings, is_older: Mask, choice: Choice, seed: int) -> Floats:
    """Each judge counts alike, however many items they went on to pick. Nothing that is given knows of those picks."""
    older = _next_pick(ratings.select(is_older), _PRIOR)
    items = np.argsort(-(older.counts[:-1] @ [20, 1]), kind="stable")[:_ITEMS_ON_OFFER]
    items = items[older.counts[items, -1] > 0]
    judges, given, picked = _judges(ratings, is_older, items, np.random.default_rng(seed))
    if not len(judges):
        return _PRIOR
    assert given.times is not None
    history = History.of(np.bincount(given.rows, None, ratings.shape[0]), {"items": given.cols, "times": given.times})
    if given.weights is not None and ratings.weights is not None:
        history = history.with_column("weights", given.weights / ratings.weights.mean())
    signals = np.empty((COUNTS + LIFTS, len(judges), len(items)), dtype=np.float32)
    signals[:COUNTS] = log_counts(older.counts[items]).T[:, None]
    for lifts, view in zip(signals[COUNTS:], views_of(history, judges, coarse_and_fine(choice)), strict=True):
        np.log(1 + view.ratios(items, older.shares_of(items)), out=lifts)
    seen, picks = (_pattern(each, judges, items) for each in (given, picked))
    return fit_logit(signals, picks / picks.sum(axis=1, keepdims=True), seen == 0, _PRIOR, _RIDGE)


def _judges(
    ratings: Ratings, is_older: Mask, items: Indices, rng: np.random.Generator
) -> tuple[Indices, Ratings, Ratings]:
    """Users who went on to pick some of these items, with what they had rated before and what they picked.

    Where hardly anyone comes back, as with baskets, half of what each new user picked is given, to find the rest.
    """
    users, is_given, is_offered = ratings.rows, is_older, np.isin(np.arange(ratings.shape[1]), items)[ratings.cols]
    has_past = np.bincount(users[is_given], None, ratings.shape[0]) > 0
    judges = np.unique(users[~is_given & is_offered & has_past[users]])
    if len(judges) < _FEWEST_JUDGES:
        is_given = is_older | (~has_past[users] & (rng.random(len(users)) < 0.5))
        judges = np.unique(users[~is_given & is_offered])
    judges = np.sort(rng.permutation(judges)[:_MOST_JUDGES])
    is_judged = np.isin(np.arange(ratings.shape[0]), judges)[users]
    return judges, ratings.select(is_judged & is_given), ratings.select(is_judged & ~is_given)


def _pattern(ratings: Ratings, users: Indices, items: Indices) -> Floats:
    """Users by items: 1 where there is a rating."""
    ones = replace(ratings, values=np.ones(len(ratings)))
    return np.asarray(ones.to_sparse()[users][:, items].toarray(), dtype=np.float32)
