"""The unit of work in a search: the paths of one k through its values of p, in one trial."""

import hashlib
import math
from dataclasses import asdict, dataclass, replace
from functools import cached_property, lru_cache
from typing import Any, Self

import numpy as np

from kpcomplete.fitting.alpha_path import AlphaPath
from kpcomplete.fitting.feature_weights import weigh_features
from kpcomplete.fitting.measuring import check_test, units_of
from kpcomplete.fitting.problem import Problem
from kpcomplete.fitting.targets import moments_of
from kpcomplete.model.holdout import MIN_RATINGS_TO_SPLIT, HeldOut, aligned
from kpcomplete.model.metrics import Errors
from kpcomplete.model.settings import ModelKind, Scale, Settings, exponent_for_json
from kpcomplete.norms.ball import Ball
from kpcomplete.ratings.features import FeatureTables
from kpcomplete.ratings.table import Ratings
from kpcomplete.selection.plan import Grid, Split, SplitKind
from kpcomplete.selection.splits import hold_out_test, hold_out_validation
from kpcomplete.side.description import FeatureMatrices, describe
from kpcomplete.side.learning import with_unrated_ids
from kpcomplete.solvers.control import Control
from kpcomplete.solvers.shards.ratings import ShardedRatings
from kpcomplete.support.errors import InputError
from kpcomplete.support.notices import Notify, ignore
from kpcomplete.support.threads import using_threads
from kpcomplete.support.version import __version__


@dataclass(frozen=True)
class Setting:
    """One cell of the grid, apart from alpha."""

    model: ModelKind
    rank_limit: int | None
    k: int
    p: float

    def applied_to(self, settings: Settings) -> Settings:
        return replace(settings, model=self.model, rank=self.rank_limit, k=self.k, p=self.p)

    def to_dict(self) -> dict[str, Any]:
        return {"model": str(self.model), "rank_limit": self.rank_limit, "k": self.k, "p": exponent_for_json(self.p)}


@dataclass(frozen=True)
class PathJob:
    """Settings that differ only in p, in the order in which each warm-starts the next."""

    trial: int
    settings: tuple[Setting, ...]


@dataclass(frozen=True)
class Outcome:
    """The best fit along one setting's path in one trial.

    `curve` pairs each alpha tried with its validation error. `spectrum` is before any thresholding, and `rank` after.
    """

    trial: int
    setting: Setting
    alpha: float
    rank: int
    validation: Errors
    test: Errors
    curve: list[tuple[float, float]]
    spectrum: list[float]

    def to_dict(self) -> dict[str, Any]:
        return asdict(self) | {"setting": self.setting.to_dict()}

    @classmethod
    def from_dict(cls, fields: dict[str, Any]) -> Self:
        named = fields["setting"]
        rebuilt: dict[str, Any] = {
            "setting": Setting(ModelKind(named["model"]), named["rank_limit"], named["k"], float(named["p"])),
            "validation": Errors(**fields["validation"]),
            "test": Errors(**fields["test"]),
            "curve": [tuple(point) for point in fields["curve"]],
        }
        return cls(**fields | rebuilt)


@dataclass(frozen=True, eq=False)
class Study:
    """The data and the plan of a search: everything that a worker needs, sent to it once.

    With a split into folds, every fold is a trial. If the items are scaled, every error is in their own spreads.
    """

    ratings: Ratings
    grid: Grid
    settings: Settings
    trials: int
    split: Split
    test: Ratings | None = None
    matrices: FeatureMatrices = (None, None)

    @classmethod
    def of(
        cls,
        ratings: Ratings,
        grid: Grid,
        settings: Settings,
        trials: int,
        split: Split,
        test: Ratings | None,
        tables: FeatureTables,
        notify: Notify = ignore,
    ) -> Self:
        check_test(test)
        matrices = describe(tables, ratings, notify)
        # The search compares first stages, so it needs times only to split by them.
        ratings = ratings if split.kind == SplitKind.TIME else replace(ratings, times=None)
        test = test and replace(test, times=None)
        if test and any(tables):
            # Ids that only the test file has can be scored by their features, so they need positions.
            users, items = ratings.users.joined(test.users.ids), ratings.items.joined(test.items.ids)
            ratings = replace(ratings, users=users, items=items)
            matrices = describe(tables, ratings)
        return cls(ratings, grid, settings, trials, split, test, matrices)

    @cached_property
    def scale(self) -> Scale:
        """One for the whole grid, so that its errors can be compared."""
        has_plain, alpha = ModelKind.PLAIN in self.grid.models, next(iter(self.grid.alphas), None)
        settings = replace(self.settings, model=ModelKind.PLAIN if has_plain else ModelKind.FULL, alpha=alpha)
        return settings.with_scale_settled(moments_of(ShardedRatings.of(self.ratings, False)).differ()).scale

    def seen(self, trial: int) -> tuple[Ratings, Ratings]:
        """The ratings that a trial may learn and choose from, and its test ratings."""
        if self.test is None:
            return hold_out_test(self.ratings, self.split, self.settings.seed, trial)
        return self.ratings, aligned(self.test, self.ratings)

    def divide(self, trial: int) -> tuple[Ratings, Ratings, Ratings]:
        """A trial's training, validation and test ratings."""
        seen, test = self.seen(trial)
        if len(seen) < MIN_RATINGS_TO_SPLIT:
            raise InputError(f"a search needs {MIN_RATINGS_TO_SPLIT} ratings besides the test ones, not {len(seen)}")
        rng = np.random.default_rng([self.settings.seed, trial, 2])
        return *hold_out_validation(seen, rng, by_time=self.split.kind == SplitKind.TIME), test

    def baseline(self, trial: int) -> tuple[Errors, Errors]:
        """The validation and test errors of biases alone."""
        with using_threads(1):
            problem, validation, test = _trial(self, trial, replace(self.settings, model=ModelKind.BIASED))
            scorer = problem.scorer(problem.objective.origin)
            return validation.judge(scorer), test.judge(scorer)

    def fingerprint(self) -> str:
        """A digest of all that the outcomes depend on."""
        plan = __version__, self.grid, replace(self.settings, threads=None), self.trials, self.split
        tables = [each and (each.table.ids, each.table.columns) for each in self.matrices]
        digest = hashlib.sha256(repr((plan, tables)).encode())
        for ratings in (self.ratings, *([self.test] if self.test else [])):
            digest.update(repr((ratings.users.ids, ratings.items.ids)).encode())
            for column in (ratings.rows, ratings.cols, ratings.values, ratings.times, ratings.weights):
                digest.update(b"" if column is None else np.ascontiguousarray(column).data)
        return digest.hexdigest()


