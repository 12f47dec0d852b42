import numpy as np
import pytest

from kpcomplete import Completer
from kpcomplete.fitting.fit import fit_model
from kpcomplete.lists.recommend import lists_for
from kpcomplete.model.settings import Settings
from kpcomplete.ratings.convert import as_ratings


@pytest.mark.parametrize("top", [3, 1000])
def test_lists_match_sorting_every_unclipped_prediction(fitted, sample_ratings, top):
    frame = sample_ratings.to_frame()
    counts, allowed = frame.item.value_counts(), sample_ratings.items.ids[::2]
    lists = fitted.recommend(top=top, items=allowed, min_ratings=20)
    for user in sample_ratings.users.ids[::29]:
        rated = set(frame.item[frame.user == user])
        items = [item for item in allowed if item not in rated and counts[item] >= 20]
        scores = fitted.predict([(user, item) for item in items], clip=False)
        order, listed = np.argsort(-scores)[:top], lists[lists.user == user]
        assert listed.item.tolist() == [items[at] for at in order]
        assert listed["rank"].tolist() == list(range(1, len(order) + 1))
        assert listed.score.tolist() == pytest.approx(scores[order].clip(1, 5))


def test_ties_go_to_the_earlier_id_and_a_user_with_nothing_left_gets_no_rows():
    ratings = np.full((3, 12), 2.0)
    ratings[0, [1, 2, 10, 11]] = ratings[1, 5] = np.nan
    [picks] = lists_for(fit_model(as_ratings(ratings), Settings()).model, 3).of(np.arange(3))
    assert list(zip(picks.queries, picks.items, strict=True)) == [(0, 1), (0, 2), (0, 10), (1, 5)]


def test_no_candidates_give_an_empty_table(fitted):
    assert fitted.recommend(items=["nothing"]).shape == (0, 4)


def test_barely_rated_items_are_left_out_unless_asked_for_or_needed(sample_ratings):
    frame = sample_ratings.to_frame().groupby("user").head(30)
    frame.loc[-1] = ["1", "obscure", 500.0]
    completer = Completer(model="biased", alpha=1).fit(frame)
    assert "obscure" not in set(completer.recommend("2").item)
    for options in ({"min_ratings": 1}, {"top": 200}, {"items": ["obscure", "1"]}):
        assert completer.recommend("2", **options).item[0] == "obscure"
