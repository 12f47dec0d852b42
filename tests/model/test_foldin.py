from math import inf

import numpy as np
import pytest

from kpcomplete import Completer, Imputer
from kpcomplete.model.foldin import FoldIn, OwnRatings
from kpcomplete.ratings.convert import as_ratings
from tests.support import low_rank

RATINGS = 7 * low_rank(40, 30, rank=3)
FRAME = as_ratings(RATINGS).to_frame()
CELLS = np.argwhere(np.ones(RATINGS.shape))


@pytest.mark.parametrize("model", ["plain", "biased", "full"])
@pytest.mark.parametrize(("k", "p", "alpha"), [(1, 1, 500), (3, 2, 300), (4, inf, 90)])
def test_a_training_users_ratings_give_back_their_predictions_under_a_new_id(model, k, p, alpha):
    completer = Completer(k, p, alpha=alpha, model=model, tol=1e-7).fit(RATINGS)
    folded = completer.fold_in(FRAME.assign(user="twin of " + FRAME.user))
    twins = [(f"twin of {user}", item) for user, item in CELLS]
    assert folded.predict(twins, clip=False) == pytest.approx(completer.predict(CELLS, clip=False), abs=0.01)
    assert np.array_equal(folded.predict(CELLS), completer.predict(CELLS))


def test_more_ratings_add_to_a_users_history_and_replace_repeats():
    completer, own = Completer().fit(RATINGS), FRAME[FRAME.user == "5"]
    more = {own.item.iloc[0]: -20.0, str(np.flatnonzero(np.isnan(RATINGS[5]))[0]): 50.0}
    whole = dict(zip(own.item, own.rating, strict=True)) | more
    updated = completer.fold_in([(5, item) for item in more], list(more.values()))
    twin = completer.fold_in([("twin", item) for item in whole], list(whole.values()))
    assert updated.predict([(5, i) for i in range(30)]) == pytest.approx(twin.predict([("twin", i) for i in range(30)]))
    assert set(updated.recommend(5, top=30).item) == set(map(str, range(30))) - whole.keys()
    assert updated.recommend(6).equals(completer.recommend(6))


def test_leverages_give_the_errors_of_regressions_that_leave_each_rating_out():
    rng = np.random.default_rng(0)
    others, targets, weights = rng.normal(size=(6, 4)), rng.normal(size=6), rng.random(6) + 0.5
    fold_in = FoldIn(np.zeros((6, 4)), 0.3 * np.eye(4), 2.0, 30.0, 0.0, 6.0)
    ratings = OwnRatings(np.array([0, 6]), np.arange(6), targets, weights)
    _, residuals, leverages = fold_in.solve(np.zeros((1, 5)), others, ratings, has_biases=True)
    design = np.column_stack([others, np.ones(6)])
    for left_out in range(6):
        weighted = design.T * weights * (np.arange(6) != left_out)
        row = np.linalg.solve(weighted @ design + np.diag([0.3] * 4 + [2.0]), weighted @ targets)
        error = targets[left_out] - design[left_out] @ row
        assert residuals[left_out] / (1 - leverages[left_out]) == pytest.approx(error)


def test_an_empty_row_of_a_table_is_filled_as_a_typical_one_and_not_as_an_inactive_one():
    """Rows with few values are low, and the full model learns that."""
    rng = np.random.default_rng(0)
    shares = rng.uniform(0.1, 1, (200, 1))
    table = np.where(rng.random((200, 20)) < shares, 6 * shares + rng.normal(0, 0.3, (200, 20)), np.nan)
    filled = Imputer(model="full", scale="none").fit(table).transform(np.vstack([table[:3], np.full(20, np.nan)]))
    assert filled[-1].mean() == pytest.approx(np.nanmean(table), abs=0.2)
