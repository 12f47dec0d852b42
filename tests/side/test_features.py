"""Side features in a fit, for ids that have no ratings, and new items folded in."""

from math import inf

import numpy as np
import pandas as pd
import pytest

from kpcomplete import Completer, InputError
from tests.catalogue import NEW, genre_of, rmse


def share_of_one_genre(askers, listed):
    return (askers.map(genre_of) == listed.map(genre_of)).mean()


def test_features_help_known_ids_and_the_report_says_by_how_much(shop, shop_model, described_model):
    report = described_model.report_
    assert (report.status, report.feature_weights["item"] > 0) == ("converged", True)
    assert report.validation.rmse < report.without_features.rmse
    assert rmse(described_model, shop.test) < rmse(shop_model, shop.test)


def test_features_of_pure_noise_do_no_harm_and_score_no_new_item(shop, shop_model):
    noise = pd.DataFrame(np.random.default_rng(0).random((len(shop.films), 4)), shop.films.item)
    completer = Completer().fit(shop.train, item_features=noise)
    assert rmse(completer, shop.test) < 1.01 * rmse(shop_model, shop.test)
    assert not completer.recommend("u1", top=100).item.isin(shop.new_films.item).any()
    with pytest.raises(InputError, match="features cannot stand in"):
        completer.similar("i77")


def test_items_with_features_alone_are_scored_listed_and_found(shop, shop_model):
    completer = Completer().fit(shop.train, item_features=shop.films)
    assert rmse(completer, shop.new) < 0.7 * rmse(shop_model, shop.new)
    for by in ("rating", "choice"):
        assert completer.recommend(top=5, by=by).item.isin(shop.new_films.item).any()
        lists = completer.recommend(top=2, by=by, items=shop.new_films.item)
        assert share_of_one_genre(lists.user, lists.item) > 0.7
    neighbours = completer.similar(shop.new_films.item, top=5)
    assert share_of_one_genre(neighbours.item, neighbours.similar) > 0.9
    assert completer.similar("i1", top=20).similar.isin(shop.new_films.item).any()


def test_users_with_features_alone_are_scored(shop):
    is_late = shop.train.user.isin(shop.people.user[-20:])
    blind, told = (Completer().fit(shop.train[~is_late], user_features=each) for each in (None, shop.people))
    assert rmse(told, shop.train[is_late]) < 0.8 * rmse(blind, shop.train[is_late])
    assert set(told.similar(users="u149", top=5).similar.map(genre_of)) == {genre_of("u149")}


def test_features_given_later_score_as_those_given_to_the_fit_and_change_nothing_else(shop, described_model):
    later = described_model.fold_in(item_features=shop.new_films)
    at_once = Completer().fit(shop.train, item_features=shop.films, user_features=shop.people)
    assert later.predict(shop.new) == pytest.approx(at_once.predict(shop.new), abs=0.4)
    assert np.array_equal(later.predict(shop.test), described_model.predict(shop.test))
    assert len(later.item_factors_) - len(described_model.item_factors_) == NEW


def test_with_clicks_items_with_features_alone_are_listed(shop):
    with pytest.warns(UserWarning, match="no ratings to predict"):
        completer = Completer().fit(shop.train[["user", "item"]], item_features=shop.films)
    lists = completer.recommend(top=2, by="choice", items=shop.new_films.item)
    assert share_of_one_genre(lists.user, lists.item) > 0.8


@pytest.mark.parametrize(
    "settings",
    [
        {"scale": "items"},
        {"model": "plain"},
        {"model": "biased"},
        {"model": "covariance"},
        {"solver": "classic", "max_iter": 12},
        {"threshold": True},
        {"alpha": 30},
    ],
    ids=str,
)
def test_features_and_weights_go_with_other_settings_a_file_and_a_warm_start(shop, settings, tmp_path):
    given = {"sample_weight": 1 + np.arange(len(shop.train)) % 2, "item_features": shop.old_films}
    fitted = Completer(**settings).fit(shop.train, **given)
    fitted.save(tmp_path / "m.kpm")
    loaded = Completer.load(tmp_path / "m.kpm")
    grown, regrown = (each.fold_in(item_features=shop.new_films) for each in (fitted, loaded))
    assert rmse(grown, shop.new) < 0.85 * rmse(fitted, shop.new)
    grown, regrown = (each.fold_in(shop.new[::2]) for each in (grown, regrown))
    assert regrown.recommend(by="choice").equals(grown.recommend(by="choice"))
    assert np.array_equal(regrown.predict_interval(shop.new), grown.predict_interval(shop.new))
    resumed = Completer(**settings).fit(shop.train, warm_start=regrown, **given)
    assert rmse(resumed, shop.test) < 1.05 * rmse(fitted, shop.test)


def test_few_matching_ids_are_warned_of_and_none_refused(shop, shop_model):
    with pytest.warns(UserWarning, match="describes only 12 of the ratings' 68 items"):
        Completer(alpha=30).fit(shop.train, item_features=shop.films[:12])
    with pytest.raises(InputError, match="none of its ids, such as 'u0', is among the ratings' items"):
        Completer().fit(shop.train, item_features=shop.people)
    with pytest.raises(InputError, match="fitted without item features"):
        shop_model.fold_in(item_features=shop.films)


@pytest.mark.parametrize("model", ["plain", "biased", "full"])
@pytest.mark.parametrize(("k", "p", "alpha"), [(1, 1, 90), (3, inf, 25)])
def test_an_items_ratings_give_back_its_predictions_under_a_new_id(shop, model, k, p, alpha):
    completer = Completer(k, p, alpha=alpha, model=model, tol=1e-7).fit(shop.train)
    folded = completer.fold_in(shop.train[shop.train.item == "i1"].assign(item="twin"))
    known, twin = (folded.predict([(user, item) for user in shop.people.user], clip=False) for item in ("i1", "twin"))
    assert twin == pytest.approx(known, abs=0.06 if model == "full" else 0.01)  # the twin has changed the pattern
    assert np.array_equal(folded.predict(shop.test), completer.predict(shop.test))
    assert "twin" in set(folded.similar("i1", top=5).similar)


def test_new_items_folded_in_come_near_a_refit_and_start_from_their_features(shop, shop_model, described_model):
    given, kept_back = shop.new[::2], shop.new[1::2]
    refit = Completer().fit(pd.concat([shop.train, given]))
    assert rmse(shop_model.fold_in(given), kept_back) < rmse(refit, kept_back) + 0.05
    firsts = shop.new.groupby("item").head(1)
    blind, told = (described_model.fold_in(firsts, item_features=each) for each in (None, shop.new_films))
    assert rmse(told, shop.new) < 0.75 * rmse(blind, shop.new)


def test_a_new_user_may_rate_only_a_new_item(shop_model):
    folded = shop_model.fold_in([("fan", "novel"), ("foe", "novel")], [5, 1])
    high, low = folded.predict([("fan", "novel"), ("foe", "novel")])
    assert high > low
    assert "novel" not in set(folded.recommend("fan", top=100, by="choice").item)
