"""The bases A and B of the `full` model, which learn from who rated what.

With n an id's number of ratings, its row of the basis is a weight on its own coefficient, then features, then a
constant. The features come from the top singular vectors of N[u, i] = 1 / sqrt((n_u + shrinkage)(n_i + shrinkage))
on the training entries. They are a fixed linear map of what the id rated, which is what lets a new user in.
"""

from dataclasses import dataclass

import numpy as np

from kpcomplete.arrays import Floats, Indices
from kpcomplete.model.foldin import own_weights
from kpcomplete.solvers.basis import Basis
from kpcomplete.solvers.kernels import Pattern
from kpcomplete.solvers.thin import orthonormal, principal_axes

SHRINKAGE = 30.0
WEIGHT_POWER = -0.2
_FEATURE_LENGTH = 0.25
_CONSTANT = 0.22
_POWER_STEPS = 4
_EXTRA_VECTORS = 10


@dataclass(frozen=True, eq=False)
class FeatureMap:
    """An id's features are `unrated`, plus its entries' `loadings` summed and divided by n + SHRINKAGE."""

    loadings: Floats
    unrated: Floats


def feature_count(pattern: Pattern) -> int:
    """More ratings can support more features. Near the matrix's side they would only restate the ids."""
    return int(min(np.clip(2 * len(pattern) ** 0.25, 10, 64), min(pattern.shape) // 4))


def featureless(count: int, others: int) -> tuple[Basis, FeatureMap]:
    return Basis.identity(count), FeatureMap(np.zeros((others, 0)), np.zeros(0))


def learn_bases(pattern: Pattern, rng: np.random.Generator) -> list[tuple[Basis, FeatureMap]]:
    """The basis and the feature map of the users, then of the items."""
    user_scale, item_scale = (1 / np.sqrt(counts + SHRINKAGE)[:, None] for counts in pattern.counts)
    left, right = _top_vectors(pattern, user_scale.astype(np.float32), item_scale.astype(np.float32), rng)
    user_loadings, item_loadings = item_scale * right, user_scale * left
    sums = pattern.holding(np.ones(len(pattern))).both_ways(item_loadings, user_loadings)
    return [_side(*side) for side in zip(pattern.counts, sums, (user_loadings, item_loadings), strict=True)]


def _top_vectors(
    pattern: Pattern, user_scale: Floats, item_scale: Floats, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """N's top left and right singular vectors, roughly: any fixed vectors make a valid model."""
    count, ones = feature_count(pattern), pattern.holding(np.ones(len(pattern), dtype=np.float32))
    right: Floats = rng.standard_normal((pattern.shape[1], count + _EXTRA_VECTORS), dtype=np.float32)
    for _ in range(_POWER_STEPS):
        right = orthonormal(item_scale * ones.transposed_times(user_scale**2 * ones.times(item_scale * right)))
    left = user_scale * ones.times(item_scale * right)
    axes, lengths = principal_axes(left)
    return left @ (axes / lengths)[:, :count], right @ axes[:, :count]


def _side(counts: Indices, sums: Floats, loadings: Floats) -> tuple[Basis, FeatureMap]:
    features = sums / (counts + SHRINKAGE)[:, None]
    centre = counts @ features / counts.sum()
    features -= centre
    rated = counts > 0
    spread = np.linalg.norm(features[rated]) / np.sqrt(rated.sum())
    # Where everyone rated the same things the features are rounding error, which must not be scaled up.
    stretch = _FEATURE_LENGTH / spread if spread > 1e-4 * np.linalg.norm(centre) else 0.0
    basis = Basis(
        own_weights(counts, counts[rated].mean(), WEIGHT_POWER),
        np.column_stack([stretch * features, np.full(len(counts), _CONSTANT)]),
    )
    padded = np.column_stack([stretch * loadings, np.zeros(len(loadings))])
    return basis, FeatureMap(padded, np.append(-stretch * centre, _CONSTANT))
