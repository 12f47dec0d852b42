"""Run a fit for a command: read what goes with the ratings, show progress, heed signals, and save the results."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

from kpcomplete.cli.inputs import Inputs, any_times
from kpcomplete.cli.interrupts import catching_signals, interrupted_name
from kpcomplete.cli.options.fit import FitJob
from kpcomplete.cli.output.console import Messages, describe_step
from kpcomplete.cli.output.streams import opened
from kpcomplete.fitting.ceiling import Size, other_bytes
from kpcomplete.fitting.fit import FitResult, fit_model
from kpcomplete.model.model import UNSCALED, Model
from kpcomplete.model.settings import Scale, Settings
from kpcomplete.model.storage import read_model, write_model
from kpcomplete.ratings.table import Ratings
from kpcomplete.reading.gather import TooLargeError
from kpcomplete.solvers.control import Control
from kpcomplete.solvers.shards.kernels import wants_numba
from kpcomplete.solvers.shards.ratings import ShardedRatings
from kpcomplete.support.arrays import Indices
from kpcomplete.support.errors import NO_RATINGS
from kpcomplete.support.machine import keep_freed_memory, return_freed_memory
from kpcomplete.support.status import Status
from kpcomplete.timing.fitting import NOT_ON_A_CLUSTER, check_for_cluster

_RATINGS_OF_A_LONG_FIT = 2_000_000


class FitRun:
    """The small inputs are read first, so that a fault in one shows before a long read of the ratings.

    After `running`, `status` is the exit status that any signal calls for.
    """

    def __init__(self, job: FitJob, inputs: Inputs) -> None:
        inputs = inputs.with_options(weights=job.weights, rating_range=job.settings.rating_range)
        self._job, self.inputs = job, replace(inputs, threads=job.settings.threads)
        self._earlier = read_model(job.warm_start) if job.warm_start else None
        self._features = inputs.features(*job.features)
        self._test: Ratings | None = None
        self.status = 0
        if job.settings.memory:
            return_freed_memory()

    @contextmanager
    def reading_from(self, source: Path, scheduler: str | None) -> Iterator[Ratings | ShardedRatings]:
        """The ratings: here, or on a cluster for the length of the block."""
        inputs, settings = self.inputs, self._job.settings
        if scheduler is None:
            yield _lean(self._read_here(source), settings)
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

    def _read_here(self, source: Path) -> Ratings:
        settings = self._job.settings
        try:
            return self.inputs.with_options(memory=settings.memory).ratings(
                source, times=any_times(settings.needs_times)
            )
        except TooLargeError as found:
            assert settings.memory
            others = other_bytes(found.count * found.has_times, len(self.test_ratings() or ()))
            is_compiled = wants_numba(found.count, settings.compiled) and bool(find_spec("numba"))
            size = Size(found.shape, found.count, found.count, 0, others, found.has_weights, is_compiled)
            raise size.refusal(settings.memory) from None

    def fit(self, ratings: Ratings | ShardedRatings, source: Path, output: Path) -> tuple[Model, Path]:
        """The model, and where it was saved."""
        with self.running() as (control, _):
            fit = self.solve(control, ratings, self._job.settings)
            saved = self.save(fit.model, output)
        self.conclude(fit.model, saved)
        if self._job.report:
            from kpcomplete.reports.fit_page import fit_page

            with opened(self._job.report) as file:
                file.write(fit_page(fit, shown_name(source)).encode(errors="replace"))
        return fit.model, saved

    @contextmanager
    def running(self) -> Iterator[tuple[Control, Callable[[str], None]]]:
        """Shows progress and heeds signals. Gives the control for a fit, and a way to say what else is going on."""
        if self._job.settings.memory is None:
            keep_freed_memory()
        with catching_signals() as interrupt, self.inputs.messages.progress("preparing") as show:
            yield Control(lambda step: show(describe_step(step)), interrupt), show
        self.status = interrupt.status

    def solve(
        self, control: Control, ratings: Ratings | ShardedRatings, settings: Settings, held_out: Indices | None = None
    ) -> FitResult:
        job, messages = self._job, self.inputs.messages
        test = self.test_ratings(with_times=isinstance(ratings, Ratings) and ratings.times is not None)
        suggest_extra(len(ratings), settings, messages)
        if job.checkpoint and job.checkpoint.is_file() and job.checkpoint.stat().st_size:
            messages.note(f"{job.checkpoint}: resuming")
        return fit_model(
            ratings,
            settings,
            control,
            features=self._features,
            warm_start=self._earlier,
            checkpoint=job.checkpoint,
            test=test,
            held_out=held_out,
            notify=messages.notify,
        )

    def test_ratings(self, *, with_times: bool = False) -> Ratings | None:
        """Read once, since they may come from a pipe."""
        self._test = self._test or self.inputs.test_ratings(self._job.test, with_times=with_times)
        return self._test

    def save(self, model: Model, output: Path) -> Path:
        """An interrupted fit gets a name of its own, so that it never replaces a finished one."""
        output = interrupted_name(output) if model.report.status == Status.INTERRUPTED else output
        with opened(output) as file:
            write_model(model, file)
        return output

    def conclude(self, model: Model, saved: Path | None) -> None:
        tell_of(model, self.inputs.messages)
        if saved and model.report.status == Status.INTERRUPTED:
            self.inputs.messages.note(f"interrupted: continue with --warm-start {saved}")
        if self._job.checkpoint and model.report.status not in (Status.INTERRUPTED, Status.TIME_LIMIT):
            self._job.checkpoint.unlink(missing_ok=True)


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
