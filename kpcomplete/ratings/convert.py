"""Take ratings and pairs from objects in memory."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from kpcomplete.arrays import Floats
from kpcomplete.errors import InputError
from kpcomplete.ratings.names import Role, assign_columns, is_index_name, named_columns
from kpcomplete.ratings.pairs import PairChunk
from kpcomplete.ratings.repeats import sorted_unique
from kpcomplete.ratings.table import Ratings
from kpcomplete.ratings.vocabulary import IdColumn, Vocabulary


def as_ratings(data: Any, y: ArrayLike | None = None) -> Ratings:
    """Ratings from a DataFrame, from pairs and their ratings `y`, from a sparse matrix, or from an array with NaN.

    A NaN is no rating, and a repeated pair keeps its last one. A matrix keeps every row and column, and their
    ids are "0", "1" and so on.
    """
    is_sparse = hasattr(data, "tocoo")
    if y is not None and (is_sparse or isinstance(data, Ratings)):
        raise InputError("y goes with (user, item) pairs: this data already holds its ratings")
    if isinstance(data, Ratings):
        return data
    if is_sparse:
        entries = _from_sparse(data)
    elif y is not None or hasattr(data, "iloc"):
        entries = _from_columns(_columns(data, needs_ratings=y is None), y)
    else:
        entries = _from_dense(data)
    if not len(entries):
        raise InputError("the data holds no ratings")
    return sorted_unique(entries)


def as_pairs(data: Any) -> PairChunk:
    """The pairs in a DataFrame, an (n, 2) array or a list of (user, item), in order."""
    if isinstance(data, Ratings):
        return PairChunk(IdColumn(data.users.ids, data.rows), IdColumn(data.items.ids, data.cols), data.values)
    columns = _columns(data, needs_ratings=False)
    values = _numbers(columns[Role.RATING]) if Role.RATING in columns else None
    return PairChunk(_ids(columns[Role.USER], Role.USER), _ids(columns[Role.ITEM], Role.ITEM), values)


def _columns(data: Any, *, needs_ratings: bool) -> dict[Role, Any]:
    if not hasattr(data, "iloc"):
        pairs = data if isinstance(data, np.ndarray) else np.array(list(data), dtype=object)
        if pairs.shape != (0,) and pairs.shape[1:] != (2,):
            raise InputError(f"expected (user, item) pairs, of shape (n, 2), but the shape is {pairs.shape}")
        return dict(zip((Role.USER, Role.ITEM), pairs.reshape(-1, 2).T, strict=True))
    if data.ndim != 2:
        raise InputError("expected a DataFrame with columns for user and item, not a Series")
    names = [str(name) for name in data.columns]
    named = named_columns(names)
    names_both = {Role.USER, Role.ITEM} <= named.keys()
    has_index = len(names) > 3 and is_index_name(names[0])
    positions = named if names_both and not needs_ratings else assign_columns(named, len(names), int(has_index))
    needed = [Role.USER, Role.ITEM, Role.RATING][: 2 + needs_ratings]
    is_wide = not names_both and (len(names) > 4 + has_index or data.columns.name is not None)  # a pivot names its axis
    if is_wide or not set(needed) <= positions.keys():
        raise InputError(
            f"expected columns named {', '.join(needed)} but found {names[:8]}; "
            "for a users-by-items table, pass frame.to_numpy()"
        )
    return {role: data.iloc[:, position] for role, position in positions.items()}


def _ids(column: Any, role: Role) -> IdColumn:
    from pandas import factorize

    codes, distinct = factorize(column)
    ids = IdColumn.of(distinct.tolist(), codes)
    if (codes < 0).any() or "" in ids.distinct:
        raise InputError(
            f"a {role} id is missing; pandas reads ids such as 'NA' as missing unless keep_default_na=False"
        )
    return ids


def _numbers(data: Any) -> Floats:
    try:
        if np.iscomplexobj(data):
            raise TypeError("they are complex")
        values = np.array(data.to_numpy(float, na_value=np.nan) if hasattr(data, "iloc") else data, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"ratings must be real numbers: {error}") from error
    if np.isinf(values).any():
        raise InputError("ratings must be finite; NaN marks one that is missing")
    return values


def _from_columns(columns: dict[Role, Any], y: ArrayLike | None) -> Ratings:
    values = _numbers(columns[Role.RATING] if y is None else y)
    count = len(columns[Role.USER])
    if values.shape not in ((count,), (count, 1)):
        raise InputError(f"expected one rating for each of {count:,} pairs, but y has shape {values.shape}")
    rated = ~np.isnan(values.ravel())
    users, rows = _ids(columns[Role.USER][rated], Role.USER).indexed()
    items, cols = _ids(columns[Role.ITEM][rated], Role.ITEM).indexed()
    times = _times(columns[Role.TIME][rated]) if Role.TIME in columns else None
    return Ratings(users, items, rows, cols, values.ravel()[rated], times)


def _times(column: Any) -> Floats | None:
    if column.dtype.kind == "M":
        column = (column.to_numpy("datetime64[us]") - np.datetime64(0, "us")) / np.timedelta64(1, "s")
    return _numbers(column) if column.dtype.kind in "iuf" else None


def _from_sparse(matrix: Any) -> Ratings:
    _check_matrix(matrix.shape)
    stored = matrix.tocoo()
    values = _numbers(stored.data)
    entries = Ratings(*_numbered(matrix.shape), stored.row.astype(np.int32), stored.col.astype(np.int32), values)
    return entries.select(~np.isnan(values))


def _from_dense(data: Any) -> Ratings:
    matrix = _numbers(data)
    _check_matrix(matrix.shape)
    rows, cols = np.nonzero(~(np.isnan(matrix) | np.ma.getmask(data)))
    return Ratings(*_numbered(matrix.shape), rows.astype(np.int32), cols.astype(np.int32), matrix[rows, cols])


def _check_matrix(shape: tuple[int, ...]) -> None:
    if len(shape) != 2:
        raise InputError(f"expected a users-by-items matrix, but the shape is {shape}")


def _numbered(shape: tuple[int, ...]) -> tuple[Vocabulary, Vocabulary]:
    users, items = (Vocabulary([str(number) for number in range(size)]) for size in shape)
    return users, items
