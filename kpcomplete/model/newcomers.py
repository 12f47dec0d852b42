"""Add users and items to a fitted model, from their ratings or their side features. Nothing is refitted."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from kpcomplete.model.foldin import Evidence, FoldIn
from kpcomplete.model.history import History
from kpcomplete.model.model import Model
from kpcomplete.model.scorer import Side
from kpcomplete.ratings.features import SIDES, FeatureTable, FeatureTables
from kpcomplete.ratings.table import Ratings
from kpcomplete.ratings.vocabulary import Vocabulary
from kpcomplete.side.encoding import encode
from kpcomplete.support.arrays import Floats, Indices, lengthened
from kpcomplete.support.errors import InputError

USERS, ITEMS = 0, 1
# With this many ratings, a new id starts halfway between what its features and its pattern of ratings say.
_FEATURES_WORTH = 10.0


def with_features(model: Model, tables: FeatureTables) -> Model:
    """A model that also scores the ids in these tables that have no ratings."""
    for side, table in enumerate(tables):
        if table:
            model = _with_table(model, side, table)
    return model


def with_ratings(model: Model, ratings: Ratings) -> Model:
    """A model in which these ratings' users and new items are folded in.

    They add to what a known user had rated, and replace a rating of the same item. A model of format 1 cannot fold in
    items, and leaves out their ratings.
    """
    model = _lengthened(model, ratings.users.ids, ratings.items.ids if model.item_fold_in else [])
    users, items = model.users.find(ratings.users.ids)[ratings.rows], model.items.find(ratings.items.ids)[ratings.cols]
    side = model.scorer.items
    is_settled = side.knows(items) & ~side.is_new[items]
    weights = _relative_weights(model, ratings)
    # Users go first, by the items of the fit, since a new item can only be judged by people who are known.
    model = _recorded(model, users[is_settled], items[is_settled], ratings.values[is_settled], weights[is_settled])
    model = _with_users_folded(model, np.unique(users[is_settled]))
    if model.item_fold_in is None or is_settled.all():
        return model
    users, items = users[~is_settled], items[~is_settled]
    values, weights = ratings.values[~is_settled], weights[~is_settled]
    model = _with_items_folded(_recorded(model, users, items, values, weights), model.item_fold_in, np.unique(items))
    return _with_users_folded(model, np.unique(users[model.scorer.users.counts[users] == 0]))


def for_rows(model: Model, ratings: Ratings) -> Model:
    """A model whose only users are those of these ratings, each known by these ratings alone.

    The rows of a table are often named by their number, which must not make them the rows of the fit.
    """
    users = model.scorer.users
    nobody = Side(users.factors[-1:], users.biases[-1:], users.counts[:0], users.is_new[:0])
    emptied = replace(
        model,
        users=Vocabulary([]),
        scorer=replace(model.scorer, users=nobody),
        history=History.of(nobody.counts, np.zeros(0, np.int32), np.zeros(0), None),
        unrest=model.unrest and replace(model.unrest, users=model.unrest.users[-1:]),
        user_features=model.user_features and model.user_features.reordered(model.users.find(ratings.users.ids)),
        item_fold_in=None,
    )
    return with_typical_rows(with_ratings(emptied, ratings), users)


def with_typical_rows(model: Model, like: Side) -> Model:
    """The model, with the mean row of `like` for its users who have no ratings.

    Otherwise they count as obscure, which is right among ratings and wrong for an empty row of a table.
    """
    empty = np.flatnonzero(~model.scorer.users.knows(np.arange(len(model.users))))
    typical = np.append(like.counts @ like.factors[:-1], like.counts @ like.biases[:-1]) / like.counts.sum()
    return _with_rows(model, USERS, empty, np.tile(typical, (len(empty), 1)), 0 * empty)


def user_evidence(model: Model, users: Indices) -> tuple[Floats, Evidence]:
    """The rows that these users' regressions start from, and their ratings."""
    owners, entries = model.history.by(users)
    evidence = _evidence(model, USERS, owners, model.history.items[entries], entries, len(users))
    pattern = model.history.summed(users, model.fold_in.loadings) / (evidence.counts + model.fold_in.shrinkage)[:, None]
    return _priors(model, USERS, users, pattern, evidence.counts), evidence


def _with_table(model: Model, side: int, table: FeatureTable) -> Model:
    if (known := model.features[side]) is None:
        raise InputError(f"the model was fitted without {SIDES[side]} features: give them to fit first")
    ids, rows = encode(known.columns, table)
    model = _lengthened(model, *((ids, []) if side == USERS else ([], ids)))
    positions = (model.users, model.items)[side].find(ids)
    is_unrated = model.scorer.sides[side].counts[positions] == 0
    positions = positions[is_unrated]
    features = known.lengthened(len(model.scorer.sides[side].counts)).with_rows(positions, rows[is_unrated])
    changes: dict[str, Any] = {f"{SIDES[side]}_features": features}
    if not features.regression.size:
        return replace(model, **changes)
    guessed, width = features.through(features.regression, positions), len(model.spectrum) + 1
    if side == ITEMS and model.choice:
        changes["choice"] = choice = model.choice.lengthened(len(model.items))
        choice.vectors[positions] = guessed[:, width:] * choice.scales[positions, None]
    return _with_rows(replace(model, **changes), side, positions, guessed[:, :width], np.zeros(len(positions), int))


