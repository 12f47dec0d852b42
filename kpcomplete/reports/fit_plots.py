"""The figures of one fit. They need matplotlib."""

import warnings

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from kpcomplete.fitting.measuring import HeldOutPredictions
from kpcomplete.reports.plots import as_svg
from kpcomplete.solvers.shards.ratings import ShardedRatings
from kpcomplete.support.arrays import Floats, Indices

_MOST_PIXELS = 200
_MOST_RATINGS_MAPPED = 2_000_000
_MOST_POINTS = 4000
_MOST_COLUMNS = 25
_MOST_LEVELS = 12
_GROUPS = 8


def map_of_gaps(data: ShardedRatings) -> bytes:
    """Rows and columns are pooled into pixels. Of very many ratings, an even sample stands for all."""
    (height, width), stride = data.shards.shape, -(-len(data) // _MOST_RATINGS_MAPPED)
    sample = data.at(np.arange(0, len(data), stride))
    edges = [np.unique(np.linspace(0, side, _MOST_PIXELS + 1).round()) for side in (height, width)]
    known = stride * np.histogram2d(sample.rows, sample.cols, edges)[0] / np.outer(*map(np.diff, edges))

    def draw(axes: Axes) -> None:
        extent, top = (0.5, width + 0.5, height + 0.5, 0.5), min(1.0, max(np.quantile(known, 0.99), 2 * known.mean()))
        image = axes.imshow(known, "Blues", aspect="auto", interpolation="nearest", extent=extent, vmin=0, vmax=top)
        axes.figure.colorbar(image, label="cells known", format=PercentFormatter(1))
        axes.set(xlabel="column (item)", ylabel="row (user)")

    return as_svg(draw)


def predicted_against_true(measured: HeldOutPredictions) -> bytes:
    held, units, rng = measured.held.ratings, measured.held.units, np.random.default_rng(0)
    shown = rng.permutation(len(held))[:_MOST_POINTS]
    true, predicted = held.values[shown], measured.predictions[shown]
    if units:
        true, predicted = (units.standardised(held.cols[shown], each) for each in (true, predicted))
    elif 1 < len(levels := np.unique(true)) <= _MOST_LEVELS:  # or they would hide one another
        true = true + np.diff(levels).min() * rng.uniform(-0.3, 0.3, len(true))

    def draw(axes: Axes) -> None:
        axes.scatter(
            true, predicted, 9, alpha=float(np.clip(400 / len(true), 0.15, 0.8)), linewidths=0, rasterized=True
        )
        axes.axline((true.mean(), true.mean()), slope=1, color="gray", linewidth=1)
        unit = ", in column spreads" * bool(units)
        axes.set(xlabel=f"held-out value{unit}", ylabel=f"prediction{unit}")

    return as_svg(draw)


def error_by_column(measured: HeldOutPredictions) -> bytes:
    held = measured.held.ratings
    items, groups = np.unique(held.cols, return_inverse=True)
    errors, of_means = (_rmse(measured, each, groups) for each in (measured.predictions, measured.of_means))
    shown = np.argsort(errors)[-_MOST_COLUMNS:]

    def draw(axes: Axes) -> None:
        names = [name if len(name) <= 24 else f"{name[:22]}..." for name in (held.items.ids[at] for at in items[shown])]
        axes.barh(range(len(shown)), errors[shown], label="this fit")
        axes.plot(of_means[shown], range(len(shown)), "|", color="black", label="column mean")
        axes.set_yticks(range(len(shown)), names, fontsize=7, parse_math=False)
        axes.set_xlabel(_error_label(measured))
        axes.figure.legend(loc="outside upper right", ncols=2, frameon=False, fontsize=8)

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # a name in a script that the font lacks
        return as_svg(draw)


def error_by_activity(measured: HeldOutPredictions, counts: Indices) -> bytes:
    activity = counts[measured.held.ratings.rows]
    firsts = np.unique(np.quantile(activity, np.arange(_GROUPS) / _GROUPS, method="lower"))
    groups = np.searchsorted(firsts, activity, side="right") - 1

    def draw(axes: Axes) -> None:
        for label, predictions in (("this fit", measured.predictions), ("biases only", measured.of_biases)):
            axes.plot(_rmse(measured, predictions, groups), marker="o", label=label)
        axes.set_xticks(range(len(firsts)), [f"{first}+" for first in firsts])
        axes.set(xlabel="ratings by the user", ylabel=_error_label(measured))
        axes.legend(frameon=False)

    return as_svg(draw)


def _rmse(measured: HeldOutPredictions, predictions: Floats, groups: Indices) -> Floats:
    held, units = measured.held.ratings, measured.held.units
    residuals = (predictions - held.values) / (units.spreads[held.cols] if units else 1)
    return np.sqrt(np.bincount(groups, residuals**2) / np.bincount(groups))


def _error_label(measured: HeldOutPredictions) -> str:
    return "held-out RMSE" + ", in column spreads" * bool(measured.held.units)
