"""Lists of what each user picks next."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from kpcomplete import Completer
from kpcomplete.timing.next_pick import NextPick
from tests.support import frame_of, run
from tests.timing.worlds import DAY, PAIR, START

pytestmark = pytest.mark.filterwarnings("ignore:every value")


def hits(completer, test, **options):
    lists = completer.recommend(test.user.unique(), top=5, by="choice", **options)
    return len(lists.merge(test[PAIR].astype(str)))


def history(user, items):
    """A rating of each item, a day apart."""
    times = START + DAY * (300 + np.arange(len(items)))
    return pd.DataFrame({"user": user, "item": items, "rating": 5, "timestamp": times})


def test_lists_find_later_picks_and_are_as_before_without_time(trendy, trendy_model):
    untimed = Completer().fit(trendy.train.drop(columns="timestamp"))
    assert hits(trendy_model, trendy.test) > 2 * hits(untimed, trendy.test)
    expected = untimed.recommend(by="choice", explain=True)
    assert trendy_model.recommend(by="choice", explain=True, use_time=False).equals(expected)
    assert Completer(use_time=False).fit(trendy.train).recommend(by="choice", explain=True).equals(expected)
    assert trendy_model.similar(5).equals(untimed.similar(5))


@pytest.mark.parametrize("weighted", [False, True])
def test_clicks(trendy, weighted):
    clicks = trendy.train.drop(columns="rating")
    completer = Completer().fit(clicks, sample_weight=trendy.train.rating if weighted else None)
    assert hits(completer, trendy.test) > 2 * hits(completer, trendy.test, use_time=False)


def test_the_newest_ratings_decide_how_much_trends_count(trendy, trendy_model):
    shuffled = trendy.train.assign(timestamp=np.random.default_rng(0).permutation(trendy.train.timestamp))
    newest = Completer(holdout="newest").fit(trendy.train)
    real, false, same = (each._model.part(NextPick) for each in (trendy_model, Completer().fit(shuffled), newest))
    assert real.count_powers[0] > 0.7 > 0.5 > false.count_powers[0]
    np.testing.assert_array_equal(same.count_powers, real.count_powers)


def test_baskets_that_never_come_back_still_teach_it(trendy):
    baskets = trendy.train.drop(columns="rating").sample(frac=1, random_state=0).sort_values("user")
    times = np.random.default_rng(0).permutation(300)[baskets.user]
    assert Completer().fit(baskets.assign(timestamp=times))._model.part(NextPick).count_powers[0] < 0.35


def test_a_folded_in_users_latest_items_count_most_and_are_the_reasons(trendy_model):
    ones, twos = list(range(61, 100, 4)), list(range(62, 100, 4))
    folded = trendy_model.fold_in(pd.concat([history("a", twos + ones), history("b", ones + twos)]))
    lists = folded.recommend(["a", "b"], top=120, by="choice", explain=True, items=range(100, 108))
    scores = lists.assign(genre=lists.item.astype(int) % 4).groupby(["user", "genre"]).score.sum()
    assert scores["a", 1] / scores["a", 2] > 1.2 * scores["b", 1] / scores["b", 2]
    reasons = lists.explode("because").dropna().astype({"because": int}).groupby("user").because
    assert reasons.agg(lambda items: (items % 4 == 1).mean()).diff().iloc[1] < -0.1
    assert folded.recommend(7, by="choice").equals(trendy_model.recommend(7, by="choice"))


def test_reasons_are_the_derivatives_of_the_pick(trendy):
    """Clicks count by the roots of their weights, so a weight can be nudged."""
    completer = Completer().fit(trendy.train.drop(columns="rating"), sample_weight=np.ones(len(trendy.train)))
    clicks = history("a", [90, 94, 81, 98, 85]).drop(columns="rating")

    def folded(nudge):
        model = completer.fold_in(clicks, sample_weight=(1 + nudge) ** 2)._model
        return model, model.part(NextPick), model.users.find(["a"]), model.items.find(["102", "106"])

    def log_picks(nudge):
        model, picker, user, listed = folded(nudge)
        return np.log(picker.tabulate(model, listed)(user)[0])

    model, picker, user, listed = folded(np.zeros(5))
    slopes = np.column_stack([(log_picks(nudge) - log_picks(-nudge)) / 0.02 for nudge in 0.01 * np.eye(5)])
    order = np.argsort(model.items.find(map(str, clicks.item)))
    np.testing.assert_allclose(picker.contributions(model, user, listed), slopes[:, order], atol=2e-3)


def test_a_new_item_that_many_have_just_rated_is_listed(trendy_model):
    folded = trendy_model.fold_in([(user, "new") for user in range(0, 200, 4)], [5] * 50)
    assert "new" in folded.recommend("nobody", top=3, by="choice").item.tolist()


def test_the_command_scores_a_trending_baseline(trendy, trendy_model):
    trendy_model.save("m.kpm")
    trendy.test.to_csv("test.csv", index=False)
    options = "recommend", "m.kpm", "--by", "choice", "--test", "test.csv", "--report", "scores.json"
    shown = run(*options)
    scores = json.loads(Path("scores.json").read_text())
    assert scores["ndcg"] > scores["trending"]["ndcg"] > 2 * scores["most_liked"]["ndcg"]
    assert f"trending: NDCG {scores['trending']['ndcg']:.4f}" in shown.err
    for result, use_time in ((shown, True), (run(*options, "--no-time"), False)):
        found = frame_of(result.out)
        expected = trendy_model.recommend(found.user.unique(), by="choice", use_time=use_time)
        assert found.item.tolist() == expected.item.tolist()
        assert ("trending" in result.err) == use_time
