"""Take ratings and pairs from objects in memory."""

import sys
import warnings
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from kpcomplete.ratings.frame_purchases import are_purchases, frame_log
from kpcomplete.ratings.frames import columns_of, seconds_of
from kpcomplete.ratings.names import Role, named_columns
from kpcomplete.ratings.pairs import PairChunk
from kpcomplete.ratings.repeats import sorted_unique
from kpcomplete.ratings.shop import ShopColumns
from kpcomplete.ratings.table import Ratings
from kpcomplete.ratings.times import in_seconds
from kpcomplete.ratings.vocabulary import IdColumn, Vocabulary
from kpcomplete.support.arrays import Floats, Mask
from kpcomplete.support.errors import InputError, NoRatingsError, counted

_TRIPLETS_WARNING = (
    "this array was read as a matrix of {:,} users and {} items; if its rows are (user, item, rating), "
    "pass X[:, :2] and y=X[:, 2], or a DataFrame"
)
_DATES_WARNING = (
    "no date in the column {!r} shows whether the day or the month comes first, so the likelier order was taken; "
    "to be sure, convert it with pandas.to_datetime(..., dayfirst=...)"
)


def as_ratings(data: Any, y: ArrayLike | None = None, weights: ArrayLike | None = None) -> Ratings:
    """Ratings from a DataFrame, from pairs and their ratings `y`, from a sparse matrix, or from an array with NaN.

    A NaN is no rating, and a repeated pair keeps its last one. A matrix keeps every row and column, and their
    ids are "0", "1" and so on.
    """
    data = _as_frame(data)
    entries = as_entries(data, y, weights)
    if isinstance(data, Ratings):
        return entries
    return sorted_unique(entries, clicks=_are_clicks(entries), totals=y is None and frame_log(data) is not None)


def as_entries(data: Any, y: ArrayLike | None = None, weights: ArrayLike | None = None) -> Ratings:
    """The same in the order given, with every repeat.

    `weights` has one for each row, pair or stored entry, or is a matrix like `data`, or names a DataFrame's column.
    A weight of 0 drops its rating.
    """
    data = _as_frame(data)
    if y is None and (shop := frame_log(data)):
        return _from_log(data, shop, split_weights(data, weights)[1])
    data, weights = split_weights(data, weights)
    if y is not None and (hasattr(data, "tocoo") or isinstance(data, Ratings)):
        raise InputError("y goes with (user, item) pairs: this data already holds its ratings")
    if isinstance(data, Ratings):
        entries = data if weights is None else _weighted(data, _one_each(weights, len(data), "sample_weight"))
        entries = _with_seconds(entries)
    elif y is not None or hasattr(data, "iloc"):
        entries = _from_columns(columns_of(data, needs_ratings=y is None), y, weights)
    else:
        entries = from_matrix(data, weights)
        if not hasattr(data, "tocoo") and _look_like_triplets(entries):
            warnings.warn(_TRIPLETS_WARNING.format(*entries.shape), stacklevel=_level_of_the_caller())
    if not len(entries):
        raise NoRatingsError("the data holds no ratings")
    return entries


def split_weights(data: Any, weights: Any) -> tuple[Any, Any]:
    """The data and its weights, where `weights` may name a column of a pandas or Dask DataFrame.

    That column is dropped, so that it is not taken for the ratings, unless its name says that it holds them too.
    """
    if not isinstance(weights, str):
        return data, weights
    names = list(getattr(data, "columns", []))
    if weights not in names:
        cause = f"its columns are {names[:8]}" if names else "it is not a DataFrame"
        raise InputError(f"sample_weight names the column {weights!r}, which the data lacks: {cause}")
    is_rating = named_columns(list(map(str, names))).get(Role.RATING) == names.index(weights)
    return data if is_rating else data.drop(columns=weights), data[weights]


def is_dask(data: object) -> bool:
    return hasattr(data, "to_delayed") and hasattr(data, "npartitions")


