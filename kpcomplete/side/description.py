"""Side features in a fit: a row of numbers for each id, and the columns that those add to the bases."""

from dataclasses import dataclass
from typing import Self, TypeAlias

import numpy as np
import scipy.sparse as sp

from kpcomplete.ratings.features import SIDES, FeatureTable, FeatureTables
from kpcomplete.ratings.table import Ratings
from kpcomplete.ratings.vocabulary import Vocabulary
from kpcomplete.side.encoding import FeatureColumn, encode, plan_columns
from kpcomplete.solvers.shards.ratings import ShardedRatings
from kpcomplete.solvers.thin import orthonormal
from kpcomplete.support.arrays import Floats, Indices
from kpcomplete.support.errors import InputError, quote
from kpcomplete.support.notices import Notice, Notify, ignore

# More features than this enter the bases by their principal directions.
_MOST_COLUMNS = 64
_POWER_STEPS = 3
_FEW_MATCH = 0.5


@dataclass(frozen=True, eq=False)
class FeatureMatrix:
    """One side's features. `rows` has one for each id of the fit, which is empty if the table lacks it."""

    side: str
    table: FeatureTable
    columns: list[FeatureColumn]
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

    def summary(self) -> str:
        """How each column is used, in one line."""
        left_out = f"; left out {', '.join(self.left_out)}" * bool(self.left_out)
        return f"{self.table.name}: {self.side} features {', '.join(map(str, self.columns))}{left_out}"

    def warning(self) -> str | None:
        matched, total = len(self.matched), self.rows.shape[0]
        if matched >= _FEW_MATCH * total:
            return None
        return f"{self.table.name}: describes only {matched:,} of the ratings' {total:,} {self.side}s: check its ids"

    def projection(self) -> Floats:
        """The map from a row x to (x - mean) @ axes / length, as features + 1 by columns, with its intercept last.

        The axes are the top principal directions, and `length` gives the results a root mean square length of 1.
        """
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

    def mapped(self, projection: Floats) -> Floats:
        columns = np.zeros((self.rows.shape[0], projection.shape[1]))
        columns[self.matched] = self.rows[self.matched] @ projection[:-1] + projection[-1]
        return columns


# For the users, then for the items.
FeatureMatrices: TypeAlias = tuple[FeatureMatrix | None, FeatureMatrix | None]
FeatureWeights: TypeAlias = tuple[float, float]


def describe(tables: FeatureTables, ratings: Ratings | ShardedRatings, notify: Notify = ignore) -> FeatureMatrices:
    """Encode the tables for the ids of these ratings, and say how each column is used."""
    users, items = (
        FeatureMatrix.of(side, table, known) if table else None
        for side, table, known in zip(SIDES, tables, (ratings.users, ratings.items), strict=True)
    )
    for matrix in filter(None, (users, items)):
        notify(Notice(matrix.summary()))
        if warning := matrix.warning():
            notify(Notice(warning, is_warning=True))
    return users, items


def basis_columns(matrices: FeatureMatrices, weights: FeatureWeights) -> tuple[Floats, Floats]:
    """Each side's columns for its basis, as ids by columns, or an empty array."""
    users, items = (
        matrix.mapped(weight * matrix.projection()) if matrix and weight else np.zeros((0, 0))
        for matrix, weight in zip(matrices, weights, strict=True)
    )
    return users, items
