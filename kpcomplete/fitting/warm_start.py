"""What an earlier model may lend to a fit."""

import math
from dataclasses import replace

from kpcomplete.fitting.targets import mean_and_spread
from kpcomplete.fitting.tuning import tries_covariance
from kpcomplete.model.model import Model
from kpcomplete.model.settings import ModelKind, Scale, Settings
from kpcomplete.solvers.shards.ratings import ShardedRatings
from kpcomplete.support.notices import Notice, Notify

# More ratings of the same kind seldom change their spread by this factor, or move their mean by this many spreads.
_SPREAD_RATIO, _MEAN_SHIFT = 1.15, 0.5


def usable_start(earlier: Model | None, data: ShardedRatings, settings: Settings, notify: Notify) -> Model | None:
    """The earlier model, unless its factors, alpha and intervals are in other units. The scale must be settled."""
    if earlier and (cause := _other_units(earlier, data, settings)):
        notify(Notice(f"the warm start is not used, and the fit starts afresh: {cause}", is_warning=True))
        return None
    return earlier


def with_lent_alpha(settings: Settings, earlier: Model | None, data: ShardedRatings) -> Settings:
    if settings.alpha or earlier is None or not earlier.report.search_finished:
        return settings
    report = earlier.report
    is_same_model = (
        report.model == (settings.model or ModelKind.FULL)
        or (settings.model == ModelKind.AUTO and earlier.scorer.has_biases)
        or (report.model == ModelKind.COVARIANCE and tries_covariance(settings, data))
    )
    if is_same_model and (report.k, report.p) == (settings.k, settings.p):
        return replace(settings, alpha=report.alpha, model=ModelKind(report.model))
    return settings


def _other_units(earlier: Model, data: ShardedRatings, settings: Settings) -> str | None:
    if earlier.report.scale != settings.scale:
        return f"its scale is '{earlier.report.scale}', and this fit's is '{settings.scale}'"
    if settings.scale == Scale.ITEMS:  # each fit standardises the items for itself
        return None
    mean, spread = mean_and_spread(data)
    its_mean, its_spread = _mean_and_spread_of(earlier)
    # Biases take up any shift of the ratings, but without them Z holds the mean too.
    is_shifted = not earlier.scorer.has_biases and abs(mean - its_mean) > _MEAN_SHIFT * spread
    if is_shifted or max(spread, its_spread) > _SPREAD_RATIO * min(spread, its_spread):
        return (
            f"its ratings seem to be in other units (mean {its_mean:.3g} and spread {its_spread:.3g}, "
            f"against {mean:.3g} and {spread:.3g})"
        )
    return None


def _mean_and_spread_of(model: Model) -> tuple[float, float]:
    """Unweighted, like `mean_and_spread`. The ratings are read a piece at a time, and not kept."""
    count, total, squares = int(model.history.counts.sum()), 0.0, 0.0
    for offsets in model.history.pieces("offsets"):
        total, squares = total + float(offsets.sum()), squares + float(offsets @ offsets)
    return model.scorer.mean + total / count, math.sqrt(max(0.0, squares / count - (total / count) ** 2))
