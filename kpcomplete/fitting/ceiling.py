"""What a fit's memory allows: its highest rank and its number of features, or no fit at all."""

import math
from dataclasses import dataclass, replace
from typing import Self

from kpcomplete.lists.learning import widest_svd
from kpcomplete.model.settings import Settings, SolverKind
from kpcomplete.solvers.shards.local import LocalShards
from kpcomplete.solvers.shards.matrix import Shards
from kpcomplete.support.errors import InputError

# Peak bytes, as measured on large fits: for the program, for numba, for each id, and for each id's pattern feature.
_FIXED, _NUMBA, _PER_ID, _PER_FEATURE = 1.5e8, 1.5e8, 400, 24
# For each rating, and more for its weight, and for the tables of the kernels in numpy.
_PER_RATING, _PER_WEIGHT, _WITHOUT_NUMBA = 50, 40, 30
# For each id in each component: of the rank, and of the lists' SVD. Every shard also answers with all the items'.
_PER_COMPONENT, _PER_COMPONENT_OF_LISTS, _PER_RATING_AND_COMPONENT = 125, 16, 1 / 8
_PER_TIME, _PER_TIME_IN_THE_SECOND_STAGE, _MOST_IN_THE_SECOND_STAGE, _PER_TEST_RATING = 24, 60, 4_000_000, 80
_SPARE_BEFORE_A_SOLVE, _DEFAULT_BYTES = 4e7, 5e9
_LEAST_CEILING, _LEAST_RANK_TO_ADVISE, _FEWEST_FEATURES = 30, 8, 11
_WORK_OF_A_ROUGH_STEP = 70_000_000


def other_bytes(times: int, tests: int) -> int:
    """What this many times and test ratings add to a fit."""
    second_stage = _PER_TIME_IN_THE_SECOND_STAGE * min(times, _MOST_IN_THE_SECOND_STAGE)
    return _PER_TIME * times + second_stage + _PER_TEST_RATING * tests


@dataclass(frozen=True)
class Size:
    """What a fit's memory depends on. `held` is the number of ratings that are in this process.

    `features` is the mean for an id, and `others` the bytes of all else that grows with the input.
    """

    shape: tuple[int, int]
    ratings: int
    held: int
    features: int
    others: int = 0
    has_weights: bool = False
    is_compiled: bool = True

    @classmethod
    def of(cls, shards: Shards, features: int, others: int) -> Self:
        held, layout = len(shards) if isinstance(shards, LocalShards) else 0, shards.layout
        return cls(shards.shape, len(shards), held, features, others, layout.has_weights, layout.lanes > 1)

    @property
    def likely_rank(self) -> int:
        """A rule of thumb for the rank at the best alpha, which holds on the MovieLens sets."""
        return max(1, min(math.isqrt(self.ratings) // 10, *self.shape))

    def gigabytes(self, rank: int) -> float:
        """The peak of a solve."""
        per_id = _PER_ID + _PER_FEATURE * self.features + _PER_COMPONENT * rank
        per_rating = _PER_RATING + _PER_WEIGHT * self.has_weights + _PER_RATING_AND_COMPONENT * rank
        kernels = _NUMBA if self.is_compiled else max(_NUMBA, _WITHOUT_NUMBA * self.held)
        return (_FIXED + kernels + self.others + per_rating * self.held + per_id * sum(self.shape)) / 1e9

    def gigabytes_to_lift(self, rank: int) -> float:
        """Roughly what the fit would need if no ceiling had held it to this rank."""
        return _rounded_up(1.1 * self.gigabytes(min(max(2 * rank, self.likely_rank), *self.shape)))

    def check(self, memory: float | None) -> None:
        """Refuse a budget that is too small for the lists, or for a solve of rank 1."""
        if memory and memory < max(self._for_lists, self.gigabytes(1)):
            raise self.refusal(memory)

    def refusal(self, memory: float) -> InputError:
        size = replace(self, features=max(self.features, _FEWEST_FEATURES))
        least = _rounded_up(max(self._for_lists, size.gigabytes(min(_LEAST_RANK_TO_ADVISE, *self.shape))))
        return InputError(f"--memory {memory:g}GB is too little for these ratings: give {least:g}GB or more")

    def most_features(self, memory: float | None) -> float:
        """The pattern's features may take half of what the ratings leave."""
        spare = 1e9 * ((memory or math.inf) - replace(self, features=0).gigabytes(0))
        return spare / (2 * _PER_FEATURE * sum(self.shape))

    def rank_limit(self, settings: Settings, *, is_rough: bool = False) -> int | None:
        """The user's limit, or else the ceiling, if there is one below the matrix's shorter side."""
        if settings.rank or (settings.solver == SolverKind.CLASSIC and not settings.memory):
            return settings.rank
        ceiling = self._within(settings.memory)
        if is_rough:
            ceiling = min(ceiling, self._enough_to_search(ceiling))
        return ceiling if ceiling < min(self.shape) else None

    @property
    def _for_lists(self) -> float:
        """Their SVD comes before the features and the solver's copies of the ratings, which are half of those bytes."""
        per_component = _PER_COMPONENT_OF_LISTS * sum(self.shape) + _PER_RATING_AND_COMPONENT * self.held
        before = replace(self, features=0, held=self.held // 2).gigabytes(0)
        return before + (widest_svd(self.ratings, self.shape) * per_component - _SPARE_BEFORE_A_SOLVE) / 1e9

    def _enough_to_search(self, ceiling: int) -> int:
        """A rank that is cheap, but at least a third of the final fit's: a lower one would pick too small an alpha."""
        cheap = _WORK_OF_A_ROUGH_STEP // (self.ratings + 50 * sum(self.shape))
        return max(_LEAST_CEILING, cheap, min(self.likely_rank, ceiling) // 3)

    def _within(self, memory: float | None) -> int:
        self.check(memory)
        budget = memory or replace(self, features=0).gigabytes(0) + _DEFAULT_BYTES / 1e9
        rank = int((budget - self.gigabytes(0)) / (self.gigabytes(1) - self.gigabytes(0)))
        if rank > _LEAST_CEILING:  # the kernels add two columns, and work on sixteen at a time
            rank -= (rank + 2) % 16
        return max(1 if memory else _LEAST_CEILING, rank)


def _rounded_up(gigabytes: float) -> float:
    """To two digits."""
    step = 10.0 ** (math.floor(math.log10(gigabytes)) - 1)
    return float(f"{math.ceil(gigabytes / step) * step:.2g}")