def run_job(study: Study, job: PathJob, threads: int | None) -> list[Outcome]:
    """Follow each setting's path. The test ratings are scored only once its alpha is chosen."""
    outcomes: list[Outcome] = []
    solved = near = None
    with using_threads(threads):
        problem, validation, test = _prepared(study, job.trial, job.settings[0].model)
        for setting in job.settings:
            if solved and (same := _inherited(solved, setting, study)):
                outcomes.append(same)
                continue
            path = AlphaPath(problem, validation, setting.applied_to(study.settings), Control())
            best = path.search(study.grid.alphas, near)
            near = best.point
            solved = Outcome(
                trial=job.trial,
                setting=setting,
                alpha=best.alpha,
                rank=best.kept,
                validation=best.errors,
                test=test.judge(with_unrated_ids(problem.scorer(best.thresholded()), study.matrices)),
                curve=sorted((alpha, errors.of(study.settings.metric)) for alpha, errors in path.curve.items()),
                spectrum=(problem.unit * best.point.matrix.values).tolist(),
            )
            outcomes.append(solved)
    return outcomes


def forget_trials() -> None:
    """Free what jobs have left in this process."""
    _prepared.cache_clear()


def restated(solved: Outcome, setting: Setting) -> Outcome | None:
    """An outcome as that of a norm with a larger p, if both norms act as the trace norm on its fit.

    The (k, p) ball of radius alpha lies in the trace ball of radius alpha * k^(1 - 1/p), and holds those of its
    points whose largest singular value is at most 1/k of their sum. So the fit is the best of both balls.
    """
    if not Ball(setting.k, setting.p).acts_as_trace_ball(np.array(solved.spectrum)):
        return None
    alpha = solved.alpha / _widening(solved.setting, setting)
    return replace(solved, setting=setting, alpha=alpha, curve=[(alpha, dict(solved.curve)[solved.alpha])])


def _inherited(solved: Outcome, setting: Setting, study: Study) -> Outcome | None:
    """The outcome for a larger p, if it needs no fit of its own. Balls within the tolerance count as one."""
    if _widening(solved.setting, setting) <= 1 + study.settings.tol:
        return replace(solved, setting=setting)
    return None if study.grid.alphas else restated(solved, setting)


def _widening(before: Setting, after: Setting) -> float:
    """The most by which a ball grows, in any direction, when its p is raised."""
    return math.pow(after.k, 1 / before.p - 1 / after.p)


def _trial(study: Study, trial: int, settings: Settings) -> tuple[Problem, HeldOut, HeldOut]:
    """A trial's problem, validation ratings and test ratings. The last have no say in the range or the units."""
    training, validation, test = study.divide(trial)
    seen, settings = ShardedRatings.of(study.seen(trial)[0], False), replace(settings, scale=study.scale)
    problem = Problem.of(ShardedRatings.of(training, settings.compiled), settings, seen.extremes)
    units = units_of(seen, settings)
    return problem, HeldOut(validation, problem.bounds, units), HeldOut(test, problem.bounds, units)


@lru_cache(maxsize=1)
def _prepared(study: Study, trial: int, model: ModelKind) -> tuple[Problem, HeldOut, HeldOut]:
    """What consecutive jobs share. Side features are weighed once, under the trace norm."""
    settings = replace(study.settings, model=model, k=1, p=1.0)
    problem, validation, test = _trial(study, trial, settings)
    if any(study.matrices):
        best = AlphaPath(problem, validation, settings, Control()).search()
        problem = weigh_features(problem, study.matrices, best, validation, settings, Control()).problem
    return problem, validation, test
