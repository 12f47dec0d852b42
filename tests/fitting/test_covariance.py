"""The `covariance` model on few items and many users."""

import numpy as np
import pytest

from kpcomplete import Completer
from kpcomplete.fitting.covariance import learn_covariance_basis
from kpcomplete.ratings.convert import from_matrix
from kpcomplete.solvers.shards.ratings import ShardedRatings
from tests.support import low_rank

USERS, ITEMS = 1500, 16


@pytest.fixture(scope="module")
def tall():
    """Ratings from a known Gaussian, their gaps, and the best possible prediction of those."""
    rng = np.random.default_rng(0)
    loadings = rng.normal(size=(ITEMS, ITEMS)) * 0.7 ** np.arange(ITEMS)
    covariance = loadings @ loadings.T + 0.3 * np.eye(ITEMS)
    truth = rng.multivariate_normal(np.zeros(ITEMS), covariance, USERS)
    is_known = rng.random(truth.shape).argsort(axis=1) < 6
    best = [
        covariance[:, known] @ np.linalg.solve(covariance[np.ix_(known, known)], row[known])
        for row, known in zip(truth, is_known, strict=True)
    ]

    def excess(completer):
        """Its RMSE at the gaps over the least."""
        found = completer.predict(np.argwhere(~is_known), clip=False)
        return np.linalg.norm(found - truth[~is_known]) / np.linalg.norm((best - truth)[~is_known])

    return np.where(is_known, truth, np.nan), excess


@pytest.fixture(scope="module")
def chosen(tall):
    return Completer(scale="none").fit(tall[0])


def test_held_out_ratings_choose_it_and_it_nearly_matches_the_true_gaussian(tall, chosen):
    ratings, excess = tall
    report, full = chosen.report_, Completer(model="full", scale="none").fit(ratings)
    assert (report.model, report.k, report.p, report.status) == ("covariance", 2, np.inf, "converged")
    assert full.report_.model == "full"
    assert excess(chosen) < 1.025 < 1.04 < excess(full)


@pytest.mark.parametrize(("users", "settings"), [(USERS, {"alpha": 50}), (900, {})])
def test_it_is_not_tried_with_a_given_alpha_or_few_users(tall, users, settings):
    assert Completer(scale="none", **settings).fit(tall[0][:users]).report_.model == "full"


def test_a_warm_start_keeps_the_choice_only_while_it_could_be_made(tall, chosen):
    same, fewer = (Completer(scale="none").fit(tall[0][:users], warm_start=chosen).report_ for users in (USERS, 900))
    assert (same.model, same.alpha, fewer.model) == ("covariance", chosen.report_.alpha, "full")


def test_the_saved_settings_name_the_model_that_was_chosen(chosen, tmp_path):
    chosen.save(tmp_path / "m.kpm")
    assert Completer.load(tmp_path / "m.kpm").get_params()["model"] == "covariance"


def test_em_that_goes_on_from_a_part_ends_near_that_of_the_whole():
    data = ShardedRatings.of(from_matrix(low_rank(600, 20, noise=1.0, share=0.4)))
    part = learn_covariance_basis(data.without(np.arange(0, len(data), 3)), np.random.default_rng(0))
    cold, warm = (learn_covariance_basis(data, np.random.default_rng(0), near).gaussian[1] for near in (None, part))
    assert 0 < np.linalg.norm(warm - cold) < 0.2 * np.linalg.norm(part.gaussian[1] - cold)