def is_matrix(data: Any, y: ArrayLike | None = None) -> bool:
    """Whether rows of this data are users, who are known by their row's number."""
    return y is None and not (isinstance(data, Ratings) or hasattr(data, "iloc") or hasattr(_as_frame(data), "iloc"))


def from_matrix(data: Any, weights: Any = None) -> Ratings:
    """The stored entries of a sparse matrix, or those of an array that are neither NaN nor masked."""
    if hasattr(data, "tocoo"):
        _check_matrix(data.shape)
        stored = data.tocoo()
        shape, rows, cols, values = data.shape, stored.row, stored.col, _numbers(stored.data)
    else:
        matrix = _numbers(data)
        _check_matrix(matrix.shape)
        rows, cols = np.nonzero(~np.isnan(matrix))
        shape, values = matrix.shape, matrix[rows, cols]
    entries = Ratings(*_numbered(shape), rows.astype(np.int32), cols.astype(np.int32), values)
    if weights is not None and np.shape(weights) == shape:
        weights = np.ravel((weights.tocsr() if hasattr(weights, "tocsr") else _numbers(weights, "weights"))[rows, cols])
    is_rated = ~np.isnan(values)
    entries = entries if is_rated.all() else entries.select(is_rated)
    return (
        entries if weights is None else _weighted(entries, _one_each(weights, len(values), "sample_weight")[is_rated])
    )


def as_pairs(data: Any) -> PairChunk:
    """The pairs in a DataFrame, an (n, 2) array or a list of (user, item), in order."""
    if isinstance(data, Ratings):
        users, items = IdColumn(data.users.ids, data.rows), IdColumn(data.items.ids, data.cols)
        return PairChunk(users, items, data.values, _with_seconds(data).times)
    columns = columns_of(_as_frame(data), needs_ratings=False)
    values = _numbers(columns[Role.RATING]) if Role.RATING in columns else None
    return PairChunk(_ids(columns[Role.USER], Role.USER), _ids(columns[Role.ITEM], Role.ITEM), values, _times(columns))


def _as_frame(data: Any) -> Any:
    """A pyarrow Table, a record array and the like as a DataFrame, so that they are read by their columns."""
    if isinstance(data, np.ndarray) and data.dtype.names:
        from pandas import DataFrame

        return DataFrame(data)
    if is_dask(data):
        return data.compute()
    return data.to_pandas() if hasattr(data, "to_pandas") else data


def _level_of_the_caller() -> int:
    """The `stacklevel` that puts a warning on the user's own line, however deep in the package it is raised."""
    level = 1
    while sys._getframe(level).f_globals.get("__name__", "").startswith(("kpcomplete.", "contextlib")):
        level += 1
    return level


def _look_like_triplets(matrix: Ratings) -> bool:
    """Three or four full columns, of which the first two could be ids and name no pair twice, or hardly."""
    height, width = matrix.shape
    if width not in (3, 4) or len(matrix) < height * width:
        return False
    ids = matrix.values.reshape(height, width)[:, :2]
    return bool((ids == np.abs(ids).round()).all()) and len(np.unique(ids, axis=0)) > 0.8 * height


def _one_each(data: Any, count: int, name: str) -> Floats:
    values = _numbers(data, "ratings" if name == "y" else "weights")
    if values.shape not in ((count,), (count, 1)):
        noun = "rating" if name == "y" else "weight"
        raise InputError(f"expected one {noun} for each of {count:,} pairs, but {name} has shape {values.shape}")
    return values.ravel()


def _weighted(entries: Ratings, weights: Floats) -> Ratings:
    _check_weights(weights)
    return replace(entries, weights=weights).select(weights > 0)


def _check_weights(weights: Floats) -> None:
    if not (weights >= 0).all():
        raise InputError(f"each rating's weight must be 0 or more, not {weights[~(weights >= 0)][0]:g}")
    if weights.size and not weights.any():
        raise NoRatingsError("every weight is 0, which leaves no ratings")


