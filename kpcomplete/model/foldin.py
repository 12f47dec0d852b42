"""Give an id its factors from its ratings alone, with the other side held still.

At the optimum the constraint acts on an id's own coefficients as a ridge, so they and its bias solve a small
regression. For an id of the fit, given the same ratings, its answer is the fitted one.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from kpcomplete.support.arrays import Floats, Indices


def own_weights(counts: Indices, mean_count: float, power: float) -> Floats:
    """Rarely seen ids get more weight, since the norm would otherwise favour the busy ones."""
    return np.asarray(((counts / mean_count + 0.5) / 1.5) ** power)


@dataclass(frozen=True, eq=False)
class Evidence:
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

    def squared_misses(self, rows: Floats, other_factors: Floats) -> Floats:
        """Each id's sum of them, if it has its row of factors and bias."""
        misses = (
            other_factors[self.others[first:last]] @ row[:-1] + row[-1] - self.targets[first:last]
            for row, (first, last) in zip(rows, pairwise(self.starts), strict=True)
        )
        return np.array([each @ each for each in misses])


@dataclass(frozen=True, eq=False)
class FoldIn:
    """One side's penalty, and the map from a pattern of ratings to a starting row.

    `ridge` is rank by rank, and `loadings` items by rank. For users, an item's row of it is what rating that item adds
    to them. For items, the rows of all that a user rated add up to what that user's rating adds to an item.
    Each such sum is divided by its number of terms plus `shrinkage`.
    """

    loadings: Floats
    ridge: Floats
    bias_ridge: float
    shrinkage: float
    weight_power: float
    mean_count: float

    def solve(self, priors: Floats, other_factors: Floats, evidence: Evidence, *, has_biases: bool) -> Floats:
        """Each id's factors and then its bias, from `priors` in the same form."""
        rows = priors.copy()
        for row, (entries, design, response) in zip(
            rows, self._systems(other_factors, evidence, has_biases), strict=True
        ):
            row += response @ (evidence.targets[entries] - design @ row)
        return rows

    def influence(self, prior: Floats, other_factors: Floats, evidence: Evidence, *, has_biases: bool) -> Floats:
        """What each of one id's ratings adds to its factors and bias."""
        [(entries, design, response)] = self._systems(other_factors, evidence, has_biases)
        return np.asarray(response.T * (evidence.targets[entries] - design @ prior)[:, None])

    def _systems(
        self, other_factors: Floats, evidence: Evidence, has_biases: bool
    ) -> Iterator[tuple[slice, Floats, Floats]]:
        """For each id: its entries, their rows of the regression, and the map from their misses to its row."""
        rank = len(self.ridge)
        # Factors go as the root of the ratings' scale, so the unknowns are brought to one size.
        unit = float(np.sqrt(np.trace(self.ridge) / rank)) if rank else 1.0
        penalty = np.diag(np.append(np.zeros(rank), self.bias_ridge))
        penalty[:rank, :rank] = self.ridge / unit**2
        own = own_weights(evidence.counts, self.mean_count, self.weight_power)
        for weight, (first, last) in zip(own, pairwise(evidence.starts), strict=True):
            design = np.full((last - first, rank + 1), float(has_biases))
            design[:, :rank] = other_factors[evidence.others[first:last]]
            stretch = np.append(np.full(rank, weight / unit), 1.0)
            stretched = stretch * design
            weighted = stretched.T * evidence.weights[first:last]
            normal = weighted @ stretched + penalty
            np.fill_diagonal(normal, (1 + 1e-12) * normal.diagonal())  # keeps a lopsided system solvable
            yield slice(first, last), design, stretch[:, None] * np.linalg.solve(normal, weighted)
