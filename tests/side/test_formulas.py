"""What features add to the bases, to folding in and to new ids, against dense arithmetic and scikit-learn."""

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import Ridge

from kpcomplete import Completer
from kpcomplete.ratings.convert import as_ratings
from kpcomplete.ratings.features import as_features
from kpcomplete.side.description import basis_columns, describe
from kpcomplete.side.features import ItemSideFeatures
from kpcomplete.side.regression import regress_rows


def test_columns_of_the_basis_are_centred_at_the_length_of_their_weight_and_0_where_undescribed(shop):
    matrices = describe(as_features(None, shop.films[10:]), as_ratings(shop.train))
    rows, (_, columns) = matrices[1].rows.toarray(), basis_columns(matrices, (0.0, 0.35))
    is_described = rows.any(axis=1, keepdims=True)
    centred = (rows - rows.mean(axis=0, where=is_described)) * is_described
    assert np.count_nonzero(~is_described) == 10
    assert columns == pytest.approx(0.35 * centred / np.sqrt(np.sum(centred**2) / is_described.sum()))


def test_a_described_users_own_ratings_give_back_their_predictions(shop):
    completer = Completer(model="biased", alpha=30, tol=1e-6).fit(shop.train, user_features=shop.people)
    assert completer.report_.feature_weights["user"] > 0
    assert completer.fold_in(shop.train).predict(shop.test) == pytest.approx(completer.predict(shop.test), abs=0.01)


def test_a_new_items_factors_are_a_ridge_regression_in_which_items_count_by_their_ratings(shop):
    popular = shop.train.item.isin(shop.films.item[:30])
    train = shop.train[popular | (shop.train.index % 4 == 0)]
    completer = Completer(model="biased").fit(train, item_features=shop.films)
    factors, rows = completer.item_factors_, completer._model.part(ItemSideFeatures).rows.toarray()
    counts = train.item.value_counts().reindex(factors.index, fill_value=0).to_numpy()
    is_new, weights = counts == 0, counts * counts.sum() / (counts @ counts)
    errors = [
        np.linalg.norm(Ridge(ridge).fit(rows, factors, weights).predict(rows[is_new]) - factors[is_new])
        for ridge in (100, 30, 10, 3, 1, 0.3, 0.1)
    ]
    assert min(errors) < 0.01 * np.linalg.norm(factors[is_new])


def test_noise_seldom_passes_for_features_of_new_items(shop, shop_model):
    ratings, scorer, passes = as_ratings(shop.train), shop_model._model.scorer, 0
    for seed in range(40):
        noise = pd.DataFrame(np.random.default_rng(seed).random((len(shop.films), 1)), shop.films.item)
        passes += regress_rows(describe(as_features(None, noise), ratings)[1], scorer, 1).size > 0
    assert passes <= 1
