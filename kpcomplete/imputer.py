"""A scikit-learn transformer that fills the gaps in tables."""

import math
import warnings
from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from kpcomplete.base import Estimator
from kpcomplete.fitting.fit import fit_model
from kpcomplete.model.intervals import interval_level
from kpcomplete.model.settings import ModelKind, Settings
from kpcomplete.sklearn_support import TableTransformer, polars_as_pandas, with_nan_for_na
from kpcomplete.support.arrays import Floats
from kpcomplete.support.checks import choice, whole_number
from kpcomplete.support.errors import InputError, counted, quote
from kpcomplete.support.notices import warn
from kpcomplete.support.threads import using_threads
from kpcomplete.tables import frames
from kpcomplete.tables.choices import Fill
from kpcomplete.tables.columns.column import ColumnKind
from kpcomplete.tables.columns.inference import infer_table, table_like
from kpcomplete.tables.draws import draws
from kpcomplete.tables.filling import Fills, Finish
from kpcomplete.tables.fit import Request, TableFit, fit_table
from kpcomplete.tables.model import TableModel
from kpcomplete.tables.prediction import Watch
from kpcomplete.tables.saved import earlier_values, guesses_for
from kpcomplete.tables.series.ordering import orderings_for


class Imputer(TableTransformer, Estimator):
    """Fills the NaN in arrays and DataFrames, row by row, from what `fit` learnt of the columns.

    A DataFrame comes back as one, with its index and column names. A column that had no values in `fit` gets a typical
    value, with a warning. The first arguments are those of `Completer`; another k, p, alpha, rank, solver or threshold
    than the default asks for a Frank-Wolfe fit.

    Args:
        fill: "numbers" passes the other columns through, though they are evidence. "all" fills categories too.
        kinds: a kind for any column, in place of the one that its values suggest.
        missing: values that mean "unknown", or a mapping from columns to such values.
        keep: columns whose gaps are left.
        round: True fills in only values that a column has, False rounds nothing, and None keeps whole numbers whole.
        order: "rows", "auto" or a column of times, to fill each row from the rows before and after it too.
        group: the column that tells several series apart.
    """

    def __init__(
        self,
        k: int = 2,
        p: float = math.inf,
        *,
        alpha: float | None = None,
        model: str = "auto",
        rank: int | None = None,
        solver: str = "corrective",
        tol: float = Settings.tol,
        max_iter: int = Settings.max_iter,
        time_limit: float | None = None,
        threshold: bool = False,
        metric: str = "rmse",
        rating_range: tuple[float, float] | None = None,
        seed: int = 0,
        threads: int | None = None,
        scale: str = "auto",
        memory: float | str | None = None,
        compiled: bool | None = None,
        fill: str = "numbers",
        kinds: Mapping[Hashable, str] | None = None,
        missing: Any = None,
        keep: Any = None,
        round: bool | None = None,
        order: Any = "none",
        group: Any = None,
    ) -> None:
        vars(self).update({name: value for name, value in locals().items() if name != "self"})

    # A subclass whose own `__init__` leaves these out gets their defaults.
    fill: str = "numbers"
    kinds: Mapping[Hashable, str] | None = None
    missing: Any = None
    keep: Any = None
    round: bool | None = None
    order: Any = "none"
    group: Any = None

    def fit(self, X: Any, y: object = None) -> Self:
        """`y` is not used."""
        self._fit(X, needs_draws=False)
        return self

    def transform(self, X: Any) -> Any:
        """The table with its gaps filled. With no `order`, each row is filled from its own values alone."""
        return self._shaped_like(X, self._fills(X, None).values)

    def fit_transform(self, X: Any, y: object = None) -> Any:
        return self.fit(X).transform(X)

    def transform_interval(self, X: Any, level: float = 0.9) -> tuple[Any, Any]:
        """Two tables like `transform`'s, with the low and the high end of each number's interval in its gap."""
        fills = self._fills(X, interval_level(level))
        low, high = (self._shaped_like(X, np.where(np.isnan(end), fills.values, end)) for end in fills.ends)
        return low, high

    def transform_probability(self, X: Any) -> pd.DataFrame:
        """The chance that each filled label or flag is right, and NaN in every other cell."""
        frame, chances = _as_frame(X), self._fills(X, 0.5).chances
        assert chances is not None
        return pd.DataFrame(np.where(self._is_filled, chances[:, : frame.shape[1]], np.nan), frame.index, frame.columns)

    def fit_draws(self, X: Any, count: int = 20) -> list[Any]:
        """Fit, and give this many completed tables that are drawn at random, for analyses that are then pooled."""
        count, fit = whole_number("count", count, 1), self._fit(X, needs_draws=True)
        with using_threads(self._model.settings.threads):
            drawn = draws(fit.guesses, count, self._finish(None), self._model.settings.seed, refit=True)
            return [self._shaped_like(X, each) for each in drawn]

    @property
    def columns_(self) -> pd.DataFrame:
        """For each column that the model uses, its kind and its held-out error, beside the plainest fill's."""
        model = self._table_model()
        found = {
            model.columns[at].name: (
                str(model.columns[at].kind),
                each.held,
                *([each.error, each.plain_error] if each.held else [np.nan] * 2),
            )
            for at, each in zip(model.used, model.calibrations, strict=True)
        }
        return pd.DataFrame.from_dict(found, "index", columns=["kind", "held_out", "error", "plainest_error"])

    def get_feature_names_out(self, input_features: Any = None) -> NDArray[np.object_]:
        self._fitted()
        known = getattr(self, "feature_names_in_", None)
        if input_features is None:
            return np.array([f"x{at}" for at in range(self.n_features_in_)] if known is None else known, dtype=object)
        if known is not None and list(input_features) != list(known):
            raise InputError("input_features is not equal to feature_names_in_")
        if len(input_features) != self.n_features_in_:
            raise InputError(f"input_features should have length equal to number of features ({self.n_features_in_})")
        return np.array(input_features, dtype=object)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

    def _fit(self, X: Any, *, needs_draws: bool) -> TableFit:
        settings, given, fills_all = self._settings(), _as_frame(X), choice(Fill, self.fill) == Fill.ALL
        settings = replace(settings, model=settings.model or ModelKind.AUTO)
        frame, kept = self._with_index(given), frames.positions_in(given, self.keep, "keep")
        table = infer_table(
            frames.cells_of(frame), _numbered(frame), frames.statements_for(frame, self.kinds, self.missing), warn
        )
        is_number = [frames.holds_numbers(given.iloc[:, at]) for at in range(given.shape[1])]
        if not any(
            column.kind.is_filled and (fills_all or number)
            for column, number in zip(table.columns, is_number, strict=False)
        ):
            raise InputError("the table holds no numbers" + " or categories" * fills_all)
        self._is_filled = np.array([(fills_all or number) and at not in kept for at, number in enumerate(is_number)])
        self._empty = [
            at for at, number in enumerate(is_number) if number and table.columns[at].kind is ColumnKind.EMPTY
        ]
        if self._empty:
            warnings.warn(f"{counted(len(self._empty), 'column')} with no values cannot be predicted", stacklevel=3)
        is_word = isinstance(self.order, str) and self.order in ("auto", "none", "rows")
        order = self.order if is_word else frames.positions_in(frame, self.order, "order") or "none"
        ordering, orderings = orderings_for(table, order, frames.positions_in(frame, self.group, "group"))
        request = Request(
            settings, _norm_argument(settings), True, needs_draws, ordering, orderings, self.group is not None
        )
        fit = fit_table(
            table, request, lambda ratings, own, held: fit_model(ratings, own, held_out=held, notify=warn), Watch()
        )
        self._adopt(fit.as_model(settings).in_memory())
        self._labels = [
            frames.label_objects(column, frame.iloc[:, at]) if column.labels else []
            for at, column in enumerate(table.columns)
        ]
        self.n_features_in_, self.n_iter_ = given.shape[1], max(1, self.report_.iterations)
        vars(self).pop("feature_names_in_", None)
        if all(isinstance(name, str) for name in given.columns):
            self.feature_names_in_ = np.array(given.columns, dtype=object)
        return fit

    def _fills(self, X: Any, level: float | None) -> Fills:
        model, frame = self._table_model(), _as_frame(X)
        if frame.shape[1] != self.n_features_in_:
            raise InputError(
                f"X has {frame.shape[1]} features, but Imputer is expecting {self.n_features_in_} features as input"
            )
        if _is_frame(polars_as_pandas(X)) and hasattr(self, "feature_names_in_"):
            for found, fitted in zip(frame.columns, self.feature_names_in_, strict=True):
                if found != fitted:
                    raise InputError(f"X has the column {quote(str(found))} where the fitted table had {quote(fitted)}")
        given = frames.cells_of(self._with_index(frame))
        if len(given) != len(model.columns):
            raise InputError("X must have an index like that of the fitted table, by which its rows are ordered")
        table = table_like(model.columns, given, _numbered(frame), warn, may_drift=model.is_series)
        finish = replace(self._finish(level), earlier=earlier_values(self._model, table) if self.round else None)
        with using_threads(self._model.settings.threads):
            return guesses_for(self._model, model, table, Watch()).fills(finish)

    def _finish(self, level: float | None) -> Finish:
        return Finish(round=self.round, level=level, bounds=self._model.settings.rating_range)

    def _table_model(self) -> TableModel:
        model = self._fitted().part(TableModel)
        assert model
        return model

    def _with_index(self, frame: pd.DataFrame) -> pd.DataFrame:
        """An index of times, or one that `order` or `group` names, is used as further columns."""
        if isinstance(self.order, str) and self.order == "none":
            return frame
        asked = [
            name for each in (self.order, self.group) for name in (each if isinstance(each, list | tuple) else [each])
        ]
        for at, name in enumerate(frame.index.names):
            level = frame.index.get_level_values(at)
            if name not in frame.columns and (level.dtype.kind == "M" or (name is not None and name in asked)):
                frame = frame.copy(deep=False)
                frame["index" if name is None else name] = level
        return frame

    def _shaped_like(self, X: Any, values: Floats) -> Any:
        frame, columns = _as_frame(X).copy(), self._table_model().columns
        typical = float(np.median([each.mean for each in columns if each.is_number] or [0]))
        for at in np.flatnonzero(self._is_filled).tolist():
            own = np.where(frame.iloc[:, at].isna(), typical, np.nan) if at in self._empty else values[:, at]
            if not np.isnan(own).all():
                frame.isetitem(at, frames.with_fills(frame.iloc[:, at], columns[at], own, self._labels[at]).array)
        is_frame = _is_frame(polars_as_pandas(X))
        return self._as_output(frame if is_frame else frame.to_numpy(float, copy=True), X, self.get_feature_names_out())


