"""Find the best alpha by walking along warm-started fits until the validation error turns."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from kpcomplete.fitting.problem import Problem
from kpcomplete.model.holdout import HeldOut
from kpcomplete.model.metrics import Errors
from kpcomplete.model.scorer import Scorer
from kpcomplete.model.settings import ModelKind, Settings
from kpcomplete.solvers.control import Control
from kpcomplete.solvers.objective import Point

_GROWTH, _LEAST_GROWTH = 1.7, 1.1
# Rough fits cannot tell errors apart that differ by less than this share.
_NOISE = 3e-4
# The best alpha is narrowed down while a neighbour's error is this share above its own.
_STEEP = 0.01
_MAX_REFINEMENTS = 5
# An error this small beside the ratings' spread could go on falling for ever, to no purpose.
_EXACT = 1e-5
# A fit whose norm is below this share of alpha would be the same in any larger ball.
_SLACK = 0.95
# The covariance model would go on to an exact match, for little gain, and that takes thousands of steps to certify.
_COVARIANCE_HEADROOM = 0.15


@dataclass(frozen=True, eq=False)
class Candidate:
    """A rough fit at one alpha. `kept` is its rank after any thresholding, and `errors` are with that rank."""

    alpha: float
    point: Point
    kept: int
    errors: Errors

    def thresholded(self) -> Point:
        return Point(self.point.matrix.select(slice(self.kept)), self.point.biases)


class AlphaPath:
    """The fits of one norm to one training set. `curve` maps each alpha tried to its validation errors."""

    def __init__(self, problem: Problem, validation: HeldOut, settings: Settings, control: Control) -> None:
        self._problem, self._validation, self._settings, self._control = problem, validation, settings, control
        self.curve: dict[float, Errors] = {}

    def search(self, grid: Sequence[float] = (), near: Point | None = None, *, for_a_refit: bool = False) -> Candidate:
        """The best fit on an ascending grid of alphas, or at any alpha if there is no grid.

        The walk starts at the norm of `near`, a good fit for a similar norm, with short steps that lengthen.
        Without one it starts from a small alpha. `for_a_refit` spares the last fit where the curve is nearly level:
        the result then has the best alpha, but the point and errors of a neighbour.
        """
        first = self._problem.first_alpha(self._settings)
        if near and near.matrix.rank:
            first = self._norm(near)
        if grid:
            first = min(grid, key=lambda alpha: abs(math.log(alpha / first)))
        larger = iter([alpha for alpha in grid if alpha > first])
        smaller = iter([alpha for alpha in reversed(grid) if alpha < first])

        def growth(fit: Candidate) -> float:
            return min(_GROWTH, _LEAST_GROWTH * max(fit.alpha / first, first / fit.alpha)) if near else _GROWTH

        def above(fit: Candidate) -> float | None:
            if self._norm(fit.point) < _SLACK * fit.alpha:
                return None
            if grid:
                return next(larger, None)
            # Steps shorten as the fit nears an exact match of the ratings, past which the optimum is not unique.
            headroom = self._problem.objective.in_float32.headroom(fit.point)
            if self._problem.kind == ModelKind.COVARIANCE and headroom < _COVARIANCE_HEADROOM:
                return None
            return fit.alpha * min(growth(fit), max(_LEAST_GROWTH, 1 + headroom))

        def below(fit: Candidate) -> float | None:
            return next(smaller, None) if grid else fit.alpha / growth(fit)

        start = self.fit(first, near)
        best = self._walk(start, above)
        if best is start:
            best = self._walk(start, below)
        return best if grid else self._refine(best, for_a_refit)

    def _walk(self, best: Candidate, following: Callable[[Candidate], float | None]) -> Candidate:
        """Go on until the error rises, or has stayed level over a full step's growth."""
        latest = best
        while not self._control.halted() and (alpha := following(latest)):
            latest = self.fit(alpha, latest.point)
            change, noise = self._error(alpha) - self._error(best.alpha), _NOISE * self._error(best.alpha)
            if change < -noise:
                best = latest
                if best.errors.rmse < _EXACT * self._problem.unit:
                    break
            elif change > noise or abs(math.log(alpha / best.alpha)) > 0.99 * math.log(_GROWTH):
                break
        return best

    def _refine(self, best: Candidate, for_a_refit: bool) -> Candidate:
        """Try the lowest point of the parabola, in log alpha, through the best alpha and its neighbours.

        After a try that fails, the parabola is not trusted, and the wider side is halved.
        """
        has_failed = False
        for attempt in range(_MAX_REFINEMENTS):
            alphas = sorted(self.curve)
            at = alphas.index(best.alpha)
            if at in (0, len(alphas) - 1) or self._control.halted():
                break
            below, _, above = np.log(np.array(alphas[at - 1 : at + 2]) / best.alpha)
            rise_below, rise_above = (
                max(0, self._error(alphas[at + side]) - self._error(best.alpha)) for side in (-1, 1)
            )
            rise = max(rise_below, rise_above)
            is_steep = rise > _STEEP * self._error(best.alpha)
            if not is_steep and (attempt or rise <= _NOISE * self._error(best.alpha)):
                break
            move = (rise_below * above**2 - rise_above * below**2) / (2 * (rise_below * above - rise_above * below))
            if has_failed or abs(move) < (above - below) / 20:
                if not is_steep:
                    break
                move = (above if above > -below else below) / 2
            if for_a_refit and not is_steep:
                return replace(best, alpha=best.alpha * math.exp(move))
            trial = self.fit(best.alpha * math.exp(move), best.point)
            has_failed = self._error(trial.alpha) >= self._error(best.alpha)
            best = best if has_failed else trial
        return best

    def fit(self, alpha: float, start: Point | None, stage: str = "") -> Candidate:
        control = replace(self._control, stage=stage or f"trying alpha {alpha:.4g}")
        point = self._problem.approach(self._settings, alpha, start, control)
        kept, errors = self._score(self._problem.scorer(point))
        self.curve[alpha] = errors
        return Candidate(alpha, point, kept, errors)

    def _score(self, scorer: Scorer) -> tuple[int, Errors]:
        held = self._validation
        if not self._settings.threshold:
            return scorer.users.factors.shape[1], held.judge(scorer)
        by_rank = enumerate(map(held.errors, scorer.predictions_by_rank(held.ratings.rows, held.ratings.cols)))
        return min(by_rank, key=lambda entry: entry[1].of(self._settings.metric))

    def _norm(self, point: Point) -> float:
        return self._problem.unit * self._problem.ball(self._settings, 0).norm(point.matrix.values)

    def _error(self, alpha: float) -> float:
        return self.curve[alpha].of(self._settings.metric)
