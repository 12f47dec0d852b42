"""Side features as they were given: text, in any columns."""

from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from kpcomplete.errors import InputError
from kpcomplete.ratings.names import Role, named_columns, plain_name
from kpcomplete.ratings.vocabulary import id_text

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
    """The id is the column that is named as one, or else the index if it has been set, or else the first column."""
    if frame is None or isinstance(frame, FeatureTable):
        return frame
    from pandas import DataFrame, RangeIndex

    frame = frame.to_pandas() if hasattr(frame, "to_pandas") else frame
    if not isinstance(frame, DataFrame) or frame.empty:
        raise InputError(f"{side}_features must be a DataFrame with an id and some columns, and at least one row")
    names = [str(name) for name in frame.columns]
    id_like = [name if plain_name(name) in ("id", side) or plain_name(name).endswith("id") else "" for name in names]
    id_at = named_columns([side if plain_name(name) == "id" else name for name in id_like]).get(Role(side))
    if id_at is None and isinstance(frame.index, RangeIndex) and frame.index.name is None:
        id_at = 0
    ids = frame.index if id_at is None or frame.index.name is not None else frame.iloc[:, id_at]
    others = [at for at in range(len(names)) if ids is frame.index or at != id_at]
    columns = {names[at]: _cells(frame.iloc[:, at]) for at in others}
    return FeatureTable(f"{side}_features", list(map(id_text, ids)), columns)


def _cells(column: Any) -> list[str]:
    def text(value: object) -> str:
        return "|".join(map(str, value)) if isinstance(value, list | tuple | set | np.ndarray) else str(value).strip()

    return ["" if is_gap else text(value) for value, is_gap in zip(column, column.isna(), strict=True)]
