"""Frank-Wolfe with corrective steps.

A round adds promising directions to Z's own, drops those that have stopped paying, and then improves all of them
together with quasi-Newton steps on Z's factors. The oracle certifies the result, or names what is still missing.
"""

from dataclasses import replace
from itertools import islice

import numpy as np

from kpcomplete.arrays import Floats
from kpcomplete.norms.ball import Ball
from kpcomplete.solvers.certificate import Solution, certify, relative
from kpcomplete.solvers.control import Control, Limits, Status
from kpcomplete.solvers.factored import Round
from kpcomplete.solvers.objective import Objective, Point
from kpcomplete.solvers.subspace import Subspace, widen
from kpcomplete.solvers.svd import Svd

# Early rounds are short since the directions are still changing. Later ones need the length to build up speed.
_ROUND_LENGTHS = (8, 10, 14, 18, 24)
_MIN_CANDIDATES = 16
# A ball much larger than Z is approached by stages, which keeps the rank low and avoids poor stationary points.
_MAX_GROWTH = 2.0
# Below this tolerance the decrease that is left is lost in float32's rounding.
_FLOAT32_TOL = 2e-3
# Progress has stalled when the end of a round gains less than these shares of tol * objective.
_ROUGH_STALL = 0.3
_FINAL_STALL = 3e-3
_STALL_STEPS = 3


class Corrective:
    """One run towards the least objective over a ball."""

    def __init__(
        self, objective: Objective, ball: Ball, start: Point, limits: Limits, control: Control, rng: np.random.Generator
    ) -> None:
        self._exact, self._ball, self._limits, self._control, self._rng = objective, ball, limits, control, rng
        self._objective = objective.in_float32 if limits.tol >= _FLOAT32_TOL else objective
        self._max_rank = min(limits.rank or min(objective.pattern.shape), *objective.pattern.shape)
        self._point = Point(start.matrix.select(slice(self._max_rank)), start.biases)
        self._spare: Floats = np.zeros((objective.items.width, 0))
        self._steps = self._rounds = 0
        self._late_gain = np.inf
        self._gap: float | None = None

    def approach(self) -> Point:
        """A feasible point whose predictions are near the optimum's, with no certificate."""
        while not (self._control.reason_to_stop(self._steps, self._limits) or self._has_stalled(_ROUGH_STALL)):
            self._improve(*self._survey(None)[:2], _ROUND_LENGTHS[0])
        return self._feasible(self._point)

    def solve(self) -> Solution:
        tol = self._limits.tol
        while not (status := self._control.reason_to_stop(self._steps, self._limits)):
            subspace, damping, least_gap = self._survey(None)
            stalled = self._has_stalled(_FINAL_STALL)
            is_capped = stalled and self._limits.rank is not None and self._point.matrix.rank >= self._limits.rank
            self._gap = least_gap
            if least_gap <= tol or is_capped or self._has_stalled(tol * _FINAL_STALL):
                certificate = certify(self._exact, self._ball, self._point, tol, self._rng)
                self._gap = certificate.relative_gap
                if self._gap <= tol or is_capped:
                    return Solution(
                        certificate, self._steps, Status.CONVERGED if self._gap <= tol else Status.RANK_LIMITED
                    )
                self._point = certificate.point
                subspace, damping, _ = self._survey(certificate.steepest)
            self._improve(subspace, damping, _ROUND_LENGTHS[min(self._rounds, len(_ROUND_LENGTHS) - 1)])
        certificate = certify(self._exact, self._ball, self._point, tol, self._rng)
        finished = certificate.relative_gap <= tol and status != Status.INTERRUPTED
        return Solution(certificate, self._steps, Status.CONVERGED if finished else status)

    def _has_stalled(self, share: float) -> bool:
        return self._late_gain <= share * self._limits.tol

    def _survey(self, steepest: Svd | None) -> tuple[Subspace, float, float]:
        """The subspace for the next round, a floor for its ridge, and a lower bound on the relative gap."""
        objective, matrix = self._objective, self._point.matrix.astype(self._objective.dtype)
        residuals = objective.residuals(self._point)
        room = self._max_rank - matrix.rank
        if steepest is not None:
            steepest = steepest.select(slice(room))
            room -= steepest.rank
        seeds = self._seeds(min(room, max(_MIN_CANDIDATES, matrix.rank // 2)))
        subspace = widen(
            objective,
            objective.gradient(residuals),
            matrix,
            seeds,
            steepest,
            is_settled=self._has_stalled(_ROUGH_STALL),
        )
        value = objective.value(residuals, self._point.biases)
        # Half the residuals' typical singular value stands in for the multiplier while that is too small to steer by.
        damping = max(np.sqrt(value / (2 * min(objective.pattern.shape))), 1e-9)
        is_outside = self._ball.norm(matrix.values) > (1 + self._limits.tol) * self._ball.alpha
        least_gap = value if is_outside else min(subspace.least_gap(self._ball), value)
        return subspace, damping, relative(objective, least_gap, value)

    def _seeds(self, count: int) -> Floats:
        """Right vectors to search from: last round's rejects, which were the nearest misses, then random ones."""
        spare, height = self._spare[:, :count], len(self._spare)
        fresh = self._rng.standard_normal((height, count - spare.shape[1]), dtype=np.float32) / height**0.5
        return np.hstack([spare, fresh], dtype=self._objective.dtype)

    def _improve(self, subspace: Subspace, damping: float, length: int) -> None:
        ball = self._ball
        reach = _MAX_GROWTH * ball.norm(self._point.matrix.values) or ball.norm(subspace.unconstrained_values())
        stage = replace(ball, alpha=min(ball.alpha, reach))
        if stage.alpha == 0:
            self._late_gain, self._steps = 0.0, self._steps + 1
            return
        round_ = Round(self._objective, stage, subspace, self._point.biases, damping)
        self._spare = subspace.directions.right[:, ~round_.kept]
        states = round_.steps()
        state = next(states)
        values = [state.value]
        for state in islice(states, length):
            values.append(state.value)
            self._steps += 1
            self._control.report(self._steps, round_.rank, state.value, self._gap)
            if self._control.reason_to_stop(self._steps, self._limits):
                break
        else:
            if len(values) <= length:
                self._objective = self._exact  # rounding ended the round early
                self._steps += 1
        self._point = self._feasible(round_.point(state))
        self._rounds += 1
        is_held_back = stage.alpha < ball.alpha and ball.norm(self._point.matrix.values) > 0.9 * stage.alpha
        gain = relative(self._objective, values[-1 - _STALL_STEPS :][0] - values[-1], values[-1])
        self._late_gain = np.inf if is_held_back else gain

    def _feasible(self, point: Point) -> Point:
        return Point(point.matrix.with_values(self._ball.project(point.matrix.values)), point.biases)
