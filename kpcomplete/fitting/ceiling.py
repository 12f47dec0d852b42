"""The highest rank that a fit's memory allows."""

import math
from dataclasses import dataclass
from typing import Self

from kpcomplete.model.settings import Settings, SolverKind
from kpcomplete.solvers.shards.local import LocalShards
from kpcomplete.solvers.shards.matrix import Shards
from kpcomplete.support.errors import InputError

# Peak bytes, as measured on large fits: for the program, for each rating, for each id's pattern feature,
# and for each id in each component of the rank.
_FIXED, _PER_RATING, _PER_FEATURE, _PER_COMPONENT = 3e8, 50, 24, 100
_DEFAULT_BYTES = 4e9
_LEAST_CEILING = 30
_WORK_OF_A_ROUGH_STEP = 70_000_000


@dataclass(frozen=True)
class Size:
    """What a fit's memory depends on. `held` is the number of ratings that are in this process."""

    shape: tuple[int, int]
    ratings: int
    held: int
    features: int

    @classmethod
    def of(cls, shards: Shards, ratings: int, features: int) -> Self:
        return cls(shards.shape, ratings, ratings if isinstance(shards, LocalShards) else 0, features)

    @property
    def likely_rank(self) -> int:
        """A rule of thumb for the rank at the best alpha, which holds on the MovieLens sets."""
        return max(1, min(math.isqrt(self.ratings) // 10, *self.shape))

    def gigabytes(self, rank: int) -> float:
        per_id = _PER_FEATURE * self.features + _PER_COMPONENT * rank
        return (_FIXED + _PER_RATING * self.held + sum(self.shape) * per_id) / 1e9

    def gigabytes_to_lift(self, rank: int) -> float:
        """Roughly what the fit would need if no ceiling had held it to this rank."""
        return float(f"{1.1 * self.gigabytes(min(max(2 * rank, self.likely_rank), *self.shape)):.2g}")

    def rank_limit(self, settings: Settings, *, is_rough: bool = False) -> int | None:
        """The user's limit, or else the ceiling, if there is one below the matrix's shorter side."""
        if settings.rank or settings.solver == SolverKind.CLASSIC:
            return settings.rank
        ceiling = self._within(settings.memory)
        if is_rough:
            ceiling = min(ceiling, self._enough_to_search(ceiling))
        return ceiling if ceiling < min(self.shape) else None

    def _enough_to_search(self, ceiling: int) -> int:
        """A rank that is cheap, but at least a third of the final fit's: a lower one would pick too small an alpha."""
        cheap = _WORK_OF_A_ROUGH_STEP // (self.ratings + 50 * sum(self.shape))
        return max(_LEAST_CEILING, cheap, min(self.likely_rank, ceiling) // 3)

    def _within(self, memory: float | None) -> int:
        budget = memory or (_DEFAULT_BYTES + _PER_RATING * self.held) / 1e9
        rank = int((budget - self.gigabytes(0)) / (self.gigabytes(1) - self.gigabytes(0)))
        if rank > _LEAST_CEILING:  # the kernels add two columns, and work on sixteen at a time
            rank -= (rank + 2) % 16
        if memory is None:
            return max(_LEAST_CEILING, rank)
        if rank < 1:
            least = self.gigabytes(min(8, *self.shape))
            raise InputError(
                f"--memory {memory:g}GB is too little for these ratings: give {1.05 * least:.2g}GB or more"
            )
        return rank
