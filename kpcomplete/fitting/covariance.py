"""The items' basis B of the `covariance` model, for tables with many more rows than columns.

B B' is the columns' covariance. It is learnt from the training values by EM and then held fixed, so
the fit that follows is convex and certified like any other.
"""

import numpy as np

from kpcomplete.fitting.bases import PatternBasis
from kpcomplete.ratings.table import Ratings
from kpcomplete.solvers.basis import Basis
from kpcomplete.solvers.shards.ratings import ShardedRatings
from kpcomplete.support.arrays import Floats, Indices
from kpcomplete.support.errors import InputError
from kpcomplete.support.threads import in_parallel, summed

MOST_ITEMS = 500
# `auto` tries this model on no more columns than this, with at least this share of the cells known.
_AUTO_ITEMS, _AUTO_SHARE = 200, 0.05
# A step inverts a matrix for each row, so long tables are sampled down to about this many operations.
_WORK_PER_STEP, _WORK_PER_ROW = 4e9, 1e5
_CELLS_PER_BATCH = 200_000
_MOST_STEPS, _SETTLED = 40, 0.01
# As if this many more rows for each column had shown no correlation.
_PRIOR_ROWS = 0.25


def suits_covariance(data: ShardedRatings) -> bool:
    users, items = data.shards.shape
    return 1 < items <= min(_AUTO_ITEMS, users) and len(data) >= _AUTO_SHARE * users * items


def learn_covariance_basis(targets: ShardedRatings, rng: np.random.Generator) -> PatternBasis:
    counts, items = targets.shards.counts[0], len(targets.items)
    if items > MOST_ITEMS:
        raise InputError(f"the covariance model takes up to {MOST_ITEMS} items, not {items:,}: use --model full")
    order = rng.permutation(np.flatnonzero(counts))
    sample = order[: np.searchsorted(np.cumsum(counts[order] ** 3.0 + _WORK_PER_ROW), _WORK_PER_STEP) + 1]
    variances, axes = np.linalg.eigh(_covariance(targets.by(np.sort(sample))))
    variances /= variances.mean()
    # Most of the least variance goes to each item's own coefficient, which a basis must have.
    own = 0.9 * variances[0]
    features = np.column_stack([axes * np.sqrt(variances - own), np.zeros(items)])
    return PatternBasis(
        Basis(np.full(items, np.sqrt(own)), features), np.zeros((items, items + 1)), np.zeros(items + 1)
    )


def _covariance(ratings: Ratings) -> Floats:
    """With W the inverse of a row's known part of C, and a = W x, a step of EM adds C mean(a a' - W) C."""
    items, counts = ratings.shape[1], np.bincount(ratings.cols, minlength=ratings.shape[1])
    means = np.bincount(ratings.cols, ratings.values, items) / np.maximum(counts, 1)
    squares = np.bincount(ratings.cols, (ratings.values - means[ratings.cols]) ** 2, items)
    prior = np.diag((squares + (squares.sum() / len(ratings) or 1.0)) / (counts + 1))
    batches, covariance = _batches(ratings), prior
    rows = sum(len(cols) for cols, _ in batches)
    shrinkage = max(1.0, _PRIOR_ROWS * items) / (rows + max(1.0, _PRIOR_ROWS * items))

    def gradient(batch: tuple[Indices, Floats]) -> Floats:
        """The sum of a a' - W, and below it that of a."""
        cols, values = batch
        cells = cols[:, :, None] * items + cols[:, None, :]
        inverses = np.linalg.inv(covariance.take(cells))
        solved = inverses @ (values - means[cols])[:, :, None]
        outer = np.bincount(cells.ravel(), (solved * solved.mT - inverses).ravel(), items**2)
        return np.append(outer, np.bincount(cols.ravel(), solved.ravel(), items)).reshape(-1, items).astype(float)

    for _ in range(_MOST_STEPS):
        gradients = summed(in_parallel(gradient, batches)) / rows
        shift, before = covariance @ gradients[-1], covariance
        seen = covariance + covariance @ gradients[:-1] @ covariance - np.outer(shift, shift)
        means, covariance = means + shift, (1 - shrinkage) * (seen + seen.T) / 2 + shrinkage * prior
        if np.linalg.norm(np.linalg.solve(covariance, covariance - before)) < _SETTLED * np.sqrt(items):
            break
    return covariance


def _batches(ratings: Ratings) -> list[tuple[Indices, Floats]]:
    """The columns and values of rows that have equally many, a row to a line."""
    _, firsts, counts = np.unique(ratings.rows, return_index=True, return_counts=True)
    batches = []
    for count in np.unique(counts):
        entries = firsts[counts == count, None] + np.arange(count)
        for part in np.array_split(entries, min(len(entries), -(-entries.size * count // _CELLS_PER_BATCH))):
            batches.append((ratings.cols[part], ratings.values[part]))
    return batches
