"""Neighbours, reasons, new items' picks and the number of kept values, each worked out densely."""

import numpy as np
import pandas as pd
import pytest

from kpcomplete.lists import learning
from kpcomplete.lists.choice import Choice
from kpcomplete.model.holdout import split_for_validation
from kpcomplete.ratings.convert import as_ratings
from kpcomplete.solvers.shards.ratings import ShardedRatings


def cosines(rows):
    directions = rows / np.linalg.norm(rows, axis=1, keepdims=True)
    return directions @ directions.T


def test_nearness_is_the_mean_of_two_cosines_shrunk_by_the_neighbours_count(shop, shop_model):
    factors, choice = shop_model.item_factors_, shop_model._model.part(Choice)
    counts = shop.train.item.value_counts()[factors.index].to_numpy()
    as_picked = cosines(choice.vectors[:-1] * np.sqrt(1 - choice.threshold / choice.values))
    as_rated = cosines(factors.to_numpy() - np.average(factors, axis=0, weights=counts))
    expected = pd.DataFrame((as_picked + as_rated) / 2 * counts / (counts + 10), factors.index, factors.index)
    found = shop_model.similar(factors.index, top=100)
    pairs = list(zip(found.item, found.similar, strict=True))
    assert found.score.to_numpy() == pytest.approx(expected.stack()[pairs].to_numpy(), abs=1e-5)


def test_a_reason_for_a_rating_counts_both_its_value_and_its_having_been_rated(shop, shop_model):
    model = shop_model._model
    fold_in, users, items = model.fold_in, model.scorer.users, model.scorer.items
    for row in shop_model.recommend(model.users.ids[:20], top=2, explain=True).itertuples():
        own = shop.train[shop.train.user == row.user]
        at = model.items.find(own.item.tolist())
        by_pattern = fold_in.loadings[at] / (len(at) + 30)
        prior = users.factors[-1] + by_pattern.sum(axis=0)
        surprises = own.rating.to_numpy() - model.scorer.mean - items.biases[at] - items.factors[at] @ prior
        design = np.column_stack([items.factors[at], np.ones(len(at))])
        penalty = np.pad(fold_in.ridge * ((len(at) / users.counts.mean() + 0.5) / 1.5) ** 0.4, (0, 1))
        penalty[-1, -1] = 10
        by_value = np.linalg.solve(design.T @ design + penalty, design.T * surprises)[:-1].T
        shares = pd.Series((by_value + by_pattern) @ shop_model.item_factors_.loc[row.item].to_numpy(), own.item)
        assert row.because == shares[shares > 0].nlargest(3).index.tolist()


def test_a_folded_in_item_is_picked_as_its_twin_is(shop, shop_model):
    folded = shop_model.fold_in(shop.train[shop.train.item == "i1"].assign(item="twin"))
    lists = folded.recommend(by="choice", items=["i1", "twin"], include_rated=True)
    scores = lists.pivot(index="user", columns="item", values="score")
    assert np.linalg.norm(scores.twin - scores.i1) < 0.1 * np.linalg.norm(scores.i1)


@pytest.mark.parametrize("seed", range(3))
def test_the_number_of_kept_values_gives_the_best_lists_of_unseen_items(shop, seed):
    training, held = split_for_validation(ShardedRatings.of(as_ratings(shop.train)), seed)
    seen, (is_seen, is_liked) = training.at(np.arange(len(training))), np.zeros((2, *held.shape), bool)
    is_seen[seen.rows, seen.cols], is_liked[held.rows, held.cols] = True, held.values >= held.values.mean()
    of_users, of_items = (is_seen.sum(axis=1) + 30) ** -0.5, (is_seen.sum(axis=0) + 30) ** -0.25
    _, values, right = np.linalg.svd(np.outer(of_users, of_items) * is_seen, full_matrices=False)
    gains = {}
    for kept in (2, 4, 8, 16, 32):
        picks = is_seen * of_items @ (right.T * np.maximum(1 - values[kept] / values, 0)) @ right / of_items
        hits = np.take_along_axis(is_liked, np.argsort(np.where(is_seen, np.inf, -picks))[:, :29], axis=1)
        gains[kept] = np.sum(hits @ (1 / np.log2(2 + np.arange(29))) / np.sqrt(is_liked.sum(axis=1).clip(1)))
    best = max(kept for kept, gain in gains.items() if gain >= 0.99 * max(gains.values()))
    assert learning._best_count(training, held, right[:44].T, values[:44], None) == best
