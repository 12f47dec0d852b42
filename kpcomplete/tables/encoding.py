"""Each column as a block of features, on which one linear model serves every kind of column.

A number gives its standardised value, and a label its centred indicator. These *heads* come first, in the order of the
scores. After them come an ordered answer's rank, and a number's *ramps*: its value clipped to each span between its
quantiles, which let a linear model follow curves and skew. A gap is a gap in the whole block.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Self

import numpy as np

from kpcomplete.support.arrays import Floats, Indices
from kpcomplete.tables.columns.column import Column, owners_of

_INDICATOR_WEIGHT, _RAMP_WEIGHT = 1.5, 0.5


@dataclass(frozen=True)
class Ramp:
    column: int
    low: float
    high: float
    centre: float
    unit: float


@dataclass(frozen=True, eq=False)
class Encoding:
    columns: list[Column]
    ramps: list[Ramp]

    @classmethod
    def of(cls, columns: Sequence[Column], values: Floats, spans: int = 0) -> Self:
        """With up to `spans` ramps for each number."""
        ramps = []
        for at, column in enumerate(columns if spans else []):
            known = values[~np.isnan(values[:, at]), at]
            if column.labels or not len(known):
                continue
            knots = np.unique(np.quantile(known, np.linspace(0, 1, spans + 1), method="nearest")).tolist()
            for low, high in pairwise(knots if len(knots) > 2 else []):
                clipped = known.clip(low, high)
                ramps.append(Ramp(at, low, high, float(clipped.mean()), float(clipped.std()) / _RAMP_WEIGHT))
        return cls(list(columns), ramps)

    @cached_property
    def heads(self) -> int:
        return sum(column.width for column in self.columns)

    @cached_property
    def owners(self) -> Indices:
        """The column of each feature."""
        ordered = [at for at, column in enumerate(self.columns) if column.ranks]
        return np.append(owners_of(self.columns), np.array([*ordered, *(ramp.column for ramp in self.ramps)], int))

    def encode(self, values: Floats) -> Floats:
        """Rows by features, with NaN at the gaps."""
        more = [
            column.scores_of(values[:, at]) @ np.nan_to_num(column.standard_ranks)
            for at, column in enumerate(self.columns)
            if column.ranks
        ]
        more += [(values[:, ramp.column].clip(ramp.low, ramp.high) - ramp.centre) / ramp.unit for ramp in self.ramps]
        return np.column_stack([(self.exact_scores(values) - self.centres) / self.units, *more])

    def exact_scores(self, values: Floats) -> Floats:
        return np.hstack([column.scores_of(values[:, at]) for at, column in enumerate(self.columns)])

    def scores(self, features: Floats) -> Floats:
        """The inverse, which needs only the heads."""
        return np.asarray(features[:, : self.heads] * self.units + self.centres)

    @cached_property
    def centres(self) -> Floats:
        return np.concatenate([column.shares or [column.mean] for column in self.columns])

    @cached_property
    def units(self) -> Floats:
        units = [1 / _INDICATOR_WEIGHT if column.labels else column.spread for column in self.columns]
        return np.array(units)[owners_of(self.columns)]
