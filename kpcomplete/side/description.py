"""Side features in a fit: as columns of the bases, whose weight held-out ratings choose."""

from dataclasses import dataclass
from typing import Self, TypeAlias

import numpy as np
import scipy.sparse as sp

from kpcomplete.fitting.data import ShardedRatings
from kpcomplete.fitting.problem import NO_COLUMNS
from kpcomplete.ratings.features import SIDES, FeatureTable, FeatureTables
from kpcomplete.ratings.table import Ratings
from kpcomplete.ratings.vocabulary import Vocabulary
from kpcomplete.side.encoding import Column, encode, plan_columns
from kpcomplete.solvers.thin import orthonormal
from kpcomplete.support.arrays import Floats, Indices
from kpcomplete.support.errors import InputError, quote

# More features than this enter the bases by their principal directions.
_MOST_COLUMNS = 64
_POWER_STEPS = 3
_FEW_MATCH = 0.5


@dataclass(frozen=True, eq=False)
class Described:
    """One side's features. `rows` has one for each id of the fit, which is empty if the table lacks it."""

    side: str
    table: FeatureTable
    columns: list[Column]
    left_out: list[str]
    rows: "sp.csr_array[np.float64]"

    @classmethod
    def of(cls, side: str, table: FeatureTable, known: Vocabulary) -> Self:
        columns, left_out = plan_columns(table)
        if not columns:
            raise InputError(f"{table.name}: has no column that can be used: {', '.join(left_out) or 'only ids'}")
        ids, rows = encode(columns, table)
        sources = Vocabulary(ids).find(known.ids)
        if (sources < 0).all():
            raise InputError(
                f"{table.name}: none of its ids, such as {quote(table.ids[0])}, is among the ratings' {side}s, "
                f"such as {quote(known.ids[0])}"
            )
        rows = sp.vstack([rows, sp.csr_array((1, rows.shape[1]))], format="csr")
        return cls(side, table, columns, left_out, rows[sources])

    @property
    def matched(self) -> Indices:
        return np.flatnonzero(np.diff(self.rows.indptr))

    def use(self) -> str:
        """How each column is used, in one line."""
        left_out = f"; left out {', '.join(self.left_out)}" * bool(self.left_out)
        return f"{self.table.name}: {self.side} features {', '.join(map(str, self.columns))}{left_out}"

    def doubt(self) -> str | None:
        matched, total = len(self.matched), self.rows.shape[0]
        if matched >= _FEW_MATCH * total:
            return None
        return f"{self.table.name}: describes only {matched:,} of the ratings' {total:,} {self.side}s: check its ids"

    def projection(self) -> Floats:
        """The linear map, with its intercept last, to centred columns whose rows have a typical length of 1."""
        rows = self.rows[self.matched]
        centre: Floats = np.asarray(rows.mean(axis=0))
        axes: Floats = np.random.default_rng(0).standard_normal((len(centre), _MOST_COLUMNS))
        if len(centre) <= _MOST_COLUMNS:
            axes = np.eye(len(centre))
        else:
            for _ in range(_POWER_STEPS):
                axes = orthonormal(np.asarray(rows.T @ (rows @ axes - centre @ axes)))
        length = np.sqrt(np.mean(np.sum((rows @ axes - centre @ axes) ** 2, axis=1)))
        return np.vstack([axes, -centre @ axes]) / (length if length > 1e-9 else np.inf)

    def through(self, projection: Floats) -> Floats:
        columns = np.zeros((self.rows.shape[0], projection.shape[1]))
        columns[self.matched] = self.rows[self.matched] @ projection[:-1] + projection[-1]
        return columns


# For the users, then for the items.
Descriptions: TypeAlias = tuple[Described | None, Described | None]
Weights: TypeAlias = tuple[float, float]


def describe(tables: FeatureTables, ratings: Ratings | ShardedRatings) -> Descriptions:
    users, items = (
        Described.of(side, table, known) if table else None
        for side, table, known in zip(SIDES, tables, (ratings.users, ratings.items), strict=True)
    )
    return users, items


def basis_columns(descriptions: Descriptions, weights: Weights) -> tuple[Floats, Floats]:
    users, items = (
        described.through(weight * described.projection()) if described and weight else nothing
        for described, weight, nothing in zip(descriptions, weights, NO_COLUMNS, strict=True)
    )
    return users, items
