"""Each user's best unrated items, scored a block of users at a time."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from kpcomplete.lists.choice import Picker
from kpcomplete.lists.options import RankBy
from kpcomplete.lists.rankings import ByChoice, Liking
from kpcomplete.model.model import Model
from kpcomplete.model.scorer import Ranking, score_blocks
from kpcomplete.support.arrays import Floats, Indices
from kpcomplete.support.checks import whole_number

ENOUGH_RATINGS = 5


@dataclass(frozen=True, eq=False)
class Picks:
    """Rows of lists: `items[n]` has rank `ranks[n]` for the id whose index among those asked about is `queries[n]`."""

    queries: Indices
    ranks: Indices
    items: Indices
    scores: Floats


@dataclass(frozen=True, eq=False)
class Lists:
    """Lists of the `top` best of `items`, by unclipped score. Of equal scores, the earlier item wins."""

    model: Model
    ranking: Ranking
    items: Indices
    top: int
    include_rated: bool = False

    @property
    def number_names(self) -> list[str]:
        return ["score", "rating"] if isinstance(self.ranking, ByChoice) else ["score"]

    def numbers(self, users: Indices, picks: Picks, *, clip: bool) -> list[Floats]:
        """The rows' scores, and their predicted ratings too if those are not the scores."""
        if not isinstance(self.ranking, ByChoice):
            return [self.model.finish(picks.items, picks.scores, clip=clip)]
        ratings = self.model.scorer.scores(users[picks.queries], picks.items)
        return [picks.scores, self.model.finish(picks.items, ratings, clip=clip)]

    def of(self, users: Indices) -> Iterator[Picks]:
        history, column_of = self.model.history, np.full(len(self.model.items), -1)
        column_of[self.items] = np.arange(len(self.items))
        for first, scores in score_blocks(self.ranking, users, self.items):
            if not self.include_rated:
                owners, entries = history.by(users[first : first + len(scores)])
                columns = column_of[history.items[entries]]
                scores[owners[columns >= 0], columns[columns >= 0]] = -np.inf
            yield best_in_rows(scores, self.top, first, self.items)


def ranked_by(model: Model, asked: RankBy) -> RankBy:
    """Clicks give every item the same predicted rating, so only choice can rank them."""
    return asked if model.has_ratings else RankBy.CHOICE


def lists_for(
    model: Model,
    top: int,
    liking: Liking | None = None,
    only: Iterable[str] | None = None,
    min_ratings: int | None = None,
    *,
    include_rated: bool = False,
) -> Lists:
    """Lists by choice if there is a `liking`, for which the model needs its `Choice`, and otherwise by rating.

    Unless told which items, lists by rating leave out the barely rated ones of the fit, whose scores are the least
    sure, if that shortens no list.
    """
    side, top = model.scorer.items, whole_number("top", top, 1)
    allowed = side.knows(np.arange(len(model.items)))
    if min_ratings is not None:
        allowed &= side.counts >= whole_number("min-ratings", min_ratings, 0)
    elif liking is None and only is None:
        is_sure = (side.counts >= ENOUGH_RATINGS) | side.is_new
        allowed = is_sure if np.count_nonzero(is_sure) >= top + model.history.counts.max() else allowed
    items = np.flatnonzero(allowed) if only is None else np.intersect1d(np.flatnonzero(allowed), model.items.find(only))
    pickers = [part for part in model.parts.values() if isinstance(part, Picker)]
    ranking = ByChoice(model, pickers[-1], liking) if liking and pickers else model.scorer
    return Lists(model, ranking, items, top, include_rated)


def best_in_rows(scores: Floats, top: int, first: int, labels: Indices) -> Picks:
    """The `top` finite scores of each row. Rows are numbered from `first`, and columns named by `labels`."""
    top = min(top, len(labels))
    least = np.maximum(np.partition(scores, -top, axis=1)[:, -top], np.finfo(scores.dtype).min)
    rows, columns = np.divmod(np.flatnonzero(scores >= least[:, None]), len(labels))
    order = np.lexsort((-scores[rows, columns], rows))
    rows, columns = rows[order], columns[order]
    ranks = np.arange(len(rows)) - np.searchsorted(rows, rows) + 1
    rows, columns, ranks = rows[ranks <= top], columns[ranks <= top], ranks[ranks <= top]
    return Picks(first + rows, ranks, labels[columns], scores[rows, columns].astype(np.float64))
