"""Lists by choice, their reasons, and neighbours, against dense arithmetic."""

import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from scipy.stats import norm

from kpcomplete import Completer, InputError
from kpcomplete.lists.choice import Choice
from kpcomplete.model.storage import read_model
from tests.catalogue import genre_of
from tests.support import frame_of, run

FORMAT_1 = Path(__file__).parents[1] / "fixtures" / "format-1.kpm"


@pytest.fixture(scope="module")
def rated(shop):
    return pd.crosstab(shop.train.user, shop.train.item).astype(float)


@pytest.fixture(scope="module")
def pointers(rated, shop_model, tmp_path_factory):
    """How much having rated the row's item adds to the pick of the column's, by the documented formula."""
    shop_model.save(path := tmp_path_factory.mktemp("choice") / "m.kpm")
    kept = len(read_model(path).part(Choice).values)
    of_users, of_items = (rated.sum(axis=1).to_numpy() + 30) ** -0.5, (rated.sum().to_numpy() + 30) ** -0.25
    _, values, right = np.linalg.svd(of_users[:, None] * rated.to_numpy() * of_items, full_matrices=False)
    shrunk = right.T * np.maximum(1 - values[kept] / values, 0) @ right
    return pd.DataFrame(of_items[:, None] * shrunk / of_items, rated.columns, rated.columns)


@pytest.mark.parametrize(("like", "cut"), [(None, 3.5), (5, 4.5), (2, 1.5), (2.2, 2.5)])
def test_the_score_is_the_pick_times_the_chance_of_a_like(shop_model, rated, pointers, like, cut):
    lists = shop_model.recommend(by="choice", like=like, top=100, include_rated=True)
    picks = (rated @ pointers).clip(lower=0) + 0.02 * rated.mean()
    picks = picks.stack()[list(zip(lists.user, lists.item, strict=True))].to_numpy()
    ratings = shop_model.predict(lists[["user", "item"]], clip=False)
    expected = picks * norm.cdf((ratings - cut) / shop_model.report_.validation.rmse)
    assert len(lists) == rated.size
    assert np.linalg.norm(lists.score - expected) < 0.05 * np.linalg.norm(expected)
    assert lists.rating.to_numpy() == pytest.approx(ratings.clip(1, 5))
    assert lists.groupby("user").score.is_monotonic_decreasing.all()


def test_items_that_a_users_taste_points_away_from_are_ordered_by_popularity(shop_model, rated, pointers):
    """Each new user has rated one item, and is named after it."""
    folded = shop_model.fold_in([(item, item) for item in rated.columns], np.full(rated.shape[1], 4))
    lists = folded.recommend(rated.columns, by="choice", top=100)
    lists = lists[pointers.stack()[list(zip(lists.user, lists.item, strict=True))].to_numpy() < -0.002]
    chances = norm.cdf((folded.predict(lists[["user", "item"]], clip=False) - 3.5) / folded.report_.validation.rmse)
    popularity = rated.sum()[lists.item].to_numpy() / sum(rated.shape)
    assert len(lists) > 20
    assert lists.score.to_numpy() == pytest.approx(0.02 * popularity * chances, abs=1e-5)


def test_a_liking_level_is_taken_in_each_items_own_units(shop):
    completer = Completer(model="biased", scale="items").fit(shop.train)
    asked = {"by": "choice", "top": 100, "include_rated": True}
    low, high = (completer.recommend(like=like, **asked).set_index(["user", "item"]).sort_index() for like in (3, 4))
    model, ratings = completer._model, completer.predict(low.index.to_frame(), clip=False)
    spreads = model.scorer.scale.spreads[model.items.find(low.index.get_level_values("item").tolist())]
    of_3, of_4 = (norm.cdf((ratings - cut) / spreads / completer.report_.scaled.rmse) for cut in (2.5, 3.5))
    assert high.score.to_numpy() * of_3 == pytest.approx(low.score.to_numpy() * of_4, abs=1e-3)


def test_rated_items_are_listed_only_when_asked_for(shop_model, rated):
    lists = shop_model.recommend("u1", top=100, by="choice")
    assert list(lists.columns) == ["user", "rank", "item", "score", "rating"]
    assert set(lists.item) == set(rated.columns[rated.loc["u1"] == 0])


def test_the_reasons_for_a_choice_are_liked_items_then_neutral_ones_that_point_to_it(shop, shop_model, pointers):
    for row in shop_model.recommend(["u1", "u2", "u3"], top=3, by="choice", explain=True).itertuples():
        own = shop.train[shop.train.user == row.user].set_index("item").rating
        shares = pointers.loc[own.index, row.item]
        tiers = [shares[(shares > 0) & is_in].nlargest(3) for is_in in (own >= 4, own == 3)]
        assert shares[row.because].to_numpy() == pytest.approx(pd.concat(tiers)[:3].to_numpy(), rel=0.1, abs=0.002)


def test_a_disliked_item_is_never_the_reason_for_a_choice(shop, shop_model, tmp_path):
    shop_model.save(tmp_path / "m.kpm")
    shown = frame_of(run("recommend", tmp_path / "m.kpm", "--by", "choice", "--explain", "--top", 2).out)
    listed = shop_model.recommend(top=2, by="choice", explain=True)
    assert shown.because.tolist() == listed.because.str.join(" | ").tolist()
    given = listed.explode("because").merge(shop.train, left_on=["user", "because"], right_on=["user", "item"])
    assert len(given) > 2 * len(listed)
    assert given.rating_y.min() == 3


