"""Clicks, in a model of their own and folded into a model of ratings."""

import numpy as np
import pandas as pd
import pytest

from kpcomplete import Completer, InputError, read_ratings
from tests.catalogue import genre_of
from tests.support import frame_of, refusal, run

pytestmark = pytest.mark.filterwarnings("ignore:every value is the same")


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def clicks():
    return pd.DataFrame({"user": "new", "item": [f"i{at}" for at in range(1, 40, 4)]})


@pytest.mark.parametrize("settings", [{}, {"model": "plain"}, {"scale": "items"}])
def test_clicks_folded_into_ratings_say_what_was_picked_and_not_how_it_was_liked(shop, clicks, settings):
    completer, items = Completer(**settings).fit(shop.train), shop.train.item.unique()
    grown = completer.fold_in(pd.concat([clicks, pd.DataFrame({"user": ["u2", "u3"], "item": "fresh"})]))
    for pairs in ([("new", item) for item in items], [(user, "fresh") for user in shop.train.user.unique()]):
        assert grown.predict(pairs).mean() == pytest.approx(shop.train.rating.mean(), abs=0.8)
    listed = grown.recommend("new", top=3, by="choice", like=1, explain=True)
    assert set(listed.item.map(genre_of)) == set(clicks.item.map(genre_of))
    assert set(listed.item).isdisjoint(clicks.item)
    assert set() < set(listed.because[0]) <= set(clicks.item)


def test_ratings_of_1_are_not_clicks_and_a_click_replaces_no_rating(shop, shop_model, clicks):
    pairs = [("new", item) for item in shop.train.item.unique()]
    hated = shop_model.fold_in(clicks.assign(rating=1, timestamp=1_600_000_000))
    assert hated.predict(pairs).mean() < shop_model.fold_in(clicks).predict(pairs).mean() - 0.5
    assert hated.fold_in(clicks).predict(pairs) == pytest.approx(hated.predict(pairs))
    assert shop_model.fold_in(clicks).fold_in(clicks, np.ones(len(clicks))).predict(pairs) == pytest.approx(
        hated.predict(pairs)
    )
    with pytest.raises(InputError, match="clicks have none"):
        shop_model.fold_in(clicks, sample_weight=np.ones(len(clicks)))


def test_a_file_of_two_columns_is_clicks_wherever_it_meets_a_model_of_ratings(shop, shop_model, clicks):
    clicks.to_csv("clicks.csv", index=False)
    shop_model.save("m.kpm")
    shown = run("recommend", "m.kpm", "--ratings", "clicks.csv", "--by", "choice")
    assert "not as ratings" in shown.err
    assert frame_of(shown.out).rating.mean() > 2.5
    shop_model.fold_in(read_ratings("clicks.csv")).save("grown.kpm")
    assert run("recommend", "grown.kpm", "--user", "new", "--by", "choice").out == shown.out
    shop.test[["user", "item"]].to_csv("test.csv", index=False)
    assert (
        f"{shop.test.user.nunique()} users who have a test click" in run("recommend", "m.kpm", "--test", "test.csv").err
    )
    shop.train.to_csv("train.csv", index=False)
    assert "no ratings to measure" in refusal("fit", "train.csv", "--test", "test.csv")


def test_a_model_of_clicks_ranks_by_choice_unasked(shop):
    completer = Completer().fit(shop.train[["user", "item"]])
    completer.save("m.kpm")
    expected = completer.recommend(top=3, by="choice")
    assert completer.recommend(top=3).equals(expected)
    assert frame_of(run("recommend", "m.kpm", "--top", 3).out).item.tolist() == expected.item.tolist()


def test_the_weights_of_clicks_enter_the_pick_by_their_roots(shop):
    plays = shop.train[["user", "item"]].assign(plays=np.random.default_rng(0).choice([1, 4, 25], len(shop.train)))
    plays.to_csv("plays.csv", index=False)
    run("fit", "plays.csv", "--weights", "plays")
    with np.load("plays.kpm") as saved:
        kept = len(saved["choice_values"])
    roots = np.sqrt(plays.pivot(index="user", columns="item", values="plays").fillna(0) / plays.plays.mean())
    of_users, of_items = (
        ((roots > 0).sum(axis=axis).to_numpy() + 30) ** -power for axis, power in ((1, 0.5), (0, 0.25))
    )
    _, values, right = np.linalg.svd(of_users[:, None] * roots.to_numpy() * of_items, full_matrices=False)
    pointers = of_items[:, None] * (right.T * np.maximum(1 - values[kept] / values, 0) @ right) / of_items
    expected = (roots @ pd.DataFrame(pointers, roots.columns, roots.columns)).clip(lower=0) + 0.02 * (roots > 0).mean()
    for completer in (Completer.load("plays.kpm"), Completer().fit(plays, sample_weight="plays")):
        lists = completer.recommend(by="choice", top=100, include_rated=True)
        scores = lists.pivot(index="user", columns="item", values="score")
        assert np.linalg.norm(scores - expected) < 0.05 * np.linalg.norm(expected)


@pytest.mark.parametrize("favourite", [1, 2])
def test_the_weights_of_folded_in_clicks_steer_the_list_and_its_reasons(shop, favourite):
    own = pd.DataFrame({"user": "new", "item": ["i1", "i2"], "plays": np.where(np.array([1, 2]) == favourite, 100, 1)})
    grown = Completer().fit(shop.train[["user", "item"]]).fold_in(own, sample_weight="plays")
    listed = grown.recommend("new", top=5, by="choice", explain=True)
    assert set(listed.item.map(genre_of)) == {favourite}
    assert set(listed.because.str[0]) == {f"i{favourite}"}
