"""The shape of intervals, on noise whose law is known, and the regression that sizes them."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize

from kpcomplete import Completer
from kpcomplete.fitting.calibration import _gamma_regression

SHAPE = 300, 100
IS_SEEN = np.random.default_rng(0).random(SHAPE) < 0.7
PAIRS = np.argwhere(~IS_SEEN)


def fitted_to(ratings):
    return Completer(model="biased", scale="none").fit(np.where(IS_SEEN, ratings, np.nan))


def test_skewed_noise_is_missed_as_often_above_as_below():
    rng = np.random.default_rng(1)
    ratings = rng.normal(size=SHAPE[1]) + rng.gamma(2, size=SHAPE)
    (low, high), truth = fitted_to(ratings).predict_interval(PAIRS, 0.8), ratings[~IS_SEEN]
    assert [np.mean(truth < low), np.mean(truth > high)] == pytest.approx([0.1, 0.1], abs=0.04)


def test_intervals_narrow_at_both_ends_of_the_scale_if_the_noise_does():
    rng = np.random.default_rng(1)
    means = np.add.outer(rng.uniform(-1, 1, SHAPE[0]), rng.uniform(-1, 1, SHAPE[1]))
    ratings = means + 0.4 * np.exp(-(means**2) / 2) * rng.normal(size=SHAPE)
    (low, high), truth = fitted_to(ratings).predict_interval(PAIRS, 0.8), ratings[~IS_SEEN]
    covered = pd.Series((low <= truth) & (truth <= high)).groupby(np.digitize(means[~IS_SEEN], [-1.2, -0.3, 0.3, 1.2]))
    assert covered.mean().to_numpy() == pytest.approx(0.8, abs=0.07)


def test_an_unknown_id_adds_the_variance_of_its_own_side():
    rng = np.random.default_rng(1)
    completer = fitted_to(2 * rng.normal(size=SHAPE[1]) + 0.3 * rng.normal(size=SHAPE))
    [low], [high] = completer.predict_interval([(0, "new")], 0.8)
    assert high - low == pytest.approx(2 * 1.28 * 2, rel=0.3)
    low, high = completer.predict_interval([("new", item) for item in range(100)], 0.8)
    assert np.median(high - low) == pytest.approx(2 * 1.28 * 0.3, rel=0.3)


def test_clicks_have_no_errors_to_widen_an_interval(shop):
    completer, own = Completer(model="biased").fit(shop.train), shop.train[shop.train.user == "u1"].assign(user="new")
    clicks = pd.DataFrame({"user": "new", "item": sorted(set(shop.train.item) - set(own.item))})
    rated = completer.fold_in(own)
    assert np.allclose(rated.fold_in(clicks).predict_interval(clicks), rated.predict_interval(clicks))


def test_the_gamma_regression_is_the_penalised_minimum_and_sizes_each_error_without_it():
    rng = np.random.default_rng(1)
    covariates = np.column_stack([np.ones(200), rng.normal(size=(200, 2))])
    squares = np.exp(covariates @ [-1, 0.6, 0]) * rng.exponential(size=200)
    ridge = 100 * covariates.var(axis=0) + [0, 1e-3, 1e-3]

    def minimum(rows):
        def loss(coefficients):
            logs = covariates[rows] @ coefficients
            return np.sum(squares[rows] / np.exp(logs) + logs) + ridge @ coefficients**2 / 2

        return minimize(loss, np.zeros(3)).x

    coefficients, logs = _gamma_regression(covariates, squares)
    assert coefficients == pytest.approx(minimum(slice(None)), abs=1e-4)
    fitted = covariates[:30] @ coefficients
    without = np.array([covariates[row] @ minimum(np.arange(200) != row) for row in range(30)])
    assert np.linalg.norm(logs[:30] - without) < 0.3 * np.linalg.norm(fitted - without)
