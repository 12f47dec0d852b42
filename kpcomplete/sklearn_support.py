"""scikit-learn's base classes if it is installed, and otherwise stand-ins with what is of use without it.

Only the estimators import this, so the command never pays for importing scikit-learn.
"""

import inspect
import sys
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from kpcomplete.support.errors import InputError

__all__ = ["BaseEstimator", "NotFittedError", "RegressorMixin", "TableTransformer"]


def _has_sklearn() -> bool:
    try:
        import sklearn.base  # noqa: F401
    except (ImportError, ValueError):  # the second if it was built for another numpy
        return False
    return True


if not TYPE_CHECKING and _has_sklearn():
    from sklearn import config_context, get_config
    from sklearn.base import BaseEstimator
    from sklearn.base import RegressorMixin as _RegressorMixin
    from sklearn.base import TransformerMixin as _TransformerMixin
    from sklearn.exceptions import NotFittedError as _NotFittedError

    class RegressorMixin(_RegressorMixin):
        """Takes requests for metadata even before routing is enabled, when scikit-learn's own methods refuse them."""

        def __init_subclass__(cls, **options: Any) -> None:
            super().__init_subclass__(**options)  # which makes the methods
            for name in vars(cls).keys() & {"set_fit_request", "set_predict_request", "set_score_request"}:
                setattr(cls, name, config_context(enable_metadata_routing=True)(getattr(cls, name)))

    class TransformerMixin(_TransformerMixin):
        """Leaves results unwrapped. scikit-learn would rename a DataFrame's columns if their names are not text."""

        def __init_subclass__(cls, auto_wrap_output_keys: tuple[str, ...] | None = None, **options: Any) -> None:
            super().__init_subclass__(auto_wrap_output_keys=auto_wrap_output_keys, **options)

else:

    def get_config() -> dict[str, Any]:
        return {"transform_output": "default"}

    class _NotFittedError(ValueError, AttributeError):
        pass

    class BaseEstimator:
        def get_params(self, deep: bool = True) -> dict[str, Any]:
            return {name: getattr(self, name) for name in inspect.signature(type(self)).parameters}

        def set_params(self, **params: Any) -> Self:
            vars(self).update(params)
            return self

        def __repr__(self) -> str:
            declared = inspect.signature(type(self)).parameters
            given = {name: repr(value) for name, value in sorted(self.get_params().items())}
            changed = [f"{name}={value}" for name, value in given.items() if value != repr(declared[name].default)]
            return f"{type(self).__name__}({', '.join(changed)})"

        def __sklearn_tags__(self) -> Any:
            raise NotImplementedError("tags need scikit-learn")

    class RegressorMixin:
        pass

    class TransformerMixin:
        pass


class NotFittedError(InputError, _NotFittedError):
    """Also an AttributeError, so that `hasattr(completer, "report_")` is simply false before a fit."""


class TableTransformer(TransformerMixin):
    """Puts results in the container that `set_output` or scikit-learn's `transform_output` asks for.

    scikit-learn does that for `transform` alone, and would lose the types of a polars frame's columns.
    """

    def set_output(self, *, transform: str | None = None) -> Self:
        """With "pandas" or "polars", every table comes back as a DataFrame of that library."""
        if transform not in (None, "default", "pandas", "polars"):
            raise InputError(f"transform must be 'default', 'pandas' or 'polars', not {transform!r}")
        if transform:
            self._sklearn_output_config = {"transform": transform}  # `clone` copies the attribute of this name
        return self

    def _as_output(self, table: Any, X: Any, names: Any) -> Any:
        """`table` is the array or pandas frame that was made from `X`, and `names` are its columns' names."""
        library = getattr(self, "_sklearn_output_config", {}).get("transform", get_config()["transform_output"])
        if library == "polars":
            return _as_polars(table, X, list(names))
        if library == "pandas" and isinstance(table, np.ndarray):
            from pandas import DataFrame

            return DataFrame(table, columns=names)
        return table.to_numpy() if library == "default" and _is_polars(X) else table


def polars_as_pandas(X: Any) -> Any:
    """A polars frame as a pandas one, with no need of pyarrow. Anything else is left as it is."""
    if not _is_polars(X):
        return X
    from pandas import DataFrame

    def values(column: Any) -> Any:
        """numpy would hold these numbers as objects."""
        needs_floats = column.dtype.is_decimal() or (column.dtype.to_python() is bool and column.has_nulls())
        return (column.cast(float) if needs_floats else column).to_numpy()

    return DataFrame({column.name: values(column) for column in X.get_columns()})


def with_nan_for_na(X: Any) -> Any:
    """An array of objects with NaN in place of `pd.NA`, which is no float. Anything else is left as it is."""
    if not (isinstance(X, np.ndarray) and X.dtype == object):
        return X
    from pandas import isna

    copy = X.copy()
    np.asarray(copy)[isna(np.asarray(X))] = np.nan  # through a plain view, which leaves any mask alone
    return copy


def is_being_cross_validated() -> bool:
    """Whether scikit-learn is fitting one fold. It gives the estimator no other sign that rows have been cut out."""
    frame: Any = sys._getframe()
    while frame and frame.f_globals.get("__name__") != "sklearn.model_selection._validation":
        frame = frame.f_back
    return frame is not None


def _is_polars(X: Any) -> bool:
    return isinstance(X, getattr(sys.modules.get("polars"), "DataFrame", ()))


def _as_polars(table: Any, X: Any, names: list[str]) -> Any:
    import polars

    if isinstance(table, np.ndarray):
        return polars.DataFrame(table, schema=names, orient="row")
    if not _is_polars(X):
        return polars.from_pandas(table.set_axis(names, axis=1))
    # Only numbers with gaps have changed. The other columns keep their own types.
    given = polars_as_pandas(X)
    changed = [name for name in X.columns if not table[name].equals(given[name])]
    filled = X.with_columns(polars.Series(name, table[name].to_numpy()) for name in changed)
    return filled.rename(dict(zip(X.columns, names, strict=True)))
