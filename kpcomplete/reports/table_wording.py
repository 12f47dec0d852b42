"""The fill of a table as rows and sentences, the same on a terminal and on a page."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from kpcomplete.reading.summary import listed
from kpcomplete.reports.fit_wording import FEWEST_TO_TRUST
from kpcomplete.support.arrays import Indices
from kpcomplete.support.errors import counted, percent
from kpcomplete.support.status import Status
from kpcomplete.tables.calibration import ColumnCalibration
from kpcomplete.tables.columns.column import Column
from kpcomplete.tables.fit import TableFit
from kpcomplete.tables.model import TableModel

# A gain over the plainest fill below this share is not worth believing.
_NO_BETTER = 0.02
# Among many columns the largest ratios are those of a few unlucky cells, so each counts this many typical ones too.
_TYPICAL_CELLS = 10


@dataclass(frozen=True)
class ColumnTrust:
    """A column that has `gaps` to fill, at `place` among those that the model uses."""

    place: int
    column: Column
    gaps: int
    found: ColumnCalibration
    of_interpolation: float | None

    @property
    def ratio(self) -> float | None:
        """The held-out error over the plainest fill's."""
        return self.found.error / self.found.plain_error if self.found.plain_error else None

    def cells(self) -> list[str]:
        errors = [
            self.found.error,
            self.found.plain_error,
            *[self.of_interpolation or 0] * (self.of_interpolation is not None),
        ]
        shown = [f"{percent(each)} wrong" if self.column.labels else _figure(each) for each in errors]
        name = self.column.name if self.column.title.startswith(("'", '"')) else self.column.title
        return [
            name,
            str(self.column.kind),
            f"{self.gaps:,}",
            *(shown if self.found.held else ["unknown"] * len(shown)),
        ]


def column_trusts(model: TableModel, gaps: Indices) -> list[ColumnTrust]:
    """`gaps` counts the filled cells of each of the model's columns."""
    errors: Sequence[float | None] = model.interpolation_errors or [None] * len(model.used)
    found = enumerate(zip(model.used, model.calibrations, errors, strict=True))
    return [
        ColumnTrust(place, model.columns[at], int(gaps[at]), each, error)
        for place, (at, each, error) in found
        if gaps[at]
    ]


def worst_first(trusts: list[ColumnTrust]) -> list[ColumnTrust]:
    usual = _mean_ratio(trusts, [each.found.error for each in trusts])

    def likely_ratio(each: ColumnTrust) -> float:
        held = each.found.held
        return (held * min(each.ratio or 0, 2) + _TYPICAL_CELLS * usual) / (held + _TYPICAL_CELLS)

    return sorted(trusts, key=likely_ratio, reverse=True)


def trust_header(trusts: list[ColumnTrust], word: str = "column") -> list[str]:
    has_order = any(each.of_interpolation is not None for each in trusts)
    return [word, "kind", "gaps", "held-out error", "plainest fill's", *["interpolation's"] * has_order]


def kinds_line(columns: list[Column], ignored: set[str]) -> str:
    groups: dict[str, list[str]] = {}
    for column in columns:
        kind = "ignored" if column.name in ignored else "rating" if column.is_rating else str(column.kind)
        groups.setdefault(kind, []).append(column.title)
    return "; ".join(f"{kind}: {listed(titles, 12, str)}" for kind, titles in groups.items())


def model_lines(fit: TableFit) -> Iterator[str]:
    """Which model was used, and why."""
    if fit.norm:
        report = fit.norm.model.report
        line = f"fitted the {report.model} model by Frank-Wolfe, of rank {report.rank}, {report.status}"
        line += f" with a duality gap of {percent(report.relative_gap)}"
    elif fit.name == "series":
        line = f"fitted the series model, in {fit.model.ordering.describe(fit.table)}, so each fill uses later rows too"
    else:
        line = "fitted the covariance model, exactly"
    for name, ratio in fit.rivals.items():
        rival = "with no order (--order none)" if fit.name == "series" else f"with the {name} model"
        line += f"; held-out cells had {ratio:.2f} times the error {rival}"
    yield line
    if fit.norm and fit.norm.model.report.status in (Status.TIME_LIMIT, Status.MAX_ITER):
        yield f"the fit stopped early ({fit.norm.model.report.status}), so a longer one may fill the gaps better"


def trust_lines(trusts: list[ColumnTrust], word: str = "column") -> Iterator[str]:
    judged = [each for each in trusts if each.ratio is not None]
    if not judged:
        yield "no cells could be held out and judged, so how far to trust the filled ones is not known"
        return
    count, ratio = sum(each.found.held for each in judged), _mean_ratio(judged, [each.found.error for each in judged])
    line = f"on {counted(count, 'held-out cell')} the error is {ratio:.2f} of the plainest fill's"
    line += f" (a {word}'s mean or commonest value)"
    if judged[0].of_interpolation is not None:
        line += f", and interpolation's is {_mean_ratio(judged, [each.of_interpolation or 0 for each in judged]):.2f}"
    yield line
    if ratio > 1 - _NO_BETTER:
        yield f"that is no better than the plainest fill: the other {word}s say little about the gaps"
    if count < FEWEST_TO_TRUST:
        yield "so few cells were held out that these errors are only a rough guide"


def _mean_ratio(trusts: list[ColumnTrust], errors: list[float]) -> float:
    """Each column counts alike, unless it had very few cells held out."""
    judged = [
        (error / each.found.plain_error, each.found.held)
        for each, error in zip(trusts, errors, strict=True)
        if each.found.plain_error
    ]
    ratios, counts = np.array(judged or [(1.0, 1)]).T
    return float(np.average(np.minimum(ratios, 3), weights=np.minimum(counts, _TYPICAL_CELLS)))


def _figure(error: float) -> str:
    return f"{float(f'{error:.3g}'):,.0f}" if 1000 <= error < 1e12 else f"{error:.3g}"
