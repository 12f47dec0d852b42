"""The report of a fit, as `fit`, `validate` and `info` show it."""

import math
from collections.abc import Iterable, Sequence
from typing import TextIO

from kpcomplete.cli.console import show_table
from kpcomplete.errors import counted, percent
from kpcomplete.model.model import Model
from kpcomplete.model.report import FitReport
from kpcomplete.status import Status


def show_fit(stream: TextIO, model: Model, more: Iterable[Sequence[str]] = ()) -> None:
    report = model.report
    rank = str(report.rank)
    if report.thresholded:
        rank += f" (thresholding removed {report.thresholded} more)"
    sizes = counted(report.ratings, "rating"), counted(report.users, "user"), counted(report.items, "item")
    rows = [
        ("model", f"{report.model}, k = {report.k}, p = {report.p:g}"),
        ("data", ", ".join(sizes)),
        ("alpha", f"{report.alpha:.6g}"),
        ("rank", rank),
        ("objective", f"{report.objective:.6g}"),
        ("duality gap", f"{report.gap:.3g} ({percent(report.relative_gap)} of the objective)"),
        ("status", f"{report.status} after {counted(report.iterations, 'step')}, {report.seconds:.1f} s"),
        *more,
        *(("note", note) for note in _notes(report, model.settings.rank)),
    ]
    show_table(stream, rows)
    measured = [
        (label, *(f"{value:#.4g}" for value in (errors.nmae, errors.mae, errors.rmse)), f"{errors.count:,}")
        for label, errors in (
            ("held out", report.validation),
            ("held out, biases only", report.baseline),
            ("test", report.test),
            ("test, biases only", report.test_baseline),
        )
        if errors
    ]
    if measured:
        stream.write("\n")
        show_table(stream, measured, ["", "NMAE", "MAE", "RMSE", "ratings"])


def _notes(report: FitReport, asked_rank: int | None) -> Iterable[str]:
    if report.like_trace_norm and report.k > 1 and report.p > 1:
        cause = (
            "the cap on the largest singular value is slack" if report.p == math.inf else "no singular value stands out"
        )
        yield f"{cause}, so this k and p act like the trace norm"
    if report.status == Status.RANK_LIMITED and not report.thresholded:
        limit = "the limit" if asked_rank else "the automatic ceiling for an input of this size, which --rank overrides"
        yield f"rank {report.rank_limit} is {limit}; the gap is to the best fit of any rank"
    if not report.search_finished:
        yield "the search for alpha was cut short"
    if report.validation and report.baseline and report.validation.rmse > report.baseline.rmse:
        yield "biases alone predict the held-out ratings better"
