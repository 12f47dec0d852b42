"""The figures of a search, and how any figure is drawn. They need matplotlib."""

import io
from collections.abc import Callable

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogFormatter, MaxNLocator

from kpcomplete.selection.findings import Findings, spread
from kpcomplete.selection.plan import simplest
from kpcomplete.support.arrays import Floats

_MOST_LINES = 6


def error_against_alpha(findings: Findings) -> bytes:
    def draw(axes: Axes) -> None:
        for outcome in findings.best.outcomes:
            (line,) = axes.plot(*zip(*outcome.curve, strict=True), marker=".", alpha=0.8)
            axes.plot(outcome.alpha, outcome.validation.of(findings.metric), "o", color=line.get_color())
        axes.set(xscale="log", xlabel="alpha", ylabel=_error_label(findings))
        axes.xaxis.set_major_formatter(LogFormatter())
        axes.xaxis.set_minor_formatter(LogFormatter(minor_thresholds=(2, 0.5)))

    return as_svg(draw)


def error_against_p(findings: Findings) -> bytes:
    ks, ps, errors = _surface(findings)

    def draw(axes: Axes) -> None:
        for row in np.unique(np.linspace(0, len(ks) - 1, _MOST_LINES).round().astype(int)):
            axes.plot(errors[row], marker=".", label=f"k = {ks[row]}")
        _label_ps(axes, ps)
        axes.set_ylabel(_error_label(findings))
        axes.ticklabel_format(axis="y", useOffset=False)
        axes.legend(frameon=False)

    return as_svg(draw)


def map_of_k_and_p(findings: Findings) -> bytes:
    ks, ps, errors = _surface(findings)

    def draw(axes: Axes) -> None:
        cells = axes.pcolormesh(np.arange(len(ps) + 1) - 0.5, np.arange(len(ks) + 1) - 0.5, errors, cmap="viridis_r")
        axes.figure.colorbar(cells, label=_error_label(findings), format="%.4g")
        row, column = np.unravel_index(errors.argmin(), errors.shape)
        axes.plot(column, row, "*", color="black", markersize=12)
        _label_ps(axes, ps)
        axes.set_yticks(range(len(ks)), map(str, ks))
        axes.set_ylabel("k")

    return as_svg(draw)


def spectrum(values: Floats) -> bytes:
    def draw(axes: Axes) -> None:
        axes.bar(np.arange(1, len(values) + 1), values)
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        axes.set(xlabel="component", ylabel="singular value")

    return as_svg(draw)


def _surface(findings: Findings) -> tuple[list[int], list[float], Floats]:
    """Mean validation error by k and p, at the winner's model and rank limit."""
    grid, best, side = findings.study.grid, findings.best.setting, min(findings.study.ratings.shape)
    errors = {
        (row.setting.k, row.setting.p): spread(row.validation, findings.metric)[0]
        for row in findings.results
        if (row.setting.model, row.setting.rank_limit) == (best.model, best.rank_limit)
    }
    return list(grid.ks), list(grid.ps), np.array([[errors[simplest(k, p, side)] for p in grid.ps] for k in grid.ks])


def _label_ps(axes: Axes, ps: list[float]) -> None:
    axes.set_xticks(range(len(ps)), [f"{p:.3g}" if p < 1000 else f"{p:.0f}" for p in ps], rotation=90 * (len(ps) > 8))
    axes.set_xlabel("p")


def _error_label(findings: Findings) -> str:
    return f"validation {findings.metric.upper()}"


def as_svg(draw: Callable[[Axes], None]) -> bytes:
    with rc_context({"axes.spines.top": False, "axes.spines.right": False, "svg.hashsalt": "kpcomplete"}):
        figure, image = Figure(figsize=(5.2, 3.5), layout="constrained"), io.BytesIO()
        draw(figure.add_subplot())
        figure.savefig(image, format="svg", dpi=150, metadata={"Date": None})
    return image.getvalue()
