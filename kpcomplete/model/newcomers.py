"""Add users and items to a fitted model from their ratings. Nothing is refitted, and the model's parts follow."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from kpcomplete.model.foldin import Folded, FoldIn, OwnRatings
from kpcomplete.model.history import RatingColumns
from kpcomplete.model.model import Model
from kpcomplete.model.scorer import ITEMS, USERS, Side
from kpcomplete.ratings.table import Ratings
from kpcomplete.support.arrays import Floats, Indices, Mask
from kpcomplete.support.errors import InputError


def with_ratings(model: Model, ratings: Ratings) -> Model:
    """A model in which these ratings' users and new items are folded in.

    They add to what a known user had rated, and replace a rating of the same item. A model of format 1 cannot fold in
    items, and leaves out their ratings. In a model of ratings, clicks add only to the pattern of who rated what.
    """
    columns = _columns_of(model, ratings)
    model = with_ids(model, ratings.users.ids, ratings.items.ids if model.item_fold_in else [])
    users, items = model.users.find(ratings.users.ids)[ratings.rows], model.items.find(ratings.items.ids)[ratings.cols]
    is_fitted = model.scorer.items.knows(items) & ~model.scorer.items.is_new[items]

    def recorded(model: Model, which: Mask) -> Model:
        added = {name: column[which] for name, column in columns.items()}
        return replace(model, history=model.history.merged(users[which], {"items": items[which], **added}))

    # Users go first, by the items of the fit, since a new item can only be judged by people who are known.
    model = _with_users_folded(recorded(model, is_fitted), np.unique(users[is_fitted]))
    if model.item_fold_in is None or is_fitted.all():
        return model
    model = _with_items_folded(recorded(model, ~is_fitted), model.item_fold_in, np.unique(items[~is_fitted]))
    return _with_users_folded(model, np.unique(users[~is_fitted & (model.scorer.users.counts[users] == 0)]))


def with_ids(model: Model, users: Iterable[str], items: Iterable[str]) -> Model:
    """The model with these ids too, of which it knows nothing yet."""
    all_users, all_items = model.users.joined(users), model.items.joined(items)
    height, width = len(all_users), len(all_items)
    return replace(
        model,
        users=all_users,
        items=all_items,
        scorer=model.scorer.lengthened(height, width),
        history=model.history.lengthened(height),
        fold_in=model.fold_in.lengthened(width),
        item_fold_in=model.item_fold_in and model.item_fold_in.lengthened(width),
    ).with_parts(*(part.lengthened(height, width) for part in model.parts.values()))


def for_rows(model: Model, ratings: Ratings) -> Model:
    """A model whose only users are those of these ratings, each known by these ratings alone.

    The rows of a table are often named by their number, which must not make them the rows of the fit.
    """
    users, count, positions = model.scorer.users, len(ratings.users), model.users.find(ratings.users.ids)
    unknown = Side(users.factors[-1:], users.biases[-1:], users.counts[:0], users.is_new[:0]).lengthened(count)
    emptied = replace(
        model,
        users=ratings.users,
        scorer=replace(model.scorer, users=unknown),
        history=model.history.emptied(count),
        item_fold_in=None,
    ).with_parts(*(part.for_users(positions) for part in model.parts.values()))
    return with_typical_rows(with_ratings(emptied, ratings), users)


def with_typical_rows(model: Model, like: Side) -> Model:
    """The model, with the mean row of `like` for its users who have no ratings.

    Otherwise they are scored as very inactive users, which suits ratings and not an empty row of a table.
    """
    empty = np.flatnonzero(~model.scorer.users.knows(np.arange(len(model.users))))
    rows = np.tile(like.typical_row(), (len(empty), 1))
    return replace(model, scorer=model.scorer.with_rows(USERS, empty, rows, 0 * empty))


def user_regressions(model: Model, users: Indices) -> tuple[Floats, OwnRatings]:
    """The rows that these users' regressions start from (users by rank + 1), and their ratings."""
    owners, entries = model.history.by(users)
    ratings = _own_ratings(model, USERS, owners, model.history.items[entries], entries, len(users))
    pattern = model.history.summed(users, model.fold_in.loadings) / (ratings.counts + model.fold_in.shrinkage)[:, None]
    return _priors(model, USERS, users, pattern, ratings.counts), ratings


