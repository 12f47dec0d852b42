"""A run of users and a value on each of their entries: ratings, targets or residuals."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import DTypeLike

from kpcomplete.solvers.shards.pattern import Pattern
from kpcomplete.support.arrays import Floats, Mask


@dataclass(frozen=True, eq=False)
class Shard:
    """In products it stands for the matrix of `weighted` values. With no weights, each is 1."""

    pattern: Pattern
    values: Floats
    weights: Floats | None = None

    @cached_property
    def weighted(self) -> Floats:
        return self.weigh(self.values)

    def weigh(self, values: Floats) -> Floats:
        return values if self.weights is None else self.weights * values

    def holding(self, values: Floats) -> "Shard":
        return Shard(self.pattern, values, self.weights)

    def select(self, kept: Mask) -> "Shard":
        return Shard(self.pattern.select(kept), self.values[kept], None if self.weights is None else self.weights[kept])

    def astype(self, dtype: DTypeLike) -> "Shard":
        weights = None if self.weights is None else self.weights.astype(dtype, copy=False)
        return Shard(self.pattern, self.values.astype(dtype, copy=False), weights)

    def sums(self, values: Floats) -> tuple[Floats, Floats]:
        """Any numbers on the entries, added up by user and by item."""
        users, items = np.ones(len(self.pattern.starts) - 1, values.dtype), np.ones(self.pattern.width, values.dtype)
        return self.pattern.times(values, items), self.pattern.transposed_times(values, users)
