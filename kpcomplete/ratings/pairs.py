"""Pairs of user and item in the order given, repeats and all."""

from dataclasses import dataclass

from kpcomplete.ratings.vocabulary import IdColumn
from kpcomplete.support.arrays import Floats


@dataclass(frozen=True, eq=False)
class PairChunk:
    """Consecutive pairs. `values` is None if the input has no ratings, and NaN where one is empty.

    `times`, in seconds since 1970, are likewise None or NaN.
    """

    users: IdColumn
    items: IdColumn
    values: Floats | None = None
    times: Floats | None = None

    def __len__(self) -> int:
        return len(self.users)
