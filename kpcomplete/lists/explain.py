"""Which of a user's own items did most for each item on their list. Either score is a sum over what they rated."""

import numpy as np

from kpcomplete.lists.rankings import ByChoice, Liking
from kpcomplete.lists.recommend import Lists, Picks
from kpcomplete.model.model import Model
from kpcomplete.model.newcomers import user_regressions
from kpcomplete.support.arrays import Floats, Indices, Mask

_REASONS = 3


def reasons(lists: Lists, users: Indices, picks: Picks) -> list[Indices]:
    """For each row, up to three items whose share in its score is above 0, largest first.

    By choice, liked items come before the others, and disliked ones are never given.
    """
    model, ranking, found = lists.model, lists.ranking, []
    queries, firsts = np.unique(picks.queries, return_index=True)
    for query, listed in zip(queries, np.split(picks.items, firsts)[1:], strict=True):
        user = users[query : query + 1]
        entries = model.history.by(user)[1]
        own, is_liked = model.history.items[entries], np.ones(len(entries), bool)
        if isinstance(ranking, ByChoice):
            is_liked, is_disliked = _opinions(model, ranking.liking, entries)
            shares = ranking.picker.contributions(model, user, listed) * ~is_disliked
        else:
            shares = _shares_in_rating(model, user, listed)
        shares[listed[:, None] == own] = 0
        order = np.lexsort((-shares, ~(is_liked & (shares > 0))))[:, :_REASONS]
        found += [own[best[row[best] > 0]] for row, best in zip(shares, order, strict=True)]
    return found


def _opinions(model: Model, liking: Liking, entries: Indices) -> tuple[Mask, Mask]:
    """Which ratings are likes, and which others are dislikes: below the middle of the range. A click is neither."""
    history, scorer = model.history, model.scorer
    items, values = history.items[entries], history.offsets[entries] + scorer.mean
    has_value = np.ones(len(entries), bool) if history.weights is None else history.weights[entries] > 0
    is_liked = has_value & liking.likes(model, items, values)
    low, high = (scorer.scale.lows[items], scorer.scale.highs[items]) if scorer.scale else scorer.bounds
    return is_liked, has_value & ~is_liked & (values - low < (0.5 - 1e-9) * (high - low))


def _shares_in_rating(model: Model, user: Indices, listed: Indices) -> Floats:
    """Through the user's own factors. What a rating adds to their bias raises all items alike, and explains none."""
    priors, ratings = user_regressions(model, user)
    factors = model.scorer.items.factors
    influence = model.fold_in.influence(priors[0], factors, ratings, has_biases=model.scorer.has_biases)[:, :-1]
    pattern = model.fold_in.loadings[ratings.others] / (len(ratings.others) + model.fold_in.shrinkage)
    return np.asarray(factors[listed] @ (influence + pattern).T)
