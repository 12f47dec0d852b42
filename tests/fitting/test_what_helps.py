"""The parts of a fit that nothing else would miss: the pattern's features, and the ceiling on the rank."""

import numpy as np
import pytest

from kpcomplete import Completer, InputError
from kpcomplete.fitting.ceiling import Size
from tests.support import low_rank


def test_the_full_model_learns_tastes_from_who_rated_what():
    """Each user rates only their own camp's items, all alike. A few rate the disputed items too, by camp."""
    rng = np.random.default_rng(0)
    camps = np.arange(400) % 2
    is_own = (camps[:, None] == np.arange(40) % 2) & (rng.random((400, 40)) < 0.5)
    disputed = 3 + 1.5 * np.outer(2 * camps - 1, np.resize([1, -1], 10))
    ratings = np.hstack([np.where(is_own, 3.0, np.nan), disputed]) + rng.normal(0, 0.3, (400, 50))
    ratings[200:, 40:] = np.nan
    asked = np.argwhere(np.ones((200, 10))) + np.array([200, 40])
    full, biased = (
        np.sqrt(
            np.mean((Completer(model=model, scale="none").fit(ratings).predict(asked) - disputed[200:].ravel()) ** 2)
        )
        for model in ("full", "biased")
    )
    assert biased > 1.3
    assert full < 0.5 * biased


RATINGS = low_rank(120, 90, rank=12, noise=0.1)
SIZE = Size(RATINGS.shape, *[np.count_nonzero(~np.isnan(RATINGS))] * 2, features=0)


@pytest.mark.parametrize("rank", [3, 6])
def test_the_ceiling_on_the_rank_follows_the_memory(rank):
    budget = (SIZE.gigabytes(rank) + SIZE.gigabytes(rank + 1)) / 2
    report = Completer(alpha=500, model="biased", memory=budget).fit(RATINGS).report_
    assert (report.rank, report.rank_limit, report.status) == (rank, rank, "rank_limited")
    assert report.memory_to_lift is not None


def test_enough_memory_or_a_given_rank_lifts_the_ceiling():
    free = Completer(alpha=500, model="biased").fit(RATINGS).report_
    assert (free.rank >= 12, free.rank_limit, free.status) == (True, None, "converged")
    with pytest.warns(UserWarning, match="overrides the memory budget"):
        assert Completer(alpha=500, model="biased", memory=SIZE.gigabytes(3), rank=9).fit(RATINGS).report_.rank == 9


def test_too_little_memory_says_how_much_to_give():
    with pytest.raises(InputError, match=r"too little.*GB or more"):
        Completer(memory=SIZE.gigabytes(0) / 2).fit(RATINGS)
