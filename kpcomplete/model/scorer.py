"""Predictions from fitted factors, by position. A position of -1 is an id that the model does not have."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol

import numpy as np

from kpcomplete.model.scale import ItemScale
from kpcomplete.support.arrays import Floats, Indices, Mask, lengthened

USERS, ITEMS = 0, 1

_PAIRS_PER_CHUNK = 2048
_CELLS_PER_BLOCK = 1 << 21


@dataclass(frozen=True, eq=False)
class Side:
    """The users or the items. `factors` and `biases` have one more row, the last, for an id with no ratings.

    That row's factors are not 0 in the `full` model, whose constant feature carries part of every bias.
    `is_new` marks the ids whose rows were made after the solve, from their side features or by folding in.
    """

    factors: Floats
    biases: Floats
    counts: Indices
    is_new: Mask

    def knows(self, positions: Indices) -> Mask:
        return self._is_known[positions]

    def lengthened(self, count: int) -> "Side":
        """A copy with `count` ids, of which the added ones are unknown."""
        added = 0, count - len(self.counts)
        counts, is_new = np.pad(self.counts, added), np.pad(self.is_new, added)
        return Side(lengthened(self.factors, count), lengthened(self.biases, count), counts, is_new)

    def with_rows(self, positions: Indices, rows: Floats, counts: Indices) -> "Side":
        """A copy with these ids' factors and then biases, and their numbers of ratings."""
        side = self.lengthened(len(self.counts))
        side.is_new[positions] |= ~self.knows(positions)
        side.factors[positions], side.biases[positions], side.counts[positions] = rows[:, :-1], rows[:, -1], counts
        return side

    def typical_row(self) -> Floats:
        """The mean factors and then bias, in which each id counts by its ratings."""
        totals = np.append(self.counts @ self.factors[:-1], self.counts @ self.biases[:-1])
        return np.asarray(totals / self.counts.sum())

    @cached_property
    def _is_known(self) -> Mask:
        return np.append((self.counts > 0) | self.is_new, False)


@dataclass(frozen=True, eq=False)
class Scorer:
    """standard score = centre + user's bias + item's bias + user's factors . item's factors.

    That is the score itself, unless there is a `scale` to restore each item's units. `centre` is the `mean` of the
    standard training values, or 0 in the `plain` model. `bounds` is the range of all ratings.
    """

    users: Side
    items: Side
    has_biases: bool
    mean: float
    bounds: tuple[float, float]
    scale: ItemScale | None = None

    @property
    def centre(self) -> float:
        return self.mean if self.has_biases else 0.0

    @property
    def sides(self) -> tuple[Side, Side]:
        return self.users, self.items

    def lengthened(self, users: int, items: int) -> "Scorer":
        """A copy with this many ids, of which the added ones are unknown."""
        scale = self.scale and self.scale.lengthened(items)
        return replace(self, users=self.users.lengthened(users), items=self.items.lengthened(items), scale=scale)

    def with_rows(self, side: int, positions: Indices, rows: Floats, counts: Indices) -> "Scorer":
        """A copy with `Side.with_rows` applied to the USERS or the ITEMS."""
        changed = self.sides[side].with_rows(positions, rows, counts)
        return replace(self, users=changed) if side == USERS else replace(self, items=changed)

    def scores(self, users: Indices, items: Indices) -> Floats:
        """The unclipped score of each pair."""
        scores = self.centre + self.users.biases[users] + self.items.biases[items]
        for first in range(0, len(users), _PAIRS_PER_CHUNK):
            chunk = slice(first, first + _PAIRS_PER_CHUNK)
            user_rows, item_rows = self.users.factors.take(users[chunk], 0), self.items.factors.take(items[chunk], 0)
            scores[chunk] += np.einsum("ij,ij->i", user_rows, item_rows)
        scores[self._only_mean(users, items)] = self.mean
        return self.restored(items, scores)

    def predictions(self, users: Indices, items: Indices) -> Floats:
        return self.clipped(items, self.scores(users, items))

    def predictions_by_rank(self, users: Indices, items: Indices) -> Iterator[Floats]:
        """The predictions when no component is kept, then the first, then the first two, and so on."""
        scores = self.centre + self.users.biases[users] + self.items.biases[items]
        only_mean = self._only_mean(users, items)
        for rank in range(self.users.factors.shape[1] + 1):
            if rank:
                scores += self.users.factors[users, rank - 1] * self.items.factors[items, rank - 1]
            scores[only_mean] = self.mean
            yield self.clipped(items, self.restored(items, scores))

    def tabulate(self, items: Indices) -> Callable[[Indices], Floats]:
        """A function from users to their unclipped scores for each of these items."""
        columns = np.vstack([self.items.factors[items].T, np.ones(len(items)), self.items.biases[items]])
        knows_items = self.items.knows(items).all()

        def table(users: Indices) -> Floats:
            offsets = self.centre + self.users.biases[users]
            scores = np.column_stack([self.users.factors[users], offsets, np.ones(len(users))]) @ columns
            if not (knows_items and self.users.knows(users).all()):
                scores[self._only_mean(users[:, None], items)] = self.mean
            return self.restored(items, scores)

        return table

    def clipped(self, items: Indices, scores: Floats) -> Floats:
        if self.scale is None:
            return scores.clip(*self.bounds)
        return scores.clip(self.scale.lows[items], self.scale.highs[items])

    def standardised(self, items: Indices, values: Floats) -> Floats:
        return values if self.scale is None else self.scale.standardised(items, values)

    def centred(self, items: Indices, values: Floats) -> Floats:
        return self.standardised(items, values) - self.mean

    def restored(self, items: Indices, standard: Floats) -> Floats:
        return standard if self.scale is None else self.scale.restored(items, standard)

    def _only_mean(self, users: Indices, items: Indices) -> Mask:
        """Where the model has nothing to go on but the mean."""
        known_user, known_item = self.users.knows(users), self.items.knows(items)
        return ~(known_user | known_item) if self.has_biases else ~(known_user & known_item)


class Ranking(Protocol):
    def tabulate(self, items: Indices) -> Callable[[Indices], Floats]:
        """A function from users to their scores for each of these items."""


def score_blocks(
    ranking: Ranking, users: Indices, items: Indices, cells: int = _CELLS_PER_BLOCK
) -> Iterator[tuple[int, Floats]]:
    """The unclipped scores of these users for these items, a few rows at a time, each with its first row's number."""
    if not len(items):
        return
    table, height = ranking.tabulate(items), max(1, cells // len(items))
    for first in range(0, len(users), height):
        yield first, table(users[first : first + height])
