"""Give an id its factors from its ratings alone, with the other side held still.

At the optimum the constraint acts on an id's own coefficients as a ridge, so they and its bias solve a small
regression. With X the other side's factors and a column of ones (ratings by rank + 1), y the targets and W the weights:

    row = prior + inv(X' W X + R) X' W (y - X prior),    R = diag(ridge / own_weight^2, bias_ridge)

For an id of the fit, given the same ratings, this is its fitted row.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import ClassVar, Self

import numpy as np

from kpcomplete.model.parts import Storable
from kpcomplete.support.arrays import Floats, Indices, Mask


def own_weights(counts: Indices, mean_count: float, power: float) -> Floats:
    """Rarely seen ids get more weight, since the norm would otherwise favour the busy ones."""
    return np.asarray(((counts / mean_count + 0.5) / 1.5) ** power)


@dataclass(frozen=True, eq=False)
class OwnRatings:
    """Id n's ratings are the entries from `starts[n]` to `starts[n + 1]`, each given to or by one of `others`.

    `targets` are what the id's own factors and bias have to explain.
    """

    starts: Indices
    others: Indices
    targets: Floats
    weights: Floats

    @property
    def counts(self) -> Indices:
        return np.diff(self.starts)

    def totals(self, values: Floats | Mask) -> Floats:
        """Each id's sum of a value for each rating."""
        owners = np.repeat(np.arange(len(self.counts)), self.counts)
        return np.bincount(owners, values, len(self.counts)).astype(float)


@dataclass(frozen=True, eq=False)
class Folded:
    """The USERS or ITEMS at `positions`, and how their regressions fit each of their `ratings`.

    A rating's leverage h is its own share in its fitted value, so its leave-one-out error is residual / (1 - h).
    """

    side: int
    positions: Indices
    ratings: OwnRatings
    residuals: Floats
    leverages: Floats


@dataclass(frozen=True, eq=False)
class FoldIn(Storable):
    """One side's penalty, and the map from a pattern of ratings to a starting row.

    `ridge` is rank by rank, and `loadings` items by rank. For users, an item's row of it is what rating that item adds
    to them. For items, the rows of all that a user rated add up to what that user's rating adds to an item.
    Each such sum is divided by its number of terms plus `shrinkage`.
    """

    shapes: ClassVar = {"loadings": "items rank", "ridge": "rank rank"}

    loadings: Floats
    ridge: Floats
    bias_ridge: float
    shrinkage: float
    weight_power: float
    mean_count: float

    def lengthened(self, items: int) -> Self:
        return replace(self, loadings=np.pad(self.loadings, ((0, items - len(self.loadings)), (0, 0))))

    def solve(
        self, priors: Floats, other_factors: Floats, ratings: OwnRatings, *, has_biases: bool
    ) -> tuple[Floats, Floats, Floats]:
        """Each id's factors and then its bias, from `priors` in that form, and each rating's residual and leverage."""
        rows, (residuals, leverages) = priors.copy(), np.empty((2, len(ratings.targets)))
        systems = self._systems(other_factors, ratings, has_biases)
        for row, (entries, design, response) in zip(rows, systems, strict=True):
            row += response @ (ratings.targets[entries] - design @ row)
            residuals[entries] = ratings.targets[entries] - design @ row
            leverages[entries] = np.einsum("ij,ji->i", design, response)
        return rows, residuals, leverages

    def influence(self, prior: Floats, other_factors: Floats, ratings: OwnRatings, *, has_biases: bool) -> Floats:
        """What each of one id's ratings adds to its factors and bias."""
        [(entries, design, response)] = self._systems(other_factors, ratings, has_biases)
        return np.asarray(response.T * (ratings.targets[entries] - design @ prior)[:, None])

    def _systems(
        self, other_factors: Floats, ratings: OwnRatings, has_biases: bool
    ) -> Iterator[tuple[slice, Floats, Floats]]:
        """For each id: its entries, their rows of the regression, and the map from their residuals to its row."""
        rank = len(self.ridge)
        # Factors grow as the root of the ratings' unit and the bias does not, so rescale them to condition the system.
        unit = float(np.sqrt(np.trace(self.ridge) / rank)) if rank else 1.0
        penalty = np.diag(np.append(np.zeros(rank), self.bias_ridge))
        penalty[:rank, :rank] = self.ridge / unit**2
        own = own_weights(ratings.counts, self.mean_count, self.weight_power)
        for weight, (first, last) in zip(own, pairwise(ratings.starts), strict=True):
            design = np.full((last - first, rank + 1), float(has_biases))
            design[:, :rank] = other_factors[ratings.others[first:last]]
            stretch = np.append(np.full(rank, weight / unit), 1.0)
            stretched = stretch * design
            weighted = stretched.T * ratings.weights[first:last]
            normal = weighted @ stretched + penalty
            np.fill_diagonal(normal, (1 + 1e-12) * normal.diagonal())  # keeps a nearly singular system solvable
            yield slice(first, last), design, stretch[:, None] * np.linalg.solve(normal, weighted)
