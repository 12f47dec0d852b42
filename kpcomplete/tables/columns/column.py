"""A typed column, and a table of them."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum
from itertools import accumulate, pairwise
from typing import Any, Self

import numpy as np

from kpcomplete.support.arrays import Floats, Indices, Mask
from kpcomplete.support.errors import InputError, quote
from kpcomplete.tables.columns.numerals import NumberStyle

# Squares of values are summed, and must stay far inside float64.
_LARGEST = 1e100
# It takes this many values, and this many different ones, to call another far out.
FEWEST_VALUES, FEWEST_LEVELS = 10, 5


class ColumnKind(StrEnum):
    NUMBER = "number"
    WHOLE = "whole"
    FLAG = "flag"
    CATEGORY = "category"
    ORDERED = "ordered"
    TICK = "tick"
    DATE = "date"
    ID = "id"
    TEXT = "text"
    EMPTY = "empty"

    @property
    def is_filled(self) -> bool:
        return self in (self.NUMBER, self.WHOLE, self.FLAG, self.CATEGORY, self.ORDERED)

    @property
    def is_evidence(self) -> bool:
        return self not in (self.ID, self.TEXT)


@dataclass(frozen=True)
class Column:
    """A cell's *value* is its number, its time in seconds, or its label's position among `labels`.

    A model gives a cell `width` *scores*: the expected number, or the expected indicator of each label.
    `shares` are the labels' frequencies, and `ranks` their places in an order, with None for one such as "Don't know".
    `title` is how a message names the column, and `missing` what else stands for a gap in it. `has_firm_range` says
    that there were enough values to call a later one far out, and `is_rating` that most columns share its scale.
    """

    name: str
    title: str
    kind: ColumnKind
    labels: list[str] = field(default_factory=list)
    shares: list[float] = field(default_factory=list)
    ranks: list[float | None] = field(default_factory=list)
    style: NumberStyle = field(default_factory=NumberStyle)
    missing: list[str] = field(default_factory=list)
    day_first: bool | None = None
    count: int = 0
    mean: float = 0.0
    spread: float = 1.0
    low: float = 0.0
    high: float = 0.0
    has_firm_range: bool = False
    is_rating: bool = False

    @property
    def width(self) -> int:
        return len(self.labels) or 1

    @property
    def is_number(self) -> bool:
        """Whether its gaps are filled with numbers."""
        return self.kind.is_filled and not self.labels

    @property
    def is_whole(self) -> bool:
        return self.kind in (ColumnKind.WHOLE, ColumnKind.FLAG) and not self.labels

    @property
    def plainest(self) -> float:
        """The mean, or the commonest label."""
        return float(np.argmax(self.shares)) if self.labels else self.mean

    @property
    def standard_ranks(self) -> Floats:
        """The ranks with mean 0 and variance 1 over the cells, and NaN for a label that has none."""
        ranks = np.array(self.ranks, dtype=float)
        ranked, shares = ranks[~np.isnan(ranks)], np.array(self.shares)[~np.isnan(ranks)] + 1e-9
        mean = np.average(ranked, weights=shares)
        return np.asarray((ranks - mean) / (np.sqrt(np.average((ranked - mean) ** 2, weights=shares)) or 1.0))

    def measured(self, values: Floats) -> Self:
        """The column with the statistics of these values, whatever their order."""
        known = np.sort(values[~np.isnan(values)])
        if not len(known):
            return replace(self, kind=ColumnKind.EMPTY, labels=[], ranks=[]) if self.kind.is_filled else self
        if self.labels:
            shares = np.bincount(known.astype(int), minlength=self.width) / len(known)
            return replace(self, count=len(known), shares=shares.tolist())
        low, high = float(known[0]), float(known[-1])
        if max(-low, high) > _LARGEST or 0 < high - low < 1 / _LARGEST:
            raise InputError(f"{quote(self.name)} runs from {low:g} to {high:g}, too extreme to square: rescale it")
        mean, spread = (float(known.mean()), float(known.std())) if low < high else (low, 1.0)
        is_firm = len(known) >= FEWEST_VALUES and len(np.unique(known)) >= FEWEST_LEVELS
        return replace(self, count=len(known), mean=mean, spread=spread, low=low, high=high, has_firm_range=is_firm)

    def scores_of(self, values: Floats) -> Floats:
        """The scores (cells by width) that are exactly right, and NaN for a gap."""
        if not self.labels:
            return values[:, None]
        return np.where(np.isnan(values)[:, None], np.nan, values[:, None] == np.arange(self.width))


@dataclass(frozen=True, eq=False)
class Table:
    """`values` (rows by columns) is NaN wherever a cell is no evidence. Of those cells, only `gaps` may be filled.

    The others, such as a typo, stay as they were written. An id or a text has a code as its value, by which rows can
    be grouped. `row_ids` are distinct, and if not `has_named_rows` they only count the rows.
    """

    columns: list[Column]
    values: Floats
    gaps: Mask
    row_ids: list[str]
    has_named_rows: bool = False
    weights: Floats | None = None

    def __len__(self) -> int:
        return len(self.values)

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    def select(self, positions: Sequence[int]) -> "Table":
        """Some of the columns."""
        return self._cut(np.s_[:, list(positions)], columns=[self.columns[at] for at in positions])

    def take(self, rows: Indices) -> "Table":
        return self._cut(rows, row_ids=[self.row_ids[row] for row in rows.tolist()])

    def _cut(self, which: Any, **changes: Any) -> "Table":
        weights = None if self.weights is None else self.weights[which]
        return replace(self, values=self.values[which], gaps=self.gaps[which], weights=weights, **changes)


def spans_of(columns: Sequence[Column]) -> list[slice]:
    """Where each column's scores stand in a row of all of them."""
    return [slice(*ends) for ends in pairwise(accumulate((column.width for column in columns), initial=0))]


def firsts_of(columns: Sequence[Column]) -> Indices:
    """Where each column's first score stands."""
    return np.array([span.start for span in spans_of(columns)], dtype=np.intp)


def owners_of(columns: Sequence[Column]) -> Indices:
    """The column of each score."""
    return np.repeat(np.arange(len(columns)), [column.width for column in columns])
