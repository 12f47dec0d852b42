"""Each user's best unrated items, scored a block of users at a time."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from kpcomplete.arrays import Floats, Indices
from kpcomplete.checks import whole_number
from kpcomplete.model.model import Model
from kpcomplete.model.scorer import Scorer

_CELLS_PER_BLOCK = 1 << 21
_ENOUGH_RATINGS = 5


@dataclass(frozen=True, eq=False)
class Picks:
    """Row n says that, for the `askers[n]`-th user asked about, item `items[n]` has rank `ranks[n]`."""

    askers: Indices
    ranks: Indices
    items: Indices
    scores: Floats


def candidates(model: Model, top: int, only: Iterable[str] | None = None, min_ratings: int | None = None) -> Indices:
    """The positions of the items that may be recommended.

    Unless told which, leave out the barely rated ones, whose scores are the least sure, if that shortens no list.
    """
    counts = model.scorer.items.counts
    if min_ratings is None:
        has_plenty = np.count_nonzero(counts >= _ENOUGH_RATINGS) >= top + model.scorer.users.counts.max()
        min_ratings = _ENOUGH_RATINGS if has_plenty and only is None else 0
    allowed = np.flatnonzero(counts >= max(1, whole_number("min-ratings", min_ratings, 0)))
    return allowed if only is None else np.intersect1d(allowed, model.items.find(only))


def best_unrated(model: Model, users: Indices, items: Indices, top: int) -> Iterator[Picks]:
    """The `top` best of `items` for each user, by unclipped score. Of equal scores, the earlier item wins."""
    top = min(whole_number("top", top, 1), len(items))
    column_of = np.full(len(model.items), -1)
    column_of[items] = np.arange(len(items))
    for first, scores in score_blocks(model.scorer, users, items):
        owners, entries = model.rated_by(users[first : first + len(scores)])
        columns = column_of[model.rated_items[entries]]
        scores[owners[columns >= 0], columns[columns >= 0]] = -np.inf
        least = np.maximum(np.partition(scores, -top, axis=1)[:, -top], np.finfo(float).min)
        rows, columns = np.divmod(np.flatnonzero(scores >= least[:, None]), len(items))
        order = np.lexsort((-scores[rows, columns], rows))
        rows, columns = rows[order], columns[order]
        ranks = np.arange(len(rows)) - np.searchsorted(rows, rows) + 1
        rows, columns, ranks = rows[ranks <= top], columns[ranks <= top], ranks[ranks <= top]
        yield Picks(first + rows, ranks, items[columns], scores[rows, columns])


def score_blocks(
    scorer: Scorer, users: Indices, items: Indices, cells: int = _CELLS_PER_BLOCK
) -> Iterator[tuple[int, Floats]]:
    """The unclipped scores of these users for these items, a few rows at a time, each with its first row's number."""
    if not len(items):
        return
    table, height = scorer.tabulate(items), max(1, cells // len(items))
    for first in range(0, len(users), height):
        yield first, table(users[first : first + height])
