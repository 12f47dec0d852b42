"""All that a held-out tenth of the ratings chooses and measures, before the fit to the whole."""

from dataclasses import dataclass, replace

from kpcomplete.fitting.alpha_path import AlphaPath, Candidate
from kpcomplete.fitting.bases import PatternBasis
from kpcomplete.fitting.calibration import calibrate, residual_variance
from kpcomplete.fitting.covariance import suits_covariance
from kpcomplete.fitting.feature_weights import weigh_features
from kpcomplete.fitting.measuring import HeldOutPredictions, by_biases_alone, measure, units_of
from kpcomplete.fitting.problem import Problem
from kpcomplete.model.holdout import HeldOut
from kpcomplete.model.intervals import Calibration
from kpcomplete.model.metrics import Errors
from kpcomplete.model.scorer import Scorer
from kpcomplete.model.settings import Holdout, ModelKind, Settings
from kpcomplete.side.description import FeatureMatrices, FeatureWeights
from kpcomplete.solvers.control import Control
from kpcomplete.solvers.shards.ratings import ShardedRatings
from kpcomplete.support.arrays import Indices
from kpcomplete.timing.margin import for_the_next_period

# Around biases, the best radius grows about as the number of ratings does. In `plain` the mean sets it, and in
# `covariance` it is the norm of whitened values.
_GROWTH_POWERS = {ModelKind.PLAIN: 0.0, ModelKind.COVARIANCE: 0.5}
_FEWEST_USERS, _USERS_PER_ITEM = 1000, 20


@dataclass(frozen=True, eq=False)
class Tuning:
    """`scorer` is the rough fit that was chosen and measured, and `kept` its rank.

    `start` is that fit before any thresholding. `positions` are those of the held-out ratings.
    """

    model: ModelKind
    item_basis: PatternBasis
    alpha: float
    kept: int
    feature_weights: FeatureWeights
    without_features: Errors | None
    positions: Indices
    scorer: Scorer
    start: Scorer
    measured: HeldOutPredictions
    calibration: Calibration
    was_cut_short: bool


def default_model(settings: Settings, data: ShardedRatings) -> ModelKind:
    """The model, unless held-out ratings say otherwise.

    Where most cells are known the pattern says little, and `full` would overreact to a new row with many gaps.
    """
    if settings.model != ModelKind.AUTO:
        return settings.model or ModelKind.FULL
    return ModelKind.BIASED if 2 * len(data) > len(data.users) * len(data.items) else ModelKind.FULL


def tries_covariance(settings: Settings, data: ShardedRatings) -> bool:
    """Unasked, only where there are plenty of users to learn a covariance from, and ratings that are not all alike."""
    if settings.model is None:
        is_tall = len(data.users) >= max(_FEWEST_USERS, _USERS_PER_ITEM * len(data.items))
        return is_tall and suits_covariance(data) and data.extremes[0] < data.extremes[1]
    return settings.model == ModelKind.AUTO and suits_covariance(data)


def tune(
    data: ShardedRatings, positions: Indices, matrices: FeatureMatrices, settings: Settings, control: Control
) -> Tuning:
    """Hold out the ratings at these positions. A given alpha is kept, and only the rest is chosen."""
    alpha = settings.alpha
    training, validation = data.without(positions), data.at(positions)
    held = HeldOut(validation, settings.rating_range or data.extremes, units_of(data, settings))
    of_biases = by_biases_alone(held, training, settings)

    def searched(model: ModelKind) -> tuple[Problem, Candidate]:
        problem = Problem.of(training, replace(settings, model=model), held.bounds)
        path = AlphaPath(problem, held, settings, control)
        # Features are judged against the fit at the best alpha itself.
        return problem, path.search([alpha] if alpha else [], for_a_refit=not any(matrices))

    problem, best = searched(default_model(settings, data))
    if alpha is None and tries_covariance(settings, data) and not control.halted():
        rival, its_best = searched(ModelKind.COVARIANCE)
        if its_best.errors.of(settings.metric) < best.errors.of(settings.metric):
            problem, best = rival, its_best
    with_features = weigh_features(problem, matrices, best, held, settings, control)
    was_cut_short = control.halted() is not None

    problem, best = with_features.problem, with_features.fit
    scorer = problem.scorer(best.thresholded())
    measured = measure(held, scorer, training, of_biases)
    variance = residual_variance(problem, problem.objective.in_float32.residuals(best.thresholded()))
    calibration = calibrate(scorer, variance, validation, measured.predictions)
    if settings.holdout == Holdout.NEWEST:
        true, predicted = (
            scorer.standardised(validation.cols, each) for each in (validation.values, measured.predictions)
        )
        calibration = for_the_next_period(calibration, validation.rows, true - predicted)
    growth = (len(data) / len(training)) ** _GROWTH_POWERS.get(problem.kind, 1.0)
    return Tuning(
        model=problem.kind,
        item_basis=problem.bases[1],
        alpha=alpha or growth * best.alpha,
        kept=best.kept,
        feature_weights=with_features.weights,
        without_features=with_features.without,
        positions=positions,
        scorer=scorer,
        start=problem.scorer(best.point) if settings.threshold else scorer,
        measured=measured,
        calibration=calibration,
        was_cut_short=was_cut_short,
    )
