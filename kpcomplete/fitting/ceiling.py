"""The highest rank that a fit's memory allows."""

import math
from dataclasses import dataclass

from kpcomplete.arrays import Floats
from kpcomplete.errors import InputError
from kpcomplete.model.settings import Settings, SolverKind

# Peak bytes, as measured by benchmarks/scale.py: for the program, for each rating, for each id's pattern feature,
# and for each id in each component of the rank.
_FIXED, _PER_RATING, _PER_FEATURE, _PER_COMPONENT = 3e8, 50, 24, 110
_DEFAULT_BYTES = 4e9
_LEAST_CEILING = 32
_WORK_OF_A_ROUGH_STEP = 70_000_000


@dataclass(frozen=True)
class Size:
    """What a fit's memory depends on. `held` is the number of ratings that are in this process."""

    shape: tuple[int, int]
    ratings: int
    held: int
    features: int

    def gigabytes(self, rank: int) -> float:
        per_id = _PER_FEATURE * self.features + _PER_COMPONENT * rank
        return (_FIXED + _PER_RATING * self.held + sum(self.shape) * per_id) / 1e9

    def gigabytes_to_lift(self, spectrum: Floats) -> float:
        """Roughly what the rank would need if no ceiling had cut this spectrum short."""
        return float(f"{self.gigabytes(min(4 * len(spectrum), *self.shape)):.2g}")

    def rank_limit(self, settings: Settings, *, is_rough: bool = False) -> int | None:
        """The user's limit, or else the ceiling, if there is one below the matrix's shorter side."""
        if settings.rank or settings.solver == SolverKind.CLASSIC:
            return settings.rank
        ceiling = self._within(settings.memory)
        if is_rough:
            ceiling = min(ceiling, self._enough_to_search(ceiling))
        return ceiling if ceiling < min(self.shape) else None

    def _enough_to_search(self, ceiling: int) -> int:
        """The rank that is cheap, unless that is so far below the final fit's as to pick too small an alpha."""
        cheap = _WORK_OF_A_ROUGH_STEP // (self.ratings + 50 * sum(self.shape))
        return max(_LEAST_CEILING, cheap, min(math.isqrt(self.ratings) // 30, ceiling // 3))

    def _within(self, memory: float | None) -> int:
        budget = memory or (_DEFAULT_BYTES + _PER_RATING * self.held) / 1e9
        rank = int((budget - self.gigabytes(0)) / (self.gigabytes(1) - self.gigabytes(0)))
        if memory is None:
            return max(_LEAST_CEILING, rank)
        if rank < 1:
            least = self.gigabytes(min(8, *self.shape))
            raise InputError(
                f"--memory {memory:g}GB is too little for these ratings: give {1.05 * least:.2g}GB or more"
            )
        return rank
