"""A whole fit: choose alpha on held-out ratings, refit on all of them, and certify the result."""

import math
import time
from dataclasses import dataclass, replace

import numpy as np

from kpcomplete.fitting.alpha_path import AlphaPath
from kpcomplete.fitting.holdout import MIN_RATINGS_TO_SPLIT, hold_out_validation
from kpcomplete.fitting.problem import Problem
from kpcomplete.model.metrics import Errors
from kpcomplete.model.model import Model, rating_levels
from kpcomplete.model.report import FitReport
from kpcomplete.model.scorer import Scorer
from kpcomplete.model.settings import ModelKind, Settings
from kpcomplete.ratings.table import Ratings
from kpcomplete.solvers.certificate import Solution, certify
from kpcomplete.solvers.control import Control
from kpcomplete.solvers.objective import Point
from kpcomplete.status import Status
from kpcomplete.threads import using_threads

# Under a time limit the search for alpha may take this share, which leaves the rest to the fit that is kept.
_SEARCH_SHARE = 0.5


@dataclass(frozen=True, eq=False)
class _Choice:
    """What the held-out ratings chose, and the fit that they chose it with."""

    alpha: float
    kept: int
    scorer: Scorer
    errors: Errors
    baseline: Errors
    was_cut_short: bool


def fit_model(ratings: Ratings, settings: Settings, control: Control, warm_start: Model | None = None) -> Model:
    """Fit a model. An interrupt or the time limit ends it early with a usable model, whose status says so.

    A warm start has seen ratings that would be held out, so it speeds up the last fit only. It also lends its
    alpha, if none is given, it has the same norm and model, and its own search had finished.
    """
    started = time.monotonic()
    control = replace(control, deadline=started + (settings.time_limit or math.inf))
    alpha = settings.alpha or _alpha_of(warm_start, settings)
    with using_threads(settings.threads):
        choice = None
        if (alpha is None or settings.threshold) and len(ratings) >= MIN_RATINGS_TO_SPLIT:
            search_deadline = started + _SEARCH_SHARE * (settings.time_limit or math.inf)
            choice = _choose(ratings, settings, alpha, replace(control, deadline=search_deadline))
        problem = Problem(ratings, settings)
        alpha = choice.alpha if choice else alpha or problem.first_alpha(settings)
        solution = problem.solve(settings, alpha, _start(problem, ratings, choice, warm_start), control)
        full_rank = solution.certificate.point.matrix.rank
        if choice and settings.threshold and choice.kept < full_rank:
            solution = _thresholded(problem, settings, alpha, solution, choice.kept)
        point, ball = solution.certificate.point, problem.ball(settings, alpha)
        scorer, fold_in = problem.scorer(point), problem.fold_in(point, ball)

    spectrum = problem.scale * point.matrix.values
    is_unsettled = choice is not None and choice.was_cut_short
    report = FitReport(
        k=settings.k,
        p=settings.p,
        alpha=alpha,
        model=str(settings.model),
        solver=str(settings.solver),
        rank=point.matrix.rank,
        iterations=solution.steps,
        objective=problem.scale**2 * solution.certificate.objective,
        gap=problem.scale**2 * solution.certificate.gap,
        relative_gap=solution.certificate.relative_gap,
        status=Status.TIME_LIMIT if is_unsettled and solution.status != Status.INTERRUPTED else solution.status,
        search_finished=not is_unsettled,
        norm=ball.norm(spectrum),
        like_trace_norm=ball.acts_as_trace_ball(spectrum),
        rank_limit=problem.rank_limit(settings),
        thresholded=full_rank - point.matrix.rank,
        users=ratings.shape[0],
        items=ratings.shape[1],
        ratings=len(ratings),
        seconds=time.monotonic() - started,
        validation=choice.errors if choice else None,
        baseline=choice.baseline if choice else None,
    )
    offsets, levels = ratings.values - problem.mean, rating_levels(ratings.values)
    return Model(
        ratings.users, ratings.items, scorer, fold_in, spectrum, ratings.cols, offsets, levels, settings, report
    )


