"""Run a fit for a command: read what goes with the ratings, show progress, heed signals, and save the results."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from importlib.util import find_spec
from pathlib import Path

from kpcomplete.cli.inputs import features_from, held_out_from, ratings_from
from kpcomplete.cli.interrupts import catching_signals, interrupted_name
from kpcomplete.cli.options.fit import FitJob
from kpcomplete.cli.output.console import Messages, describe_step
from kpcomplete.cli.output.streams import check_paths, opened
from kpcomplete.fitting.data import ShardedRatings
from kpcomplete.fitting.fit import fit_model
from kpcomplete.fitting.measuring import with_test_errors
from kpcomplete.model.model import UNSCALED, Model
from kpcomplete.model.settings import Scale, Settings
from kpcomplete.model.storage import read_model, write_model
from kpcomplete.ratings.features import FeatureTables
from kpcomplete.ratings.table import Ratings
from kpcomplete.reading.options import ReadOptions
from kpcomplete.side.description import Descriptions, describe
from kpcomplete.solvers.control import Control
from kpcomplete.support.errors import NO_RATINGS
from kpcomplete.support.machine import keep_freed_memory
from kpcomplete.support.status import Status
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

    def __init__(self, job: FitJob, reading: ReadOptions, messages: Messages, outputs: list[Path | None]) -> None:
        self._job, self._messages, self._outputs = job, messages, outputs
        self.reading = replace(reading, weights=job.weights, rating_range=job.settings.rating_range)
        self._earlier = read_model(job.warm_start) if job.warm_start else None
        self._tables = features_from(job.features, messages, outputs)

    @contextmanager
    def reading_from(self, source: Path, scheduler: str | None) -> Iterator[ShardedRatings]:
        """The ratings in shards: here, or on a cluster for the length of the block."""
        settings, messages = self._job.settings, self._messages
        if scheduler is None:
            yield ShardedRatings.of(
                ratings_from(source, self.reading, messages, self._outputs, threads=settings.threads), settings.compiled
            )
            return
        from kpcomplete.cluster.connection import connected
        from kpcomplete.cluster.loading import load_files

        with connected(scheduler) as cluster:
            with messages.progress("reading on the workers"):
                data, summary = load_files(cluster, source, self.reading, settings.compiled)
            check_paths(self._outputs, [summary.path])
            messages.was_read(summary)
            yield data

    def fit(self, data: ShardedRatings, source: Path, output: Path | None) -> Finished:
        OutputKind.of(output, MODEL)
        job, messages = self._job, self._messages
        test = held_out_from(job.test, self.reading, messages, self._outputs, job.settings.threads)
        descriptions = described(self._tables, data, messages)
        suggest_extra(len(data), job.settings, messages)
        keep_freed_memory()
        if job.checkpoint and job.checkpoint.is_file() and job.checkpoint.stat().st_size:
            messages.note(f"{job.checkpoint}: resuming")
        with catching_signals() as interrupt:
            with messages.progress("preparing") as show:
                control = Control(lambda step: show(describe_step(step)), interrupt)
                fit = fit_model(
                    data,
                    job.settings,
                    control,
                    descriptions=descriptions,
                    warm_start=self._earlier,
                    checkpoint=job.checkpoint,
                )
            model = with_test_errors(fit.model, data, test) if test else fit.model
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
                file.write(fit_page(model, data, fit.measured, shown_name(source)).encode(errors="replace"))
        return Finished(model, output, interrupt.status)


def described(tables: FeatureTables, ratings: Ratings | ShardedRatings, messages: Messages) -> Descriptions:
    descriptions = describe(tables, ratings)
    for each in filter(None, descriptions):
        for line in filter(None, [each.use(), each.doubt()]):
            messages.note(line)
    return descriptions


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
