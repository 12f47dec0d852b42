"""A whole fit: tune on held-out ratings, refit on all of them, certify the result, and make a model of it."""

import hashlib
import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeVar

import numpy as np

from kpcomplete.fitting.assembly import FinalSolve, assemble
from kpcomplete.fitting.ceiling import Size, other_bytes
from kpcomplete.fitting.forecast import Forecast
from kpcomplete.fitting.journal import SavedJournal
from kpcomplete.fitting.measuring import HeldOutPredictions, check_test, with_test_errors
from kpcomplete.fitting.problem import Problem
from kpcomplete.fitting.targets import moments_of
from kpcomplete.fitting.tuning import Tuning, default_model, tune
from kpcomplete.fitting.warm_start import usable_start, with_lent_alpha
from kpcomplete.lists.choice import Picker
from kpcomplete.lists.learning import learn_choice
from kpcomplete.model.checkpoint import Checkpoint
from kpcomplete.model.holdout import MIN_RATINGS_TO_SPLIT, random_tenth
from kpcomplete.model.intervals import Calibration
from kpcomplete.model.model import Model
from kpcomplete.model.settings import Holdout, Settings
from kpcomplete.ratings.features import FeatureTables
from kpcomplete.ratings.table import Ratings
from kpcomplete.side.description import FeatureMatrices, basis_columns, describe
from kpcomplete.solvers.certificate import Solution, certify
from kpcomplete.solvers.control import Control
from kpcomplete.solvers.objective import Point
from kpcomplete.solvers.shards.ratings import ShardedRatings
from kpcomplete.support.arrays import Indices
from kpcomplete.support.notices import Notice, Notify, ignore
from kpcomplete.support.status import Status
from kpcomplete.support.threads import in_background, using_threads
from kpcomplete.support.version import __version__
from kpcomplete.timing.drift_learning import LearnedDrift, learn_drift
from kpcomplete.timing.fitting import Timed
from kpcomplete.timing.next_pick_learning import learn_next_pick
from kpcomplete.timing.period import notify_of_far_times

# Under a time limit the tuning may take this share, which leaves the rest to the fit that is kept.
_TUNING_SHARE = 0.5
_Result = TypeVar("_Result")


@dataclass(frozen=True, eq=False)
class FitResult:
    """`data` are the ratings in shards, and `held_out` the predictions for any that were held out."""

    model: Model
    data: ShardedRatings
    held_out: HeldOutPredictions | None


def fit_model(
    ratings: Ratings | ShardedRatings,
    settings: Settings,
    control: Control | None = None,
    *,
    features: FeatureTables = (None, None),
    warm_start: Model | None = None,
    checkpoint: Path | None = None,
    test: Ratings | None = None,
    held_out: Indices | None = None,
    notify: Notify = ignore,
) -> FitResult:
    """The one way to fit a model. An interrupt or the time limit ends it early with a usable one, whose status says so.

    A warm start has seen ratings that would be held out, so it speeds up the last fit only. It also lends its
    alpha, if none is given, it has the same norm and model, and its own search had finished. One in other units is
    passed over, with a warning. The `test` ratings only add their errors to the report. `held_out` gives the positions
    of the ratings to hold out, if any are, in place of a random tenth. Shards have no times.
    """
    check_test(test)
    timed = Timed.of(ratings, settings)
    data = ShardedRatings.of(ratings, settings.compiled) if isinstance(ratings, Ratings) else ratings
    data = replace(data, other_bytes=other_bytes(len(data) * bool(timed), len(test) if test else 0))
    size = Size.of(data.shards, 0, data.other_bytes)
    _check_memory(size, settings, notify)
    matrices, control = describe(features, data, notify), control or Control()
    started, limit = time.monotonic(), settings.time_limit or math.inf
    with using_threads(settings.threads):
        spreads_differ = moments_of(data).differ()
        settled = settings.with_scale_settled(spreads_differ)
        earlier = usable_start(warm_start, data, settled, notify)
        settled = with_lent_alpha(settled, earlier, data)
        held = _held_out(len(data), timed, settled, held_out, has_features=any(matrices))
        if checkpoint:
            fingerprint = _fingerprint(data, held, matrices, settings, earlier)
            control = replace(control, journal=SavedJournal(Checkpoint(checkpoint, fingerprint)))
        if control.on_progress:
            forecast = Forecast(size, settings, control.on_progress)
            control = replace(control, on_progress=forecast)
        timed = timed if settings.use_time else None
        beside = _at_once if settings.memory else in_background
        pickers = beside(lambda: _pickers(data, timed, settings.seed))
        tuning = None
        if held is not None:
            tuning = tune(data, held, matrices, settled, replace(control, deadline=started + _TUNING_SHARE * limit))
        drift = beside(lambda: _drift(timed, tuning))
        solved = _solve(data, matrices, settled, tuning, earlier, replace(control, deadline=started + limit))
        model = assemble(data, matrices, settings, solved, tuning, pickers())
        del solved  # its copies of the ratings are most of the memory
        if timed:
            model = timed.added_to(model, drift(), lender=None if tuning else earlier)
    report = replace(model.report, spreads_differ=spreads_differ, seconds=time.monotonic() - started)
    model = replace(model, report=report)
    if earlier and not tuning:
        model = model.with_parts(earlier.part(Calibration))
    if test:
        notify_of_far_times(model, test.times, notify)
        model = with_test_errors(model, data, test)
    return FitResult(model, data, tuning.measured if tuning else None)


