"""Frank-Wolfe with corrective steps.

A round adds promising directions to Z's own, drops those that have stopped paying, and then improves all of them
together with quasi-Newton steps on Z's factors. The oracle certifies the result, or names what is still missing.
"""

import math
from dataclasses import replace
from itertools import islice

import numpy as np

from kpcomplete.arrays import Floats
from kpcomplete.norms.ball import Ball
from kpcomplete.solvers.certificate import Certificate, Solution, certify, relative
from kpcomplete.solvers.control import Control, Limits
from kpcomplete.solvers.corrective.factored import Round
from kpcomplete.solvers.corrective.subspace import Subspace, survey
from kpcomplete.solvers.objective import Objective, Point
from kpcomplete.solvers.svd import Svd
from kpcomplete.status import Status

# Early rounds are short since the directions are still changing. Later ones need the length to build up speed.
_ROUND_LENGTHS = (8, 10, 14, 18, 24)
_MIN_CANDIDATES = 16
# Below this tolerance the decrease that is left is lost in float32's rounding.
_FLOAT32_TOL = 2e-3
# Progress has stalled when the last steps of a round gain less than these shares of tol * objective.
_ROUGH_STALL = 0.3
_FINAL_STALL = 0.02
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
        self._growth = 0.5
        self._late_gain = math.inf
        self._gap: float | None = None

    def approach(self) -> Point:
        """A feasible point whose predictions are near the optimum's, with no certificate."""
        while not (self._control.reason_to_stop(self._steps, self._limits) or self._has_stalled(_ROUGH_STALL)):
            self._improve(self._survey(), _ROUND_LENGTHS[0])
        return Point(self._point.matrix.projected(self._ball), self._point.biases)

    def solve(self) -> Solution:
        tol = self._limits.tol
        while not (status := self._control.reason_to_stop(self._steps, self._limits)):
            subspace = self._survey()
            self._gap = relative(self._objective, subspace.least_gap(self._ball, tol), subspace.value)
            is_capped = self._has_stalled(_FINAL_STALL) and self._point.matrix.rank == self._limits.rank
            if self._gap <= tol or is_capped:
                certificate = self._certify()
                if certificate.relative_gap <= tol:
                    return Solution(certificate, self._steps, Status.CONVERGED)
                if is_capped:
                    return Solution(certificate, self._steps, Status.RANK_LIMITED)
                self._gap, subspace = certificate.relative_gap, self._survey(certificate.steepest)
            self._improve(subspace, _ROUND_LENGTHS[min(self._rounds, len(_ROUND_LENGTHS) - 1)])
        certificate = self._certify()
        is_done = certificate.relative_gap <= tol and status != Status.INTERRUPTED
        return Solution(certificate, self._steps, Status.CONVERGED if is_done else status)

    def _certify(self) -> Certificate:
        return certify(self._exact, self._ball, self._point, self._limits.tol, self._rng)

    def _has_stalled(self, share: float) -> bool:
        return self._late_gain <= share * self._limits.tol

    def _survey(self, steepest: Svd | None = None) -> Subspace:
        """Look for new directions, starting from last round's rejects, which were the nearest misses."""
        rank, height = self._point.matrix.rank, len(self._spare)
        room = self._max_rank - rank
        if steepest is not None:
            steepest = steepest.select(slice(room))
            room -= steepest.rank
        count = min(room, max(_MIN_CANDIDATES, round(self._growth * rank)))
        spare = self._spare[:, :count]
        fresh = self._rng.standard_normal((height, count - spare.shape[1]), dtype=np.float32) / height**0.5
        seeds = np.hstack([spare, fresh], dtype=self._objective.dtype)
        return survey(self._objective, self._point, seeds, steepest, is_settled=self._has_stalled(_ROUGH_STALL))

    def _improve(self, subspace: Subspace, length: int) -> None:
        stage = replace(self._ball, alpha=min(self._ball.alpha, subspace.reach(self._ball)))
        round_ = Round(self._objective, stage, subspace)
        self._spare = subspace.directions.right[:, ~round_.kept]
        self._growth = 1.0 if round_.kept.all() else 0.25
        states = round_.steps()
        state = next(states)
        values = [state.value]
        for state in islice(states, length):
            values.append(state.value)
            self._steps += 1
            self._control.report(self._steps, round_.rank, state.value, self._gap)
            if self._control.reason_to_stop(self._steps, self._limits):
                break
        if len(values) == 1:
            # Rounding hid every decrease. Counting this as a step keeps max_iter a bound on the work.
            self._objective, self._steps = self._exact, self._steps + 1
        self._point = round_.point(state)
        gain = relative(self._objective, values[-1 - _STALL_STEPS :][0] - values[-1], values[-1])
        is_held_back = stage != self._ball and self._ball.norm(self._point.matrix.values) > 0.99 * stage.alpha
        if is_held_back and relative(self._objective, values[-1], values[-1]) > self._limits.tol:
            self._late_gain = math.inf
        else:
            self._late_gain, self._rounds = gain, self._rounds + 1
