"""Predictions from fitted factors, by position. A position of -1 is an id that the fit never saw."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kpcomplete.arrays import Floats, Indices, Mask
from kpcomplete.model.metrics import Errors, ErrorTally

_PAIRS_PER_CHUNK = 2048


@dataclass(frozen=True, eq=False)
class Side:
    """The users or the items. `factors` and `biases` have one more row, the last, for an id with no ratings.

    In the `full` model part of each bias is carried by the constant feature, and that row is what recovers it.
    """

    factors: Floats
    biases: Floats
    counts: Indices

    def knows(self, positions: Indices) -> Mask:
        return self._is_rated[positions]

    @cached_property
    def _is_rated(self) -> Mask:
        return np.append(self.counts > 0, False)


@dataclass(frozen=True, eq=False)
class Scorer:
    """score = centre + user's bias + item's bias + user's factors . item's factors.

    `centre` is the training `mean`, or 0 in the `plain` model. `bounds` is the rating range.
    """

    users: Side
    items: Side
    has_biases: bool
    mean: float
    bounds: tuple[float, float]

    @property
    def centre(self) -> float:
        return self.mean if self.has_biases else 0.0

    def scores(self, users: Indices, items: Indices) -> Floats:
        """The unclipped score of each pair."""
        scores = self.centre + self.users.biases[users] + self.items.biases[items]
        for first in range(0, len(users), _PAIRS_PER_CHUNK):
            chunk = slice(first, first + _PAIRS_PER_CHUNK)
            user_rows, item_rows = self.users.factors.take(users[chunk], 0), self.items.factors.take(items[chunk], 0)
            scores[chunk] += np.einsum("ij,ij->i", user_rows, item_rows)
        scores[self._is_blind(users, items)] = self.mean
        return scores

    def tabulate(self, items: Indices) -> Callable[[Indices], Floats]:
        """A function from users to their unclipped scores for each of these items."""
        columns = np.vstack([self.items.factors[items].T, np.ones(len(items)), self.items.biases[items]])
        knows_items = self.items.knows(items).all()

        def table(users: Indices) -> Floats:
            offsets = self.centre + self.users.biases[users]
            scores = np.column_stack([self.users.factors[users], offsets, np.ones(len(users))]) @ columns
            if not (knows_items and self.users.knows(users).all()):
                scores[self._is_blind(users[:, None], items)] = self.mean
            return scores

        return table

    def errors(self, users: Indices, items: Indices, ratings: Floats) -> Errors:
        """The errors of the clipped scores."""
        return ErrorTally(self.bounds).add(self.scores(users, items).clip(*self.bounds), ratings).errors()

    def errors_by_rank(self, users: Indices, items: Indices, ratings: Floats) -> list[Errors]:
        """Entry r holds the errors when only the first r components are kept."""
        scores = self.centre + self.users.biases[users] + self.items.biases[items]
        is_blind, errors = self._is_blind(users, items), []
        for rank in range(self.users.factors.shape[1] + 1):
            if rank:
                scores += self.users.factors[users, rank - 1] * self.items.factors[items, rank - 1]
            scores[is_blind] = self.mean
            errors.append(ErrorTally(self.bounds).add(scores.clip(*self.bounds), ratings).errors())
        return errors

    def _is_blind(self, users: Indices, items: Indices) -> Mask:
        """Where the model has nothing to go on but the mean."""
        known_user, known_item = self.users.knows(users), self.items.knows(items)
        return ~(known_user | known_item) if self.has_biases else ~(known_user & known_item)
