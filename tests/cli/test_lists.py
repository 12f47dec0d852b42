import io
import itertools
import json
from pathlib import Path

import numpy as np
import pytest

from kpcomplete.cli.main import app
from kpcomplete.cli.output import console
from tests.catalogue import genre_of
from tests.support import frame_of, refusal, run

FIXTURES = Path(__file__).parents[1] / "fixtures"


def test_lists_by_choice_for_a_newcomer_with_titles_and_reasons(shop_files, shop, shop_model):
    newcomer = shop.train[shop.train.user == "u1"].assign(user="newcomer")
    newcomer.to_csv("newcomer.csv", index=False)
    only, titles = [f"i{at}" for at in range(30)], shop.films.set_index("item").title
    Path("only.txt").write_text("\n".join([*only, "i999"]))
    options = "--ratings", "newcomer.csv", "--items", "only.txt", "--titles", shop_files / "films.csv", "--like", 5
    result = run("recommend", shop_files / "shop.kpm", "--by", "choice", "--explain", "--include-rated", *options)
    lists, folded = frame_of(result.out), shop_model.fold_in(newcomer)
    expected = folded.recommend("newcomer", by="choice", like=5, items=only, include_rated=True, explain=True)
    assert list(lists.columns) == ["user", "rank", "item", "score", "rating", "title", "because"]
    assert (lists.item.tolist(), lists.title.tolist()) == (expected.item.tolist(), titles[expected.item].tolist())
    assert lists[["score", "rating"]].to_numpy() == pytest.approx(expected[["score", "rating"]].to_numpy())
    assert lists.because.tolist() == [" | ".join(titles[own]) for own in expected.because]
    assert "1 unknown item, such as 'i999'" in result.err


def test_lists_by_rating_are_those_of_the_first_release_and_mention_choice():
    result = run("recommend", FIXTURES / "format-1.kpm", "--user", 3)
    lists = frame_of(result.out)
    assert list(lists.columns) == ["user", "rank", "item", "score"]
    assert lists.item.tolist() == json.loads((FIXTURES / "format-1.json").read_text())["recommended"]
    assert "--by choice" in result.err


def test_a_model_of_format_1_lists_by_choice_for_an_unknown_user_too():
    result = run("recommend", FIXTURES / "format-1.kpm", "--by", "choice", "--user", 3, "--user", "x", "--top", 1)
    assert frame_of(result.out).user.tolist() == ["3", "x"]
    assert "such as 'x': given popular, well-liked items" in result.err


def quality_by_hand(lists, likes, top):
    discounts, figures = 1 / np.log2(np.arange(top) + 2), []
    for user, liked in likes.items():
        hits = np.array([item in liked for item in lists[user]])
        figures.append([hits @ discounts / discounts[: len(liked)].sum(), hits.sum() / len(liked), hits.sum() / top])
    distinct = len({item for user in likes.index for item in lists[user]})
    return dict(zip(["ndcg", "recall", "precision"], np.mean(figures, axis=0), strict=True), distinct_items=distinct)


def test_lists_are_scored_beside_the_most_liked_items(shop_files, shop):
    test = shop.test.copy()
    test.loc[len(test)] = "u1", "never seen", 5
    test.to_csv("test.csv", index=False)
    options = "--by", "choice", "--top", 4, "--test", "test.csv", "--report", "r.json"
    result = run("recommend", shop_files / "shop.kpm", *options)
    report, likes = json.loads(Path("r.json").read_text()), test[test.rating >= 4].groupby("user").item.agg(set)
    order = (shop.train.rating >= 4).groupby(shop.train.item).sum().sort_values(ascending=False, kind="stable").index
    most_liked = shop.train.groupby("user").item.agg(lambda own: list(order[~order.isin(own)][:4]))
    baseline, ours = report.pop("most_liked"), frame_of(result.out).groupby("user").item.agg(list)
    assert baseline == pytest.approx(quality_by_hand(most_liked, likes, 4))
    setting = {"by": "choice", "top": 4, "like": 4, "users": len(likes)}
    assert report == pytest.approx(setting | quality_by_hand(ours, likes, 4))
    assert report["ndcg"] > 2 * baseline["ndcg"]
    assert f"by choice: NDCG {report['ndcg']:.4f}" in result.err


@pytest.mark.parametrize("columns", [["user", "item"], ["user", "item", "rating"]])
def test_clicks_fit_and_are_sent_to_lists_by_choice(shop, columns):
    shop.train.assign(rating=1)[columns].to_csv("clicks.csv", index=False, header=len(columns) == 3)
    fitted = run("fit", "clicks.csv")
    assert "no ratings to predict: use 'recommend --by choice'" in fitted.out
    assert "RMSE" not in fitted.out
    lists = frame_of(run("recommend", "clicks.kpm", "--by", "choice", "--top", 2).out)
    assert (lists.user.map(genre_of) == lists.item.map(genre_of)).mean() > 0.85
    assert "no ratings to predict" in refusal("validate", "clicks.csv")


def test_similar_lists_items_with_titles_and_users(shop_files, shop, shop_model):
    model = shop_files / "shop.kpm"
    items = frame_of(run("similar", model, "--item", "i1", "--item", "i2", "--titles", shop_files / "films.csv").out)
    expected = shop_model.similar(["i1", "i2"])
    assert (items.similar.tolist(), items.score.tolist()) == (
        expected.similar.tolist(),
        pytest.approx(list(expected.score)),
    )
    assert items.title.tolist() == shop.films.set_index("item").title[items.similar].tolist()
    users = frame_of(run("similar", model, "--user", "u1", "--top", 3).out)
    assert users.similar.tolist() == shop_model.similar(users="u1", top=3).similar.tolist()


@pytest.mark.parametrize(
    ("command", "options", "cause"),
    [
        ("similar", [], "either --item ID or --user ID"),
        ("similar", ["--item", "i999"], "nothing of the item 'i999'"),
        ("recommend", ["--like", 4], "--by choice or --test"),
        ("recommend", ["--report", "r.json"], "--test, which is not given"),
    ],
)
def test_bad_options_get_one_line(shop_files, command, options, cause):
    assert cause in refusal(command, shop_files / "shop.kpm", *options)


@pytest.mark.parametrize(
    ("arguments", "line"),
    [
        (["recommend", "--by", "choice"], "150 of 150 users"),
        (["predict", "--all"], "150 of 150 users"),
        (["predict", "train.csv"], "2,404 pairs\n"),
    ],
)
@pytest.mark.parametrize("seconds_per_reading", [0, 11])
def test_only_a_long_command_shows_progress(shop_files, monkeypatch, arguments, line, seconds_per_reading):
    clock = type("Clock", (), {"monotonic": itertools.count(0, seconds_per_reading).__next__})
    output, errors = Path("out.csv").absolute(), io.StringIO()
    monkeypatch.setattr(console, "time", clock)
    monkeypatch.setattr("sys.stderr", errors)
    monkeypatch.chdir(shop_files)
    app([arguments[0], "shop.kpm", *arguments[1:], "-o", str(output)], standalone_mode=False)
    assert (line in errors.getvalue()) == bool(seconds_per_reading)
