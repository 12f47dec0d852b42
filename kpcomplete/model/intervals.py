"""Conformal prediction intervals, whose width follows how erratic and how well known the user and the item are."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from kpcomplete.model.scorer import Scorer
from kpcomplete.ratings.table import Ratings
from kpcomplete.support.arrays import Floats, Indices
from kpcomplete.support.checks import real_or_nan
from kpcomplete.support.errors import InputError

# An id's training misses are pooled with this many typical ones.
_PRIOR_COUNT = 5.0
# The held-out ratings say nothing sure of ids that are less known than all but this share of theirs.
_LEAST_KNOWN = 0.02
_PAIRS_TO_SWAP = 20_000


@dataclass(frozen=True, eq=False)
class Unrest:
    """The summed squared training misses of each user and each item, and then 0 for an unknown one.

    `variance` is their mean over all ratings. All are in standard units.
    """

    users: Floats
    items: Floats
    variance: float

    def signs(
        self, scorer: Scorer, users: Indices, items: Indices, levels: Floats, fewest: tuple[float, float] = (0, 0)
    ) -> Floats:
        """A row for each pair of what may tell how far off its prediction is. `levels` are those, standardised.

        A user and an item count as having at least the `fewest` ratings.
        """
        columns = [np.ones(len(users)), levels, levels**2]
        sums = self.users[users], self.items[items]
        for squares, counts, least in zip(sums, _counts(scorer, users, items), fewest, strict=True):
            pooled = (squares / self.variance + _PRIOR_COUNT) / (counts + _PRIOR_COUNT)
            columns += [np.log(pooled), 1 / np.sqrt(np.maximum(counts, least) + 1.0)]
        return np.column_stack(columns)


@dataclass(frozen=True, eq=False)
class Calibration:
    """A pair's expected squared miss is `spread^2 * exp(signs @ coefficients)`.

    `ratios` are the held-out misses over the root of that, in ascending order. `spread` is that of the ratings.
    The regression is not trusted below the `fewest` ratings of a held-out user and item. Such an id instead adds a
    share of its side's `variety`: how much predictions vary from one user, or one item, to another.
    """

    coefficients: Floats
    ratios: Floats
    spread: float
    fewest: tuple[float, float] = (0.0, 0.0)
    variety: tuple[float, float] = (0.0, 0.0)

    def limited_to(self, scorer: Scorer, held: Ratings) -> Self:
        """A copy that knows which ids are less known than those of the ratings that it was learned from."""
        of_users, of_items = (float(np.quantile(each, _LEAST_KNOWN)) for each in _counts(scorer, held.rows, held.cols))
        own, other = np.random.default_rng(0).integers(len(held), size=(2, _PAIRS_TO_SWAP))

        def standard(users: Indices, items: Indices) -> Floats:
            return scorer.standardised(held.cols[items], scorer.predictions(held.rows[users], held.cols[items]))

        usual = standard(own, own)
        by_user, by_item = (float(np.mean((standard(*each) - usual) ** 2)) / 2 for each in ((other, own), (own, other)))
        return replace(self, fewest=(of_users, of_items), variety=(by_user, by_item))

    def ends(
        self, scorer: Scorer, unrest: Unrest, users: Indices, items: Indices, level: float
    ) -> tuple[Floats, Floats]:
        """The low and high ends for each pair. They hold its prediction, and lie within the range."""
        standard = scorer.standardised(items, scorer.predictions(users, items))
        signs = unrest.signs(scorer, users, items, (standard - scorer.mean) / self.spread, self.fewest)
        squares = self.spread**2 * np.exp(signs @ self.coefficients)
        for counts, least, variety in zip(_counts(scorer, users, items), self.fewest, self.variety, strict=True):
            squares += variety * np.maximum(_unlearned(counts) - _unlearned(least), 0)
        sizes = np.sqrt(squares)
        # Of n + 1 misses that are alike, the next is beyond the r-th from either end with a chance of r / (n + 1).
        beyond = math.floor((len(self.ratios) + 1) * (1 - level) / 2)
        below, above = (self.ratios[beyond - 1], self.ratios[-beyond]) if beyond else (-math.inf, math.inf)
        low, high = (scorer.restored(items, standard + ratio * sizes) for ratio in (min(below, 0), max(above, 0)))
        return scorer.clipped(items, low), scorer.clipped(items, high)


def interval_level(value: object) -> float:
    if not 0 < (level := real_or_nan(value)) < 1:
        raise InputError(f"interval must be a share between 0 and 1, such as 0.9, not {value!r}")
    return level


def _counts(scorer: Scorer, users: Indices, items: Indices) -> list[Indices]:
    return [np.where(at < 0, 0, side.counts[at]) for side, at in zip(scorer.sides, (users, items), strict=True)]


def _unlearned(counts: Indices | float) -> Floats:
    """Roughly the share of an id's own part in its ratings that this many of them leave unknown."""
    return np.asarray(_PRIOR_COUNT / (counts + _PRIOR_COUNT))