def _ids(column: Any, role: Role) -> IdColumn:
    from pandas import factorize

    codes, distinct = factorize(column)
    ids = IdColumn.of(distinct.tolist(), codes)
    if (codes < 0).any() or "" in ids.distinct:
        raise InputError(
            f"a {role} id is missing; pandas reads ids such as 'NA' as missing unless keep_default_na=False"
        )
    return ids


def _numbers(data: Any, noun: str = "ratings") -> Floats:
    """What is masked becomes NaN."""
    try:
        if np.iscomplexobj(data):
            raise TypeError("they are complex")
        values = np.array(data.to_numpy(float, na_value=np.nan) if hasattr(data, "iloc") else data, dtype=np.float64)
    except (TypeError, ValueError) as error:
        hint = "; triplets with ids go in a DataFrame" * (isinstance(data, list | np.ndarray) and noun == "ratings")
        raise InputError(f"{noun} must be real numbers: {error}{hint}") from error
    if np.ma.is_masked(data):
        values[np.ma.getmaskarray(data)] = np.nan
    if np.isinf(values).any():
        raise InputError(f"{noun} must be finite; NaN marks one that is missing")
    return values


def _from_columns(columns: dict[Role, Any], y: ArrayLike | None, weights: Any) -> Ratings:
    count = len(columns[Role.USER])
    if y is None and Role.RATING not in columns:  # clicks or purchases
        y = np.ones(count)
    values = _one_each(columns[Role.RATING] if y is None else y, count, "y")
    rated = ~np.isnan(values)
    if weights is not None:
        weights = _one_each(weights, count, "sample_weight")
        _check_weights(weights[rated])
        rated &= weights > 0
    users, rows = _ids(columns[Role.USER][rated], Role.USER).indexed()
    items, cols = _ids(columns[Role.ITEM][rated], Role.ITEM).indexed()
    times = _times(columns, rated)
    return Ratings(users, items, rows, cols, values[rated], times, None if weights is None else weights[rated])


def _from_log(frame: Any, shop: ShopColumns, weights: Any) -> Ratings:
    is_kept = are_purchases(frame, shop)
    if not is_kept.any():
        raise NoRatingsError("the data holds no purchases")
    notes = []
    if not is_kept.all():
        notes.append(f"{counted(int((~is_kept).sum()), 'line')} of returns, or with no buyer or item, left out")
    if shop.quantities and weights is None:
        notes.append(f"pass the column {frame.columns[shop.quantities[0]]!r} as y if it holds the ratings")
    if notes:
        warnings.warn(f"this DataFrame was read as purchases: {'; '.join(notes)}", stacklevel=_level_of_the_caller())
    return _from_columns(columns_of(frame, needs_ratings=True), np.where(is_kept, 1.0, np.nan), weights)


def _times(columns: dict[Role, Any], rated: Mask | None = None) -> Floats | None:
    """Those of all the pairs, or of the `rated` ones, most of which must then have one."""
    if Role.TIME not in columns:
        return None
    seconds, is_ambiguous = seconds_of(columns[Role.TIME])
    if is_ambiguous:
        warnings.warn(_DATES_WARNING.format(columns[Role.TIME].name), stacklevel=_level_of_the_caller())
    if rated is None:
        return seconds
    return None if 2 * np.count_nonzero(np.isnan(seconds[rated])) > np.count_nonzero(rated) else seconds[rated]


def _with_seconds(ratings: Ratings) -> Ratings:
    """`read_ratings` leaves milliseconds as they are."""
    seconds = ratings.times if ratings.times is None else in_seconds(ratings.times)
    return ratings if seconds is ratings.times else replace(ratings, times=seconds)


def _are_clicks(entries: Ratings) -> bool:
    return entries.times is not None and bool((entries.values == 1).all())


def _check_matrix(shape: tuple[int, ...]) -> None:
    if len(shape) != 2:
        raise InputError(f"expected a users-by-items matrix, but the shape is {shape}")


def _numbered(shape: tuple[int, ...]) -> tuple[Vocabulary, Vocabulary]:
    users, items = (Vocabulary([str(number) for number in range(size)]) for size in shape)
    return users, items