def _lengthened(model: Model, users: Iterable[str], items: Iterable[str]) -> Model:
    """The model with these ids too, of which it knows nothing yet."""
    all_users, all_items = model.users.joined(users), model.items.joined(items)
    height, width, scorer, unrest = len(all_users), len(all_items), model.scorer, model.unrest

    def padded(fold_in: FoldIn) -> FoldIn:
        return replace(fold_in, loadings=np.pad(fold_in.loadings, ((0, width - len(fold_in.loadings)), (0, 0))))

    return replace(
        model,
        users=all_users,
        items=all_items,
        scorer=replace(
            scorer,
            users=scorer.users.lengthened(height),
            items=scorer.items.lengthened(width),
            scale=scorer.scale and scorer.scale.lengthened(width),
        ),
        history=model.history.for_users(height),
        fold_in=padded(model.fold_in),
        item_fold_in=model.item_fold_in and padded(model.item_fold_in),
        choice=model.choice and model.choice.lengthened(width),
        unrest=unrest
        and replace(unrest, users=lengthened(unrest.users, height), items=lengthened(unrest.items, width)),
        user_features=model.user_features and model.user_features.lengthened(height),
        item_features=model.item_features and model.item_features.lengthened(width),
    )


def _relative_weights(model: Model, ratings: Ratings) -> Floats:
    """Weights count against those of the fit, if it had any."""
    if ratings.weights is None:
        return np.ones(len(ratings))
    return ratings.weights / (model.weight_unit or ratings.weights.mean())


def _recorded(model: Model, users: Indices, items: Indices, values: Floats, weights: Floats) -> Model:
    """The model with these ratings in its history, in place of any of the same pairs."""
    history, width = model.history, np.int64(len(model.items))
    # Both runs are sorted, or nearly, so a stable sort merges them in one pass. The new come first, and are kept.
    keys = np.concatenate([users * width + items, history.users * width + history.items])
    order = np.argsort(keys, kind="stable")
    order = order[np.diff(keys[order], prepend=-1) > 0]
    all_weights = None
    if history.has_weights or (weights != 1).any():
        earlier = np.ones(len(history.items)) if history.weights is None else history.weights
        all_weights = np.concatenate([weights, earlier])[order]
    counts = np.bincount(keys[order] // width, minlength=len(model.users))
    offsets = np.concatenate([values - model.scorer.mean, history.offsets])[order]
    return replace(model, history=History.of(counts, (keys[order] % width).astype(np.int32), offsets, all_weights))


def _with_users_folded(model: Model, users: Indices) -> Model:
    priors, evidence = user_evidence(model, users)
    return _solved(model, USERS, model.fold_in, users, priors, evidence)


def _with_items_folded(model: Model, fold_in: FoldIn, items: Indices) -> Model:
    history, scorer = model.history, model.scorer
    entries = np.flatnonzero(np.isin(history.items, items))
    entries = entries[np.argsort(history.items[entries], kind="stable")]
    if scorer.scale:
        scale = scorer.scale.measured(history.items[entries], history.offsets[entries] + scorer.mean)
        model = replace(model, scorer=replace(scorer, scale=scale))
    raters, owners = history.users[entries], np.searchsorted(items, history.items[entries])
    evidence = _evidence(model, ITEMS, owners, raters, entries, len(items))
    distinct, positions = np.unique(raters, return_inverse=True)
    loadings = history.summed(distinct, fold_in.loadings) / (history.counts[distinct] + fold_in.shrinkage)[:, None]
    pattern = (
        np.add.reduceat(loadings[positions], evidence.starts[:-1]) / (evidence.counts + fold_in.shrinkage)[:, None]
    )
    model = replace(model, choice=model.choice and model.choice.with_items(items, evidence.starts, raters, history))
    return _solved(model, ITEMS, fold_in, items, _priors(model, ITEMS, items, pattern, evidence.counts), evidence)


def _evidence(model: Model, side: int, owners: Indices, others: Indices, entries: Indices, count: int) -> Evidence:
    history, scorer = model.history, model.scorer
    standard = scorer.standardised(history.items[entries], history.offsets[entries] + scorer.mean)
    targets = standard - scorer.centre - scorer.sides[1 - side].biases[others]
    weights = np.ones(len(entries)) if history.weights is None else history.weights[entries]
    return Evidence(np.searchsorted(owners, np.arange(count + 1)), others, targets, weights)


def _priors(model: Model, side: int, positions: Indices, pattern: Floats, counts: Indices) -> Floats:
    """The factors and bias that each id would have from its pattern of ratings and its features alone."""
    own, features = model.scorer.sides[side], model.features[side]
    priors = np.column_stack([own.factors[-1] + pattern, np.zeros(len(positions))])
    if features:
        priors[:, :-1] += features.through(features.loadings, positions)
    if features and features.regression.size:
        # A few ratings make an id of the fit an obscure one, but a new id has only just begun.
        is_new = features.describes(positions) & (own.is_new[positions] | ~own.knows(positions))
        shares = is_new * _FEATURES_WORTH / (counts + _FEATURES_WORTH)
        priors += shares[:, None] * (features.through(features.regression[:, : priors.shape[1]], positions) - priors)
    return priors


def _solved(model: Model, side: int, fold_in: FoldIn, positions: Indices, priors: Floats, evidence: Evidence) -> Model:
    other = model.scorer.sides[1 - side].factors
    rows = fold_in.solve(priors, other, evidence, has_biases=model.scorer.has_biases)
    if model.unrest:
        squares = (model.unrest.users, model.unrest.items)[side].copy()
        squares[positions] = evidence.squared_misses(rows, other)
        changes: dict[str, Any] = {f"{SIDES[side]}s": squares}
        model = replace(model, unrest=replace(model.unrest, **changes))
    return _with_rows(model, side, positions, rows, evidence.counts)


def _with_rows(model: Model, side: int, positions: Indices, rows: Floats, counts: Indices) -> Model:
    changes: dict[str, Any] = {f"{SIDES[side]}s": model.scorer.sides[side].with_rows(positions, rows, counts)}
    return replace(model, scorer=replace(model.scorer, **changes))
