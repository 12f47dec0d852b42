"""What people pick, from the pattern of who rated what.

With N[u, i] = (n_u + 30)^-0.5 (n_i + 30)^-0.25 on the rated entries and 0 elsewhere, N is fully observed, so the
nearest matrix in a trace-norm ball is N with its singular values soft-thresholded. With the scaling undone, a user's
row of that is a linear map of what they rated.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from kpcomplete.model.history import History
from kpcomplete.support.arrays import Floats, Indices, lengthened

_SHRINKAGE = 30.0


def user_damping(counts: Indices) -> Floats:
    """Each user's factor in N."""
    return ((counts + _SHRINKAGE) ** -0.5).astype(np.float32)


def item_damping(counts: Indices) -> Floats:
    return ((counts + _SHRINKAGE) ** -0.25).astype(np.float32)


@dataclass(frozen=True, eq=False)
class Choice:
    """N's right singular `vectors` for the `values` above `threshold`, and each item's damping in `scales`.

    `vectors` and `scales` have one more row, the last, for an unknown item.
    """

    vectors: Floats
    scales: Floats
    values: Floats
    threshold: float

    @cached_property
    def given(self) -> Floats:
        """A user's taste is the sum of these rows over what they rated."""
        return np.asarray(self.vectors * self.scales[:, None])

    @cached_property
    def offered(self) -> Floats:
        """An item's pick is its row of this times the user's taste."""
        return np.asarray(self.vectors / self.scales[:, None] * self.gains)

    @property
    def gains(self) -> Floats:
        return (1 - self.threshold / self.values).astype(np.float32)

    def lengthened(self, count: int) -> Self:
        return replace(self, vectors=lengthened(self.vectors, count), scales=lengthened(self.scales, count))

    def with_items(self, items: Indices, starts: Indices, raters: Indices, history: History) -> Self:
        """A copy in which `items[n]` has the column of N that `raters[starts[n]:starts[n + 1]]` make."""
        choice = self.lengthened(len(self.vectors) - 1)
        distinct, positions = np.unique(raters, return_inverse=True)
        tastes = history.summed(distinct, self.given) * user_damping(history.counts[distinct])[:, None] ** 2
        choice.scales[items] = item_damping(np.diff(starts))
        choice.vectors[items] = (
            np.add.reduceat(tastes[positions], starts[:-1]) * choice.scales[items, None] / self.values**2
        )
        return choice
