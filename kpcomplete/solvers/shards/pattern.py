"""Where one shard's entries are, and the kernels over them in numpy and scipy."""

import copy
from functools import cached_property
from typing import Any, Self

import numpy as np
import scipy.sparse as sp

from kpcomplete.solvers.shards.sampling import GatherSampler, StripSampler, sampler_for
from kpcomplete.support.arrays import Floats, Indices, Mask


class Pattern:
    """The shard's r-th user rated the items `cols[starts[r]:starts[r + 1]]`, of `width` in all.

    Values are kept apart, so that 0 is an entry and several shards can share a pattern.
    """

    # The kernels are quickest on matrices whose width is a multiple of this.
    lanes = 1

    def __init__(self, starts: Indices, cols: Indices, width: int) -> None:
        self.starts, self.cols, self.width = starts.astype(cols.dtype, copy=False), cols, width

    def __len__(self) -> int:
        return len(self.cols)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.starts, self.cols, self.width)  # cached parts are quicker to rebuild than to send

    @property
    def counts(self) -> Indices:
        return np.diff(self.starts)

    def spread(self, by_user: Floats) -> Floats:
        """Each user's number on each of their entries."""
        return np.repeat(by_user, self.counts)

    def select(self, kept: Mask) -> Self:
        return type(self)(self.starts - np.flatnonzero(~kept).searchsorted(self.starts), self.cols[kept], self.width)

    def sample(self, left: Floats, right: Floats) -> Floats:
        """The entries of `left @ right.T` on the pattern, for shapes (users, r) and (width, r)."""
        out = np.zeros(len(self), dtype=left.dtype)
        if left.shape[1]:
            self._sampler.sample(left, right, out)
        return out

    def times(self, values: Floats, right: Floats) -> Floats:
        """G @ right, for the matrix G that has these values here and zeros elsewhere."""
        return np.asarray(_holding(self._matrix, values) @ right)

    def transposed_times(self, values: Floats, left: Floats) -> Floats:
        """G' @ left."""
        return np.asarray(_holding(self._transpose, values) @ left)

    def loss_and_gradients(
        self, targets: Floats, weights: Floats | None, left: Floats, right: Floats
    ) -> tuple[float, Floats, Floats]:
        """sum(W * R^2) / 2 for R = left @ right.T - targets on the pattern, and its gradients.

        They are (W * R) @ right, of shape (users, r), and (W * R)' @ left, of shape (width, r).
        """
        residuals = self.sample(left, right)
        residuals -= targets
        pull = residuals if weights is None else weights * residuals
        return sum_of_products(pull, residuals) / 2, self.times(pull, right), self.transposed_times(pull, left)

    @cached_property
    def _matrix(self) -> "sp.csr_array[Any]":
        layout = np.empty(len(self), dtype=np.int8), self.cols, self.starts
        return sp.csr_array(layout, shape=(len(self.starts) - 1, self.width))

    @cached_property
    def _transpose(self) -> "sp.csc_array[Any]":
        return self._matrix.T

    @cached_property
    def _sampler(self) -> StripSampler | GatherSampler:
        return sampler_for(self.starts, self.cols, self.width)


def sum_of_products(first: Floats, second: Floats, chunk: int = 1 << 14) -> float:
    """A dot product whose partial sums are short enough to keep float32's digits."""
    return sum(float(first[at : at + chunk] @ second[at : at + chunk]) for at in range(0, len(first), chunk))


def _holding(matrix: Any, values: Floats) -> Any:
    # A shallow copy skips scipy's checks of indices that have not changed.
    matrix = copy.copy(matrix)
    matrix.data = values
    return matrix
