"""The observed entries of a users-by-items matrix."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from kpcomplete.ratings.vocabulary import Vocabulary
from kpcomplete.support.arrays import Floats, Indices, Mask

if TYPE_CHECKING:
    from pandas import DataFrame
    from scipy.sparse import csr_array


@dataclass(frozen=True, eq=False)
class Ratings:
    """User `users.ids[rows[n]]` gave item `items.ids[cols[n]]` the rating `values[n]`, at `times[n]` if known.

    Entries are unique and sorted by (row, col). Positions are int32; values, times and weights are float64.
    `times` are seconds since 1970, and NaN where one is not known.
    `weights`, if there are any, are above 0 and multiply each rating's squared residual in a fit.
    """

    users: Vocabulary
    items: Vocabulary
    rows: Indices
    cols: Indices
    values: Floats
    times: Floats | None = None
    weights: Floats | None = None

    def __len__(self) -> int:
        return len(self.values)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.users), len(self.items)

    @property
    def is_implicit(self) -> bool:
        return isinstance(self, Clicks)

    def marked(self, *, is_implicit: bool) -> "Ratings":
        """The same entries, as `Clicks` or as plain ratings."""
        return (Clicks if is_implicit else Ratings)(**vars(self))

    def select(self, which: Mask | Indices) -> "Ratings":
        """The entries picked by a mask or by increasing indices, under the same vocabularies."""
        times, weights = (None if column is None else column[which] for column in (self.times, self.weights))
        rows, cols, values = self.rows[which], self.cols[which], self.values[which]
        return replace(self, rows=rows, cols=cols, values=values, times=times, weights=weights)

    def to_sparse(self) -> "csr_array[np.float64]":
        """A copy as a sparse matrix, in which a rating of 0 is a stored zero."""
        from scipy.sparse import csr_array

        row_starts = np.searchsorted(self.rows, np.arange(len(self.users) + 1, dtype=np.int32)).astype(np.int32)
        return csr_array((self.values.astype(np.float64), self.cols.copy(), row_starts), shape=self.shape)

    def to_frame(self) -> "DataFrame":
        """A copy with the columns user, item, rating and, if known, timestamp and weight."""
        from pandas import DataFrame

        users = np.array(self.users.ids, dtype=object)[self.rows]
        items = np.array(self.items.ids, dtype=object)[self.cols]
        frame = DataFrame({"user": users, "item": items, "rating": self.values})
        extras = {"timestamp": self.times, "weight": self.weights}
        return frame.assign(**{name: column for name, column in extras.items() if column is not None})


class Clicks(Ratings):
    """Clicks or purchases, which came with no values. Each has the value 1, which is no rating of 1."""
