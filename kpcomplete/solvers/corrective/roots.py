"""A root finder for the solver's inner loop, where scipy.optimize would cost more to import than to use."""

from collections.abc import Callable

_MAX_STEPS = 100


def decreasing_root(function: Callable[[float], float], high: float, guess: float, slope: float, tol: float) -> float:
    """Where a decreasing function crosses 0 in (0, high), by secant steps from a guess and a guessed slope.

    A step that would leave the bracket is replaced by bisection. The last point evaluated is the one returned.
    """
    low = 0.0
    here = guess if low < guess < high else high / 2
    value = function(here)
    for _ in range(_MAX_STEPS):
        low, high = (here, high) if value > 0 else (low, here)
        if abs(value) <= tol or high - low <= 1e-15 * high:
            break
        there = here - value / slope if slope < 0 else low
        if not low < there < high:
            there = (low + high) / 2
        value, previous = function(there), value
        here, slope = there, (value - previous) / (there - here)
    return here
