"""Let held-out ratings say how much side features should count for ids that have ratings."""

from dataclasses import dataclass, replace

from kpcomplete.fitting.alpha_path import AlphaPath, Candidate
from kpcomplete.fitting.holdout import HeldOut
from kpcomplete.fitting.problem import Problem
from kpcomplete.model.metrics import Errors
from kpcomplete.model.settings import Settings
from kpcomplete.side.description import Descriptions, Weights, basis_columns
from kpcomplete.solvers.control import Control

# Typical lengths of an id's side features, beside its own coefficient's weight of about 1.
_WEIGHTS = (0.12, 0.2, 0.35, 0.6, 1.0)


@dataclass(frozen=True, eq=False)
class Weighed:
    """The problem with its features at `weights`, and its rough fit. `without` are the errors at no weight."""

    problem: Problem
    fit: Candidate
    weights: Weights = (0.0, 0.0)
    without: Errors | None = None


def weigh_features(
    problem: Problem, descriptions: Descriptions, fit: Candidate, held: HeldOut, settings: Settings, control: Control
) -> Weighed:
    """Raise the items' weight for as long as the error falls, and then the users'."""
    if not any(descriptions):
        return Weighed(problem, fit)
    start = problem.scorer(fit.point)

    def tried(weights: Weights) -> Weighed:
        widened = replace(problem, columns=basis_columns(descriptions, weights))
        path = AlphaPath(widened, held, settings, control)
        return Weighed(widened, path.fit(fit.alpha, widened.point_like(start), "weighing the features"), weights)

    # Further steps alone change the error a little, so no weight at all gets them too.
    best = plain = tried((0.0, 0.0))
    for side in (1, 0):
        for weight in _WEIGHTS if descriptions[side] else ():
            if control.halted():
                break
            trial = tried((best.weights[0], weight) if side else (weight, best.weights[1]))
            if trial.fit.errors.of(settings.metric) >= best.fit.errors.of(settings.metric):
                break
            best = trial
    return replace(best, without=plain.fit.errors)
