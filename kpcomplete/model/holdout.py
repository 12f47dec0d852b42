"""Hold ratings out. Which ones depends on ids, times and the seed, and never on the ratings' values."""

from dataclasses import dataclass

import numpy as np

from kpcomplete.model.metrics import Errors, errors_on
from kpcomplete.model.scale import ItemScale
from kpcomplete.model.scorer import Scorer
from kpcomplete.ratings.table import Ratings
from kpcomplete.solvers.shards.ratings import ShardedRatings
from kpcomplete.support.arrays import Floats, Indices

MIN_RATINGS_TO_SPLIT = 10
_VALIDATION_SHARE = 0.1
# More would choose no better, and would leave fewer to train on.
_MAX_VALIDATION = 250_000


@dataclass(frozen=True, eq=False)
class HeldOut:
    """Ratings to score fits on. Errors are in the items' own `units`, if there are any."""

    ratings: Ratings
    bounds: tuple[float, float]
    units: ItemScale | None = None

    def predictions(self, scorer: Scorer) -> Floats:
        return scorer.predictions(self.ratings.rows, self.ratings.cols)

    def errors(self, predictions: Floats) -> Errors:
        return errors_on(self.ratings, predictions, self.bounds, self.units)

    def judge(self, scorer: Scorer) -> Errors:
        return self.errors(self.predictions(scorer))


def split_for_validation(data: ShardedRatings, seed: int) -> tuple[ShardedRatings, Ratings]:
    """Training ratings, which stay in their shards, and a random tenth for validation."""
    held = random_tenth(len(data), seed)
    return data.without(held), data.at(held)


def random_tenth(total: int, seed: int) -> Indices:
    """Ascending positions."""
    return np.sort(np.random.default_rng(seed).choice(total, validation_count(total), replace=False))


def validation_count(total: int) -> int:
    return min(share_of(_VALIDATION_SHARE, total), _MAX_VALIDATION)


def aligned(test: Ratings, training: Ratings | ShardedRatings) -> Ratings:
    """The test ratings at the training set's positions, with -1 for ids that it lacks. For scoring only."""
    rows, cols = training.users.find(test.users.ids)[test.rows], training.items.find(test.items.ids)[test.cols]
    return Ratings(training.users, training.items, rows, cols, test.values)


def share_of(share: float, total: int) -> int:
    return max(1, round(share * total))
