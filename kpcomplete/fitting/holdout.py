"""Hold ratings out. Which ones depends on ids, times and the seed, and never on the ratings' values."""

import numpy as np

from kpcomplete.arrays import Floats, Mask
from kpcomplete.errors import InputError
from kpcomplete.ratings.table import Ratings

MIN_RATINGS_TO_SPLIT = 10
_VALIDATION_SHARE = 0.1
# More would choose no better, and would be missed in training.
_MAX_VALIDATION = 250_000


def hold_out_validation(
    ratings: Ratings, rng: np.random.Generator, *, by_time: bool = False
) -> tuple[Ratings, Ratings]:
    """Split into training ratings and a tenth for validation, at random or the latest."""
    count = min(share_of(_VALIDATION_SHARE, len(ratings)), _MAX_VALIDATION)
    held = latest(ratings.times, count, rng) if by_time else random_subset(len(ratings), count, rng)
    return ratings.select(~held), ratings.select(held)


def share_of(share: float, total: int) -> int:
    return max(1, round(share * total))


def random_subset(total: int, count: int, rng: np.random.Generator) -> Mask:
    chosen = np.zeros(total, dtype=bool)
    chosen[rng.choice(total, count, replace=False)] = True
    return chosen


def latest(times: Floats | None, count: int, rng: np.random.Generator) -> Mask:
    if times is None or times.min() == times.max():
        raise InputError("--by-time needs a column of timestamps or dates that differ: --columns can name it")
    chosen = np.zeros(len(times), dtype=bool)
    chosen[np.lexsort((rng.random(len(times)), times))[-count:]] = True
    return chosen
