"""A table as the norm's models see it: each row a user, and each number or label an item."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from kpcomplete.fitting.measuring import HeldOutPredictions
from kpcomplete.model.metrics import ItemErrors
from kpcomplete.model.model import Model
from kpcomplete.model.newcomers import for_rows, with_ratings, with_typical_rows
from kpcomplete.model.scorer import score_blocks
from kpcomplete.ratings.features import FeatureTables
from kpcomplete.ratings.table import Ratings
from kpcomplete.ratings.vocabulary import Vocabulary, natural_order
from kpcomplete.side.newcomers import with_features
from kpcomplete.support.arrays import Floats, Indices, Mask
from kpcomplete.tables.calibration import ColumnCalibration
from kpcomplete.tables.columns.column import Column, Table, firsts_of, owners_of
from kpcomplete.tables.encoding import Encoding
from kpcomplete.tables.prediction import Folds, Prediction


def item_ids(columns: Sequence[Column]) -> list[str]:
    """One for each score."""
    return [name for each in columns for name in [f"{each.name}={label}" for label in each.labels] or [each.name]]


def as_ratings(table: Table) -> Ratings:
    """Items are in natural order, and so are rows that have names. Other rows stay in the order given."""
    ids, scores = item_ids(table.columns), Encoding(table.columns, []).exact_scores(table.values)
    down = natural_order(table.row_ids) if table.has_named_rows else np.arange(len(table))
    across = natural_order(ids)
    rows, cols = np.nonzero(~np.isnan(scores)[np.ix_(down, across)])
    cells = down[rows], across[cols]
    weights = None if table.weights is None else table.weights[cells[0], owners_of(table.columns)[cells[1]]]
    users, items = Vocabulary([table.row_ids[at] for at in down.tolist()]), Vocabulary([ids[at] for at in across])
    return Ratings(users, items, rows.astype(np.int32), cols.astype(np.int32), scores[cells], weights=weights)


def cells_of(table: Table, ratings: Ratings) -> tuple[Indices, Indices]:
    """The row and the score that each of these ratings of the table stands for."""
    rows, scores = Vocabulary(table.row_ids), Vocabulary(item_ids(table.columns))
    return rows.find(ratings.users.ids)[ratings.rows], scores.find(ratings.items.ids)[ratings.cols]


def positions_of(table: Table, ratings: Ratings, cells: Mask) -> Indices:
    """Where the ratings of these cells stand. A label is held out whole, or its indicators would give it away."""
    rows, scores = cells_of(table, ratings)
    return np.flatnonzero(cells[rows, owners_of(table.columns)[scores]])


def held_out_of(table: Table, held: HeldOutPredictions | None) -> tuple[Folds, Prediction]:
    """What a fit held out and predicted."""
    mask, scores = np.zeros(table.values.shape, dtype=bool), np.zeros((len(table), len(owners_of(table.columns))))
    if held:
        cells = cells_of(table, held.held.ratings)
        mask[cells[0], owners_of(table.columns)[cells[1]]], scores[cells] = True, held.predictions
        mask &= [column.kind.is_filled for column in table.columns]
    return Folds(table, [mask]), Prediction(scores, np.zeros((*mask.shape, 1), dtype=np.float32))


def stored_calibrations(model: Model, columns: Sequence[Column]) -> list[ColumnCalibration]:
    """The held-out errors that a model of ratings keeps for its items."""
    tally, found = model.part(ItemErrors), []
    for at in model.items.find(column.name for column in columns).tolist():
        held = int(tally.counts[at]) if tally and 0 <= at < len(tally.counts) else 0
        errors = (
            [(each[at] / held) ** 0.5 for each in (tally.squares, tally.squares_of_means)] if tally and held else []
        )
        found.append(ColumnCalibration(held, *errors))
    return found


def stored_values(model: Model, columns: Sequence[Column]) -> list[Floats]:
    """The numbers that each column held in the fit."""
    rated = np.flatnonzero(model.history.has_value)
    order = rated[np.argsort(model.history.items[rated], kind="stable")]
    ends = np.searchsorted(model.history.items[order], np.arange(1, len(model.items) + 1))
    by_item = np.split(model.rated_values()[order], ends)  # the last is empty, for an unknown column
    return [by_item[at] for at in model.items.find(column.name for column in columns).tolist()]


@dataclass(frozen=True, eq=False)
class NormRows:
    """A model that knows a table's rows, at `users`, and its scores, at `items`."""

    model: Model
    users: Indices
    items: Indices

    @classmethod
    def fitted(cls, model: Model, table: Table) -> Self:
        return cls._located(with_typical_rows(model, model.scorer.users), table)

    @classmethod
    def of_new_rows(cls, model: Model, table: Table, features: FeatureTables = (None, None)) -> Self:
        """Each row is known by its own values, and by any features given for it."""
        ratings, (of_rows, of_columns) = as_ratings(table), features
        model = with_features(model, (None, of_columns))
        if of_rows is None:
            return cls._located(for_rows(model, ratings), table)
        # The rows start with no values, since features are taken only for ids that have none.
        blank = for_rows(model, ratings.select(np.zeros(len(ratings), dtype=bool)))
        return cls._located(with_ratings(with_features(blank, (of_rows, None)), ratings), table)

    @classmethod
    def of_new_columns(cls, model: Model, table: Table, features: FeatureTables) -> Self:
        grown = with_ratings(with_features(model, features), as_ratings(table))
        return cls._located(with_typical_rows(grown, model.scorer.users), table)

    def scores(self) -> Floats:
        """Unclipped, and NaN for a column that the model knows nothing of."""
        scores = np.concatenate([block for _, block in score_blocks(self.model.scorer, self.users, self.items)])
        scores[:, ~self.model.scorer.items.knows(self.items)] = np.nan
        return scores

    def bounded(self, columns: Sequence[Column]) -> list[Column]:
        """The columns with the ranges that the model keeps to."""
        items = self.items[firsts_of(columns)]
        lows, highs = (self.model.scorer.clipped(items, np.full(len(items), end)).tolist() for end in (-np.inf, np.inf))
        return [replace(each, low=low, high=high) for each, low, high in zip(columns, lows, highs, strict=True)]

    def ends(self, score: int, rows: Mask, level: float) -> tuple[Floats, Floats]:
        return self.model.interval(self.users[rows], np.full(np.count_nonzero(rows), self.items[score]), level)

    @classmethod
    def _located(cls, model: Model, table: Table) -> Self:
        return cls(model, model.users.find(table.row_ids), model.items.find(item_ids(table.columns)))
