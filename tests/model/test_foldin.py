from math import inf

import numpy as np
import pytest

from kpcomplete import Completer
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
