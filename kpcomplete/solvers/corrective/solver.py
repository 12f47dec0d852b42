"""Frank-Wolfe with corrective steps.

A round adds promising directions to Z's own, drops those whose values fall to 0, and then improves all of them
together with quasi-Newton steps on Z's factors. The oracle certifies the result, or names what is still missing.
"""

import math
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from kpcomplete.norms.ball import Ball
from kpcomplete.solvers.certificate import Certificate, Solution, certify, relative
from kpcomplete.solvers.control import Control, Limits
from kpcomplete.solvers.corrective.factored import PositionSum, Round
from kpcomplete.solvers.corrective.subspace import Subspace, expanded_subspace
from kpcomplete.solvers.objective import Objective, Point
from kpcomplete.solvers.svd import Svd
from kpcomplete.support.arrays import Floats
from kpcomplete.support.status import Status

# Early rounds are short since the directions are still changing. Later ones give L-BFGS time to learn curvature.
_ROUND_LENGTHS = (8, 10, 14, 18, 24)
_STEPS_TO_AVERAGE = 8
# Within this many times the tolerance, the gap is looked at again after fewer steps.
_NEAR, _NEAR_ROUND = 2, 15
_MIN_CANDIDATES = 16
# Below this tolerance the decrease that is left is lost in float32's rounding.
_FLOAT32_TOL = 2e-3
# Progress has stalled when the last steps of a round gain less than these shares of tol * objective.
_ROUGH_STALL = 0.3
_FINAL_STALL = 0.02
_STALL_STEPS = 3
# If the rank limit cuts the spectrum off far above 0, no number of steps will close the gap, so the fit stops sooner.
_TRUNCATED_STALL, _MANY, _FAR_FROM_ZERO = 0.1, 30, 0.4


@dataclass(frozen=True, eq=False)
class RoundState:
    """All that one round hands to the next.

    Attributes:
        rejected: right vectors that the last round rejected. The next search for directions starts from them.
        growth: how many candidates to look for, as a share of the rank.
        rounds: how many were finished that a radius below alpha did not hold back.
        late_gain: the share of the objective that the last round's last steps gained.
        gap: the latest estimate of the relative gap, for progress reports.
        needs_float64: float32's rounding hides any further decrease.
    """

    point: Point
    rejected: Floats
    needs_float64: bool
    steps: int = 0
    rounds: int = 0
    growth: float = 0.5
    late_gain: float = math.inf
    gap: float | None = None


