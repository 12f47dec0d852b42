"""Which of a user's own items did most for each item on their list. Either score is a sum over what they rated."""

import numpy as np

from kpcomplete.lists.rankings import ByChoice
from kpcomplete.lists.recommend import Lists, Picks
from kpcomplete.model.model import Model
from kpcomplete.model.newcomers import user_regressions
from kpcomplete.support.arrays import Floats, Indices

_REASONS = 3


def reasons(lists: Lists, users: Indices, picks: Picks) -> list[Indices]:
    """For each row, up to three items whose share in its score is the largest and above 0, largest first."""
    model, found = lists.model, []
    queries, firsts = np.unique(picks.queries, return_index=True)
    for query, listed in zip(queries, np.split(picks.items, firsts)[1:], strict=True):
        user = users[query : query + 1]
        own = model.history.items[model.history.by(user)[1]]
        if isinstance(lists.ranking, ByChoice):
            shares: Floats = lists.ranking.choice.decoder[listed] @ lists.ranking.choice.encoder[own].T
        else:
            shares = _shares_in_rating(model, user, listed)
        shares[listed[:, None] == own] = 0
        order = np.argsort(-shares, axis=1, kind="stable")[:, :_REASONS]
        found += [own[best[row[best] > 0]] for row, best in zip(shares, order, strict=True)]
    return found


def _shares_in_rating(model: Model, user: Indices, listed: Indices) -> Floats:
    """Through the user's own factors. What a rating adds to their bias raises all items alike, and explains none."""
    priors, ratings = user_regressions(model, user)
    factors = model.scorer.items.factors
    influence = model.fold_in.influence(priors[0], factors, ratings, has_biases=model.scorer.has_biases)[:, :-1]
    pattern = model.fold_in.loadings[ratings.others] / (len(ratings.others) + model.fold_in.shrinkage)
    return np.asarray(factors[listed] @ (influence + pattern).T)
