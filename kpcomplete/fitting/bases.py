"""The bases A and B of the `full` model, which learn from who rated what.

With n an id's number of ratings, its row of the basis is a weight on its own coefficient, then pattern features, then
any side features, then a constant. Pattern features come from the top singular vectors of
N[u, i] = 1 / sqrt((n_u + shrinkage)(n_i + shrinkage)) on the training entries. They are a fixed linear map of what the
id rated, which is what lets a new one in.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from kpcomplete.model.foldin import own_weights
from kpcomplete.solvers.basis import Basis
from kpcomplete.solvers.pattern_svd import top_of_pattern
from kpcomplete.solvers.shards.matrix import Shards
from kpcomplete.support.arrays import Floats, Indices

SHRINKAGE = 30.0
WEIGHT_POWER = -0.2
_FEATURE_LENGTH = 0.25
_CONSTANT = 0.19
_EVENING = 0.1
_FEWEST, _USUAL, _MOST = 10, 64, 256
# The ratings that support the usual number of features.
_PLENTY = 2**20
_RATINGS_TO_SHRINK = 1_500_000
_FLAT = 1.1
_EXTRA_VECTORS = 10


@dataclass(frozen=True, eq=False)
class PatternBasis:
    """One side's basis, and how to extend it to another id.

    An id's features are `unrated`, plus what `loadings` make of its ratings, as `FoldIn` describes.
    """

    basis: Basis
    loadings: Floats
    unrated: Floats

    @classmethod
    def featureless(cls, count: int, items: int) -> Self:
        return cls(Basis.identity(count), np.zeros((items, 0)), np.zeros(0))

    def widened(self, columns: Floats) -> Basis:
        """The basis with side features before its constant, which is 0 if it had none."""
        if not columns.size:
            return self.basis
        features = self.basis.features if self.unrated.size else np.zeros((self.basis.count, 1))
        return Basis(self.basis.weights, np.hstack([features[:, :-1], columns, features[:, -1:]]))

    def shared_parts(self, shared: Floats) -> tuple[Floats, Floats]:
        """A widened basis's shared coefficients, split into those of this one and those of the side features."""
        side_rows = np.arange(max(0, len(self.unrated) - 1), len(shared) - 1)
        return np.delete(shared, side_rows, axis=0)[: len(self.unrated)], shared[side_rows]


def learn_bases(shards: Shards, rng: np.random.Generator, most: float = np.inf) -> tuple[PatternBasis, PatternBasis]:
    """That of the users, then that of the items, with no more features than `most` unless that is very few."""
    user_scale, item_scale = (1 / np.sqrt(counts + SHRINKAGE) for counts in shards.counts)
    right, values = _top_vectors(shards, user_scale, item_scale, rng, most)
    loadings, ones = item_scale[:, None] * right, shards.ones(np.float32, weighted=False)
    of_users = user_scale[:, None] ** 2 * ones.times(loadings)
    of_items = item_scale[:, None] ** 2 * ones.transposed_times(of_users) / values
    return _side(shards.counts[0], of_users, loadings), _side(shards.counts[1], of_items, loadings / values)


def _top_vectors(
    shards: Shards, user_scale: Floats, item_scale: Floats, rng: np.random.Generator, most: float
) -> tuple[Floats, Floats]:
    """N's top right singular vectors and values, roughly: any fixed vectors make a valid model.

    More ratings can support more features, unless N's spectrum is flat, as it is when nothing but popularity decides
    who rates what. Near the matrix's side, features would only restate the ids.
    """

    def top(count: float, known: Floats, steps: int) -> tuple[Floats, Floats]:
        count = int(min(count, max(most, _FEWEST), min(shards.shape) // 4))
        fresh = rng.standard_normal((shards.shape[1], count + _EXTRA_VECTORS - known.shape[1]), dtype=np.float32)
        start = np.hstack([known * len(known) ** 0.5, fresh])
        right, values = top_of_pattern(shards, user_scale, item_scale, start, steps)
        return right[:, :count], values[:count]

    plenty = len(shards) / _PLENTY
    right, values = top(
        np.clip(2 * len(shards) ** 0.25, _FEWEST, _USUAL), np.zeros((shards.shape[1], 0), np.float32), 4
    )
    if plenty <= 1 or len(values) < _USUAL:
        return right, values
    if values[_FEWEST - 1] < _FLAT * values[-1]:
        return right[:, :_FEWEST], values[:_FEWEST]
    return top(min(_USUAL * plenty**0.7, _MOST), right, 2)


def _side(counts: Indices, features: Floats, loadings: Floats) -> PatternBasis:
    """Centre the features (ids by features), scale them to a typical row length, and add the constant.

    With plenty of ratings the row length grows, while the strongest features and the constant shrink: the data then
    determine their coefficients at any scale, and a large scale only makes the problem ill-conditioned.
    """
    centre = counts @ features / counts.sum()
    features -= centre
    rated, surplus = counts > 0, max(1, features.shape[1] / _USUAL)
    variances = np.mean(features[rated] ** 2, axis=0)
    constant = _CONSTANT / max(1, counts.sum() / _RATINGS_TO_SHRINK) ** 0.39
    # Where everyone rated the same things the features are rounding error, which must not be scaled up.
    stretch = np.zeros(len(variances))
    if variances.sum() > 1e-8 * (centre @ centre):
        variances = np.maximum(variances, 1e-9 * variances.mean())
        evening = variances ** (-_EVENING * np.log2(surplus))
        stretch = evening * _FEATURE_LENGTH * surplus ** (1 / 3) / np.sqrt(variances @ evening**2)
        if constant < _CONSTANT:
            stretch = np.minimum(stretch, constant / np.sqrt(variances))
    basis = Basis(
        own_weights(counts, counts[rated].mean(), WEIGHT_POWER),
        np.column_stack([stretch * features, np.full(len(counts), constant)]),
    )
    padded = np.column_stack([stretch * loadings, np.zeros(len(loadings))])
    return PatternBasis(basis, padded, np.append(-stretch * centre, constant))
