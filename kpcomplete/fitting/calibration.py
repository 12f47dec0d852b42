"""Learn, from held-out misses, how wide each pair's interval should be."""

import numpy as np

from kpcomplete.fitting.problem import Problem
from kpcomplete.model.intervals import Calibration, Unrest
from kpcomplete.model.scorer import Scorer
from kpcomplete.ratings.table import Ratings
from kpcomplete.solvers.shards.matrix import Answer, ByUser, Shards
from kpcomplete.solvers.shards.shard import Shard
from kpcomplete.support.arrays import Floats

_STEPS = 12
# Keeps a few held-out ratings from giving the signs more credit than they have earned.
_RIDGE = 20.0
# Squared misses below this share of the variance count as that much, so that an exact fit has a logarithm.
_TINY = 1e-12


def unrest_of(problem: Problem, residuals: Shards) -> Unrest:
    users, items = (problem.unit**2 * np.append(each, 0.0) for each in residuals.ask(_squares))
    return Unrest(users, items, max(float(users.sum()) / problem.size.ratings, _TINY * problem.unit**2))


def calibrate(scorer: Scorer, unrest: Unrest, held: Ratings, predictions: Floats) -> Calibration:
    """`predictions` are the scorer's for the held-out ratings."""
    standard, true = (scorer.standardised(held.cols, each) for each in (predictions, held.values))
    spread = float(true.std()) or 1.0
    signs = unrest.signs(scorer, held.rows, held.cols, (standard - scorer.mean) / spread)
    misses = (true - standard) / spread
    coefficients = _gamma_regression(signs, misses**2 + _TINY)
    return Calibration(coefficients, np.sort(misses / np.exp(signs @ coefficients / 2)), spread).limited_to(
        scorer, held
    )


def _gamma_regression(signs: Floats, squares: Floats) -> Floats:
    """Gamma loss with a log link, by Fisher scoring, whose matrix is the same at every step."""
    penalty = np.diag(_RIDGE * signs.var(axis=0) + 1e-3 * (np.arange(signs.shape[1]) > 0))
    inverse = np.linalg.inv(signs.T @ signs + penalty)
    coefficients = np.eye(signs.shape[1])[0] * np.log(squares.mean())
    for _ in range(_STEPS):
        step = inverse @ ((squares / np.exp(signs @ coefficients) - 1) @ signs - penalty @ coefficients)
        coefficients += step / max(1.0, np.abs(signs @ step).max())  # one wild miss must not throw it far
    return np.asarray(coefficients)


def _squares(residuals: Shard) -> Answer:
    by_user, by_item = residuals.sums(residuals.values**2)
    return ByUser(by_user), by_item
