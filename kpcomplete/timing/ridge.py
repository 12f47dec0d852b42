"""A ridge regression that is kept only if cross-validation shows that it helps."""

from typing import NamedTuple

import numpy as np

from kpcomplete.support.arrays import Floats, Indices

_FOLDS = 5
# In units of the targets' mean square, so that the ratings' own unit does not matter.
_PENALTIES = 4.0 ** np.arange(1, 7)
_STANDARD_ERRORS = 2.0


class Regression(NamedTuple):
    """Each of `fitted` comes from the folds that its row is not in."""

    coefficients: Floats
    fitted: Floats


def helpful_ridge(signals: Floats, targets: Floats, weights: Floats, groups: Indices) -> Regression | None:
    """The b that minimises sum(weights (targets - signals b)^2) + penalty |b|^2, or None if it gains too little.

    `signals` is rows by columns. There is no intercept, so no signal means no correction. The rows of a group share a
    fold, since their errors go together. The gain over b = 0 must be two standard errors.
    """
    if not (targets.any() and signals.any()):
        return None
    unit = np.sqrt(np.average(targets**2, weights=weights))
    signals, targets, weights = signals / unit, targets / unit, weights / weights.mean()
    folds = [np.flatnonzero(groups % _FOLDS == fold) for fold in range(_FOLDS)]
    grams = np.array([signals[rows].T * weights[rows] @ signals[rows] for rows in folds])
    moments = np.array([(weights * targets)[rows] @ signals[rows] for rows in folds])

    def solved(gram: Floats, moment: Floats) -> Floats:
        """A row of coefficients for each penalty."""
        return np.array([np.linalg.solve(gram + penalty * np.eye(len(gram)), moment) for penalty in _PENALTIES])

    fitted = np.empty((len(targets), len(_PENALTIES)))
    for rows, gram, moment in zip(folds, grams, moments, strict=True):
        fitted[rows] = signals[rows] @ solved(grams.sum(axis=0) - gram, moments.sum(axis=0) - moment).T
    gains = weights[:, None] * fitted * (2 * targets[:, None] - fitted)
    best = gains.sum(axis=0).argmax()
    if gains[:, best].sum() <= _STANDARD_ERRORS * np.linalg.norm(gains[:, best]):
        return None
    return Regression(solved(grams.sum(axis=0), moments.sum(axis=0))[best], unit * fitted[:, best])