class Corrective:
    """One run towards the least objective over a ball. What changes as it goes is in a `RoundState`."""

    def __init__(
        self, objective: Objective, ball: Ball, start: Point, limits: Limits, control: Control, rng: np.random.Generator
    ) -> None:
        self._exact, self._ball, self._limits, self._control, self._rng = objective, ball, limits, control, rng
        self._max_rank = min(limits.rank or min(objective.targets.shape), *objective.targets.shape)
        point = Point(start.matrix.select(slice(self._max_rank)), start.biases)
        self._start = RoundState(point, np.zeros((objective.items.width, 0)), needs_float64=limits.tol < _FLOAT32_TOL)

    def approach(self) -> Point:
        """A feasible point whose predictions are near the optimum's, with no certificate."""
        state = self._start
        while not (self._reason_to_stop(state.steps) or self._has_stalled(state, _ROUGH_STALL)):
            state = self._improved(state, self._subspace(state), _ROUND_LENGTHS[0])
        return Point(state.point.matrix.projected(self._ball), state.point.biases)

    def solve(self) -> Solution:
        state, tol = self._start, self._limits.tol
        while not (status := self._reason_to_stop(state.steps)):
            subspace = self._subspace(state)
            gap = relative(self._objective(state), subspace.gap_lower_bound(self._ball, tol), subspace.value)
            is_capped = self._is_capped(state)
            if gap <= tol or is_capped:
                certificate = self._certify(state)
                if certificate.relative_gap <= tol:
                    return Solution(certificate, state.steps, Status.CONVERGED)
                if is_capped:
                    return Solution(certificate, state.steps, Status.RANK_LIMITED)
                gap, subspace = certificate.relative_gap, self._subspace(state, certificate.steepest)
            length = _ROUND_LENGTHS[min(state.rounds, len(_ROUND_LENGTHS) - 1)]
            length = min(length, _NEAR_ROUND) if gap <= _NEAR * tol else length
            state = self._improved(replace(state, gap=gap), subspace, length)
            self._control.journal.keep(state.point)
        certificate = self._certify(state)
        is_done = certificate.relative_gap <= tol and status != Status.INTERRUPTED
        return Solution(certificate, state.steps, Status.CONVERGED if is_done else status)

    def _objective(self, state: RoundState) -> Objective:
        return self._exact if state.needs_float64 else self._exact.in_float32

    def _reason_to_stop(self, steps: int) -> Status | None:
        return self._control.reason_to_stop(steps, self._limits)

    def _certify(self, state: RoundState) -> Certificate:
        return certify(self._exact, self._ball, state.point, self._limits.tol, self._rng)

    def _has_stalled(self, state: RoundState, share: float) -> bool:
        return state.late_gain <= share * self._limits.tol

    def _is_capped(self, state: RoundState) -> bool:
        """Whether progress has stalled at the rank limit. A fit whose last value is tiny may yet converge there."""
        values = state.point.matrix.values
        if len(values) != self._limits.rank:
            return False
        is_far = len(values) >= _MANY and values[-1] > _FAR_FROM_ZERO * np.median(values)
        return self._has_stalled(state, _TRUNCATED_STALL if is_far else _FINAL_STALL)

    def _subspace(self, state: RoundState, steepest: Svd | None = None) -> Subspace:
        """Z's directions, and as many new ones as `growth` asks for and the rank limit allows."""
        objective, rank, height = self._objective(state), state.point.matrix.rank, len(state.rejected)
        room = self._max_rank - rank
        if steepest is not None:
            steepest = steepest.select(slice(room))
            room -= steepest.rank
        count = min(room, max(_MIN_CANDIDATES, round(state.growth * rank)))
        rejected = state.rejected[:, :count]
        fresh = self._rng.standard_normal((height, count - rejected.shape[1]), dtype=np.float32) / height**0.5
        seeds = np.hstack([rejected, fresh], dtype=objective.dtype)
        return expanded_subspace(
            objective, state.point, seeds, steepest, is_settled=self._has_stalled(state, _ROUGH_STALL)
        )

    def _improved(self, state: RoundState, subspace: Subspace, length: int) -> RoundState:
        """The state after a round of up to `length` steps."""
        objective = self._objective(state)
        stage = replace(self._ball, alpha=min(self._ball.alpha, subspace.next_radius(self._ball)))
        round_ = Round(objective, stage, subspace)
        point, values = self._descend(state, round_, length)
        is_held_back = (
            stage != self._ball
            and self._ball.norm(point.matrix.values) > 0.99 * stage.alpha
            and relative(objective, values[-1], values[-1]) > self._limits.tol
        )
        late_gain = relative(objective, values[-1 - _STALL_STEPS :][0] - values[-1], values[-1])
        return replace(
            state,
            point=point,
            rejected=subspace.directions.right[:, ~round_.kept],
            needs_float64=state.needs_float64 or len(values) == 1,
            # A round that could not move counts as a step, which keeps max_iter a bound on the work.
            steps=state.steps + max(1, len(values) - 1),
            rounds=state.rounds + (not is_held_back),
            growth=1.0 if round_.kept.all() else 0.25,
            late_gain=math.inf if is_held_back else late_gain,
        )

    def _descend(self, state: RoundState, round_: Round, length: int) -> tuple[Point, list[float]]:
        """Where a round ends, and the objective at its start and after each step."""
        values, tail = [], PositionSum()
        for steps, reached in enumerate(islice(round_.steps(), length + 1), state.steps):
            values.append(reached.value)
            if length >= _NEAR_ROUND and steps > state.steps + length - _STEPS_TO_AVERAGE:
                tail.add(reached)
            if steps > state.steps:
                self._control.report(steps, round_.rank, reached.value, state.gap)
                if self._reason_to_stop(steps):
                    break
        return round_.point(round_.averaged_if_better(reached, tail)), values
