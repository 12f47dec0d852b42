"""A fitted model, addressed by ids."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from kpcomplete.arrays import Floats, Indices
from kpcomplete.errors import InputError
from kpcomplete.model.foldin import FoldIn
from kpcomplete.model.report import FitReport
from kpcomplete.model.scorer import Scorer, Side
from kpcomplete.model.settings import Settings
from kpcomplete.ratings.table import Ratings
from kpcomplete.ratings.vocabulary import IdColumn, Vocabulary

MAX_LEVELS = 5000


@dataclass(frozen=True, eq=False)
class Model:
    """Everything that predicting, recommending, folding in and warm starts need.

    `spectrum` holds the singular values of Z. `rated_items` lists what each user rated, user after user, and
    `rated_offsets` those ratings less the mean. `levels` are the distinct ratings, or empty if there are very many.
    """

    users: Vocabulary
    items: Vocabulary
    scorer: Scorer
    fold_in: FoldIn
    spectrum: Floats
    rated_items: Indices
    rated_offsets: Floats
    levels: Floats
    settings: Settings
    report: FitReport

    def locate(self, users: IdColumn, items: IdColumn) -> tuple[Indices, Indices]:
        """The positions of pairs of ids, with -1 for an id that is unknown."""
        return self.users.find(users.distinct)[users.codes], self.items.find(items.distinct)[items.codes]

    def finish(self, scores: Floats, *, clip: bool = True, round_to_levels: bool = False) -> Floats:
        """Turn scores into predictions."""
        if clip:
            scores = scores.clip(*self.scorer.bounds)
        if not round_to_levels:
            return scores
        if not self.levels.size:
            raise InputError(f"there are no rating levels to round to: the ratings take over {MAX_LEVELS:,} values")
        return self.levels[np.searchsorted((self.levels[:-1] + self.levels[1:]) / 2, scores)]

    def rated_by(self, users: Indices) -> tuple[Indices, Indices]:
        """For each rating by these users, which of them gave it, and where it stands in `rated_items`."""
        starts, counts = self._rated_spans[:, users]
        owners = np.repeat(np.arange(len(users)), counts)
        return owners, np.arange(len(owners)) + (starts - np.cumsum(counts) + counts)[owners]

    @cached_property
    def _rated_spans(self) -> Indices:
        counts = np.append(self.scorer.users.counts, 0)
        return np.array([np.cumsum(counts) - counts, counts])

    def with_ratings(self, ratings: Ratings) -> "Model":
        """A model in which the users of these ratings are folded in, and nothing else has changed.

        They add to what a known user had rated, and replace a rating of the same item. Unknown items are left out.
        """
        users = Vocabulary(list(dict.fromkeys([*self.users.ids, *ratings.users.ids])))
        touched, cols = users.find(ratings.users.ids), self.items.find(ratings.items.ids)[ratings.cols]
        usable = self.scorer.items.knows(cols)
        earlier_owners, earlier = self.rated_by(self.users.find(ratings.users.ids))
        owners = np.concatenate([ratings.rows[usable], earlier_owners]).astype(np.int64)
        items = np.concatenate([cols[usable], self.rated_items[earlier]])
        offsets = np.concatenate([ratings.values[usable] - self.scorer.mean, self.rated_offsets[earlier]])
        _, newest = np.unique(owners * len(self.items) + items, return_index=True)
        owners, items, offsets = owners[newest], items[newest], offsets[newest]
        starts = np.searchsorted(owners, np.arange(len(touched) + 1))
        folded = self.fold_in.solve(self.scorer, starts, items, offsets + self.scorer.mean)

        untouched = np.ones(len(self.rated_items), dtype=bool)
        untouched[earlier] = False
        all_owners = np.repeat(np.arange(len(self.users), dtype=np.int32), self.scorer.users.counts)
        order = np.argsort(np.concatenate([all_owners[untouched], touched[owners]]), kind="stable")
        return replace(
            self,
            users=users,
            scorer=replace(self.scorer, users=_overlaid(self.scorer.users, folded, touched, len(users))),
            rated_items=np.concatenate([self.rated_items[untouched], items])[order],
            rated_offsets=np.concatenate([self.rated_offsets[untouched], offsets])[order],
        )


def rating_levels(values: Floats, chunk: int = 1 << 20) -> Floats:
    """The distinct values, or none if there are more than MAX_LEVELS."""
    levels = values[:0]
    for first in range(0, len(values), chunk):
        levels = np.union1d(levels, values[first : first + chunk])
        if len(levels) > MAX_LEVELS:
            return np.zeros(0)
    return levels


def _overlaid(side: Side, folded: Side, positions: Indices, count: int) -> Side:
    """`side` lengthened to `count` ids, with the ids at `positions` taken from `folded`."""
    sources = np.minimum(np.arange(count + 1), len(side.counts))
    factors, biases, counts = side.factors[sources], side.biases[sources], np.append(side.counts, 0)[sources[:-1]]
    factors[positions], biases[positions], counts[positions] = folded.factors[:-1], folded.biases[:-1], folded.counts
    return Side(factors, biases, counts)
