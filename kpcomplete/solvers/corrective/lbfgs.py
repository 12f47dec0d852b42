"""Limited-memory BFGS with a preconditioner, as a stream of steps."""

from collections.abc import Callable, Iterator
from typing import Protocol, TypeVar

import numpy as np

from kpcomplete.support.arrays import Floats
from kpcomplete.support.threads import by_slices, summed

# On long vectors, more steps remembered save less than they cost in memory and in passes over it.
_MEMORY, _LONG, _MEMORY_IF_LONG = 6, 1_000_000, 4
_SUFFICIENT_DECREASE = 1e-4
_MAX_BACKTRACKS = 12
# The preconditioner gives each factor a full Newton step with the other held still, so both together take half.
_FIRST_SCALE = 0.5
# Larger coefficients on the stored vectors come from rounding error, and the history is then cleared.
_MAX_COEFFICIENT = 1e6


class Evaluation(Protocol):
    @property
    def value(self) -> float: ...
    @property
    def gradient(self) -> Floats: ...


Evaluated = TypeVar("Evaluated", bound=Evaluation)


def descend(
    evaluate: Callable[[Floats], Evaluated], precondition: Callable[[Floats], Floats], position: Floats
) -> Iterator[Evaluated]:
    """Yield the evaluation at the start and after each step, until rounding hides any further decrease."""
    state = evaluate(position)
    yield state
    history = _InverseHessian(state.gradient, precondition(state.gradient))
    while True:
        step, slope = history.next_step()
        if not slope < -np.finfo(step.dtype).eps * state.value:
            return
        # A step along a flat direction can be huge, so it is capped by the size of the position.
        shrink = min(1.0, (1 + 2 * _largest_entry(position)) / _largest_entry(step))
        for _ in range(_MAX_BACKTRACKS):
            if shrink < 1:
                step *= shrink
                slope *= shrink
            there = moved(position, step)
            trial = evaluate(there)
            if trial.value <= state.value + _SUFFICIENT_DECREASE * slope:
                break
            # The minimum of the parabola through both values and the slope, kept within [0.1, 0.5] of the step.
            shrink = min(0.5, max(0.1, slope / (2 * (slope + state.value - trial.value))))
        else:
            return
        position, state = there, trial
        yield state
        history.add(step, state.gradient, precondition(state.gradient))


def moved(position: Floats, step: Floats) -> Floats:
    there = np.empty_like(position)
    by_slices(lambda part: np.add(position[part], step[part], out=there[part]), len(step))
    return there


def _largest_entry(vector: Floats) -> float:
    return max(by_slices(lambda part: float(max(vector[part].max(), -vector[part].min())), len(vector)))


class _InverseHessian:
    """The last steps s and the changes y in the gradient, in the compact form of Byrd, Nocedal and Schnabel.

    Only s and M y are stored, for the preconditioner M. Their products with y come from their products with
    successive gradients, so a step reads the store twice and applies M once.
    """

    def __init__(self, gradient: Floats, conditioned: Floats) -> None:
        self._memory = memory = _MEMORY_IF_LONG if len(gradient) > _LONG else _MEMORY
        self._store = np.empty((2 * memory, len(gradient)), dtype=gradient.dtype)  # s, then M y, for each slot
        self._slots: list[int] = []  # oldest first
        self._with_changes = np.zeros((memory, 2, memory))
        self._with_gradient: Floats = np.zeros((0, 2))
        self._gradient, self._conditioned = gradient, conditioned
        self._scale = _FIRST_SCALE

    def add(self, step: Floats, gradient: Floats, conditioned: Floats) -> None:
        """Record a step, and the gradient and preconditioned gradient at its end."""
        slot = self._slots.pop(0) if len(self._slots) == self._memory else len(self._slots)
        older, before = self._slots.copy(), self._with_gradient
        self._slots.append(slot)
        filled, newest = self._store[: 2 * len(self._slots)], self._store[2 * slot : 2 * slot + 2]

        def record(part: slice) -> Floats:
            newest[0, part] = step[part]
            np.subtract(conditioned[part], self._conditioned[part], out=newest[1, part])
            change = gradient[part] - self._gradient[part]
            # `dot` lets other threads run, which `@` does not when its result is small.
            with_change = [row.dot(change) for row in newest[:, part]]
            return np.array(with_change + [row.dot(gradient[part]) for row in filled[:, part]], dtype=np.float64)

        products = summed(by_slices(record, len(step))).reshape(-1, 2)
        self._gradient, self._conditioned, self._with_gradient = gradient, conditioned, products[1:]
        curvature, size = products[0]
        if not (curvature > 0 and size > 0):
            self._slots = []
            return
        self._with_changes[older, :, slot] = self._with_gradient[older] - before[older]
        self._with_changes[slot, :, slot] = curvature, size
        self._with_changes[slot, 1, older] = self._with_changes[older, 1, slot]
        self._scale = float(curvature / size)

    def next_step(self) -> tuple[Floats, float]:
        """The quasi-Newton step, and its product with the gradient."""
        step = np.empty_like(self._gradient)
        weights = self._weights().ravel()
        if not np.abs(weights).max(initial=self._scale) < _MAX_COEFFICIENT:
            self._slots, self._scale, weights = [], _FIRST_SCALE, weights[:0]
        weights = weights.astype(step.dtype)

        def combine(part: slice) -> float:
            np.matmul(weights, self._store[: len(weights), part], out=step[part])
            step[part] -= self._scale * self._conditioned[part]
            return float(step[part].dot(self._gradient[part]))

        return step, sum(by_slices(combine, len(step)))

    def _weights(self) -> Floats:
        """The step's coefficients on each slot's s and M y, of shape (slots, 2): the two-loop recursion as two solves.

        With R = triu(S'Y), the gradient g, the scale c and a = inv(R) S'g,

            step = -c M g + c M Y a - S inv(R') (diag(R) a - c (Y'M g - Y'M Y a))
        """
        slots = self._slots
        products = self._with_changes[slots][:, :, slots]
        curvatures, sizes = np.triu(products[:, 0]), products[:, 1]
        along_steps, along_changes = self._with_gradient[slots].T
        backward = np.linalg.solve(curvatures, along_steps)
        rest = curvatures.diagonal() * backward - self._scale * (along_changes - sizes @ backward)
        weights = np.empty((len(slots), 2))
        weights[slots, 0], weights[slots, 1] = -np.linalg.solve(curvatures.T, rest), self._scale * backward
        return weights
