"""Fill the gaps of a table, and say how far to trust what was filled in."""

from dataclasses import dataclass

import numpy as np

from kpcomplete.arrays import Floats, Mask
from kpcomplete.model.model import Model
from kpcomplete.model.recommend import score_blocks
from kpcomplete.ratings.table import Ratings

_FEWEST_TO_NAME = 3


@dataclass(frozen=True, eq=False)
class Completion:
    """`cells` holds the known values and the filled ones, and `ends` any intervals, which at known cells are those.

    Only in `known_columns` does the model have more to go on than a typical value.
    """

    cells: Floats
    ends: list[Floats]
    gaps: Mask
    known_columns: Mask


def complete(
    model: Model, table: Ratings, *, clip: bool = True, round_to_levels: bool = False, interval: float | None = None
) -> Completion:
    """Rows and columns are matched to the model's by id. Rounding is to each column's own values."""
    users, items = model.users.find(table.users.ids), model.items.find(table.items.ids)
    cells, known_columns = np.empty(table.shape), model.scorer.items.knows(items)
    ends: list[Floats] = [np.empty(table.shape) for _ in range(2 * (interval is not None))]
    for first, scores in score_blocks(model.scorer, users, items, 1 << 18):
        rows = slice(first, first + len(scores))
        cells[rows] = model.finish(items, scores, clip=clip)
        if interval is not None:
            pairs = np.repeat(users[rows], len(items)), np.tile(items, len(scores))
            ends[0][rows], ends[1][rows] = np.reshape(model.interval(*pairs, interval), (2, *scores.shape))
        if round_to_levels:
            cells[rows] = model.item_levels.nearest(np.broadcast_to(items, scores.shape), cells[rows])
    ends = [outermost(end, cells) for outermost, end in zip((np.minimum, np.maximum), ends, strict=False)]
    gaps = np.ones(table.shape, dtype=bool)
    gaps[table.rows, table.cols] = False
    for each in (cells, *ends):
        each[table.rows, table.cols] = table.values
    return Completion(cells, ends, gaps, known_columns)


@dataclass(frozen=True)
class Trust:
    """Held-out RMSE, in each column's spread if `is_scaled`. `worst` has errors over the column mean's."""

    count: int
    error: float
    error_of_means: float
    is_scaled: bool
    worst: list[tuple[str, float]]


def trust_in(model: Model, most: int = 3) -> Trust | None:
    if (tally := model.item_errors) is None:
        return None
    scale, count = model.scorer.scale, int(tally.counts.sum())
    units = scale.spreads[: len(tally.counts)] ** 2 if scale else 1.0
    error, of_means = (float(np.sqrt(np.sum(each / units) / count)) for each in (tally.squares, tally.squares_of_means))
    judged = np.flatnonzero((tally.counts >= min(_FEWEST_TO_NAME, tally.counts.max())) & (tally.squares_of_means > 0))
    ratios = np.sqrt(tally.squares[judged] / tally.squares_of_means[judged])
    worst = [(model.items.ids[judged[at]], float(ratios[at])) for at in np.argsort(-ratios)[:most]]
    return Trust(count, error, of_means, scale is not None, worst)
