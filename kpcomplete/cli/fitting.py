"""Run a fit for a command: read what goes with the ratings, show progress, heed signals, and save the results."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from importlib.util import find_spec
from pathlib import Path

from kpcomplete.cli.inputs import Inputs, any_times
from kpcomplete.cli.interrupts import catching_signals, interrupted_name
from kpcomplete.cli.options.fit import FitJob
from kpcomplete.cli.output.console import Messages, describe_step
from kpcomplete.cli.output.streams import opened
from kpcomplete.fitting.fit import fit_model
from kpcomplete.model.model import UNSCALED, Model
from kpcomplete.model.settings import Scale, Settings
from kpcomplete.model.storage import read_model, write_model
from kpcomplete.ratings.table import Ratings
from kpcomplete.solvers.control import Control
from kpcomplete.solvers.shards.ratings import ShardedRatings
from kpcomplete.support.errors import NO_RATINGS
from kpcomplete.support.machine import keep_freed_memory
from kpcomplete.support.status import Status
from kpcomplete.timing.fitting import NOT_ON_A_CLUSTER, check_for_cluster
from kpcomplete.writing.kinds import MODEL, OutputKind

_RATINGS_OF_A_LONG_FIT = 2_000_000


@dataclass(frozen=True, eq=False)
class Finished:
    """`saved` is where the model went, and `status` the exit status that any signal calls for."""

    model: Model
    saved: Path | None
    status: int


class FitRun:
    """The small inputs are read first, so that a fault in one shows before a long read of the ratings."""

    def __init__(self, job: FitJob, inputs: Inputs) -> None:
        inputs = inputs.with_options(weights=job.weights, rating_range=job.settings.rating_range)
        self._job, self.inputs = job, replace(inputs, threads=job.settings.threads)
        self._earlier = read_model(job.warm_start) if job.warm_start else None
        self._features = inputs.features(*job.features)

    @contextmanager
    def reading_from(self, source: Path, scheduler: str | None) -> Iterator[Ratings | ShardedRatings]:
        """The ratings: here, or on a cluster for the length of the block."""
        inputs, settings = self.inputs, self._job.settings
        if scheduler is None:
            yield _lean(inputs.ratings(source, times=any_times(settings.needs_times)), settings)
            return
        check_for_cluster(settings)
        from kpcomplete.cluster.connection import connected
        from kpcomplete.cluster.loading import load_files

        with connected(scheduler) as cluster:
            with inputs.messages.progress("reading on the workers"):
                data, summary = load_files(cluster, source, inputs.reading, settings.compiled)
            inputs.was_read(summary)
            if summary.has_times and settings.use_time:
                inputs.messages.note(NOT_ON_A_CLUSTER)
            yield data

    def fit(self, ratings: Ratings | ShardedRatings, source: Path, output: Path | None) -> Finished:
        OutputKind.of(output, MODEL)
        job, messages, is_timed = (
            self._job,
            self.inputs.messages,
            isinstance(ratings, Ratings) and ratings.times is not None,
        )
        test = self.inputs.test_ratings(job.test, with_times=is_timed)
        suggest_extra(len(ratings), job.settings, messages)
        keep_freed_memory()
        if job.checkpoint and job.checkpoint.is_file() and job.checkpoint.stat().st_size:
            messages.note(f"{job.checkpoint}: resuming")
        with catching_signals() as interrupt:
            with messages.progress("preparing") as show:
                control = Control(lambda step: show(describe_step(step)), interrupt)
                fit = fit_model(
                    ratings,
                    job.settings,
                    control,
                    features=self._features,
                    warm_start=self._earlier,
                    checkpoint=job.checkpoint,
                    test=test,
                    notify=messages.notify,
                )
            model = fit.model
            if output:
                output = interrupted_name(output) if model.report.status == Status.INTERRUPTED else output
                with opened(output) as file:
                    write_model(model, file)
        tell_of(model, messages)
        if output and model.report.status == Status.INTERRUPTED:
            messages.note(f"interrupted: continue with --warm-start {output}")
        if job.checkpoint and model.report.status not in (Status.INTERRUPTED, Status.TIME_LIMIT):
            job.checkpoint.unlink(missing_ok=True)
        if job.report:
            from kpcomplete.reports.fit_page import fit_page

            with opened(job.report) as file:
                file.write(fit_page(fit, shown_name(source)).encode(errors="replace"))
        return Finished(model, output, interrupt.status)


def _lean(ratings: Ratings, settings: Settings) -> Ratings | ShardedRatings:
    """Only times need the column of users, so without them it is freed before the fit."""
    return ShardedRatings.of(ratings, settings.compiled) if ratings.times is None else ratings


def suggest_extra(ratings: int, settings: Settings, messages: Messages) -> None:
    if ratings >= _RATINGS_OF_A_LONG_FIT and settings.compiled is None and not find_spec("numba"):
        messages.note("a fit of this size is quicker with the 'fast' extra: install it with 'pip install numba'")


def tell_of(model: Model, messages: Messages) -> None:
    """What a fit found out about the data."""
    if not model.has_ratings:
        messages.note(NO_RATINGS)
    if model.is_wrongly_unscaled:
        messages.note(f"{UNSCALED}: give --scale items to scale them, or --scale none")
    elif model.scorer.scale and model.settings.scale == Scale.AUTO:
        messages.note("the columns' spreads differ, so each was centred and scaled (see --scale)")


def shown_name(source: Path) -> str:
    return "the piped ratings" if str(source) == "-" else source.absolute().name
