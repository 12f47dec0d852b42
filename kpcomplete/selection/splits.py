"""Ways to divide ratings. Who is held out depends on ids, times and the seed, and never on the ratings' values."""

import numpy as np

from kpcomplete.arrays import Mask
from kpcomplete.ratings.table import Ratings

VALIDATION_SHARE = 0.1
# More would choose no better, and would be missed in training.
_MAX_VALIDATION = 250_000
MIN_RATINGS_TO_SPLIT = 10


def hold_out_validation(ratings: Ratings, rng: np.random.Generator) -> tuple[Ratings, Ratings]:
    """Split into training ratings and a random tenth for validation."""
    count = min(max(1, round(VALIDATION_SHARE * len(ratings))), _MAX_VALIDATION)
    held = _random_subset(len(ratings), count, rng)
    return ratings.select(~held), ratings.select(held)


def _random_subset(total: int, count: int, rng: np.random.Generator) -> Mask:
    chosen = np.zeros(total, dtype=bool)
    chosen[rng.choice(total, count, replace=False)] = True
    return chosen
