"""One whole fit of a table: held-out cells choose among its order, the exact Gaussian and the norm's models."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from kpcomplete.fitting.covariance import MOST_ITEMS
from kpcomplete.fitting.fit import FitResult
from kpcomplete.fitting.measuring import with_test_errors
from kpcomplete.model.model import Model
from kpcomplete.model.scale import FEWEST_TO_JUDGE
from kpcomplete.model.settings import ModelKind, Scale, Settings
from kpcomplete.ratings.table import Ratings
from kpcomplete.solvers.shards.ratings import ShardedRatings
from kpcomplete.support.arrays import Indices
from kpcomplete.support.errors import InputError
from kpcomplete.support.threads import using_threads
from kpcomplete.tables import norm
from kpcomplete.tables.calibration import calibrate
from kpcomplete.tables.columns.column import ColumnKind, Table, owners_of
from kpcomplete.tables.factors import exact_model
from kpcomplete.tables.filling import Guesses
from kpcomplete.tables.model import TableModel
from kpcomplete.tables.prediction import Folds, Prediction, Watch
from kpcomplete.tables.series.choosing import MOST_SERIES, choose_series
from kpcomplete.tables.series.ordering import Ordering
from kpcomplete.tables.static.tuning import tune_static

# The norm's models are tried on tables with this many columns, if they have few rows for each or are mostly gaps.
_FEWEST_FOR_LOW_RANK, _ROWS_PER_COLUMN, _SPARSE = 12, 4, 0.4
_TOO_SPARSE_FOR_A_GAUSSIAN = 0.05

NormFit = Callable[[Ratings, Settings, Indices | None], FitResult]
"""Runs `fit_model` on ratings, holding out those at the given positions if there are any."""


@dataclass(frozen=True)
class Request:
    """`norm_option` names whatever was asked for that only a Frank-Wolfe fit has, if anything.

    The rows are taken in the `ordering`, or in the best of the `orderings` if held-out cells are filled better so.
    """

    settings: Settings
    norm_option: str = ""
    has_header: bool = True
    needs_draws: bool = False
    ordering: Ordering | None = None
    orderings: list[Ordering] = field(default_factory=list)
    has_groups: bool = False

    @property
    def asks_for_series(self) -> bool:
        return self.has_groups or self.ordering is not None


@dataclass(frozen=True, eq=False)
class TableFit:
    """`folds` are the held-out cells of the columns that the model uses, and `held` its prediction of them.

    `rivals` gives the held-out loss of each model that lost, over that of the one that was kept.
    """

    table: Table
    model: TableModel
    guesses: Guesses
    folds: Folds
    held: Prediction
    norm: FitResult | None = None
    rivals: dict[str, float] = field(default_factory=dict)
    seconds: float = 0.0

    @property
    def name(self) -> str:
        if self.norm:
            return self.norm.model.report.model
        return "series" if self.model.is_series else "covariance"

    def as_model(self, settings: Settings, test: Ratings | None = None) -> Model:
        """The fit as a model file holds it. A Frank-Wolfe fit has its errors on the `test` ratings already."""
        if self.norm:
            return self.norm.model.with_parts(self.model)
        # A date is no item, and its seconds would swamp the range of the ratings.
        used = self.table.select(self.model.used)
        kept = [at for at, column in enumerate(used.columns) if column.kind is not ColumnKind.DATE]
        scores = np.isin(owners_of(used.columns), kept)
        folds = Folds(self.folds.table.select(kept), [mask[:, kept] for mask in self.folds.masks])
        with using_threads(settings.threads):
            filled = np.nan_to_num(self.guesses.scores[:, scores])
            model = exact_model(used.select(kept), filled, self.name, settings, folds, self.held.scores[:, scores])
        if test:
            model = with_test_errors(model, ShardedRatings.of(norm.as_ratings(used.select(kept)), False), test)
        return replace(model, report=replace(model.report, seconds=self.seconds)).with_parts(self.model)


def fit_table(table: Table, request: Request, fit_norm: NormFit, watch: Watch) -> TableFit:
    if not any(column.kind.is_filled for column in table.columns):
        kinds = ", ".join(f"{column.title} ({column.kind})" for column in table.columns[:12])
        raise InputError(f"the table has no column of numbers or categories to fill; its columns are {kinds}")
    if request.norm_option and (request.needs_draws or request.asks_for_series):
        needed = (
            "draws need the covariance or the series model"
            if request.needs_draws
            else "an order needs the series model"
        )
        raise InputError(f"{needed}, and {request.norm_option} asks for a Frank-Wolfe fit: give one or the other")
    started, settings = time.monotonic(), request.settings
    if settings.time_limit:  # the search gets half, which leaves the rest to the fit that is kept
        watch = replace(watch, control=replace(watch.control, deadline=started + settings.time_limit / 2))
    with using_threads(settings.threads):
        fit = _as_series(table, request, watch) or _as_rows(table, request, fit_norm, watch)
    return replace(fit, seconds=time.monotonic() - started)


def _as_series(table: Table, request: Request, watch: Watch) -> TableFit | None:
    used = [
        at for at, column in enumerate(table.columns) if column.kind.is_evidence and column.kind is not ColumnKind.DATE
    ]
    if (width := sum(table.columns[at].width for at in used)) > MOST_SERIES and request.ordering:
        raise InputError(f"the series model takes up to {MOST_SERIES} numbers and labels in a row, not {width:,}")
    orderings = [request.ordering] if request.ordering else request.orderings
    names_a_model = request.settings.model != ModelKind.AUTO and not request.asks_for_series
    if request.norm_option or names_a_model or width > MOST_SERIES:
        return None
    found = choose_series(table, used, orderings, request.settings.seed, watch, is_forced=bool(request.ordering))
    if found is None:
        return None
    ordering, used, trial, rivals = found
    watch.announce("filling")
    filler, prediction = trial.fitted_to(table.select(used), ordering.moments(table))
    interpolated = calibrate(trial.folds, trial.prediction._replace(scores=trial.interpolated()))
    calibrations, errors = calibrate(trial.folds, trial.prediction), [each.error for each in interpolated]
    model = TableModel(table.columns, request.has_header, used, calibrations, filler, ordering, errors)
    return TableFit(table, model, Guesses.of(model, table, prediction), trial.folds, trial.prediction, rivals=rivals)


def _as_rows(table: Table, request: Request, fit_norm: NormFit, watch: Watch) -> TableFit:
    """Rows are put in an order that depends on their values alone, so that the order they came in does not matter."""
    rng = np.random.default_rng(request.settings.seed)
    used = [at for at, column in enumerate(table.columns) if column.kind.is_evidence]
    order = np.lexsort(table.values[:, used].T)[rng.permutation(len(table))]
    shuffled = table.select(used).take(order)
    folds, width = Folds.at_random(shuffled, rng), sum(column.width for column in shuffled.columns)
    known, is_auto = np.mean(~np.isnan(shuffled.values)), request.settings.model == ModelKind.AUTO
    is_open = is_auto and not request.needs_draws
    if width > MOST_ITEMS and not (is_open or request.norm_option):
        raise InputError(f"the covariance model takes up to {MOST_ITEMS} numbers and labels in a row, not {width:,}")
    is_wide = len(used) >= _FEWEST_FOR_LOW_RANK and (len(table) < _ROWS_PER_COLUMN * len(used) or known < _SPARSE)
    low_rank = None
    if request.norm_option or (is_open and (is_wide or width > MOST_ITEMS)):
        low_rank = _by_the_norm(table, folds, used, request, fit_norm)
        if (
            request.norm_option
            or width > MOST_ITEMS
            or known < _TOO_SPARSE_FOR_A_GAUSSIAN
            or watch.control.interrupt.is_set()
        ):
            return low_rank
        theirs = np.zeros(shuffled.values.shape, dtype=bool)
        theirs[:, np.isin(used, low_rank.model.used)] = low_rank.folds.masks[0]
        folds = replace(folds, masks=[theirs, *folds.masks[1:]])
    trial, rivals = tune_static(folds, watch), {}
    if low_rank:
        rows = len(trial.folds.table)
        ours = trial.folds.head(rows, 1).loss(trial.prediction.scores[:rows])
        ratio = low_rank.folds.head(rows).loss(low_rank.held.scores[:rows]) / max(ours, 1e-300)
        # The low-rank fit is kept unless it loses by more than chance would explain.
        if ratio < 1 + 1 / np.sqrt(1 + np.count_nonzero(theirs[:rows])):
            return replace(low_rank, rivals={"exact covariance": 1 / max(ratio, 1e-3)})
        rivals = {f"low-rank {low_rank.name}": ratio}
    watch.announce("fitting to all the cells")
    filler = trial.fitted_to(shuffled.values)
    model = TableModel(table.columns, request.has_header, used, calibrate(trial.folds, trial.prediction), filler)
    return TableFit(table, model, Guesses.predicted(model, table, watch), trial.folds, trial.prediction, rivals=rivals)


def _by_the_norm(table: Table, folds: Folds, used: list[int], request: Request, fit_norm: NormFit) -> TableFit:
    kept = [at for at, column in enumerate(folds.table.columns) if column.kind is not ColumnKind.DATE]
    shuffled, used, settings = folds.table.select(kept), [used[at] for at in kept], request.settings
    ratings, columns = norm.as_ratings(shuffled), shuffled.columns
    # Too few values cannot show that the units differ, and one column's values must never reach another.
    is_short = sum(column.count >= FEWEST_TO_JUDGE for column in columns) < 2 and not any(
        each.is_rating for each in columns
    )
    if is_short and settings.with_scale_settled(spreads_differ=True).scale == Scale.ITEMS:
        settings = replace(settings, scale=Scale.ITEMS)
    has_labels = any(column.labels for column in columns)
    fit = fit_norm(
        ratings, settings, norm.positions_of(shuffled, ratings, folds.masks[0][:, kept]) if has_labels else None
    )
    folds, held = norm.held_out_of(shuffled, fit.held_out)
    rows = norm.NormRows.fitted(fit.model, table.select(used))
    calibrations = calibrate(replace(folds, table=replace(shuffled, columns=rows.bounded(columns))), held)
    model = TableModel(table.columns, request.has_header, used, calibrations)
    return TableFit(table, model, Guesses.by_the_norm(model, table, rows), folds, held, fit)
