"""Widen intervals that were calibrated on one period, to serve the next."""

from dataclasses import replace

import numpy as np

from kpcomplete.model.intervals import Calibration
from kpcomplete.support.arrays import Floats, Indices


def for_the_next_period(calibration: Calibration, users: Indices, errors: Floats) -> Calibration:
    """A period's ratings often come from few users, so its mean squared error is uncertain, and so is the next one's.

    With z = errors^2 / mean(errors^2) - 1, summed for each user into Z, its relative standard error is |Z| / n.
    The variance is raised by that of the difference between two periods, which is sqrt(2) times as much.
    """
    if not errors.any():
        return calibration
    squares = (errors / np.abs(errors).max()) ** 2
    standard_error = np.linalg.norm(np.bincount(users, squares / squares.mean() - 1)) / len(errors)
    return replace(calibration, ratios=calibration.ratios * np.sqrt(1 + np.sqrt(2) * standard_error))