def _held_out(
    total: int, timed: Timed | None, settings: Settings, given: Indices | None, *, has_features: bool
) -> Indices | None:
    """Which ratings to hold out, if there is anything for them to choose, or the newest were asked for."""
    if total < MIN_RATINGS_TO_SPLIT:
        return None
    if timed and settings.holdout == Holdout.NEWEST:
        return timed.newest_tenth(settings.seed)
    if not (settings.alpha is None or settings.threshold or has_features):
        return None
    return given if given is not None and len(given) else random_tenth(total, settings.seed)


def _check_memory(size: Size, settings: Settings, notify: Notify) -> None:
    size.check(settings.memory)
    if (
        settings.memory
        and settings.rank
        and (needed := size.gigabytes(min(settings.rank, *size.shape))) > settings.memory
    ):
        notify(Notice(f"a given rank overrides the memory budget, and may take over {needed:.2g}GB", is_warning=True))


def _at_once(work: Callable[[], _Result]) -> Callable[[], _Result]:
    """Under a budget, two stages must not need their memory at the same time."""
    result = work()
    return lambda: result


def _pickers(data: ShardedRatings, timed: Timed | None, seed: int) -> list[Picker]:
    choice = learn_choice(data, seed)
    return [choice, learn_next_pick(timed.ratings, data, choice, seed)] if timed else [choice]


def _drift(timed: Timed | None, tuning: Tuning | None) -> LearnedDrift | None:
    if timed is None or tuning is None:
        return None
    return learn_drift(timed.ratings, timed.period, tuning.positions, tuning.measured.held, tuning.scorer)


def _fingerprint(
    data: ShardedRatings, held: Indices | None, matrices: FeatureMatrices, settings: Settings, earlier: Model | None
) -> str:
    """A digest of all that a fit's points depend on."""
    tables = [each and (each.table.ids, each.table.columns) for each in matrices]
    plan = __version__, replace(settings, threads=None, time_limit=None), tables, earlier and earlier.report
    return hashlib.sha256(repr((plan, data.digest())).encode() + (b"" if held is None else held.tobytes())).hexdigest()


def _solve(
    data: ShardedRatings,
    matrices: FeatureMatrices,
    settings: Settings,
    tuning: Tuning | None,
    earlier: Model | None,
    control: Control,
) -> FinalSolve:
    if tuning:
        problem = Problem.of(data, replace(settings, model=tuning.model), near=tuning.item_basis)
        problem = replace(problem, columns=basis_columns(matrices, tuning.feature_weights))
    else:
        problem = Problem.of(data, replace(settings, model=default_model(settings, data)))
    alpha = tuning.alpha if tuning else settings.alpha or problem.first_alpha(settings)
    start = control.journal.latest() or _start(problem, data, tuning, earlier)
    solution = problem.solve(settings, alpha, start, control)
    rank = solution.certificate.point.matrix.rank
    if tuning and settings.threshold and tuning.kept < rank:
        solution = _thresholded(problem, settings, alpha, solution, tuning.kept)
    return FinalSolve(problem, alpha, solution, rank - solution.certificate.point.matrix.rank)


def _start(problem: Problem, data: ShardedRatings, tuning: Tuning | None, earlier: Model | None) -> Point | None:
    if earlier and earlier.scorer.has_biases == problem.has_biases and (not tuning or earlier.report.search_finished):
        positions = earlier.users.find(data.users.ids), earlier.items.find(data.items.ids)
        return problem.point_like(earlier.scorer, positions)
    return problem.point_like(tuning.start) if tuning else None


def _thresholded(problem: Problem, settings: Settings, alpha: float, solution: Solution, kept: int) -> Solution:
    """Keep the largest singular values, and certify that point afresh: it is seldom near the optimum."""
    point = solution.certificate.point
    point = Point(point.matrix.select(slice(kept)), point.biases)
    rng = np.random.default_rng(settings.seed)
    certificate = certify(problem.objective, problem.ball(settings, alpha), point, settings.tol, rng)
    is_spoilt = solution.status == Status.CONVERGED and certificate.relative_gap > settings.tol
    return Solution(certificate, solution.steps, Status.RANK_LIMITED if is_spoilt else solution.status)
