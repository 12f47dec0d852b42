"""A scikit-learn transformer that fills the gaps in tables."""

import warnings
from functools import partialmethod
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from kpcomplete.base import Estimator
from kpcomplete.fitting.fit import fit_model
from kpcomplete.model.newcomers import for_rows
from kpcomplete.ratings.convert import from_matrix
from kpcomplete.sklearn_support import TableTransformer, polars_as_pandas, with_nan_for_na
from kpcomplete.support.arrays import Floats
from kpcomplete.support.errors import InputError, counted, quote
from kpcomplete.support.notices import warn
from kpcomplete.tables.completion import Completion, complete


class Imputer(TableTransformer, Estimator):
    """Fills the NaN in arrays and DataFrames, row by row, from what `fit` learnt of the columns.

    It takes the arguments of `Completer`, with `model="auto"` by default.
    A DataFrame comes back as one, with its index and column names; its columns
    that are not numbers pass through. A column that had no values in `fit` gets a typical value, with a warning.
    """

    __init__ = partialmethod(Estimator.__init__, model="auto")

    def fit(self, X: Any, y: object = None) -> Self:
        """`y` is not used."""
        settings, X = self._settings(), polars_as_pandas(X)
        self._numeric = [at for at, dtype in enumerate(X.dtypes) if dtype.kind in "biuf"] if _is_frame(X) else None
        table = from_matrix(self._numbers(X))
        if not len(table):
            raise InputError("the table holds no numbers")
        if empty := table.shape[1] - len(np.unique(table.cols)):
            warnings.warn(f"{counted(empty, 'column')} with no values cannot be predicted", stacklevel=2)
        model = fit_model(table, settings, notify=warn).model
        self._adopt(model.in_memory())
        self.n_features_in_ = np.shape(X)[1] if _is_frame(X) else table.shape[1]
        self.n_iter_ = max(1, model.report.iterations)
        vars(self).pop("feature_names_in_", None)
        if _is_frame(X) and all(isinstance(name, str) for name in X.columns):
            self.feature_names_in_ = np.array(X.columns, dtype=object)
        return self

    def transform(self, X: Any) -> Any:
        """The table with its gaps filled. Each row is folded in from its own values, whether or not `fit` saw it."""
        completion = self._completed(X, None)
        return self._shaped_like(X, completion.cells, completion)

    def fit_transform(self, X: Any, y: object = None) -> Any:
        return self.fit(X).transform(X)

    def transform_interval(self, X: Any, level: float = 0.9) -> tuple[Any, Any]:
        """Two tables like `transform`'s, with the low and the high end of each gap's interval in its place."""
        completion = self._completed(X, level)
        low, high = (self._shaped_like(X, end, completion) for end in completion.ends)
        return low, high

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

    def _completed(self, X: Any, interval: float | None) -> Completion:
        model, X = self._fitted(), polars_as_pandas(X)
        X = X if _is_frame(X) else _checked_array(X)
        if X.shape[1] != self.n_features_in_:
            raise InputError(
                f"X has {X.shape[1]} features, but Imputer is expecting {self.n_features_in_} features as input"
            )
        if _is_frame(X) and hasattr(self, "feature_names_in_"):
            for found, fitted in zip(X.columns, self.feature_names_in_, strict=True):
                if found != fitted:
                    raise InputError(f"X has the column {quote(str(found))} where the fitted table had {quote(fitted)}")
        table = from_matrix(self._numbers(X))
        return complete(for_rows(model, table), table, interval=interval)

    def _numbers(self, X: Any) -> Any:
        if _is_frame(X):
            return X if self._numeric is None else X.iloc[:, self._numeric]
        return _checked_array(X) if self._numeric is None else _checked_array(X)[:, self._numeric]

    def _shaped_like(self, X: Any, cells: Floats, completion: Completion) -> Any:
        frame, names = polars_as_pandas(X), self.get_feature_names_out()
        if not _is_frame(frame):
            return self._as_output(cells, X, names)
        frame = frame.copy()
        for at, position in enumerate(self._numeric or range(self.n_features_in_)):
            if completion.gaps[:, at].any():
                frame.isetitem(position, cells[:, at])
        return self._as_output(frame, X, names)


def _is_frame(X: Any) -> bool:
    return hasattr(X, "iloc") and hasattr(X, "columns")


def _checked_array(X: Any) -> Floats:
    """The wording is that which scikit-learn's checks look for."""
    if hasattr(X, "tocoo"):
        raise InputError("Imputer fills the NaN in dense tables, and a sparse matrix has none: use Completer")
    array = np.ma.asarray(with_nan_for_na(X if isinstance(X, np.ndarray) else np.asarray(X)))
    if array.dtype.kind == "c":
        raise InputError("Complex data not supported")
    if array.ndim != 2:
        raise InputError(f"expected a table, but the shape is {array.shape}. Reshape your data to rows and columns")
    if not array.size:
        noun = "feature(s)" if len(array) else "sample(s)"
        raise InputError(f"found a table with 0 {noun} (shape={array.shape}) while a minimum of 1 is required.")
    return np.asarray(np.ma.filled(array.astype(np.float64), np.nan))
