"""Conformal prediction intervals, whose width follows the user's and the item's residuals and numbers of ratings."""

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, ClassVar, Self

import numpy as np

from kpcomplete.model.foldin import Folded
from kpcomplete.model.parts import Part
from kpcomplete.model.scorer import USERS, Scorer
from kpcomplete.ratings.table import Ratings
from kpcomplete.support.arrays import Floats, Indices, lengthened
from kpcomplete.support.checks import real_or_nan
from kpcomplete.support.errors import InputError

if TYPE_CHECKING:
    from kpcomplete.model.model import Model

# An id's training residuals are pooled with this many typical ones.
_PRIOR_COUNT = 5.0
# The regression is not extrapolated below this quantile of the held-out ids' numbers of ratings.
_LEAST_KNOWN = 0.02
_PAIRS_TO_SWAP = 20_000


@dataclass(frozen=True, eq=False)
class _SquaredErrors(Part):
    """A sum of squares for each user and each item, and then 0 for an unknown one, in standard units."""

    shapes: ClassVar = {"users": "users+1", "items": "items+1"}

    users: Floats
    items: Floats

    def lengthened(self, users: int, items: int) -> Self:
        return replace(self, users=lengthened(self.users, users), items=lengthened(self.items, items))

    def for_users(self, positions: Indices) -> Self:
        return replace(self, users=np.zeros(len(positions) + 1))

    def _with_errors(self, folded: Folded, errors: Floats) -> Self:
        squares = (self.users, self.items)[folded.side].copy()
        squares[folded.positions] = folded.ratings.totals(errors**2 * (folded.ratings.weights > 0))
        return replace(self, users=squares) if folded.side == USERS else replace(self, items=squares)


class LeaveOneOutErrors(_SquaredErrors):
    """Those of the ids that were folded in, and 0 for the rest. Unlike residuals, they survive an exact fit."""

    key = "leave_one_out"

    def after_folding(self, model: "Model", folded: Folded) -> Self:
        return self._with_errors(folded, folded.residuals / np.maximum(1 - folded.leverages, 1e-9))

    def raised(self, squares: Floats, scorer: Scorer, users: Indices, items: Indices) -> Floats:
        """Each pair's expected squared error s, raised to (S + s) / (n + 1) for its user's or item's sum S of n."""
        sums = self.users[users], self.items[items]
        pooled = [
            (own + squares) / (counts + 1) for own, counts in zip(sums, _counts(scorer, users, items), strict=True)
        ]
        return np.asarray(np.max([squares, *pooled], axis=0))


@dataclass(frozen=True, eq=False)
class ResidualVariance(_SquaredErrors):
    """Each id's training residuals. `variance` is the mean square of them all."""

    key = "unrest"

    variance: float

    def covariates(
        self, scorer: Scorer, users: Indices, items: Indices, levels: Floats, fewest: tuple[float, float] = (0, 0)
    ) -> Floats:
        """What may predict each pair's squared error, as pairs by 7. `levels` are the standardised predictions.

        The columns are 1, level and level^2, and then for the user and for the item, with n ratings and the sum S:
        log((S / variance + 5) / (n + 5)) and 1 / sqrt(max(n, fewest) + 1).
        """
        columns = [np.ones(len(users)), levels, levels**2]
        sums = self.users[users], self.items[items]
        for squares, counts, least in zip(sums, _counts(scorer, users, items), fewest, strict=True):
            pooled = (squares / self.variance + _PRIOR_COUNT) / (counts + _PRIOR_COUNT)
            columns += [np.log(pooled), 1 / np.sqrt(np.maximum(counts, least) + 1.0)]
        return np.column_stack(columns)

    def after_folding(self, model: "Model", folded: Folded) -> Self:
        return self._with_errors(folded, folded.residuals)


@dataclass(frozen=True, eq=False)
class Calibration(Part):
    """A pair's expected squared error is `spread^2 * exp(covariates @ coefficients)`.

    `ratios` are the held-out errors over the root of that, in ascending order. `spread` is that of the ratings.
    Each covariate is clipped to `covariate_range`, the lows and highs of the held-out ones, which format 2 lacks.
    An id with under the `fewest` ratings of a held-out user or item also adds a share of its side's `variety`:
    the variance of predictions from one user, or one item, to another.
    """

    key = "calibration"
    shapes: ClassVar = {"coefficients": "covariates", "ratios": "held"}

    coefficients: Floats
    ratios: Floats
    spread: float
    fewest: tuple[float, float] = (0.0, 0.0)
    variety: tuple[float, float] = (0.0, 0.0)
    covariate_range: list[list[float]] | None = None

    def limited_to(self, scorer: Scorer, held: Ratings) -> Self:
        """A copy with `fewest` and `variety` measured on the ratings that it was learned from."""
        of_users, of_items = (float(np.quantile(each, _LEAST_KNOWN)) for each in _counts(scorer, held.rows, held.cols))
        own, other = np.random.default_rng(0).integers(len(held), size=(2, _PAIRS_TO_SWAP))

        def standard(users: Indices, items: Indices) -> Floats:
            return scorer.standardised(held.cols[items], scorer.predictions(held.rows[users], held.cols[items]))

        usual = standard(own, own)
        by_user, by_item = (float(np.mean((standard(*each) - usual) ** 2)) / 2 for each in ((other, own), (own, other)))
        return replace(self, fewest=(of_users, of_items), variety=(by_user, by_item))

    def ends(
        self,
        scorer: Scorer,
        variance: ResidualVariance,
        left_out: LeaveOneOutErrors | None,
        users: Indices,
        items: Indices,
        predictions: Floats,
        level: float,
    ) -> tuple[Floats, Floats]:
        """The low and high ends for each pair. They hold its prediction, and lie within the range."""
        standard = scorer.standardised(items, predictions)
        covariates = variance.covariates(scorer, users, items, (standard - scorer.mean) / self.spread, self.fewest)
        if self.covariate_range:
            covariates = covariates.clip(*np.array(self.covariate_range))
        squares = self.spread**2 * np.exp(covariates @ self.coefficients)
        for counts, least, variety in zip(_counts(scorer, users, items), self.fewest, self.variety, strict=True):
            squares += variety * np.maximum(_unknown_share(counts) - _unknown_share(least), 0)
        sizes = np.sqrt(left_out.raised(squares, scorer, users, items) if left_out else squares)
        # Of n + 1 exchangeable errors, the last is beyond the r-th from either end with a chance of r / (n + 1).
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


def _unknown_share(counts: Indices | float) -> Floats:
    """Roughly the share of the variance of an id's own effect that remains after this many ratings."""
    return np.asarray(_PRIOR_COUNT / (counts + _PRIOR_COUNT))
