"""A fit as rows and sentences, the same on a terminal and on a page."""

import math
from collections.abc import Iterable

from kpcomplete.model.model import Model
from kpcomplete.model.report import FitReport
from kpcomplete.model.settings import Holdout
from kpcomplete.model.trust import trust_in
from kpcomplete.ratings.features import SIDES
from kpcomplete.side.features import features_of
from kpcomplete.support.errors import NO_RATINGS, counted, percent, quote
from kpcomplete.support.status import Status
from kpcomplete.timing.drift import Drift

ERROR_HEADER = ["", "NMAE", "MAE", "RMSE", "ratings"]
# A gain over column means below this share is not worth believing.
_NO_BETTER = 0.01
FEWEST_TO_TRUST = 30


def facts(model: Model) -> list[tuple[str, str]]:
    report = model.report
    rank = str(report.rank)
    if report.thresholded:
        rank += f" (thresholding removed {report.thresholded} more)"
    sizes = counted(report.ratings, "rating"), counted(report.users, "user"), counted(report.items, "item")
    if report.model == "series":  # its factors only restate the filled table, and prove nothing of the fills
        return [("model", "series, which is not the norm's and has no duality gap"), ("data", ", ".join(sizes))]
    return [
        ("model", f"{report.model}, k = {report.k}, p = {report.p:g}"),
        ("data", ", ".join(sizes) + ", weighted" * report.weighted),
        *[("scale", "each item is centred and scaled")] * (report.scale == "items"),
        *[("features", _features_line(report))] * (bool(report.feature_weights) and model.has_ratings),
        *[("time", _time_line(model))] * report.timed,
        ("alpha", f"{report.alpha:.6g}"),
        ("rank", rank),
        ("objective", f"{report.objective:.6g}"),
        ("duality gap", f"{report.gap:.3g} ({percent(report.relative_gap)} of the objective)"),
        ("status", f"{report.status} after {counted(report.iterations, 'step')}, {report.seconds:.1f} s"),
    ]


def notes(model: Model) -> list[tuple[str, str]]:
    return [("note", note) for note in _notes(model)]


def error_rows(model: Model) -> list[tuple[str, ...]]:
    report, held = model.report, "held out" + ", newest" * (model.report.holdout == Holdout.NEWEST)
    groups = ("known users and items", report.known), ("newcomers", report.newcomers)
    return [
        (label, *(f"{value:#.4g}" for value in (errors.nmae, errors.mae, errors.rmse)), f"{errors.count:,}")
        for label, errors in (
            (held, report.validation),
            *((f"{held}, {name} ({report.share_of(each):.0%})", each) for name, each in groups if each),
            (f"{held}, biases only", report.baseline),
            (f"{held}, scaled", report.scaled),
            (f"{held}, scaled, column means", report.scaled_baseline),
            ("test", report.test),
            ("test, without times", report.test_without_time),
            ("test, biases only", report.test_baseline),
            ("test, scaled", report.scaled_test),
            ("test, scaled, column means", report.scaled_test_baseline),
        )
        if errors and model.has_ratings
    ]


def trust(model: Model) -> Iterable[str]:
    """How far to trust values that the model fills in."""
    if (found := trust_in(model)) is None:
        yield "the model has no held-out errors to show, so how far to trust the filled ones is not known"
        return
    unit = " column spreads" * found.is_scaled
    yield (
        f"on {counted(found.count, 'held-out value')} the RMSE is {found.error:#.3g}{unit}, "
        f"against {found.error_of_means:#.3g} for column means"
    )
    if found.error > (1 - _NO_BETTER) * found.error_of_means:
        yield "that is no better than column means: the other columns say little about the gaps"
    if found.count < FEWEST_TO_TRUST:
        yield "so few values were held out that these errors are only a rough guide"
    if found.worst:
        named = ", ".join(f"{quote(name)} ({ratio:.2f})" for name, ratio in found.worst)
        yield f"predicted worst, as a share of the error of the column's mean: {named}"


def _features_line(report: FitReport) -> str:
    line = ", ".join(f"{side}s' at weight {weight:g}" for side, weight in report.feature_weights.items())
    if not (report.without_features and (errors := report.scaled or report.validation)):
        return line
    without = report.without_features.rmse
    return f"{line}; held-out RMSE {errors.rmse:#.4g} with them and {without:#.4g} without"


def _time_line(model: Model) -> str:
    report = model.report
    if not model.has_ratings:
        return "used in lists"
    if report.with_time and (errors := report.scaled or report.validation):
        timed, without = report.with_time.rmse, errors.rmse
        gain = f"held-out RMSE {timed:#.4g} with times and {without:#.4g} without ({timed / without - 1:+.1%})"
        return f"used in lists and ratings; {gain}"
    if model.part(Drift):
        where = "for the ratings of users who come later" if report.validation else "in ratings as in the warm start"
        return f"used in lists, and {where}"
    cause = "it does not help held-out ratings" if report.validation else "no ratings were held out to learn more"
    return f"used in lists alone: {cause}"


def _notes(model: Model) -> Iterable[str]:
    report = model.report
    if not model.has_ratings:
        yield NO_RATINGS
        return
    for side, features in zip(SIDES, features_of(model), strict=True):
        if features and not features.regression.size:
            yield f"the {side} features do not predict held-out {side}s, so new ones are scored as unknown"
    if report.like_trace_norm and report.k > 1 and report.p > 1:
        cause = (
            "the cap on the largest singular value is slack" if report.p == math.inf else "no singular value stands out"
        )
        yield f"{cause}, so this k and p act like the trace norm"
    if report.status == Status.RANK_LIMITED and not report.thresholded:
        limit = "the limit" if model.settings.rank else "the ceiling that memory sets"
        if report.memory_to_lift:
            limit += f", and about --memory {report.memory_to_lift:g}GB would lift it"
        yield f"rank {report.rank_limit} is {limit}; the gap is to the best fit of any rank"
    if not report.search_finished:
        yield "the search for alpha was cut short"
    if report.scaled and report.scaled_baseline:
        if report.scaled.rmse >= report.scaled_baseline.rmse:
            yield "column means predict the held-out values as well or better"
    elif report.validation and report.baseline and report.validation.rmse > report.baseline.rmse:
        yield "biases alone predict the held-out ratings better"
