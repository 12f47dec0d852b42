"""Whether the order of a table's rows means anything, by the cells that it fills."""

from typing import NamedTuple

import numpy as np

from kpcomplete.tables.columns.column import Table
from kpcomplete.tables.prediction import Folds, Watch
from kpcomplete.tables.series.ordering import Ordering
from kpcomplete.tables.series.tuning import SeriesTrial
from kpcomplete.tables.static.tuning import plain_static, tune_static

MOST_SERIES = 200
# Over the loss of the plainest Gaussian, an order must get below the first. Below the second it has won, and in
# between it must beat the tuned Gaussian too.
_WORTH_TUNING, _CLEARLY_BETTER = 0.97, 0.7


class ChosenSeries(NamedTuple):
    ordering: Ordering
    used: list[int]
    trial: SeriesTrial
    rivals: dict[str, float]


def choose_series(
    table: Table, evidence: list[int], orderings: list[Ordering], seed: int, watch: Watch, *, is_forced: bool
) -> ChosenSeries | None:
    """The first of the orderings that helps, or the first of all if it `is_forced`."""
    for ordering in orderings:
        # A time that is a number is known wherever it matters, unless it has gaps of its own to fill.
        used = [at for at in evidence if at not in ordering.times or table.gaps[:, at].any()]
        if not any(table.columns[at].kind.is_filled for at in used):
            continue
        watch.announce(f"trying {ordering.describe(table)}")
        rng = np.random.default_rng(seed)
        trial = SeriesTrial.first(table.select(used), ordering.moments(table), rng)
        if is_forced:
            return ChosenSeries(ordering, used, trial.tuned(watch), {})
        shuffle = rng.permutation(len(trial.folds.table))
        folds = Folds(trial.folds.table.take(shuffle), [mask[shuffle] for mask in trial.folds.masks])
        if trial.loss >= _WORTH_TUNING * (unordered := plain_static(folds).loss):
            continue
        trial = trial.tuned(watch)
        if trial.loss > _CLEARLY_BETTER * unordered:
            unordered = tune_static(folds, watch).loss
        if trial.loss < _WORTH_TUNING * unordered:
            return ChosenSeries(ordering, used, trial, {"covariance": unordered / max(trial.loss, 1e-3 * unordered)})
    return None
