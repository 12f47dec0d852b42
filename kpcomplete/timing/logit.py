"""A conditional logit: which of the items on offer each user picks."""

import numpy as np

from kpcomplete.support.arrays import Floats, Mask

_MOST_STEPS = 8
_SETTLED = 0.03


def fit_logit(signals: Floats, shares: Floats, is_offered: Mask, prior: Floats, ridge: float) -> Floats:
    """The b >= 0 that maximises sum(shares log chances) - ridge |b - prior|^2 / 2, by Newton's method.

    `signals` is signals by users by items, and a user's chances are the softmax of b . signals over the items on offer.
    Each row of `shares`, users by items, adds up to 1.
    """
    flat, coefficients = signals.reshape(len(signals), -1), prior.astype(float)
    observed, barred = flat @ shares.ravel(), np.where(is_offered, 0, -np.inf).astype(flat.dtype)
    for _ in range(_MOST_STEPS):
        logits = (coefficients.astype(flat.dtype) @ flat).reshape(shares.shape) + barred
        chances = np.exp(logits - logits.max(axis=1, keepdims=True))
        weighted = signals * (chances / chances.sum(axis=1, keepdims=True))
        means = weighted.sum(axis=2, dtype=np.float64)
        slope = observed - means.sum(axis=1) - ridge * (coefficients - prior)
        curvature = weighted.reshape(flat.shape) @ flat.T - means @ means.T + ridge * np.eye(len(signals))
        step = _bounded_step(curvature, slope, -coefficients)
        coefficients += step / max(1.0, np.abs(step).max())
        if np.abs(step).max() < _SETTLED:
            break
    return coefficients


def _bounded_step(curvature: Floats, slope: Floats, least: Floats) -> Floats:
    """The step >= least that maximises slope . step - step' curvature step / 2, one coordinate at a time.

    scipy.optimize could do this, but takes longer to import than the whole fit.
    """
    step = np.zeros(len(slope))
    for _ in range(100):
        for at, row in enumerate(curvature):
            step[at] = max(least[at], step[at] + (slope[at] - row @ step) / row[at])
    return step
