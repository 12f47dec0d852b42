"""What people pick, from the pattern of who rated what.

With N[u, i] = (n_u + 30)^-0.5 (n_i + 30)^-0.25 on the rated entries and 0 elsewhere, N is fully observed, so the
nearest matrix in a trace-norm ball is N with its singular values soft-thresholded. With the scaling undone, a user's
row of that is a linear map of their indicator x of rated items. With N = U S V' and D the items' factors in N:

    taste = x D V,    pick = taste (1 - threshold / S) V' inv(D),    where V is items by kept values

Clicks have no ratings for weights to act on, so there each entry of N and x is multiplied by the root of its weight.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, Self

import numpy as np

from kpcomplete.model.foldin import Folded
from kpcomplete.model.model import Model
from kpcomplete.model.parts import Part
from kpcomplete.model.scorer import ITEMS
from kpcomplete.support.arrays import Floats, Indices, lengthened

_SHRINKAGE = 30.0
# Popularity orders the items that a user's taste says nothing for, and hardly reorders the rest.
_TIE_BREAK = 0.02


def user_damping(counts: Indices) -> Floats:
    """Each user's factor in N."""
    return ((counts + _SHRINKAGE) ** -0.5).astype(np.float32)


def item_damping(counts: Indices) -> Floats:
    return ((counts + _SHRINKAGE) ** -0.25).astype(np.float32)


class Picker(Part, ABC):
    """A part that says how strongly a user's items point to each other item. Lists use the last that a model has."""

    @abstractmethod
    def tabulate(self, model: Model, items: Indices) -> Callable[[Indices], Floats]:
        """A function from users to their picks, above 0, for each of these items."""

    @abstractmethod
    def contributions(self, model: Model, user: Indices, listed: Indices) -> Floats:
        """What each of one user's own items does for each listed one, as listed by own."""


@dataclass(frozen=True, eq=False)
class Choice(Picker):
    """N's right singular `vectors` for the `values` above `threshold`, and each item's damping in `scales`.

    `vectors` and `scales` have one more row, the last, for an unknown item. `is_weighted` says if N has weights.
    """

    key = "choice"
    shapes: ClassVar = {"vectors": "items+1 kept", "scales": "items+1", "values": "kept"}

    vectors: Floats
    scales: Floats
    values: Floats
    threshold: float
    is_weighted: bool = False

    def uses_weights(self, model: Model) -> bool:
        """True for clicks, unless the model is of format 2 and its N left out the weights that it had."""
        return not model.has_ratings and self.is_weighted == model.report.weighted

    def tastes(self, model: Model, users: Indices) -> Floats:
        """Users by kept values."""
        return model.history.summed(users, self.encoder, weighted=self.uses_weights(model))

    def tabulate(self, model: Model, items: Indices) -> Callable[[Indices], Floats]:
        decoder = self.decoder[items]
        popularity = (model.scorer.items.counts[items] / len(model.users)).astype(np.float32)

        def table(users: Indices) -> Floats:
            tastes = self.tastes(model, users)
            picks = tastes @ decoder.T
            np.maximum(picks, 0, out=picks)
            picks += _TIE_BREAK * popularity
            picks[~tastes.any(axis=1)] = popularity
            return picks

        return table

    def contributions(self, model: Model, user: Indices, listed: Indices) -> Floats:
        entries = model.history.by(user)[1]
        shares: Floats = self.decoder[listed] @ self.encoder[model.history.items[entries]].T
        return shares * model.history.strengths(entries) if self.uses_weights(model) else shares

    def leading(self, kept: int) -> Self:
        """With the threshold raised so that only this many values are above it."""
        if kept >= len(self.values):
            return self
        return replace(
            self, vectors=self.vectors[:, :kept], values=self.values[:kept], threshold=float(self.values[kept])
        )

    @cached_property
    def encoder(self) -> Floats:
        """A user's taste is the sum of these rows over what they rated."""
        return np.asarray(self.vectors * self.scales[:, None])

    @cached_property
    def decoder(self) -> Floats:
        """An item's pick is its row of this times the user's taste."""
        return np.asarray(self.item_vectors() * self.gains)

    @property
    def gains(self) -> Floats:
        return (1 - self.threshold / self.values).astype(np.float32)

    def lengthened(self, users: int, items: int) -> Self:
        return replace(self, vectors=lengthened(self.vectors, items), scales=lengthened(self.scales, items))

    def after_folding(self, model: Model, folded: Folded) -> Self:
        """A new item's row of V is its column of N, transposed, times N V / S^2."""
        if folded.side != ITEMS:
            return self
        positions, ratings = folded.positions, folded.ratings
        history, vectors, scales = model.history, self.vectors.copy(), self.scales.copy()
        raters, rater_of = np.unique(ratings.others, return_inverse=True)
        tastes = self.tastes(model, raters) * user_damping(history.counts[raters])[:, None] ** 2
        scales[positions] = item_damping(ratings.counts)
        terms = tastes[rater_of] * np.sqrt(ratings.weights)[:, None] if self.uses_weights(model) else tastes[rater_of]
        sums = np.add.reduceat(terms, ratings.starts[:-1])
        vectors[positions] = sums * scales[positions, None] / self.values**2
        return replace(self, vectors=vectors, scales=scales)

    def item_vectors(self) -> Floats:
        return np.asarray(self.vectors / self.scales[:, None])

    def with_item_vectors(self, positions: Indices, vectors: Floats) -> Self:
        changed = self.vectors.copy()
        changed[positions] = vectors * self.scales[positions, None]
        return replace(self, vectors=changed)
