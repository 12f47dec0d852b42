"""Frank-Wolfe as in the paper's Algorithm 1: call the oracle, and step 2 / (t + 2) of the way to its answer."""

import numpy as np

from kpcomplete.norms.ball import Ball
from kpcomplete.solvers.certificate import Solution, certify, oracle_rank, relative
from kpcomplete.solvers.control import Control, Limits
from kpcomplete.solvers.objective import Objective, Point
from kpcomplete.solvers.shards.matrix import Answer, Shards
from kpcomplete.solvers.shards.shard import Shard
from kpcomplete.solvers.svd import Svd, top_singular
from kpcomplete.support.arrays import Floats
from kpcomplete.support.status import Status

_ORACLE_ACCURACY = 1e-4
_ROUGH_STEPS = 200
_STEPS_TO_KEEP = 50
_MIN_ATOMS_TO_COMPRESS = 64


class Classic:
    """One run towards the least objective over a ball."""

    _residuals: Shards

    def __init__(
        self, objective: Objective, ball: Ball, start: Point, limits: Limits, control: Control, rng: np.random.Generator
    ) -> None:
        self._objective, self._ball, self._limits, self._control, self._rng = objective, ball, limits, control, rng
        self._biases: Floats = start.biases.astype(np.float64)
        self._steps = 0
        self._is_capped = False
        # A first step of 1 would throw a warm start away, so its t is set by a line search.
        self._t: float | None = None if start.matrix.rank else 0.0
        self._restart(start.matrix.astype(np.float64))

    def approach(self) -> Point:
        """A feasible point after a fixed number of steps, with no certificate."""
        while self._steps < _ROUGH_STEPS and not self._control.reason_to_stop(self._steps, self._limits):
            if self._step() <= self._limits.tol:
                break
        return self._point()

    def solve(self) -> Solution:
        tol = self._limits.tol
        while True:
            status = self._control.reason_to_stop(self._steps, self._limits)
            if status is None and self._step() > tol:
                if self._steps % _STEPS_TO_KEEP == 0:
                    self._control.journal.keep(self._point())
                continue
            certificate = certify(self._objective, self._ball, self._point(), tol, self._rng)
            if certificate.relative_gap <= tol and status != Status.INTERRUPTED:
                status = Status.CONVERGED
            elif status == Status.MAX_ITER and self._is_capped:
                status = Status.RANK_LIMITED
            if status:
                return Solution(certificate, self._steps, status)

    def _step(self) -> float:
        """Take one step, and return the relative gap before it."""
        objective = self._objective
        self._residuals, self._biases = objective.settle_biases(self._residuals, self._biases)
        gradient = objective.gradient(self._residuals)
        top, _ = top_singular(gradient, oracle_rank(self._ball), _ORACLE_ACCURACY, self._rng)
        vertex = Svd(-top.left, -self._ball.oracle(top.values), top.right)
        at_vertex = objective.residuals(Point(vertex, self._biases))
        gap, curvature = self._residuals.ask(_along_segment, at_vertex)
        value = objective.value(self._residuals, self._biases)
        if self._t is None:
            self._t = max(0.0, 2 * curvature / gap - 2) if gap > 0 else np.inf
        step = 2 / (self._t + 2)
        self._t += 1
        self._steps += 1

        self._residuals = self._residuals.derive(_moved, at_vertex, step)
        self._weights: Floats = np.concatenate([(1 - step) * self._weights, step * vertex.values])
        self._lefts.append(vertex.left)
        self._rights.append(vertex.right)
        if len(self._weights) > self._compress_at:
            self._restart(self._point().matrix)
        gap = relative(objective, min(gap, value), value)
        self._control.report(self._steps, len(self._weights), value, gap)
        return gap

    def _point(self) -> Point:
        atoms = Svd(np.hstack(self._lefts), self._weights, np.hstack(self._rights))
        return Point(Svd.of_product(*atoms.balanced()), self._biases)

    def _restart(self, matrix: Svd) -> None:
        """Hold Z as its own singular directions, cut to the rank limit and the ball."""
        limit = self._limits.rank
        self._is_capped |= limit is not None and matrix.rank > limit
        matrix = matrix.select(slice(limit)).projected(self._ball)
        self._lefts: list[Floats] = [matrix.left]
        self._rights: list[Floats] = [matrix.right]
        self._weights = matrix.values
        self._compress_at: float = min(limit or np.inf, max(_MIN_ATOMS_TO_COMPRESS, 2 * matrix.rank))
        self._residuals = self._objective.residuals(Point(matrix, self._biases))


def _along_segment(here: Shard, there: Shard) -> Answer:
    """-sum(w r d) and sum(w d^2): the rate of descent and the curvature from residuals r to r + d, with weights w."""
    towards = there.values - here.values
    return -float(here.weighted @ towards), float(here.weigh(towards) @ towards)


def _moved(here: Shard, there: Shard, step: float) -> Shard:
    return here.holding(here.values + step * (there.values - here.values))
