"""Which of a user's own items did most for each item on their list. Either score is a sum over what they rated."""

import numpy as np

from kpcomplete.lists.rankings import ByChoice
from kpcomplete.lists.recommend import Lists, Picks
from kpcomplete.model.model import Model
from kpcomplete.model.newcomers import user_evidence
from kpcomplete.support.arrays import Floats, Indices

_REASONS = 3


def reasons(lists: Lists, users: Indices, picks: Picks) -> list[Indices]:
    """For each row, up to three items whose share in its score is the largest and above 0, largest first."""
    model, found = lists.model, []
    askers, firsts = np.unique(picks.askers, return_index=True)
    for asker, listed in zip(askers, np.split(picks.items, firsts)[1:], strict=True):
        user = users[asker : asker + 1]
        own = model.history.items[model.history.by(user)[1]]
        if isinstance(lists.ranking, ByChoice):
            shares: Floats = lists.ranking.choice.offered[listed] @ lists.ranking.choice.given[own].T
        else:
            shares = _shares_in_rating(model, user, listed)
        shares[listed[:, None] == own] = 0
        order = np.argsort(-shares, axis=1, kind="stable")[:, :_REASONS]
        found += [own[best[row[best] > 0]] for row, best in zip(shares, order, strict=True)]
    return found


def _shares_in_rating(model: Model, user: Indices, listed: Indices) -> Floats:
    """Through the user's own factors. What a rating adds to their bias raises all items alike, and explains none."""
    priors, evidence = user_evidence(model, user)
    factors = model.scorer.items.factors
    influence = model.fold_in.influence(priors[0], factors, evidence, has_biases=model.scorer.has_biases)[:, :-1]
    pattern = model.fold_in.loadings[evidence.others] / (len(evidence.others) + model.fold_in.shrinkage)
    return np.asarray(factors[listed] @ (influence + pattern).T)
