"""The ratings that a model knows, which are read only when something needs them."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from kpcomplete.support.arrays import Floats, Indices, Mask

# Takes a column's name, and yields it in consecutive pieces.
ColumnReader = Callable[[str], Iterator[NDArray[Any]]]
RatingColumns = dict[str, NDArray[Any]]


class History:
    """Columns with an entry for each rating, sorted by user and then item. User u has `counts[u]` of them.

    `items` are positions, `offsets` the ratings less the model's mean, and any `weights` have a mean of about 1.
    A weight of 0 marks a click among ratings: it says that the item was picked, and its offset means nothing.
    A part of the model may add columns. They may be in memory, in a file or on a cluster.
    """

    def __init__(self, counts: Indices, names: Sequence[str], pieces: ColumnReader) -> None:
        self.counts, self.names, self.pieces = counts, tuple(names), pieces
        self._read: RatingColumns = {}

    @classmethod
    def of(cls, counts: Indices, columns: RatingColumns) -> Self:
        return cls(counts, list(columns), lambda name: iter([columns[name]]))

    def __reduce__(self) -> tuple[Any, ...]:
        return History.of, (self.counts, self._columns())

    def in_memory(self) -> "History":
        return History.of(self.counts, self._columns())

    def column(self, name: str) -> NDArray[Any]:
        if name not in self._read:
            pieces = list(self.pieces(name))
            self._read[name] = pieces[0] if len(pieces) == 1 else np.concatenate(pieces)
        return self._read[name]

    @property
    def items(self) -> Indices:
        return self.column("items")

    @property
    def offsets(self) -> Floats:
        return self.column("offsets")

    @property
    def weights(self) -> Floats | None:
        return self.column("weights") if "weights" in self.names else None

    @property
    def has_value(self) -> Mask:
        return np.ones(len(self.items), bool) if self.weights is None else self.weights > 0

    @property
    def users(self) -> Indices:
        return np.repeat(np.arange(len(self.counts), dtype=np.int32), self.counts)

    def with_column(self, name: str, values: Floats) -> "History":
        names = list(dict.fromkeys([*self.names, name]))
        return History(self.counts, names, lambda asked: iter([values]) if asked == name else self.pieces(asked))

    def without_column(self, name: str) -> "History":
        return History(self.counts, [each for each in self.names if each != name], self.pieces)

    def lengthened(self, count: int) -> "History":
        """The same ratings, for `count` users of whom the added ones have rated nothing."""
        return History(np.pad(self.counts, (0, count - len(self.counts))), self.names, self.pieces)

    def emptied(self, count: int) -> "History":
        """For `count` users who have rated nothing."""
        columns: RatingColumns = {name: np.zeros(0) for name in self.names if name != "weights"}
        return History.of(np.zeros(count, int), columns | {"items": np.zeros(0, np.int32)})

    def merged(self, users: Indices, added: RatingColumns) -> "History":
        """With these users' ratings too, in place of any of the same pairs. A weight that is not given is 1.

        A click replaces nothing.
        """
        keys = np.concatenate([_pair_keys(users, added["items"]), _pair_keys(self.users, self.items)])
        # Both runs are sorted, or nearly, so a stable sort merges them in one pass. The first of a pair is kept, which
        # is the new one unless it is a click.
        is_click = np.zeros(len(keys), bool)
        is_click[: len(users)] = added.get("weights", 1) == 0
        order = np.argsort(2 * keys + is_click, kind="stable")
        order = order[np.diff(keys[order], prepend=-1) > 0]
        earlier = self._columns()
        if "weights" in earlier:
            added = {"weights": np.ones(len(users))} | added
        elif "weights" in added and (added["weights"] != 1).any():
            earlier["weights"] = np.ones(len(self.items))
        columns = {name: np.concatenate([added[name], column])[order] for name, column in earlier.items()}
        return History.of(np.bincount(keys[order] >> 31, minlength=len(self.counts)), columns)

    def by(self, users: Indices) -> tuple[Indices, Indices]:
        """For each rating by these users: its user's index in `users`, and its own index in the columns."""
        starts, counts = self._spans[:, users]
        owners = np.repeat(np.arange(len(users)), counts)
        return owners, np.arange(len(owners)) + (starts - np.cumsum(counts) + counts)[owners]

    def strengths(self, entries: Indices) -> Floats:
        """The roots of these entries' weights."""
        return np.ones(len(entries)) if self.weights is None else np.sqrt(self.weights[entries])

    def summed(
        self, users: Indices, item_rows: Floats, fades: Floats | float = 1.0, *, weighted: bool = False
    ) -> Floats:
        """For each of these users, the sum of the rows of their items, times `fades`, and `strengths` if `weighted`."""
        from scipy.sparse import csr_array

        owners, entries = self.by(users)
        starts = np.searchsorted(owners, np.arange(len(users) + 1))
        factors = fades * (self.strengths(entries) if weighted else np.ones(len(entries)))
        layout = factors.astype(item_rows.dtype), self.items[entries], starts
        return np.asarray(csr_array(layout, shape=(len(users), len(item_rows))) @ item_rows)

    @cached_property
    def _spans(self) -> Indices:
        counts = np.append(self.counts, 0)
        return np.array([np.cumsum(counts) - counts, counts])

    def _columns(self) -> RatingColumns:
        return {name: self.column(name) for name in self.names}


def _pair_keys(users: Indices, items: Indices) -> Indices:
    return np.asarray((users.astype(np.int64) << 31) + items)
