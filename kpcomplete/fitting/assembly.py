"""Make a model, and its report, from the solution of a fit."""

from dataclasses import dataclass, replace

from kpcomplete.fitting.calibration import no_fold_in_errors, residual_variance
from kpcomplete.fitting.data import history_of, levels_of
from kpcomplete.fitting.problem import Problem
from kpcomplete.fitting.tuning import Tuning
from kpcomplete.lists.choice import Picker
from kpcomplete.model.model import Model
from kpcomplete.model.report import FitReport
from kpcomplete.model.settings import Holdout, Scale, Settings
from kpcomplete.ratings.features import SIDES
from kpcomplete.side.description import FeatureMatrices
from kpcomplete.side.learning import with_learned_features
from kpcomplete.solvers.certificate import Solution
from kpcomplete.solvers.objective import Point
from kpcomplete.solvers.shards.ratings import ShardedRatings
from kpcomplete.support.status import Status


@dataclass(frozen=True, eq=False)
class FinalSolve:
    """`thresholded` is the number of singular values that were set to zero after the solve."""

    problem: Problem
    alpha: float
    solution: Solution
    thresholded: int

    @property
    def point(self) -> Point:
        return self.solution.certificate.point


def assemble(
    data: ShardedRatings,
    matrices: FeatureMatrices,
    settings: Settings,
    solved: FinalSolve,
    tuning: Tuning | None,
    pickers: list[Picker],
) -> Model:
    problem, point = solved.problem, solved.point
    scorer, residuals = problem.scorer(point), problem.objective.residuals(point)
    fold_in, item_fold_in = problem.fold_ins(point, problem.ball(settings, solved.alpha), residuals)
    weights = tuning.feature_weights if tuning else (0.0, 0.0)
    report = replace(
        _report(settings, solved),
        weighted=data.shards.layout.has_weights,
        feature_weights={SIDES[side]: weights[side] for side, matrix in enumerate(matrices) if matrix},
    )
    model = Model(
        users=data.users,
        items=data.items,
        scorer=scorer,
        history=history_of(data, scorer.mean),
        fold_in=fold_in,
        spectrum=problem.unit * point.matrix.values,
        levels=levels_of(data),
        settings=replace(settings, model=settings.model or problem.kind),
        report=_with_tuning(report, tuning, settings.holdout) if tuning else report,
        weight_unit=data.mean_weight if report.weighted else None,
        item_fold_in=item_fold_in,
    ).with_parts(*pickers, residual_variance(problem, residuals), no_fold_in_errors(*data.shards.shape))
    if tuning:
        model = model.with_parts(tuning.calibration, tuning.measured.by_item())
    return with_learned_features(model, matrices, weights, lambda side: problem.shared_factors(point, side)[1])


def _report(settings: Settings, solved: FinalSolve) -> FitReport:
    problem, certificate, size = solved.problem, solved.solution.certificate, solved.problem.size
    ball, spectrum = problem.ball(settings, solved.alpha), problem.unit * solved.point.matrix.values
    is_at_ceiling = solved.solution.status == Status.RANK_LIMITED and not (settings.rank or solved.thresholded)
    return FitReport(
        k=settings.k,
        p=settings.p,
        alpha=solved.alpha,
        model=str(problem.kind),
        solver=str(settings.solver),
        rank=len(spectrum),
        iterations=solved.solution.steps,
        objective=problem.unit**2 * certificate.objective,
        gap=problem.unit**2 * certificate.gap,
        relative_gap=certificate.relative_gap,
        status=solved.solution.status,
        search_finished=True,
        norm=ball.norm(spectrum),
        like_trace_norm=ball.acts_as_trace_ball(spectrum),
        rank_limit=size.rank_limit(settings),
        thresholded=solved.thresholded,
        users=size.shape[0],
        items=size.shape[1],
        ratings=size.ratings,
        seconds=0.0,
        scale=str(Scale.ITEMS if problem.targets.scale else Scale.NONE),
        memory_to_lift=size.gigabytes_to_lift(len(spectrum)) if is_at_ceiling else None,
    )


def _with_tuning(report: FitReport, tuning: Tuning, holdout: Holdout) -> FitReport:
    (validation, baseline), (scaled, of_means) = tuning.measured.errors(), tuning.measured.scaled_errors()
    known, newcomers = tuning.measured.known_and_newcomers(tuning.scorer) if holdout == Holdout.NEWEST else (None, None)
    is_late = tuning.was_cut_short and report.status != Status.INTERRUPTED
    return replace(
        report,
        status=Status.TIME_LIMIT if is_late else report.status,
        search_finished=not tuning.was_cut_short,
        validation=validation,
        baseline=baseline,
        scaled=scaled,
        scaled_baseline=of_means,
        without_features=tuning.without_features,
        holdout=str(holdout),
        known=known,
        newcomers=newcomers,
    )
