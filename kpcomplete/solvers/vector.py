"""The vector problem: minimise a smooth convex loss over a (k,p)-support ball."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from numbers import Integral, Real
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from kpcomplete.norms.ball import Ball
from kpcomplete.norms.functions import as_finite_array
from kpcomplete.support.arrays import Floats
from kpcomplete.support.errors import InputError

Loss: TypeAlias = Callable[[Floats], tuple[float, ArrayLike]]
Method: TypeAlias = Literal["projected-gradient", "frank-wolfe"]

# A loss below this share of its starting value counts as zero, where a relative gap has no meaning.
VALUE_FLOOR = 1e-6
STEP_GROWTH = 1.25


@dataclass(frozen=True)
class MinimizeResult:
    """Where `minimize` stopped.

    `x` lies in the ball and `value` is the loss there. `gap` = <gradient, x> + alpha * dual(gradient), taken at x,
    is at least the distance from `value` to the minimum, whatever the status.
    """

    x: Floats
    value: float
    gap: float
    iterations: int
    status: Literal["converged", "max_iter"]


def minimize(
    loss: Loss,
    start: ArrayLike,
    *,
    k: int,
    p: float,
    alpha: float,
    method: Method = "projected-gradient",
    tol: float = 1e-6,
    max_iter: int = 10_000,
) -> MinimizeResult:
    """Minimise loss(w) subject to kp_norm(w, k, p) <= alpha.

    `loss` maps a vector of shape (d,) to its value and its gradient, and must be convex and smooth. `start` has shape
    (d,), and is projected onto the ball first. Both methods find their own step size.
    The status is "converged" once gap <= tol * max(abs(value), 1e-6 * abs(value at the start)).
    """
    ball = Ball(k, p, alpha)
    if method not in METHODS:
        raise InputError(f"method must be {' or '.join(map(repr, METHODS))}, not {method!r}")
    if not (isinstance(tol, Real) and 0 <= float(tol) < math.inf):
        raise InputError(f"tol must be a finite number of at least 0, not {tol!r}")
    if not (isinstance(max_iter, Integral) and int(max_iter) >= 0):
        raise InputError(f"max_iter must be a whole number of at least 0, not {max_iter!r}")
    point = _evaluate(loss, ball.project(as_finite_array(start, "start", dimensions=(1,))))
    if point is None:
        raise InputError("the loss or its gradient is not finite at the start")

    floor = VALUE_FLOOR * abs(point.value)
    iterates = METHODS[method](_Backtracking(loss, point), ball, point)
    iterations = 0
    while True:
        gap = max(float(point.gradient @ point.x) + ball.alpha * ball.dual(point.gradient), 0.0)
        converged = gap <= tol * max(abs(point.value), floor)
        if converged or iterations == max_iter:
            return MinimizeResult(point.x, point.value, gap, iterations, "converged" if converged else "max_iter")
        point = next(iterates)
        iterations += 1


def least_squares(X: ArrayLike, y: ArrayLike) -> Loss:
    """The loss (1/2) |X w - y|^2, for X of shape (n, d) and y of shape (n,)."""
    design, targets = as_finite_array(X, "X", dimensions=(2,)), as_finite_array(y, "y", dimensions=(1,))
    rows, columns = design.shape
    if targets.size != rows:
        raise InputError(f"X has {rows} rows but y has {targets.size} entries")

    def loss(w: Floats) -> tuple[float, Floats]:
        if np.shape(w) != (columns,):
            raise InputError(f"X has {columns} columns but the vector has shape {np.shape(w)}")
        residuals = design @ w - targets
        return float(residuals @ residuals) / 2, residuals @ design

    return loss


class _Iterate(NamedTuple):
    x: Floats
    value: float
    gradient: Floats


def _evaluate(loss: Loss, x: Floats) -> _Iterate | None:
    """The loss at x, or None where it is not finite."""
    value, returned = loss(x)
    gradient = np.array(returned, dtype=np.float64)  # a copy, since a loss may reuse its buffer
    if gradient.shape != x.shape:
        raise InputError(f"the loss returned a gradient of shape {gradient.shape} for a vector of shape {x.shape}")
    return _Iterate(x, float(value), gradient) if math.isfinite(value) and np.isfinite(gradient).all() else None


class _Backtracking:
    """A step size that follows the loss's curvature: halved until a move is safe, then lengthened for the next."""

    def __init__(self, loss: Loss, start: _Iterate) -> None:
        self.loss = loss
        steepest = float(np.abs(start.gradient).max())
        self._step = max(float(np.abs(start.x).max()), 1.0) / (steepest or 1.0)

    def descend(self, origin: _Iterate, move: Callable[[float], Floats]) -> _Iterate:
        """The point move(step), for a step at which loss <= its tangent at the origin + |shift|^2 / (2 * step).

        By convexity the change in the gradient bounds the height above the tangent. Unlike a difference of two
        values, it is not lost to rounding near the minimum.
        """
        while self._step > 0:
            if point := _evaluate(self.loss, move(self._step)):
                shift = point.x - origin.x
                bend = 2 * self._step * float((point.gradient - origin.gradient) @ shift)
                if bend <= float(shift @ shift):
                    if not _is_lost_in_rounding(self._step * origin.gradient, point.x):
                        self._step *= STEP_GROWTH
                    return point
            self._step /= 2
        raise InputError("no step lowers the loss: it must be finite and smooth on the whole ball")


def _is_lost_in_rounding(step: Floats, x: Floats) -> bool:
    """Whether x is lost to rounding beside a step, so that a longer one would lead to the same place."""
    return bool(np.abs(step).max() * np.finfo(np.float64).eps >= np.abs(x).max())


def _projected_gradient(search: _Backtracking, ball: Ball, point: _Iterate) -> Iterator[_Iterate]:
    """Accelerated projected gradient, which drops its momentum whenever that points uphill."""
    ahead, momentum = point, 1.0
    while True:
        previous, point = point, search.descend(ahead, partial(_projected_step, ball, ahead))
        yield point
        progress = point.x - previous.x
        if (ahead.x - point.x) @ progress > 0:
            ahead, momentum = point, 1.0
            continue
        carried, momentum = momentum - 1, (1 + math.sqrt(1 + 4 * momentum**2)) / 2
        # This can leave the ball, and with it the region where the loss is finite.
        ahead = _evaluate(search.loss, point.x + carried / momentum * progress) or point


def _projected_step(ball: Ball, origin: _Iterate, step: float) -> Floats:
    return ball.project(origin.x - step * origin.gradient)


def _frank_wolfe(search: _Backtracking, ball: Ball, point: _Iterate) -> Iterator[_Iterate]:
    """Frank-Wolfe: each step moves towards the oracle's vertex, so it adds at most k non-zero entries."""
    while True:
        point = search.descend(point, partial(_step_towards, ball.oracle(point.gradient), point))
        yield point


def _step_towards(vertex: Floats, origin: _Iterate, step: float) -> Floats:
    """The gradient step, projected onto the segment from the origin to the vertex."""
    direction = vertex - origin.x
    reach = float(np.abs(direction).max())
    if reach == 0:
        return vertex
    direction /= reach  # the square of a huge radius would overflow
    distance = -step * float(origin.gradient @ direction) / float(direction @ direction)
    return vertex if distance >= reach else origin.x + max(distance, 0.0) * direction


METHODS = {"projected-gradient": _projected_gradient, "frank-wolfe": _frank_wolfe}
