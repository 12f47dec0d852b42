"""A Gaussian over rows with gaps: its exact conditional means, and its fit by EM.

With covariance C, precision P and a centred row x whose known part is k and whose gaps are g,

    E[x_g] = C[g, k] inv(C[k, k]) x_k = -inv(P[g, g]) P[g, k] x_k,    Cov[x_g] = inv(P[g, g]).

Each row inverts whichever block is the smaller, and rows whose blocks have one size are solved in one batch.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from kpcomplete.support.arrays import Floats, Indices, Mask
from kpcomplete.support.threads import in_parallel

_NUMBERS_PER_BATCH = 300_000


class _AlikeRows(NamedTuple):
    """`features` (rows by size) lists each row's gaps if `lists_gaps`, and otherwise what is known of it."""

    rows: Indices
    features: Indices
    lists_gaps: bool


class GappyRows:
    """Rows by features, with NaN at the gaps, and sorted into batches once for all the steps of a fit."""

    def __init__(self, features: Floats) -> None:
        self.features, self.gaps = features, np.isnan(features)
        self.batches: list[_AlikeRows] = []
        counts, width = self.gaps.sum(axis=1), features.shape[1]
        for count in np.unique(counts).tolist():
            rows, size = np.flatnonzero(counts == count), min(count, width - count)
            listed = np.nonzero(self.gaps[rows] == (size == count))[1].reshape(len(rows), size)
            height = max(1, _NUMBERS_PER_BATCH // (size**2 + width))
            for first in range(0, len(rows), height):
                self.batches.append(
                    _AlikeRows(rows[first : first + height], listed[first : first + height], size == count)
                )

    def __len__(self) -> int:
        return len(self.features)


def work_per_row(gaps: Mask) -> float:
    """Roughly the operations that conditioning takes for each of these rows, on average."""
    sizes = np.minimum(gaps.sum(axis=1), (~gaps).sum(axis=1)).astype(float)
    return float(np.mean(sizes**3 + 60 * sizes**2) + 2 * gaps.shape[1] ** 2 + 2000)


@dataclass(frozen=True, eq=False)
class Gaussian:
    mean: Floats
    covariance: Floats

    @classmethod
    def independent(cls, width: int) -> Self:
        return cls(np.zeros(width), np.eye(width))

    @cached_property
    def precision(self) -> Floats:
        return np.linalg.inv(self.covariance)

    def conditional(self, rows: GappyRows) -> tuple[Floats, Floats]:
        """Each cell's mean and variance, given the known cells of its row."""
        means, inverses = self._solved(rows)
        variances = np.zeros(means.shape)
        for batch, inverse in zip(rows.batches, inverses, strict=True):
            if batch.lists_gaps:
                variances[batch.rows[:, None], batch.features] = np.einsum("nii->ni", inverse)
            else:
                across = self.covariance[batch.features]
                variances[batch.rows] = self.covariance.diagonal() - np.sum(across * (inverse @ across), axis=1)
        return means, np.where(rows.gaps, variances.clip(0), 0)

    def refitted(self, rows: GappyRows, prior: Floats, steps: int) -> "Gaussian":
        """Steps of EM, as if `prior[f]` more rows had shown feature f with variance 1 and no correlation."""
        gaussian, weight = self, len(rows) + prior.min()
        for _ in range(steps):
            means, inverses = gaussian._solved(rows)
            mean = means.sum(axis=0) / weight
            means -= mean
            scatter = means.T @ means + gaussian._summed_covariances(rows, inverses)
            gaussian = Gaussian(mean, ((scatter + scatter.T) / 2 + np.diag(prior)) / weight)
        return gaussian

    def without_each(self, rows: GappyRows, blocks: list[Indices], width: int) -> Floats:
        """The means of the first `width` features had each block in turn been a gap too: blocks by rows by width.

        With W = inv(C[k, k]) padded with zeros and a = W x, hiding block b takes C W[:, b] inv(W[b, b]) a[b] from
        the means.
        """
        means, inverses = self._solved(rows)
        pulls, results = (means - self.mean) @ self.precision, np.tile(means[:, :width], (len(blocks), 1, 1))
        height = max(1, 4 * _NUMBERS_PER_BATCH // len(self.mean) ** 2)

        def hide(job: tuple[_AlikeRows, Floats]) -> None:
            batch, inverse = job
            known = self._known_precisions(batch, inverse)
            reach = self.covariance[:width] @ known
            for result, block in zip(results, blocks, strict=True):
                is_known = ~rows.gaps[batch.rows, block[0]]
                own = np.where(is_known[:, None, None], known[:, block[:, None], block], np.eye(len(block)))
                misses = np.linalg.solve(own, pulls[batch.rows[:, None], block, None])
                result[batch.rows] -= is_known[:, None] * (reach[:, :, block] @ misses)[:, :, 0]

        jobs = [
            (_AlikeRows(batch.rows[part], batch.features[part], batch.lists_gaps), inverse[part])
            for batch, inverse in zip(rows.batches, inverses, strict=True)
            for part in (slice(first, first + height) for first in range(0, len(inverse), height))
        ]
        in_parallel(hide, jobs)
        return results

    def _solved(self, rows: GappyRows) -> tuple[Floats, list[Floats]]:
        """The rows with their conditional means in the gaps, and the blocks that each batch inverted."""
        centred, precision = np.where(rows.gaps, 0, rows.features - self.mean), self.precision

        def solve(batch: _AlikeRows) -> Floats:
            own, lines = centred[batch.rows], np.arange(len(batch.rows))[:, None]
            matrix, right = (precision, -own @ precision) if batch.lists_gaps else (self.covariance, own)
            inverse = np.linalg.inv(matrix.take(self._cells(batch)))
            own[lines, batch.features] = (inverse @ right[lines, batch.features, None])[:, :, 0]
            centred[batch.rows] = own if batch.lists_gaps else own @ self.covariance
            return inverse

        inverses = in_parallel(solve, rows.batches)
        return np.where(rows.gaps, centred + self.mean, rows.features), inverses

    def _summed_covariances(self, rows: GappyRows, inverses: list[Floats]) -> Floats:
        """A row that inverted its known block W has the conditional covariance C - C W C."""
        width, covariance = len(self.mean), self.covariance
        sums, others = np.zeros((2, width, width)), 0
        for batch, inverse in zip(rows.batches, inverses, strict=True):
            added = np.bincount(self._cells(batch).ravel(), inverse.ravel(), width**2)
            sums[int(batch.lists_gaps)] += added.reshape(width, width)
            others += len(inverse) * (not batch.lists_gaps)
        return np.asarray(sums[1] + others * covariance - covariance @ sums[0] @ covariance if others else sums[1])

    def _known_precisions(self, batch: _AlikeRows, inverse: Floats) -> Floats:
        """Each row's W: rows by features by features."""
        if batch.lists_gaps:
            across = self.precision[batch.features]
            return np.asarray(self.precision - across.mT @ (inverse @ across))
        padded = np.zeros((len(inverse), self.covariance.size))
        padded[np.arange(len(inverse))[:, None, None], self._cells(batch)] = inverse
        return padded.reshape(-1, *self.covariance.shape)

    def _cells(self, batch: _AlikeRows) -> Indices:
        return batch.features[:, :, None] * len(self.mean) + batch.features[:, None, :]
