"""What every model of a table gives, and the held-out cells that judge it."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from kpcomplete.solvers.control import Control
from kpcomplete.support.arrays import Floats, Mask
from kpcomplete.tables.columns.column import Table, spans_of

HELD_SHARE = 0.1
# A small table is held out several times over, until about this many cells have been judged.
_ENOUGH_CELLS, _MOST_FOLDS, _MOST_EXTRA_FOLDS = 3000, 10, 3
# Columns without gaps may have them in later rows, so they count a little.
_WEIGHT_WITHOUT_GAPS = 0.1


class Prediction(NamedTuple):
    """`scores` is rows by the columns' widths. `covariates` (rows by columns by any) tell how far off each may be.

    The first covariate is about the logarithm of a cell's error, in its column's spread.
    """

    scores: Floats
    covariates: Floats

    @classmethod
    def stacked(cls, parts: Sequence[Self]) -> Self:
        return cls(*map(np.concatenate, zip(*parts, strict=True)))


@dataclass(frozen=True)
class Watch:
    """The caller's hold on the fit of a table. `announce` gets a description, and may get the work done and due."""

    announce: Callable[..., None] = lambda *_: None
    control: Control = field(default_factory=Control)

    def goes_on(self, stage: str) -> bool:
        """Announce a further trial, unless an interrupt or the time limit has ended the search."""
        if self.control.halted():
            return False
        self.announce(stage)
        return True


@dataclass(frozen=True, eq=False)
class Folds:
    """Each of `masks` hides some known cells of the table. A prediction for them has the folds one below another."""

    table: Table
    masks: list[Mask]

    @classmethod
    def at_random(cls, table: Table, rng: np.random.Generator) -> Self:
        """Tenths of the known cells that share none: enough to choose settings by, and to set numbers' intervals."""
        known = judged_cells(table)
        tenths = np.full(known.shape, -1, dtype=np.int8)
        tenths[known] = rng.permutation(np.arange(np.count_nonzero(known)) % round(1 / HELD_SHARE))
        numbers = known[:, [not column.labels for column in table.columns]]
        count = max(fold_count(known), min(fold_count(numbers), fold_count(known) + _MOST_EXTRA_FOLDS))
        return cls(table, [tenths == fold for fold in range(count)])

    def head(self, rows: int, folds: int | None = None) -> Self:
        """The first rows of the first folds."""
        table = self.table if rows >= len(self.table) else self.table.take(np.arange(rows))
        return type(self)(table, [mask[:rows] for mask in self.masks[:folds]])

    def training(self) -> Iterator[Floats]:
        return (np.where(mask, np.nan, self.table.values) for mask in self.masks)

    @cached_property
    def truth(self) -> Floats:
        """The held-out values, and NaN elsewhere."""
        return np.concatenate([np.where(mask, self.table.values, np.nan) for mask in self.masks])

    def loss(self, scores: Floats) -> float:
        """The mean over columns of an error on which the plainest fill scores about 1.

        For numbers it averages the root mean square and the mean absolute error, since the first would hide a gain
        on cells that can be had exactly. For labels it is the root of the Brier score.
        """
        columns, losses, weights = self.table.columns, [], []
        for at, (column, span) in enumerate(zip(columns, spans_of(columns), strict=True)):
            if not (held := ~np.isnan(self.truth[:, at])).any():
                continue
            true = column.scores_of(self.truth[held, at])
            if column.labels:
                squares = np.sum((scores[held, span].clip(0, 1) - true) ** 2, axis=1)
                losses.append(np.sqrt(squares.mean() / (1 - np.sum(np.square(column.shares)) or 1)))
            else:
                misses = np.abs(scores[held, span].clip(column.low, column.high) - true) / column.spread
                losses.append((np.sqrt(np.mean(misses**2)) + np.sqrt(np.pi / 2) * misses.mean()) / 2)
            weights.append(min(held.sum(), 10) * (1 if self.table.gaps[:, at].any() else _WEIGHT_WITHOUT_GAPS))
        return float(np.average(losses, weights=weights)) if losses else 1.0


def judged_cells(table: Table) -> Mask:
    """The known cells of the columns that a model may be asked to fill."""
    return np.asarray(~np.isnan(table.values) & [column.kind.is_filled for column in table.columns])


def fold_count(known: Mask) -> int:
    return int(np.clip(round(_ENOUGH_CELLS / (HELD_SHARE * known.sum() + 1)), 1, min(_MOST_FOLDS, known.sum() or 1)))