def _norm_argument(settings: Settings) -> str:
    """The first argument that asks for a Frank-Wolfe fit, if any does."""
    usual = Settings()
    changed = [
        name
        for name in ("k", "p", "alpha", "rank", "solver", "threshold")
        if getattr(settings, name) != getattr(usual, name)
    ]
    return (
        changed[0]
        if changed
        else f"model={str(settings.model)!r}" * (settings.model not in (ModelKind.AUTO, ModelKind.COVARIANCE))
    )


def _numbered(frame: pd.DataFrame) -> list[str]:
    return list(map(str, range(len(frame))))


def _is_frame(X: Any) -> bool:
    return hasattr(X, "iloc") and hasattr(X, "columns")


def _as_frame(X: Any) -> pd.DataFrame:
    """The wording is that which scikit-learn's checks look for."""
    X = polars_as_pandas(X)
    if hasattr(X, "tocoo"):
        raise InputError("Imputer fills the NaN in dense tables, and a sparse matrix has none: use Completer")
    array = X if _is_frame(X) else np.ma.asarray(with_nan_for_na(X if isinstance(X, np.ndarray) else np.asarray(X)))
    if any(dtype.kind == "c" for dtype in (X.dtypes if _is_frame(X) else [array.dtype])):
        raise InputError("Complex data not supported")
    if array.ndim != 2:
        raise InputError(f"expected a table, but the shape is {array.shape}. Reshape your data to rows and columns")
    if not array.size:
        noun = "feature(s)" if len(array) else "sample(s)"
        raise InputError(f"found a table with 0 {noun} (shape={array.shape}) while a minimum of 1 is required.")
    frame: pd.DataFrame = X if _is_frame(X) else pd.DataFrame(np.ma.filled(array.astype(np.float64), np.nan))
    return frame
