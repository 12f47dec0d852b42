"""Let held-out ratings say how much side features should count for ids that have ratings."""

from dataclasses import dataclass, replace

from kpcomplete.fitting.alpha_path import AlphaPath, Candidate
from kpcomplete.fitting.problem import Problem
from kpcomplete.model.holdout import HeldOut
from kpcomplete.model.metrics import Errors
from kpcomplete.model.settings import Settings
from kpcomplete.side.description import FeatureMatrices, FeatureWeights, basis_columns
from kpcomplete.side.learning import search_weights
from kpcomplete.solvers.control import Control


@dataclass(frozen=True, eq=False)
class FeatureFit:
    """The problem with its features at `weights`, and its rough fit. `without` are the errors at no weight."""

    problem: Problem
    fit: Candidate
    weights: FeatureWeights = (0.0, 0.0)
    without: Errors | None = None


def weigh_features(
    problem: Problem, matrices: FeatureMatrices, fit: Candidate, held: HeldOut, settings: Settings, control: Control
) -> FeatureFit:
    """Every trial starts from `fit`, and keeps its alpha."""
    if not any(matrices):
        return FeatureFit(problem, fit)
    start = problem.scorer(fit.point)

    def tried(weights: FeatureWeights) -> FeatureFit:
        widened = replace(problem, columns=basis_columns(matrices, weights))
        path = AlphaPath(widened, held, settings, control)
        return FeatureFit(widened, path.fit(fit.alpha, widened.point_like(start), "weighing the features"), weights)

    # More solver steps alone change the error a little, so the fit without features takes them too.
    best = without = tried((0.0, 0.0))

    def improves(weights: FeatureWeights) -> bool:
        nonlocal best
        if control.halted():
            return False
        trial = tried(weights)
        if trial.fit.errors.of(settings.metric) < best.fit.errors.of(settings.metric):
            best = trial
        return best is trial

    search_weights(matrices, improves)
    return replace(best, without=without.fit.errors)
