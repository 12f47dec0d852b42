"""Limited-memory BFGS with a preconditioner, as a stream of steps."""

from collections.abc import Callable, Iterator
from typing import Protocol, TypeVar

import numpy as np

from kpcomplete.arrays import Floats

_MEMORY = 6
_SUFFICIENT_DECREASE = 1e-4
_MAX_BACKTRACKS = 12
# A step moves both factors at once, and each alone would nearly do.
_FIRST_SCALE = 0.5


class Evaluation(Protocol):
    @property
    def value(self) -> float: ...
    @property
    def gradient(self) -> Floats: ...


State = TypeVar("State", bound=Evaluation)


def descend(
    evaluate: Callable[[Floats], State], precondition: Callable[[Floats], Floats], position: Floats
) -> Iterator[State]:
    """Yield the evaluation at the start and after each step, until rounding hides any further decrease."""
    state = evaluate(position)
    yield state
    history = _History(position, precondition(state.gradient), state.gradient)
    while True:
        step = history.next_step()
        slope = float(state.gradient @ step)
        if not slope < 0:
            return
        for _ in range(_MAX_BACKTRACKS):
            moved = position + step
            trial = evaluate(moved)
            if trial.value <= state.value + _SUFFICIENT_DECREASE * slope:
                break
            # The minimum of the parabola through what is known, kept from shrinking too little or too much.
            shrink = min(0.5, max(0.1, slope / (2 * (slope + state.value - trial.value))))
            step *= shrink
            slope *= shrink
        else:
            return
        position, state = moved, trial
        yield state
        history.add(step, precondition(state.gradient), state.gradient)


class _History:
    """The last steps s and the changes y in the gradient, in the compact form of Byrd, Nocedal and Schnabel.

    Only s and M y are stored, for the preconditioner M. Their products with y come from their products with
    successive gradients, so a step reads the store twice and applies M once.
    """

    def __init__(self, position: Floats, conditioned: Floats, gradient: Floats) -> None:
        self._store = np.empty((_MEMORY, 2, len(position)), dtype=position.dtype)
        self._slots: list[int] = []  # oldest first
        self._with_changes = np.zeros((_MEMORY, 2, _MEMORY))
        self._with_gradient = np.zeros((0, 2))
        self._conditioned, self._gradient = conditioned, gradient
        self._scale = _FIRST_SCALE

    def add(self, step: Floats, conditioned: Floats, gradient: Floats) -> None:
        change = gradient - self._gradient
        conditioned_change = conditioned - self._conditioned
        curvature, size = float(step @ change), float(conditioned_change @ change)
        self._conditioned, self._gradient = conditioned, gradient
        if not (curvature > 0 and size > 0):
            self._slots = []
            return
        slot = self._slots.pop(0) if len(self._slots) == _MEMORY else len(self._slots)
        older, before = self._slots.copy(), self._with_gradient
        self._slots.append(slot)
        self._store[slot, 0], self._store[slot, 1] = step, conditioned_change
        self._with_gradient = (self._filled() @ gradient).astype(np.float64).reshape(-1, 2)
        self._with_changes[older, :, slot] = self._with_gradient[older] - before[older]
        self._with_changes[slot, :, slot] = curvature, size
        self._with_changes[slot, 1, older] = self._with_changes[older, 1, slot]
        self._scale = curvature / size

    def next_step(self) -> Floats:
        step = -self._scale * self._conditioned
        if not self._slots:
            return step
        slots = self._slots
        products = self._with_changes[slots][:, :, slots]
        curvatures, sizes = np.triu(products[:, 0]), products[:, 1]
        along_steps, along_changes = self._with_gradient[slots].T
        backward = np.linalg.solve(curvatures, along_steps)
        rest = curvatures.diagonal() * backward - self._scale * (along_changes - sizes @ backward)
        weights = np.empty((len(slots), 2), dtype=step.dtype)
        weights[slots, 0], weights[slots, 1] = -np.linalg.solve(curvatures.T, rest), self._scale * backward
        step += weights.ravel() @ self._filled()
        return step

    def _filled(self) -> Floats:
        return self._store[: len(self._slots)].reshape(2 * len(self._slots), -1)
