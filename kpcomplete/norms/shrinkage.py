"""The search at the heart of the projection for 1 < p < inf.

Each magnitude z above the pool splits into its projection x and its multiplier g = lam * x^(p-1). Relative to the
largest entry's x1 and g1, with y = log(x / x1), that reads

    x1 * exp(y) + g1 * exp((p - 1) * y) = z,

and the pool obeys an equation of the same form. So one number, x1, fixes the whole vector. It lies between
alpha / k^(1/p) and alpha, and the logarithm of the norm is nearly linear in its logarithm, whatever p is.
Newton's method finds each y for a given x1, and also the x1 that makes the norm alpha.
"""

import math
from typing import NamedTuple

import numpy as np

from kpcomplete.arrays import Floats
from kpcomplete.norms.path import LevelPath

EPSILON = float(np.finfo(np.float64).eps)
MAX_STEPS = 100


class Trial(NamedTuple):
    """The projection that follows from one value of x1. Entry 0 of an array is the pool, and the head follows."""

    log_ratios: Floats
    log_norm: float
    slope: float


class Shrinkage:
    """The k largest places of the projection, as a function of how far the largest entry shrinks.

    The variable is shrink = log(min(z1, alpha) / x1), which keeps its digits both near the ball and far from it.
    """

    def __init__(self, top: Floats, path: LevelPath, p: float, alpha: float) -> None:
        self._path, self._p, self._alpha = path, p, alpha
        self._largest = float(top[-1])
        self._log_top = _log_ratio(top, self._largest)
        excess = float(_log_ratio(top[-1:], alpha)[0])
        self._least_loss, self._least_slack = max(excess, 0.0), max(-excess, 0.0)
        # -log(lam) at the path's inner knots, where threshold = lam * level^(p-1). It rises along the path.
        self._knots = (p - 1) * _log_ratio(path.levels[1:-1], alpha)
        self._knots -= _log_ratio(path.pivot - path.depths[1:-1], self._largest)

    def solve(self, norm: float) -> tuple[float, Floats]:
        """The level and the ascending head of the projection, given the norm of the point to project."""
        low, high = 0.0, math.log(self._log_top.size) / self._p - self._least_slack
        shrink = max(min(math.log(norm / max(self._largest, self._alpha)), high), EPSILON / self._p)
        for _ in range(MAX_STEPS):
            trial = self._try(shrink)
            miss = trial.log_norm - self._least_slack - shrink
            low, high = (shrink, high) if miss > 0 else (low, shrink)
            step = miss / (1 - trial.slope)
            if min(abs(step), high - low) <= 2 * EPSILON:
                break
            shrink = shrink + step if low < shrink + step < high else (low + high) / 2
        values = self._alpha * np.exp(trial.log_ratios - trial.log_norm)
        return float(values[0]), values[1:]

    def _try(self, shrink: float) -> Trial:
        power = self._p - 1
        loss = self._least_loss + shrink  # log(z1 / x1)
        lost_share = -math.expm1(-loss)  # g1 / z1
        log_lost = math.log(lost_share)
        knot = int(self._knots.searchsorted(-log_lost - power * (self._least_slack + shrink)))
        pool = self._path.pool_after(knot)

        log_sizes = self._log_top[pool.places - 1 :].copy()
        log_sizes[0] = _log_ratio(np.array([pool.total / pool.places]), self._largest)[0]
        linear, curved = -loss - log_sizes, log_lost - log_sizes
        curved[0] += math.log(pool.members / pool.places)
        log_ratios, kept, lost = _solve_two_exponentials(linear, curved, power)

        peak = max(float(log_ratios[0]), 0.0)
        terms = np.exp(self._p * (log_ratios - peak))
        terms[0] *= pool.places
        total = float(terms.sum())
        rates = (kept - lost * (math.exp(-loss) / lost_share)) / (kept + power * lost)
        return Trial(log_ratios, peak + math.log(total) / self._p, float(terms @ rates) / total)


def _solve_two_exponentials(linear: Floats, curved: Floats, power: float) -> tuple[Floats, Floats, Floats]:
    """The roots y of exp(linear + y) + exp(curved + power * y) = 1, and the two terms there.

    The logarithm of the left side is convex, so Newton's method descends to the root from where one term is 1.
    """
    roots = np.minimum(-linear, curved / -power)
    for _ in range(MAX_STEPS):
        first, second = np.exp(linear + roots), np.exp(curved + power * roots)
        total = first + second
        residuals = np.log(total)
        steps = residuals * total / (first + power * second)
        roots -= steps
        if abs(power - 1) * float(steps @ residuals) <= EPSILON:
            break
    return roots, first, second


def _log_ratio(values: Floats, unit: float) -> Floats:
    """log(values / unit), without forming a quotient that could overflow; -inf at 0."""
    mantissas, exponents = np.frexp(values)
    mantissa, exponent = math.frexp(unit)
    with np.errstate(divide="ignore"):
        logs: Floats = np.log(mantissas / mantissa) + (exponents - exponent) * math.log(2)
    return logs
