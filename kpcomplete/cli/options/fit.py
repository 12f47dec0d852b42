"""The options of a fit, which `fit` and `complete` share."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from kpcomplete.cli import options
from kpcomplete.cli.options import file_option, option
from kpcomplete.model.settings import Metric, ModelKind, Scale, Settings, SolverKind
from kpcomplete.support.checks import gigabytes
from kpcomplete.writing.kinds import FIT_CHECKPOINT, FIT_PAGE, OutputKind


@dataclass(frozen=True)
class FitJob:
    settings: Settings
    test: Path | None
    warm_start: Path | None
    features: tuple[Path | None, Path | None]
    weights: str | None
    checkpoint: Path | None
    report: Path | None

    @property
    def inputs(self) -> list[Path | None]:
        return [self.test, self.warm_start, *self.features]

    @property
    def outputs(self) -> list[Path | None]:
        return [self.checkpoint, self.report]


def fit_options(
    k: options.K = 2,
    p: options.P = math.inf,
    alpha: Annotated[
        float | None,
        option(help="The radius of the norm's ball.", show_default="chosen on held-out ratings", panel="Model"),
    ] = None,
    model: Annotated[
        ModelKind | None,
        option(
            help="plain has Z alone, and biased adds biases. full also learns from who rated what, and covariance from "
            "how a table's columns go together. auto picks among the last three.",
            metavar="NAME",
            show_default="full, or covariance if that is better with few items; auto in complete",
            panel="Model",
        ),
    ] = None,
    rank: Annotated[int | None, option(help="A limit on the rank during the solve.", panel="Model")] = None,
    scale: options.Scaling = Scale.AUTO,
    threshold: options.Threshold = False,
    metric: options.ChooseBy = None,
    rating_range: options.RatingRange = None,
    user_features: options.UserFeatures = None,
    item_features: options.ItemFeatures = None,
    test: options.TestFile = None,
    report: Annotated[Path | None, file_option(help="Write a page of figures here, as .html.", panel="Output")] = None,
    warm_start: Annotated[
        Path | None, file_option(help="Start from this model, matched by id.", panel="Running")
    ] = None,
    checkpoint: Annotated[
        Path | None, file_option(help="Keep progress here, and resume from it if killed.", panel="Running")
    ] = None,
    seed: options.Seed = 0,
    solver: Annotated[
        SolverKind, option(help="classic is plain Frank-Wolfe, and far slower.", panel="Solver")
    ] = SolverKind.CORRECTIVE,
    tol: options.Tol = Settings.tol,
    max_iter: options.MaxIter = Settings.max_iter,
    time_limit: Annotated[float | None, option(help="The most seconds to spend on steps.", panel="Solver")] = None,
    memory: options.Memory = None,
    compiled: options.Compiled = None,
    threads: options.Threads = None,
    weights: options.Weights = None,
) -> FitJob:
    settings = Settings(
        k=k,
        p=p,
        alpha=alpha,
        model=model,
        rank=rank,
        solver=solver,
        tol=tol,
        max_iter=max_iter,
        time_limit=time_limit,
        threshold=threshold,
        metric=metric or Metric.RMSE,
        rating_range=rating_range,
        seed=seed,
        threads=threads,
        scale=scale,
        memory=None if memory is None else gigabytes("memory", memory),
        compiled=compiled,
    )
    if report:
        OutputKind.of(report, FIT_PAGE)
    OutputKind.of(checkpoint, FIT_CHECKPOINT)
    return FitJob(settings, test, warm_start, (user_features, item_features), weights, checkpoint, report)
