"""A ridge regression from side features to an id's whole fitted row, which scores ids that have no ratings."""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator, cg

from kpcomplete.model.scorer import Scorer
from kpcomplete.side.description import FeatureMatrix
from kpcomplete.solvers.thin import inner
from kpcomplete.support.arrays import Floats

_FOLDS = 5
# An id's weight is its number of ratings, scaled so that the id of an average rating has a weight of 1.
_RIDGES = (100.0, 30.0, 10.0, 3.0, 1.0, 0.3, 0.1)
_MOST_STEPS = 100
# The features must beat the mean row by this many standard errors.
_SURE = 2.0


def regress_rows(matrix: FeatureMatrix, scorer: Scorer, side: int, extra: Floats | None = None) -> Floats:
    """The map from features to an id's factors, its bias and its row of `extra`, with the intercept last.

    Ids count by their ratings, and held-out ids choose the ridge. Features that predict those no better than their mean
    row does get a map with no columns.
    """
    own, other = scorer.sides[side], scorer.sides[1 - side]
    ids = matrix.matched[own.counts[matrix.matched] > 0]
    features, weights = matrix.rows[ids], own.counts[ids].astype(float)
    rows = np.column_stack([own.factors[ids], own.biases[ids]])
    ridge = None
    if len(ids) >= 2 * _FOLDS:
        weights /= np.average(weights, weights=weights)
        # In these axes, a row's squared error is that of the predictions that it makes.
        others = np.sqrt(other.counts)[:, None] * np.column_stack([other.factors[:-1], np.ones(len(other.counts))])
        squares, axes = np.linalg.eigh(inner(others, others) / other.counts.sum())
        judged = rows @ (axes * np.sqrt(squares.clip(0)))
        # Clicks have no ratings to predict, which leaves `extra`.
        ridge = _best_ridge(features, judged if extra is None or judged.any() else extra[ids], weights)
    if ridge is None:
        return np.zeros((features.shape[1] + 1, 0))
    return _ridge_map(features, rows if extra is None else np.hstack([rows, extra[ids]]), weights, ridge)


def _best_ridge(features: "sp.csr_array[np.float64]", rows: Floats, weights: Floats) -> float | None:
    folds = np.random.default_rng(0).permutation(len(rows)) % _FOLDS

    def losses(ridge: float | None) -> Floats:
        guesses = np.empty_like(rows)
        for held in (folds == fold for fold in range(_FOLDS)):
            if ridge is None:
                guesses[held] = np.average(rows[~held], axis=0, weights=weights[~held])
            else:
                found = _ridge_map(features[~held], rows[~held], weights[~held], ridge)
                guesses[held] = features[held] @ found[:-1] + found[-1]
        return np.asarray(weights * np.sum((guesses - rows) ** 2, axis=1))

    of_mean = losses(None)
    best, least = None, of_mean
    for ridge in _RIDGES:
        if (tried := losses(ridge)).sum() >= least.sum():
            break
        best, least = ridge, tried
    gains = of_mean - least
    return best if gains.mean() > _SURE * gains.std() / np.sqrt(len(gains)) else None


def _ridge_map(features: "sp.csr_array[np.float64]", rows: Floats, weights: Floats, ridge: float) -> Floats:
    """The B, and below it the c, that minimise sum(weights * |rows - features @ B - c|^2) + ridge |B|^2.

    It uses conjugate gradients, since there may be too many features for their Gram matrix.
    """
    centre, mean_row = features.T @ weights / weights.sum(), np.average(rows, axis=0, weights=weights)
    shape, transposed = (len(centre), rows.shape[1]), features.T.tocsr()
    diagonal = (transposed.power(2) @ weights - weights.sum() * centre**2 + ridge)[:, None]

    def hessian_times(flat: Floats) -> Floats:
        slopes = flat.reshape(shape)
        return np.ravel(transposed @ (weights[:, None] * (features @ slopes - centre @ slopes)) + ridge * slopes)

    size = shape[0] * shape[1]
    slopes, _ = cg(
        LinearOperator((size, size), hessian_times, dtype=np.float64),
        np.asarray(transposed @ (weights[:, None] * (rows - mean_row))).ravel(),
        rtol=1e-3,
        maxiter=_MOST_STEPS,
        M=LinearOperator((size, size), lambda flat: np.ravel(flat.reshape(shape) / diagonal), dtype=np.float64),
    )
    return np.vstack([slopes.reshape(shape), mean_row - centre @ slopes.reshape(shape)])
