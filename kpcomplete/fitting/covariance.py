"""The items' basis B of the `covariance` model, for ratings with many more users than items.

EM fits a Gaussian with the covariance C to the users' rows. Let W be the inverse of a row's known part of C, padded
with zeros, and a = W x. The row's conditional mean is then C a, and those means leave residuals that are a multiple of
a. A trace-norm fit Z B' is optimal when its residuals R make all the singular values of R B equal. So with

    inv(B B') = sum(a a')

a large enough ball gives the Gaussian's own predictions. If every cell is known, B B' is a multiple of C. B is then
held fixed, so the fit that follows is convex and certified like any other.
"""

from dataclasses import dataclass

import numpy as np

from kpcomplete.fitting.bases import PatternBasis
from kpcomplete.ratings.table import Ratings
from kpcomplete.solvers.basis import Basis
from kpcomplete.solvers.shards.ratings import ShardedRatings
from kpcomplete.support.arrays import Floats, Indices
from kpcomplete.support.errors import InputError
from kpcomplete.support.threads import in_parallel, summed

MOST_ITEMS = 500
# This model is tried on no more items than this, with at least this share of the cells known.
_TRIED_ITEMS, _TRIED_SHARE = 200, 0.05
# A step inverts a matrix for each row, so long tables are sampled down to about this many operations.
_WORK_PER_STEP, _WORK_PER_ROW = 4e9, 1e5
_CELLS_PER_BATCH = 200_000
_MOST_STEPS, _MOST_WARM_STEPS, _SETTLED = 16, 8, 0.01
# The prior counts as this many known cells for each entry of C.
_PRIOR_CELLS = 0.25
# As if this many more rows had been seen whole, so that an item that hardly anyone rated has a finite row of B.
_WHOLE_ROWS = 3.0

Batch = tuple[Indices, Floats]
"""The items and the values of users who have equally many, a user to a line."""
Gaussian = tuple[Floats, Floats]
"""The items' means, and C."""


@dataclass(frozen=True, eq=False)
class CovarianceBasis(PatternBasis):
    gaussian: Gaussian


def suits_covariance(data: ShardedRatings) -> bool:
    users, items = data.shards.shape
    return 1 < items <= min(_TRIED_ITEMS, users) and len(data) >= _TRIED_SHARE * users * items


def learn_covariance_basis(
    targets: ShardedRatings, rng: np.random.Generator, near: PatternBasis | None = None
) -> CovarianceBasis:
    """EM goes on from `near`, if that was learned from most of the same ratings."""
    counts, items = targets.shards.counts[0], len(targets.items)
    if items > MOST_ITEMS:
        raise InputError(f"the covariance model takes up to {MOST_ITEMS} items, not {items:,}: use --model full")
    order = rng.permutation(np.flatnonzero(counts))
    sample = order[: np.searchsorted(np.cumsum(counts[order] ** 3.0 + _WORK_PER_ROW), _WORK_PER_STEP) + 1]
    ratings = targets.by(np.sort(sample))
    batches = _batches(ratings)
    means, covariance = _gaussian(ratings, batches, near.gaussian if isinstance(near, CovarianceBasis) else None)
    inverse = _sums(batches, means, covariance, less_inverses=False)[:-1] + _WHOLE_ROWS * np.linalg.inv(covariance)
    # Along C's first axis, B B' is as large as a C whose variances average 1. That gives alpha its unit.
    variances, axes = np.linalg.eigh(covariance)
    gram = np.linalg.inv(inverse) * (axes[:, -1] @ inverse @ axes[:, -1]) * variances[-1] / variances.mean()
    return CovarianceBasis(_root(gram), np.zeros((items, items + 1)), np.zeros(items + 1), (means, covariance))


def _root(gram: Floats) -> Basis:
    """A B with B B' = gram. Most of the least variance goes to each item's own coefficient, which a basis must have."""
    sizes = np.sqrt(gram.diagonal())
    variances, axes = np.linalg.eigh(gram / np.outer(sizes, sizes))
    own = 0.9 * variances[0]
    features = sizes[:, None] * axes * np.sqrt(variances - own)
    return Basis(sizes * np.sqrt(own), np.column_stack([features, np.zeros(len(gram))]))


