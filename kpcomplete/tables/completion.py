"""Fill the gaps of a table, and say how far to trust what was filled in."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from kpcomplete.fitting.scaling import FEWEST_TO_JUDGE
from kpcomplete.model.levels import ItemLevels, nearest_level
from kpcomplete.model.metrics import ItemErrors
from kpcomplete.model.model import Model
from kpcomplete.model.newcomers import for_rows, with_ratings
from kpcomplete.model.scorer import score_blocks
from kpcomplete.ratings.features import FeatureTables
from kpcomplete.ratings.table import Ratings
from kpcomplete.side.newcomers import with_features
from kpcomplete.support.arrays import Floats, Indices, Mask

_FEWEST_TO_NAME = 3
_VALUES_OF_DOUBT, _LARGEST_RATIO = 10, 2.0


@dataclass(frozen=True, eq=False)
class ColumnValues:
    """The values that each of a table's `width` columns has been seen to hold."""

    columns: Indices
    values: Floats
    width: int

    @classmethod
    def of(cls, table: Ratings, saved: Model | None = None) -> Self:
        """A few new rows say little of a column, so the rows that a saved model was fitted to count too."""
        if saved is None:
            return cls(table.cols, table.values, len(table.items))
        columns = np.where(saved.history.has_value, table.items.find(saved.items.ids)[saved.history.items], -1)
        values = saved.rated_values()[columns >= 0]
        return cls(np.append(table.cols, columns[columns >= 0]), np.append(table.values, values), len(table.items))


@dataclass(frozen=True, eq=False)
class Completion:
    """`cells` holds the known values and the filled ones, and `ends` any intervals, which at known cells are those.

    Only in `known_columns` does the model have more to go on than a typical value.
    """

    cells: Floats
    ends: list[Floats]
    gaps: Mask
    known_columns: Mask

    def without_unknown_columns(self) -> Self:
        """With NaN in the gaps of the other columns."""
        cells, *ends = (np.where(self.gaps & ~self.known_columns, np.nan, each) for each in (self.cells, *self.ends))
        return replace(self, cells=cells, ends=ends)


def for_table(model: Model, table: Ratings, features: FeatureTables) -> Model:
    """A model whose only users are the table's rows, known by their values and by any features given for them."""
    user_features, item_features = features
    model = with_features(model, (None, item_features))
    if user_features is None:
        return for_rows(model, table)
    # The rows start with no values, since features are taken only for ids that have none.
    blank = for_rows(model, table.select(np.zeros(len(table), dtype=bool)))
    return with_ratings(with_features(blank, (user_features, None)), table)


def complete(
    model: Model,
    table: Ratings,
    *,
    clip: bool = True,
    round_to: ColumnValues | None = None,
    interval: float | None = None,
) -> Completion:
    """Rows and columns are matched to the model's by id."""
    users, items = model.users.find(table.users.ids), model.items.find(table.items.ids)
    cells, known_columns = np.empty(table.shape), model.scorer.items.knows(items)
    ends: list[Floats] = [np.empty(table.shape) for _ in range(2 * (interval is not None))]
    rounding = _rounding(model, round_to) if round_to else None
    for first, scores in score_blocks(model.scorer, users, items, 1 << 18):
        rows = slice(first, first + len(scores))
        cells[rows] = model.finish(items, scores, clip=clip)
        if interval is not None:
            pairs = np.repeat(users[rows], len(items)), np.tile(items, len(scores))
            ends[0][rows], ends[1][rows] = np.reshape(model.interval(*pairs, interval), (2, *scores.shape))
        if rounding:
            cells[rows] = rounding(cells[rows])
    ends = [outermost(end, cells) for outermost, end in zip((np.minimum, np.maximum), ends, strict=False)]
    gaps = np.ones(table.shape, dtype=bool)
    gaps[table.rows, table.cols] = False
    for each in (cells, *ends):
        each[table.rows, table.cols] = table.values
    return Completion(cells, ends, gaps, known_columns)


def _rounding(model: Model, seen: ColumnValues) -> Callable[[Floats], Floats]:
    """To each column's own values. On one common scale, a column with very few takes those of all the columns."""
    levels = ItemLevels(seen.columns, seen.values)
    shares = (np.bincount(seen.columns, minlength=seen.width) < FEWEST_TO_JUDGE) & (model.scorer.scale is None)

    def rounded(cells: Floats) -> Floats:
        own = levels.nearest(np.broadcast_to(np.arange(seen.width), cells.shape), cells)
        return np.where(shares, nearest_level(model.levels, cells), own) if model.levels.size else own

    return rounded


@dataclass(frozen=True)
class Trust:
    """Held-out RMSE, in each column's spread if `is_scaled`. `worst` has errors over the column mean's."""

    count: int
    error: float
    error_of_means: float
    is_scaled: bool
    worst: list[tuple[str, float]]


def trust_in(model: Model, most: int = 3) -> Trust | None:
    if (tally := model.part(ItemErrors)) is None:
        return None
    scale, count = model.scorer.scale, int(tally.counts.sum())
    units = scale.spreads[: len(tally.counts)] ** 2 if scale else 1.0
    error, of_means = (float(np.sqrt(np.sum(each / units) / count)) for each in (tally.squares, tally.squares_of_means))
    judged = np.flatnonzero((tally.counts >= min(_FEWEST_TO_NAME, tally.counts.max())) & (tally.squares_of_means > 0))
    ratios = np.sqrt(tally.squares[judged] / tally.squares_of_means[judged])
    # Among many columns the largest ratios are those of a few unlucky values, so each is drawn towards the whole's.
    shares = tally.counts[judged] / (tally.counts[judged] + _VALUES_OF_DOUBT)
    likely = shares * np.minimum(ratios, _LARGEST_RATIO) + (1 - shares) * error / (of_means or 1)
    named = sorted(np.argsort(-likely)[:most], key=lambda at: -ratios[at])
    worst = [(model.items.ids[judged[at]], float(ratios[at])) for at in named]
    return Trust(count, error, of_means, scale is not None, worst)
