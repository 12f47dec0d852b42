"""Learn, from held-out errors, how wide each pair's interval should be."""

import numpy as np

from kpcomplete.fitting.problem import Problem
from kpcomplete.model.intervals import Calibration, LeaveOneOutErrors, ResidualVariance
from kpcomplete.model.scorer import Scorer
from kpcomplete.ratings.table import Ratings
from kpcomplete.solvers.shards.matrix import Answer, ByUser, Shards
from kpcomplete.solvers.shards.shard import Shard
from kpcomplete.support.arrays import Floats

_STEPS = 12
# Keeps the regression from overfitting a few held-out ratings.
_RIDGE = 100.0
# Squared errors below this share of the variance count as that much, so that an exact fit has a logarithm.
_TINY = 1e-12


def residual_variance(problem: Problem, residuals: Shards) -> ResidualVariance:
    users, items = (problem.unit**2 * np.append(each, 0.0) for each in residuals.ask(_squares))
    return ResidualVariance(users, items, max(float(users.sum()) / problem.size.ratings, _TINY * problem.unit**2))


def no_fold_in_errors(users: int, items: int) -> LeaveOneOutErrors:
    return LeaveOneOutErrors(np.zeros(users + 1), np.zeros(items + 1))


def calibrate(scorer: Scorer, variance: ResidualVariance, held: Ratings, predictions: Floats) -> Calibration:
    """`predictions` are the scorer's for the held-out ratings."""
    standard, true = (scorer.standardised(held.cols, each) for each in (predictions, held.values))
    spread = float(true.std()) or 1.0
    covariates = variance.covariates(scorer, held.rows, held.cols, (standard - scorer.mean) / spread)
    residuals = (true - standard) / spread
    coefficients, logs = _gamma_regression(covariates, residuals**2 + _TINY)
    ratios, seen = np.sort(residuals / np.exp(logs / 2)), [covariates.min(0).tolist(), covariates.max(0).tolist()]
    return Calibration(coefficients, ratios, spread, covariate_range=seen).limited_to(scorer, held)


def _gamma_regression(covariates: Floats, squares: Floats) -> tuple[Floats, Floats]:
    """The ridge-penalised minimum of sum(squares / m + log m), where m = exp(covariates @ coefficients).

    Fisher scoring finds it, with a matrix that is the same at every step. Also returned is each log m as a fit
    without that row would give it, by one such step: sizes that were fitted to an error would make it look small.
    """
    penalty = np.diag(_RIDGE * covariates.var(axis=0) + 1e-3 * (np.arange(covariates.shape[1]) > 0))
    inverse = np.linalg.inv(covariates.T @ covariates + penalty)
    coefficients = np.eye(covariates.shape[1])[0] * np.log(squares.mean())
    for _ in range(_STEPS):
        step = inverse @ ((squares / np.exp(covariates @ coefficients) - 1) @ covariates - penalty @ coefficients)
        coefficients += step / max(1.0, np.abs(covariates @ step).max())  # so that one outlier cannot make it diverge
    fitted, leverages = covariates @ coefficients, np.sum(covariates @ inverse * covariates, axis=1)
    return coefficients, fitted - np.clip(leverages * (squares / np.exp(fitted) - 1), -1, 1)


def _squares(residuals: Shard) -> Answer:
    by_user, by_item = residuals.sums(residuals.values**2)
    return ByUser(by_user), by_item