def _gaussian(ratings: Ratings, batches: list[Batch], near: Gaussian | None) -> Gaussian:
    """A step of EM adds C mean(a a' - W) C, which is little if most cells are gaps: hence momentum."""
    (means, prior), items, rows = _prior(ratings), ratings.shape[1], sum(len(cols) for cols, _ in batches)
    prior_rows = max(1.0, _PRIOR_CELLS * items**2 * rows / len(ratings))
    means, covariance = ahead = near or (means, prior)
    shrinkage = prior_rows / (rows + prior_rows)
    for step in range(_MOST_WARM_STEPS if near else _MOST_STEPS):
        (last_means, last), (centre, start) = (means, covariance), ahead
        gradients = _sums(batches, centre, start, less_inverses=True) / rows
        shift = start @ gradients[-1]
        seen = start + start @ gradients[:-1] @ start - np.outer(shift, shift)
        means, covariance = centre + shift, (1 - shrinkage) * (seen + seen.T) / 2 + shrinkage * prior
        change = np.linalg.solve(covariance, covariance - last)
        # From a warm start the steps are short until momentum builds up, however far there is to go.
        if np.linalg.norm(change) < (0 if near else _SETTLED) * np.sqrt(items):
            break
        # No direction may lose over half of its variance, which keeps C positive definite.
        momentum = min(step / (step + 3), 0.5 / np.abs(np.linalg.eigvals(change)).max())
        ahead = means + momentum * (means - last_means), covariance + momentum * (covariance - last)
    return means, covariance


def _prior(ratings: Ratings) -> Gaussian:
    """The items' means, and a C with their variances and one correlation for all: the mean of those seen, or 0."""
    items, counts = ratings.shape[1], np.bincount(ratings.cols, minlength=ratings.shape[1])
    means = np.bincount(ratings.cols, ratings.values, items) / np.maximum(counts, 1)
    offsets = ratings.values - means[ratings.cols]
    spreads = np.sqrt((np.bincount(ratings.cols, offsets**2, items) + (np.mean(offsets**2) or 1.0)) / (counts + 1))
    standard, lengths = offsets / spreads[ratings.cols], np.bincount(ratings.rows).astype(float)
    totals = np.bincount(ratings.rows, standard)
    correlation = np.clip((totals @ totals - standard @ standard) / max(1, lengths @ (lengths - 1)), 0, 0.9)
    return means, np.outer(spreads, spreads) * (correlation + (1 - correlation) * np.eye(items))


def _sums(batches: list[Batch], means: Floats, covariance: Floats, *, less_inverses: bool) -> Floats:
    """The sum of a a', or of a a' - W, and below it that of a."""
    items = len(means)

    def of_batch(batch: Batch) -> Floats:
        cols, values = batch
        cells = cols[:, :, None] * items + cols[:, None, :]
        inverses = _inverses(covariance.take(cells))
        solved = inverses @ (values - means[cols])[:, :, None]
        outer = np.bincount(cells.ravel(), (solved * solved.mT - less_inverses * inverses).ravel(), items**2)
        return np.append(outer, np.bincount(cols.ravel(), solved.ravel(), items)).reshape(-1, items).astype(float)

    return summed(in_parallel(of_batch, batches))


def _inverses(matrices: Floats) -> Floats:
    """Those of many small positive definite matrices. Substituting in all at once is quicker than `inv` on each."""
    roots = np.linalg.cholesky(matrices)
    inverted = np.zeros_like(roots)
    for row in range(roots.shape[1]):
        inverted[:, row, row] = pivots = 1 / roots[:, row, row]
        inverted[:, row, :row] = -pivots[:, None] * (roots[:, row, None, :row] @ inverted[:, :row, :row])[:, 0]
    return np.asarray(inverted.mT @ inverted)


def _batches(ratings: Ratings) -> list[Batch]:
    _, firsts, counts = np.unique(ratings.rows, return_index=True, return_counts=True)
    batches = []
    for count in np.unique(counts):
        entries = firsts[counts == count, None] + np.arange(count)
        for part in np.array_split(entries, min(len(entries), -(-entries.size * count // _CELLS_PER_BATCH))):
            batches.append((ratings.cols[part], ratings.values[part]))
    return batches