def _columns_of(model: Model, ratings: Ratings) -> RatingColumns:
    """What the history keeps of each rating, but for its item. Weights count against the fit's, if it had any."""
    columns: RatingColumns = {"offsets": ratings.values - model.scorer.mean}
    if ratings.is_implicit and model.has_ratings:
        if ratings.weights is not None:
            raise InputError("this model weighs ratings, and clicks have none: leave the weights out")
        columns = {"offsets": np.zeros(len(ratings)), "weights": np.zeros(len(ratings))}
    elif ratings.weights is not None:
        columns["weights"] = ratings.weights / (model.weight_unit or ratings.weights.mean())
    for part in model.parts.values():
        columns |= part.columns_of(model, ratings)
    return columns


def _with_users_folded(model: Model, users: Indices) -> Model:
    return _folded(model, USERS, model.fold_in, users, *user_regressions(model, users))


def _with_items_folded(model: Model, fold_in: FoldIn, items: Indices) -> Model:
    history, scorer = model.history, model.scorer
    entries = np.flatnonzero(np.isin(history.items, items))
    entries = entries[np.argsort(history.items[entries], kind="stable")]
    if scorer.scale:
        rated = entries[history.has_value[entries]]
        scale = scorer.scale.measured(history.items[rated], history.offsets[rated] + scorer.mean)
        model = replace(model, scorer=replace(scorer, scale=scale))
    raters, owners = history.users[entries], np.searchsorted(items, history.items[entries])
    ratings = _own_ratings(model, ITEMS, owners, raters, entries, len(items))
    distinct, positions = np.unique(raters, return_inverse=True)
    loadings = history.summed(distinct, fold_in.loadings) / (history.counts[distinct] + fold_in.shrinkage)[:, None]
    pattern = np.add.reduceat(loadings[positions], ratings.starts[:-1]) / (ratings.counts + fold_in.shrinkage)[:, None]
    return _folded(model, ITEMS, fold_in, items, _priors(model, ITEMS, items, pattern, ratings.counts), ratings)


def _own_ratings(model: Model, side: int, owners: Indices, others: Indices, entries: Indices, count: int) -> OwnRatings:
    history, scorer = model.history, model.scorer
    standard = scorer.standardised(history.items[entries], history.offsets[entries] + scorer.mean)
    targets = standard - scorer.centre - scorer.sides[1 - side].biases[others]
    weights = np.ones(len(entries)) if history.weights is None else history.weights[entries]
    return OwnRatings(np.searchsorted(owners, np.arange(count + 1)), others, targets, weights)


def _priors(model: Model, side: int, positions: Indices, pattern: Floats, counts: Indices) -> Floats:
    """The factors and bias that each id would have before the values of its ratings are looked at."""
    priors: Floats = np.column_stack([model.scorer.sides[side].factors[-1] + pattern, np.zeros(len(positions))])
    for part in model.parts.values():
        priors = part.adjusted_priors(model, side, positions, priors, counts)
    return priors


def _folded(model: Model, side: int, fold_in: FoldIn, positions: Indices, priors: Floats, ratings: OwnRatings) -> Model:
    others = model.scorer.sides[1 - side].factors
    rows, residuals, leverages = fold_in.solve(priors, others, ratings, has_biases=model.scorer.has_biases)
    folded = Folded(side, positions, ratings, residuals, leverages)
    counts = ratings.totals(ratings.weights > 0).astype(int)
    if not (model.scorer.has_biases or counts.all()):  # with clicks alone, the row would predict 0 everywhere
        rows[counts == 0] = model.scorer.sides[side].typical_row()
    model = replace(model, scorer=model.scorer.with_rows(side, positions, rows, counts))
    return model.with_parts(*(part.after_folding(model, folded) for part in model.parts.values()))
