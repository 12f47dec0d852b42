"""Weights multiply each squared residual, after they are scaled to a mean of 1."""

from functools import cache
from math import inf

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp

from kpcomplete import Completer, InputError
from tests.catalogue import rmse
from tests.support import low_rank

RATINGS = low_rank(9, 8, share=0.7, mean=1.0)
PAIRS, VALUES = np.argwhere(~np.isnan(RATINGS)), RATINGS[~np.isnan(RATINGS)]
ROWS, COLS = PAIRS.T
WEIGHTS = np.random.default_rng(1).lognormal(1, 1, len(VALUES))
FRAME = pd.DataFrame({"user": ROWS, "item": COLS, "rating": VALUES})


@cache
def conic_optimum(model):
    """The least objective over the (2, inf) ball of radius 3, and its fitted values."""
    z, b, c = cp.Variable(RATINGS.shape), cp.Variable(RATINGS.shape[0]), cp.Variable(RATINGS.shape[1])
    fitted = z[ROWS, COLS] + (0 if model == "plain" else np.average(VALUES, weights=WEIGHTS) + b[ROWS] + c[COLS])
    loss = WEIGHTS / WEIGHTS.mean() @ cp.square(fitted - VALUES) + 10 * cp.sum_squares(b) + 5 * cp.sum_squares(c)
    best = cp.Problem(cp.Minimize(loss / 2), [cp.sigma_max(z) <= 3, cp.normNuc(z) <= 6]).solve(solver="CLARABEL")
    return best, fitted.value


@pytest.mark.parametrize("model", ["plain", "biased"])
@pytest.mark.parametrize(("solver", "tol"), [("corrective", 1e-7), ("corrective", 1e-2), ("classic", 1e-2)])
def test_both_solvers_reach_the_weighted_optimum_with_an_honest_gap(model, solver, tol):
    completer = Completer(2, inf, alpha=3, model=model, solver=solver, tol=tol, max_iter=5000)
    report, (best, fitted) = completer.fit(PAIRS, VALUES, sample_weight=WEIGHTS).report_, conic_optimum(model)
    assert (report.status, report.weighted) == ("converged", True)
    assert -1e-6 <= report.objective - best <= report.gap + 1e-6
    assert tol > 1e-7 or completer.predict(PAIRS, clip=False) == pytest.approx(fitted, abs=5e-3)


@pytest.mark.parametrize("model", ["plain", "biased", "full"])
@pytest.mark.parametrize("side", ["user", "item"])
def test_folding_in_with_the_same_weights_gives_back_the_optimum(model, side):
    completer = Completer(2, inf, alpha=3, model=model, tol=1e-8).fit(FRAME, sample_weight=WEIGHTS)
    is_own = FRAME[side] == 2
    twin, expected = FRAME[is_own].assign(**{side: "twin"}), completer.predict(FRAME[is_own], clip=False)
    weighted, unweighted = (
        np.abs(completer.fold_in(twin, sample_weight=each).predict(twin, clip=False) - expected).max()
        for each in (WEIGHTS[is_own], None)
    )
    assert weighted < (0.1 if (model, side) == ("full", "item") else 0.01) < unweighted


def test_a_known_users_other_ratings_keep_their_weights_when_one_is_given_again():
    completer = Completer(2, inf, alpha=3, tol=1e-8).fit(FRAME, sample_weight=WEIGHTS)
    again = completer.fold_in(FRAME[:1], sample_weight=WEIGHTS[:1])
    assert again.predict(PAIRS) == pytest.approx(completer.predict(PAIRS), abs=0.01)


def test_weights_count_when_folded_into_a_model_that_had_none():
    """With no factors to speak of, a new user's bias is a weighted mean with a ridge of 10."""
    completer, items = Completer(model="biased", alpha=1e-9).fit(FRAME), range(4)
    pairs, values, weights = [("new", item) for item in items], np.array([9, 0, 0, 1]), np.array([3.4, 0.2, 0.2, 0.2])
    usual = completer.predict(pairs, clip=False)
    folded = completer.fold_in(pairs, values, sample_weight=5 * weights)
    assert folded.predict(pairs, clip=False) == pytest.approx(usual + weights @ (values - usual) / (4 + 10), abs=1e-4)


@pytest.mark.parametrize("factor", [2.0**-40, 2.0**40])
def test_only_their_ratios_matter(factor):
    usual, scaled = (Completer().fit(FRAME, sample_weight=each) for each in (WEIGHTS, factor * WEIGHTS))
    assert scaled.predict(PAIRS) == pytest.approx(usual.predict(PAIRS))
    assert scaled.report_.objective == pytest.approx(usual.report_.objective)


def test_equal_weights_are_none_and_a_weight_of_0_drops_the_rating():
    is_kept = np.arange(len(FRAME)) % 4 > 0
    weighted, dropped = Completer(alpha=3).fit(FRAME, sample_weight=7 * is_kept), Completer(alpha=3).fit(FRAME[is_kept])
    assert weighted.report_.ratings == is_kept.sum()
    assert weighted.predict(PAIRS) == pytest.approx(dropped.predict(PAIRS), abs=1e-4)


def test_every_way_to_give_them_is_one_model():
    matrix = sp.coo_array((WEIGHTS, (ROWS, COLS)), RATINGS.shape)
    ways = [
        (FRAME[::-1], WEIGHTS[::-1]),
        (FRAME.assign(trust=WEIGHTS), "trust"),
        (pd.DataFrame({"trust": WEIGHTS, "a": ROWS, "b": COLS, "c": VALUES}), "trust"),
        (RATINGS, matrix.toarray()),
        (sp.csr_array(np.nan_to_num(RATINGS)), matrix),
    ]
    expected = Completer(alpha=3).fit(PAIRS, VALUES, sample_weight=WEIGHTS).predict(PAIRS)
    for data, weights in ways:
        assert np.array_equal(Completer(alpha=3).fit(data, sample_weight=weights).predict(PAIRS), expected)


def test_the_ratings_may_be_their_own_weights():
    frame = FRAME.assign(rating=WEIGHTS)
    named, given = (Completer(alpha=3).fit(frame, sample_weight=each).predict(PAIRS) for each in ("rating", WEIGHTS))
    assert np.array_equal(named, given)


def test_the_held_out_choice_heeds_them(shop):
    is_junk = np.arange(len(shop.train)) % 3 == 0
    spoilt = shop.train.assign(rating=np.where(is_junk, 6 - shop.train.rating, shop.train.rating))
    weighted, unweighted = (Completer().fit(spoilt, sample_weight=each) for each in (np.where(is_junk, 0.01, 1), None))
    assert weighted.report_.validation.rmse < 0.8 * unweighted.report_.validation.rmse
    assert rmse(weighted, shop.test) < 0.8 * rmse(unweighted, shop.test)


@pytest.mark.parametrize(
    ("weights", "cause"),
    [
        (np.append(-1, WEIGHTS[1:]), "0 or more, not -1"),
        (np.append(np.nan, WEIGHTS[1:]), "0 or more, not nan"),
        (np.append(inf, WEIGHTS[1:]), "finite"),
        (WEIGHTS[1:], "one weight for each"),
        (0 * WEIGHTS, "every weight is 0"),
        ("trust", "names the column 'trust'.*'rating'"),
    ],
)
def test_bad_weights_are_named(weights, cause):
    with pytest.raises(InputError, match=cause):
        Completer().fit(FRAME, sample_weight=weights)
