"""How well lists find the test ratings that are likes."""

from dataclasses import dataclass

import numpy as np

from kpcomplete.lists.rankings import Liking
from kpcomplete.lists.recommend import Picks
from kpcomplete.model.model import Model
from kpcomplete.ratings.table import Ratings
from kpcomplete.ratings.vocabulary import Vocabulary
from kpcomplete.support.arrays import Indices
from kpcomplete.support.errors import InputError


@dataclass(frozen=True)
class Quality:
    """Means over the users who have a like, and the number of different items on their lists."""

    ndcg: float
    recall: float
    precision: float
    distinct_items: int


class QualityTally:
    """Adds up lists a block at a time. Every click is a like. No list can find an item that the model lacks."""

    def __init__(self, model: Model, test: Ratings, liking: Liking, queries: list[str], top: int) -> None:
        owners, items = Vocabulary(queries).find(test.users.ids)[test.rows], model.items.find(test.items.ids)[test.cols]
        is_wanted = (liking.likes(model, items, test.values) | test.is_implicit) & (owners >= 0)
        if not is_wanted.any():
            raise InputError("the test ratings hold no like by these users, so no list can be scored: see --like")
        self._top, self._width = top, np.int64(len(model.items))
        self._likes = np.bincount(owners[is_wanted], minlength=len(queries))
        self._wanted: Indices = np.sort((owners * self._width + items)[is_wanted & (items >= 0)])
        self._hits, self._gains = np.zeros((2, len(queries)))
        self._is_listed = np.zeros(len(model.items), dtype=bool)

    @property
    def users(self) -> int:
        return int(np.count_nonzero(self._likes))

    def add(self, picks: Picks) -> None:
        pairs = picks.queries * self._width + picks.items
        is_hit = self._wanted.searchsorted(pairs, side="right") > self._wanted.searchsorted(pairs)
        np.add.at(self._hits, picks.queries[is_hit], 1)
        np.add.at(self._gains, picks.queries[is_hit], 1 / np.log2(1 + picks.ranks[is_hit]))
        self._is_listed[picks.items[self._likes[picks.queries] > 0]] = True

    def quality(self) -> Quality:
        likes, hits, gains = (each[self._likes > 0] for each in (self._likes, self._hits, self._gains))
        findable = np.minimum(likes, self._top).astype(int)
        ideal = np.cumsum(1 / np.log2(2 + np.arange(findable.max())))[findable - 1]
        ndcg, recall, precision = (float(np.mean(each)) for each in (gains / ideal, hits / likes, hits / self._top))
        return Quality(ndcg, recall, precision, int(self._is_listed.sum()))
