"""Between a DataFrame's columns and those of a typed table."""

from collections import Counter
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from kpcomplete.ratings.names import is_id_name
from kpcomplete.reading.layouts.grid import distinct_name
from kpcomplete.reading.tabular.written import Cells, Hint
from kpcomplete.reading.text.tokens import Tokens
from kpcomplete.support.arrays import Floats
from kpcomplete.support.errors import InputError, quote
from kpcomplete.tables.columns.column import Column
from kpcomplete.tables.columns.inference import Statements
from kpcomplete.tables.columns.kinds import MOST_LABELS
from kpcomplete.tables.columns.reading import label_key


def cells_of(frame: pd.DataFrame) -> list[Cells]:
    taken: Counter[str] = Counter()
    return [
        _cells(distinct_name(str(label), taken), label, frame.iloc[:, at]) for at, label in enumerate(frame.columns)
    ]


def positions_in(frame: pd.DataFrame, names: Any, argument: str) -> list[int]:
    """Of one label or several. An array's columns are labelled 0, 1, 2 and so on."""
    wanted = [] if names is None else list(names) if isinstance(names, list | tuple | pd.Index) else [names]
    if unknown := [name for name in wanted if name not in frame.columns]:
        raise InputError(f"{argument} names the column {unknown[0]!r}, which is not among {list(frame.columns[:12])}")
    return [at for name in wanted for at, own in enumerate(frame.columns) if own == name]


def statements_for(frame: pd.DataFrame, kinds: Mapping[Hashable, str] | None, missing: Any) -> Statements:
    """`missing` is a value, several, or a mapping from columns to those. A categorical column states its own kind."""
    stated = {at: kind for at, dtype in enumerate(frame.dtypes) if (kind := _kind_of(dtype))}
    stated |= {at: kind for name, kind in (kinds or {}).items() for at in positions_in(frame, [name], "kinds")}
    if not isinstance(missing, Mapping):
        return Statements(stated, _texts(missing))
    own = {at: _texts(values) for name, values in missing.items() for at in positions_in(frame, [name], "missing")}
    return Statements(stated, own_missing=own)


def label_objects(column: Column, series: "pd.Series[Any]") -> list[Any]:
    """The value that each of the column's labels stands for in the frame."""
    found = {label_key(str(value).strip()): value for value in series.dropna().unique()}
    return [found.get(label_key(label), label) for label in column.labels]


def with_fills(series: "pd.Series[Any]", column: Column, values: Floats, labels: list[Any]) -> "pd.Series[Any]":
    """`values` are NaN but at the gaps. The series keeps its type if that can hold them."""
    rows = np.flatnonzero(~np.isnan(values))
    if column.labels:
        fills = [labels[int(code)] for code in values[rows]]
    elif holds_numbers(series):
        numbers = np.where(np.isnan(values), series.to_numpy(float, na_value=np.nan), values)
        is_exact = series.dtype.kind in "biu" and np.array_equal(values[rows], values[rows].round())
        return pd.Series(numbers, series.index).astype(series.dtype if is_exact else float)
    else:
        fills = [column.style.spell(value) for value in values[rows].tolist()]
    if isinstance(series.dtype, pd.CategoricalDtype):
        series = series.cat.add_categories([each for each in dict.fromkeys(fills) if each not in series.cat.categories])
    elif series.dtype.kind == "f" and not all(
        isinstance(each, Real) for each in fills
    ):  # a column with nothing but NaN
        series = series.astype(object)
    filled = series.copy()
    filled.iloc[rows] = fills
    return filled


def holds_numbers(series: "pd.Series[Any]") -> bool:
    if series.dtype != object:
        return series.dtype.kind in "biuf"
    known = series.dropna()
    return len(known) > 0 and all(isinstance(each, Real | Decimal) and not isinstance(each, bool) for each in known)


def _cells(name: str, label: Hashable, series: "pd.Series[Any]") -> Cells:
    title = quote(label) if isinstance(label, str) else f"column {label}"
    if holds_numbers(series):
        numbers = series.to_numpy(float, na_value=np.nan)
        if np.isinf(numbers).any():
            raise InputError(f"{title} must hold finite numbers; NaN marks one that is missing")
        return Cells(name, title, numbers=numbers)
    try:
        codes, distinct = pd.factorize(series)
    except TypeError:  # lists and the like
        codes, distinct = pd.factorize(series.astype(str).mask(series.isna()))
    tokens = Tokens.spelling([*map(str, distinct), ""])
    hint = Hint.ID if is_id_name(str(label)) else Hint.OTHER
    return Cells(name, title, hint, replace(tokens, codes=tokens.codes[codes]), nulls=codes < 0)


def _kind_of(dtype: Any) -> str | None:
    if not isinstance(dtype, pd.CategoricalDtype) or not 1 < len(dtype.categories) <= MOST_LABELS:
        return None
    labels = list(map(str, dtype.categories))
    return f"ordered:{','.join(labels)}" if dtype.ordered and "," not in "".join(labels) else "category"


def _texts(values: Any) -> list[str]:
    several = values if isinstance(values, Iterable) and not isinstance(values, str) else [values]
    return [str(value) for value in several if value is not None]
