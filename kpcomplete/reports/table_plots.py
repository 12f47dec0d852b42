"""The figures of a table's fill. They need matplotlib."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import ConciseDateFormatter
from matplotlib.ticker import MaxNLocator, PercentFormatter

from kpcomplete.reports.plots import as_svg
from kpcomplete.reports.table_wording import ColumnTrust
from kpcomplete.tables.columns.column import ColumnKind, Table, firsts_of
from kpcomplete.tables.filling import Fills
from kpcomplete.tables.fit import TableFit

_MOST_PIXELS, _MOST_POINTS, _MOST_NAMES = 200, 4000, 25
_FEWEST_ROWS_SHOWN = 120


def map_of_gaps(table: Table) -> bytes:
    """Rows are pooled into pixels."""
    starts = np.unique(np.linspace(0, len(table), _MOST_PIXELS, endpoint=False).astype(int))
    shares = np.add.reduceat(table.gaps, starts, dtype=float) / np.diff(starts, append=len(table))[:, None]
    named = np.arange(0, len(table.columns), 1 + len(table.columns) // (_MOST_NAMES + 1))

    def draw(axes: Axes) -> None:
        extent = (0.5, len(table) + 0.5, len(table.columns) - 0.5, -0.5)
        image = axes.imshow(shares.T, "Blues", aspect="auto", interpolation="nearest", extent=extent, vmin=0, vmax=1)
        axes.figure.colorbar(image, label="cells that are gaps", format=PercentFormatter(1))
        axes.set_yticks(named, [_short(table.columns[at].title) for at in named], fontsize=7, parse_math=False)
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
        axes.set_xlabel("row")

    return _with_names(draw)


def error_by_column(trusts: list[ColumnTrust]) -> bytes:
    shown = trusts[:_MOST_NAMES][::-1]

    def draw(axes: Axes) -> None:
        places = range(len(shown))
        axes.barh(places, [each.ratio or 0 for each in shown])
        axes.axvline(1, color="gray", linewidth=1)
        if shown[0].of_interpolation is not None:
            theirs = [(each.of_interpolation or 0) / each.found.plain_error for each in shown]
            axes.plot(theirs, places, "|", color="black", label="interpolation")
            axes.figure.legend(loc="outside upper right", frameon=False, fontsize=8)
        axes.set_yticks(places, [_short(each.column.title) for each in shown], fontsize=7, parse_math=False)
        axes.set_xlabel("error, over the plainest fill's")

    return _with_names(draw)


def predicted_against_true(fit: TableFit) -> bytes:
    columns, truth = fit.folds.table.columns, fit.folds.truth
    rows, places = np.nonzero(~np.isnan(truth) & [not column.labels for column in columns])
    shown = np.random.default_rng(0).permutation(len(rows))[:_MOST_POINTS]
    rows, places = rows[shown], places[shown]
    means, spreads = np.array([(column.mean, column.spread) for column in columns])[places].T
    scores = fit.held.scores[rows, firsts_of(columns)[places]]

    def draw(axes: Axes) -> None:
        true, predicted = (truth[rows, places] - means) / spreads, (scores - means) / spreads
        axes.scatter(
            true, predicted, 9, alpha=float(np.clip(400 / len(true), 0.15, 0.8)), linewidths=0, rasterized=True
        )
        axes.axline((0, 0), slope=1, color="gray", linewidth=1)
        axes.set(xlabel="held-out value, in its column's spreads", ylabel="prediction")

    return as_svg(draw)


def over_time(fit: TableFit, fills: Fills, at: int) -> bytes:
    """One column around its longest gap, within that gap's own series."""
    table, ordering = fit.table, fit.model.ordering
    moments = ordering.moments(table)
    order = moments.order()
    order = order[~np.isnan(moments.times[order])]
    edges = np.flatnonzero(np.diff(table.gaps[order, at], prepend=False, append=False)).reshape(-1, 2)
    first, last = edges[np.diff(edges).argmax()] if len(edges) else (0, 1)
    margin = max(_FEWEST_ROWS_SHOWN // 2, int(last - first))
    rows = order[max(0, first - margin) : last + margin]
    rows = rows[(moments.groups[rows] == moments.groups[order[first]]) | (rows == order[first])]
    is_dated = bool(ordering.times) and table.columns[ordering.times[0]].kind is ColumnKind.DATE
    times: Any = moments.times[rows] if ordering.times else rows + 1
    times = (times * 1000).astype("datetime64[ms]") if is_dated else times
    known = table.values[rows, at]
    filled, low, high = (np.where(np.isnan(known), each[rows, at], known) for each in (fills.values, *fills.ends))

    def draw(axes: Axes) -> None:
        axes.fill_between(times, low, high, color="C1", alpha=0.25, linewidth=0, label="band")
        axes.plot(times, filled, color="C1", linewidth=1.2, label="filled")
        axes.plot(times, known, color="C0", linewidth=1.2, marker=".", markersize=2, label="known")
        axes.set_ylabel(_short(table.columns[at].title), parse_math=False)
        if is_dated:
            axes.xaxis.set_major_formatter(ConciseDateFormatter(axes.xaxis.get_major_locator()))  # type: ignore[no-untyped-call]
        else:
            axes.set_xlabel(
                _short(table.columns[ordering.times[0]].title) if ordering.times else "row", parse_math=False
            )
        axes.figure.legend(loc="outside upper right", ncols=3, frameon=False, fontsize=8)

    return _with_names(draw)


def _short(title: str) -> str:
    name = title.strip("'\"")
    return name if len(name) <= 24 else f"{name[:22]}..."


def _with_names(draw: Callable[[Axes], None]) -> bytes:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # a name in a script that the font lacks
        return as_svg(draw)
