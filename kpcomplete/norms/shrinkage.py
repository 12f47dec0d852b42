"""The root search of the projection for 1 < p < inf.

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

from kpcomplete.norms.path import LevelPath
from kpcomplete.support.arrays import Floats

EPSILON = float(np.finfo(np.float64).eps)
LOG_2 = math.log(2)
MAX_STEPS = 100  # a safeguard: both searches end long before it
CHUNK = 8192  # entries whose scratch arrays stay in cache


class NewtonTrial(NamedTuple):
    """The projection that follows from one value of x1. Entry 0 of an array is the pool, and the head follows."""

    log_ratios: Floats  # y
    rates: Floats  # dy / d(shrink)
    log_norm: float  # log(norm(x) / x1)
    slope: float  # d(log_norm) / d(shrink)

    def extrapolate(self, step: float) -> Floats:
        return self.log_ratios + step * self.rates


class Shrinkage:
    """The k largest places of the projection, as a function of how far the largest entry shrinks.

    The variable is shrink = log(min(z1, alpha) / x1), which keeps its digits both near the ball and far from it.
    `top` is the k largest magnitudes in ascending order.
    """

    def __init__(self, top: Floats, path: LevelPath, p: float, alpha: float) -> None:
        self._path, self._p, self._alpha = path, p, alpha
        self._largest = float(top[-1])
        excess = _log_ratio(self._largest, alpha)
        self._least_loss, self._least_slack = max(excess, 0.0), max(-excess, 0.0)
        with np.errstate(divide="ignore"):
            self._log_top = _log_ratios(top, self._largest)
            # -log(lam) at the path's inner knots, where threshold = lam * level^(p-1). It rises along the path.
            self._knots = (p - 1) * _log_ratios(path.levels[1:-1], alpha)
            self._knots -= _log_ratios(path.pivot - path.depths[1:-1], self._largest)

    def solve(self, lost_share: float) -> tuple[float, Floats]:
        """The level and the ascending head of the projection, from an estimate of g1 / z1 below 1."""
        low = EPSILON / self._p  # at 0 the multiplier may vanish, and its logarithm with it
        high = max(math.log(self._log_top.size) / self._p - self._least_slack, low)
        shrink = min(max(-math.log1p(-lost_share) - self._least_loss, low), high)
        trial = self._try(shrink, guess=None)
        tried = {shrink}
        for _ in range(MAX_STEPS):
            miss = trial.log_norm - self._least_slack - shrink  # log(norm(x) / alpha)
            low, high = (shrink, high) if miss > 0 else (low, shrink)
            step = _newton_step(miss, trial.slope)
            if min(abs(step), high - low) <= 4 * EPSILON:
                break
            target = min(max(shrink + step, low), high)
            if target in tried:
                target = (low + high) / 2
            tried.add(target)
            shrink, trial = target, self._try(target, trial.extrapolate(target - shrink))
        values = self._alpha * np.exp(trial.log_ratios - trial.log_norm)
        return float(values[0]), values[1:]

    def _try(self, shrink: float, guess: Floats | None) -> NewtonTrial:
        power = self._p - 1
        loss = self._least_loss + shrink  # log(z1 / x1)
        lost_share = -math.expm1(-loss)  # g1 / z1
        log_lost = math.log(lost_share)
        knot = int(self._knots.searchsorted(-log_lost - power * (self._least_slack + shrink)))
        pool = self._path.pool_after(knot)

        # The pool is one more entry: level + (members / places) * threshold = total / places.
        log_sizes = self._log_top[pool.places - 1 :].copy()
        log_sizes[0] = _log_ratio(pool.total / pool.places, self._largest)
        linear, curved = -loss - log_sizes, log_lost - log_sizes
        curved[0] += math.log(pool.members / pool.places)
        log_ratios, kept, lost = _solve_in_chunks(linear, curved, power, _resized(guess, linear.size))

        peak = max(float(log_ratios[0]), 0.0)  # too large a shrink lets the pool pass x1
        terms = np.exp(self._p * (log_ratios - peak))
        terms[0] *= pool.places
        total = float(terms.sum())
        rates = (kept - lost * (math.exp(-loss) / lost_share)) / (kept + power * lost)
        return NewtonTrial(log_ratios, rates, peak + math.log(total) / self._p, float(terms.dot(rates)) / total)


def _newton_step(miss: float, slope: float) -> float:
    """The change in shrink that should bring the norm to alpha."""
    if slope < 0 < miss:
        # Below p = 2 the entries fall at like speeds, so the norm is nearer to linear in x1 than in its logarithm.
        return -math.log1p(math.expm1(-miss) / (1 - slope))
    return miss / (1 - slope)


def _resized(guess: Floats | None, size: int) -> Floats | None:
    """Carry a guess over to a head of another size. Entries that leave the pool start at its value."""
    if guess is None or guess.size == size:
        return guess
    return np.concatenate((guess[:1].repeat(max(size - guess.size, 0)), guess[-size:]))


def _solve_in_chunks(
    linear: Floats, curved: Floats, power: float, guess: Floats | None
) -> tuple[Floats, Floats, Floats]:
    """Each chunk also stops as soon as its own roots are found."""
    if linear.size <= CHUNK:
        return _solve_two_exponentials(linear, curved, power, guess)
    solved = np.empty((3, linear.size))
    for part in (slice(first, first + CHUNK) for first in range(0, linear.size, CHUNK)):
        solved[:, part] = _solve_two_exponentials(
            linear[part], curved[part], power, None if guess is None else guess[part]
        )
    return solved[0], solved[1], solved[2]


def _solve_two_exponentials(
    linear: Floats, curved: Floats, power: float, guess: Floats | None
) -> tuple[Floats, Floats, Floats]:
    """The roots y of exp(linear + y) + exp(curved + power * y) = 1, and the two terms there.

    At the root the larger term is between 1/2 and 1, which brackets it. The logarithm of the left side is convex,
    so Newton's method converges from anywhere in that bracket.
    """
    linear_end, curved_end = -linear, curved / -power
    roots = highest = np.minimum(linear_end, curved_end)
    if guess is not None:
        lowest = np.minimum(linear_end - LOG_2, curved_end - LOG_2 / power)
        roots = np.minimum(np.maximum(guess, lowest), highest)
    for _ in range(MAX_STEPS):
        first, second = np.exp(linear + roots), np.exp(curved + power * roots)
        total = first + second
        residuals = np.log(total)
        steps = residuals * total / (first + power * second)
        roots = np.minimum(roots - steps, highest)
        if abs(power - 1) * float(steps.dot(residuals)) <= EPSILON:  # bounds the residual that the step leaves
            break
    return roots, first, second


def _log_ratio(value: float, unit: float) -> float:
    """log(value / unit), without forming a quotient that could overflow or underflow."""
    (mantissa, exponent), (unit_mantissa, unit_exponent) = math.frexp(value), math.frexp(unit)
    return math.log(mantissa / unit_mantissa) + (exponent - unit_exponent) * LOG_2


def _log_ratios(values: Floats, unit: float) -> Floats:
    """The same for an array."""
    (mantissas, exponents), (unit_mantissa, unit_exponent) = np.frexp(values), math.frexp(unit)
    logs: Floats = np.log(mantissas / unit_mantissa) + (exponents - unit_exponent) * LOG_2
    return logs
