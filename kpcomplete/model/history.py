"""The ratings that a model knows, which are read only when something needs them."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from kpcomplete.support.arrays import Floats, Indices

# Takes a column's name, and yields it in consecutive pieces.
Source = Callable[[str], Iterator[NDArray[Any]]]


class History:
    """User after user, `items` are what each rated, `offsets` the ratings less the model's mean, and `weights` theirs.

    They may be in memory, in a file or on a cluster.
    """

    def __init__(self, counts: Indices, has_weights: bool, source: Source) -> None:
        self.counts, self.has_weights, self.pieces = counts, has_weights, source

    @classmethod
    def of(cls, counts: Indices, items: Indices, offsets: Floats, weights: Floats | None) -> Self:
        columns: dict[str, Any] = {"items": items, "offsets": offsets, "weights": weights}
        return cls(counts, weights is not None, lambda name: iter([columns[name]]))

    def __reduce__(self) -> tuple[Any, ...]:
        return History.of, (self.counts, self.items, self.offsets, self.weights)

    def in_memory(self) -> "History":
        return History.of(self.counts, self.items, self.offsets, self.weights)

    def for_users(self, count: int) -> "History":
        """The same ratings, for `count` users of whom the added ones have rated nothing."""
        return History(np.pad(self.counts, (0, count - len(self.counts))), self.has_weights, self.pieces)

    @cached_property
    def items(self) -> Indices:
        return self._whole("items")

    @cached_property
    def offsets(self) -> Floats:
        return self._whole("offsets")

    @cached_property
    def weights(self) -> Floats | None:
        return self._whole("weights") if self.has_weights else None

    @property
    def users(self) -> Indices:
        return np.repeat(np.arange(len(self.counts), dtype=np.int32), self.counts)

    def by(self, users: Indices) -> tuple[Indices, Indices]:
        """For each rating by these users, which of them gave it, and where it stands."""
        starts, counts = self._spans[:, users]
        owners = np.repeat(np.arange(len(users)), counts)
        return owners, np.arange(len(owners)) + (starts - np.cumsum(counts) + counts)[owners]

    def summed(self, users: Indices, item_rows: Floats) -> Floats:
        """For each of these users, the sum of the rows of the items that they rated."""
        from scipy.sparse import csr_array

        owners, entries = self.by(users)
        starts = np.searchsorted(owners, np.arange(len(users) + 1))
        layout = np.ones(len(entries), item_rows.dtype), self.items[entries], starts
        return np.asarray(csr_array(layout, shape=(len(users), len(item_rows))) @ item_rows)

    @cached_property
    def _spans(self) -> Indices:
        counts = np.append(self.counts, 0)
        return np.array([np.cumsum(counts) - counts, counts])

    def _whole(self, name: str) -> NDArray[Any]:
        pieces = list(self.pieces(name))
        return pieces[0] if len(pieces) == 1 else np.concatenate(pieces)
