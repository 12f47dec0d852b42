"""Give users factors from their ratings alone, with the items held still.

At the optimum the constraint acts on a user's own coefficients as a ridge, so they and the user's bias solve a small
regression. For a user of the fit, given the same ratings, its answer is the fitted one.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from kpcomplete.arrays import Floats, Indices
from kpcomplete.model.scorer import Scorer, Side


def own_weights(counts: Indices, mean_count: float, power: float) -> Floats:
    """Rarely seen ids get more weight, since the norm would otherwise favour the busy ones."""
    return np.asarray(((counts / mean_count + 0.5) / 1.5) ** power)


@dataclass(frozen=True, eq=False)
class FoldIn:
    """`loadings` (items by rank) is the feature map times the shared coefficients; `ridge` is rank by rank."""

    loadings: Floats
    ridge: Floats
    bias_ridge: float
    shrinkage: float
    weight_power: float
    mean_count: float

    def solve(self, scorer: Scorer, starts: Indices, items: Indices, ratings: Floats) -> Side:
        """The side made of the users whose entries are `starts[u]` to `starts[u + 1]`."""
        counts, rank = np.diff(starts), len(self.ridge)
        unrated = scorer.users.factors[-1]
        factors, biases = np.tile(unrated, (len(counts) + 1, 1)), np.zeros(len(counts) + 1)
        weights = own_weights(counts, self.mean_count, self.weight_power)
        # Factors go as the root of the ratings' scale, so the unknowns are brought to one size.
        unit = float(np.sqrt(np.trace(self.ridge) / rank)) if rank else 1.0
        penalty = np.diag(np.append(np.zeros(rank), self.bias_ridge))
        penalty[:rank, :rank] = self.ridge / unit**2
        for user, (first, last) in enumerate(pairwise(starts)):
            rated = items[first:last]
            item_rows = scorer.items.factors[rated]
            factors[user] += self.loadings[rated].sum(axis=0) / (len(rated) + self.shrinkage)
            left = ratings[first:last] - scorer.centre - scorer.items.biases[rated] - item_rows @ factors[user]
            stretch = weights[user] / unit
            design = np.column_stack([stretch * item_rows, np.full(len(rated), float(scorer.has_biases))])
            normal = design.T @ design + penalty
            np.fill_diagonal(normal, (1 + 1e-12) * normal.diagonal())  # keeps a lopsided system solvable
            solution = np.linalg.solve(normal, design.T @ left)
            factors[user] += stretch * solution[:rank]
            biases[user] = solution[rank]
        return Side(factors, biases, counts)
