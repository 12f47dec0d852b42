"""Side features as they were given: text, in any columns."""

from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from kpcomplete.ratings.names import Role, named_columns, plain_name
from kpcomplete.ratings.vocabulary import id_text
from kpcomplete.support.errors import InputError

SIDES = ("user", "item")


@dataclass(frozen=True, eq=False)
class FeatureTable:
    """Row r describes `ids[r]`, which may have other rows too. A gap is an empty cell."""

    name: str
    ids: list[str]
    columns: dict[str, list[str]]


# For the users, then for the items.
FeatureTables: TypeAlias = tuple[FeatureTable | None, FeatureTable | None]


def as_features(user_features: Any, item_features: Any) -> FeatureTables:
    return _from_frame(user_features, "user"), _from_frame(item_features, "item")


def _from_frame(frame: Any, side: str) -> FeatureTable | None:
    if frame is None or isinstance(frame, FeatureTable):
        return frame
    from pandas import DataFrame

    frame = frame.to_pandas() if hasattr(frame, "to_pandas") else frame
    if not isinstance(frame, DataFrame) or frame.empty:
        raise InputError(f"{side}_features must be a DataFrame with an id and some columns, and at least one row")
    if frame.index.nlevels > 1:
        frame = frame.reset_index()
    id_at = _id_column(frame, side)
    ids = frame.index if id_at is None else frame.iloc[:, id_at]
    columns = {str(name): _cells(frame.iloc[:, at]) for at, name in enumerate(frame.columns) if at != id_at}
    return FeatureTable(f"{side}_features", _ids(ids), columns)


def _id_column(frame: Any, side: str) -> int | None:
    """Where the ids are, or None for the index: a named index, a column named as an id, or else the first column.

    An index of unnamed integers is often what is left of row numbers, so it is used only if that column holds no ids.
    """
    if frame.index.name is not None:
        return None
    names = [plain_name(str(name)) for name in frame.columns]
    id_like = [side if name == "id" else name if name == side or name.endswith("id") else "" for name in names]
    if (named := named_columns(id_like).get(Role(side))) is not None:
        return named
    first = frame.iloc[:, 0]
    has_fractions = first.dtype.kind == "f" and (first % 1 > 0).any()
    is_renumbered = frame.index.equals(frame.reset_index(drop=True).index)
    could_be_ids = not has_fractions and frame.shape[1] > 1 and (is_renumbered or first.astype(str).is_unique)
    return 0 if frame.index.dtype.kind in "iu" and could_be_ids else None


def _ids(column: Any) -> list[str]:
    return ["" if is_gap else id_text(value) for value, is_gap in zip(column, column.isna(), strict=True)]


def _cells(column: Any) -> list[str]:
    def text(value: object) -> str:
        return "|".join(map(str, value)) if isinstance(value, list | tuple | set | np.ndarray) else str(value).strip()

    return ["" if is_gap else text(value) for value, is_gap in zip(column, column.isna(), strict=True)]