def with_test_errors(model: Model, ratings: Ratings, test: Ratings) -> Model:
    """The model, fitted to `ratings`, with its errors on `test` and those of the baseline added to its report."""
    test = aligned(test, ratings)
    with using_threads(model.settings.threads):
        baseline = baseline_errors(Problem(ratings, replace(model.settings, model=ModelKind.BIASED)), test)
    errors = model.scorer.errors(test.rows, test.cols, test.values)
    return replace(model, report=replace(model.report, test=errors, test_baseline=baseline))


def aligned(test: Ratings, training: Ratings) -> Ratings:
    """The test ratings at the training set's positions, with -1 for ids that it lacks. For scoring only."""
    rows, cols = training.users.find(test.users.ids)[test.rows], training.items.find(test.items.ids)[test.cols]
    return Ratings(training.users, training.items, rows, cols, test.values)


def baseline_errors(problem: Problem, held: Ratings) -> Errors:
    """The errors of the mean and biases alone, for a problem that has biases."""
    return problem.scorer(problem.objective.origin).errors(held.rows, held.cols, held.values)


def _alpha_of(earlier: Model | None, settings: Settings) -> float | None:
    if earlier is None or not earlier.report.search_finished:
        return None
    same = (earlier.report.k, earlier.report.p, earlier.report.model) == (settings.k, settings.p, settings.model)
    return earlier.report.alpha if same else None


def _choose(ratings: Ratings, settings: Settings, alpha: float | None, control: Control) -> _Choice:
    training, validation = hold_out_validation(ratings, np.random.default_rng(settings.seed))
    settings = with_range_of([ratings], settings)
    problem = Problem(training, settings)
    best = AlphaPath(problem, validation, settings, control).search([alpha] if alpha else [])
    with_biases = problem if problem.has_biases else Problem(training, replace(settings, model=ModelKind.BIASED))
    baseline, was_cut_short = baseline_errors(with_biases, validation), control.halted() is not None
    # Around biases, the best radius grows about as the number of ratings does. In `plain` the mean sets it.
    growth = len(ratings) / len(training) if problem.has_biases else 1.0
    return _Choice(
        alpha or growth * best.alpha, best.kept, problem.scorer(best.point), best.errors, baseline, was_cut_short
    )


def with_range_of(parts: list[Ratings], settings: Settings) -> Settings:
    """Settings that keep the range of all these ratings when only some of them are fitted."""
    low, high = min(part.values.min() for part in parts), max(part.values.max() for part in parts)
    return replace(settings, rating_range=(low, high)) if low < high and not settings.rating_range else settings


def _start(problem: Problem, ratings: Ratings, choice: _Choice | None, earlier: Model | None) -> Point | None:
    if (
        earlier
        and earlier.scorer.has_biases == problem.has_biases
        and (choice is None or earlier.report.search_finished)
    ):
        users, items = earlier.users.find(ratings.users.ids), earlier.items.find(ratings.items.ids)
        return problem.point_like(earlier.scorer, users, items)
    return problem.point_like(choice.scorer, *map(np.arange, ratings.shape)) if choice else None


def _thresholded(problem: Problem, settings: Settings, alpha: float, solution: Solution, kept: int) -> Solution:
    """Keep the largest singular values, and certify that point afresh: it is seldom near the optimum."""
    point = solution.certificate.point
    point = Point(point.matrix.select(slice(kept)), point.biases)
    rng = np.random.default_rng(settings.seed)
    certificate = certify(problem.objective, problem.ball(settings, alpha), point, settings.tol, rng)
    is_spoilt = solution.status == Status.CONVERGED and certificate.relative_gap > settings.tol
    return Solution(certificate, solution.steps, Status.RANK_LIMITED if is_spoilt else solution.status)