def test_the_first_reason_for_a_rating_raises_it_more_than_the_other_items_do(shop, shop_model):
    own = shop.train[shop.train.user == "u1"].assign(user="twin")
    [row] = shop_model.fold_in(own).recommend("twin", top=1, explain=True).itertuples()
    without = {
        item: shop_model.fold_in(own[own.item != item]).predict([("twin", row.item)], clip=False)[0]
        for item in own.item
    }
    assert row.because[0] in sorted(without, key=without.get)[:3]


def test_a_folded_in_user_gets_the_list_of_their_twin(shop, shop_model):
    folded = shop_model.fold_in(shop.train[shop.train.user == "u1"].assign(user="twin"))
    known, twin = (folded.recommend(user, top=100, by="choice").set_index("item").score for user in ("u1", "twin"))
    assert twin[known.index].to_numpy() == pytest.approx(known.to_numpy(), abs=0.02)


def test_an_unknown_user_gets_popular_items_that_are_liked():
    rng = np.random.default_rng(0)
    shares, means = [0.05, 0.9, 0.9, 0.3, 0.3, 0.3], np.array([5, 1.5, 4.5, 3, 3, 3])
    ratings = np.where(rng.random((200, 6)) < shares, (means + rng.normal(0, 0.5, (200, 6))).round().clip(1, 5), np.nan)
    lists = Completer(scale="none").fit(ratings).recommend("stranger", by="choice", explain=True)
    assert (lists.item.iloc[0], lists.item.iloc[-1], lists.because.iloc[0]) == ("2", "1", [])


def test_a_model_of_format_1_lists_as_a_new_fit_of_its_ratings_does():
    model, old = read_model(FORMAT_1), Completer.load(FORMAT_1)
    users, items = np.array(model.users.ids)[model.history.users], np.array(model.items.ids)[model.history.items]
    new = Completer().fit(np.column_stack([users, items]), (model.history.offsets + model.scorer.mean).round(6))
    scores = (each.recommend(by="choice", top=20).set_index(["user", "item"]).score for each in (old, new))
    assert next(scores).corr(next(scores)) > 0.98
    assert len(old.similar("3", top=4)) == 4


def test_clicks_are_fitted_with_a_warning_and_listed_by_taste(shop):
    with pytest.warns(UserWarning, match="no ratings to predict.*choice"):
        completer = Completer().fit(shop.train[["user", "item"]])
    lists, neighbours = completer.recommend(top=3, by="choice"), completer.similar("i1", top=5)
    assert (lists.user.map(genre_of) == lists.item.map(genre_of)).mean() > 0.85
    assert set(neighbours.similar.map(genre_of)) == {1}


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"by": "taste"}, "rating, choice"),
        ({"like": 4}, "by='choice'"),
        ({"by": "choice", "like": 6}, "highest rating"),
    ],
)
def test_bad_arguments_are_named(shop_model, arguments, cause):
    with pytest.raises(InputError, match=cause):
        shop_model.recommend(**arguments)


def test_neighbours_share_a_genre_or_a_favourite_and_exclude_the_one_asked_about(shop_model):
    items, users = shop_model.similar(["i1", "i2"], top=8), shop_model.similar(users="u3", top=8)
    assert (list(items.columns), users.columns[0]) == (["item", "rank", "similar", "score"], "user")
    for asked, lists in ((items.item, items), (users.user, users)):
        assert (asked.map(genre_of) == lists.similar.map(genre_of)).all()
        assert (asked != lists.similar).all()
    with pytest.raises(InputError, match="nothing of the item 'i999'"):
        shop_model.similar("i999")


def test_barely_rated_items_do_not_crowd_out_true_neighbours(shop):
    fans = shop.train[(shop.train.item == "i1") & (shop.train.rating >= 4)]
    rare = pd.concat([fans[at : at + 2].assign(item=f"rare{at}") for at in range(15)])
    completer = Completer().fit(pd.concat([shop.train, rare]))
    assert not completer.similar("i1", top=5).similar.str.startswith("rare").any()
    assert len(completer.similar("i1", top=999)) - len(completer.similar("i1", top=999, min_ratings=3)) == 15


def test_a_well_known_films_neighbours_are_its_sequels(real_data):
    frame = pd.read_csv(real_data / "ml-100k/u.data", sep="\t", names=["user", "item", "rating", "time"])
    lists = Completer(alpha=400).fit(frame).similar([50, 127])
    assert {"172", "181", "187"} <= set(lists.similar[lists["rank"] <= 2])
    assert frame.item.value_counts()[lists.similar.astype(int)].min() > 50


def test_factors_are_labelled_read_only_and_make_the_scores(shop_model):
    users, items = shop_model.user_factors_, shop_model.item_factors_
    products = (users.loc[["u1", "u2"]] @ items.loc[["i1", "i2"]].T).to_numpy().ravel()
    scores = shop_model.predict([(user, item) for user in ("u1", "u2") for item in ("i1", "i2")], clip=False)
    without_biases = np.array([1, -1, -1, 1])
    assert products @ without_biases == pytest.approx(scores @ without_biases)
    with pytest.raises(ValueError, match="read-only"):
        items.iloc[0, 0] = 9.0


def test_no_items_by_items_array_is_made():
    ratings = sp.random_array((300, 30_000), density=0.004, rng=0)
    completer = Completer(alpha=5, model="biased", max_iter=2).fit(ratings)
    item = completer.recommend(0, top=1).item[0]
    tracemalloc.start()
    completer.recommend(by="choice", explain=True, top=2), completer.similar(item)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 300e6
