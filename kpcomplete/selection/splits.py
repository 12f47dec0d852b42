"""The ways in which `validate` sets test ratings aside."""

import numpy as np

from kpcomplete.model.holdout import share_of, validation_count
from kpcomplete.ratings.table import Ratings
from kpcomplete.selection.plan import Split, SplitKind
from kpcomplete.support.arrays import Floats, Mask
from kpcomplete.support.errors import InputError


def hold_out_validation(ratings: Ratings, rng: np.random.Generator, *, by_time: bool) -> tuple[Ratings, Ratings]:
    """Split into training ratings and a tenth for validation, at random or the latest."""
    count = validation_count(len(ratings))
    held = _latest(ratings.times, count, rng) if by_time else _random_subset(len(ratings), count, rng)
    return ratings.select(~held), ratings.select(held)


def hold_out_test(ratings: Ratings, split: Split, seed: int, trial: int) -> tuple[Ratings, Ratings]:
    """Split into the ratings that a trial may learn and choose from, and its test ratings."""
    total, rng = len(ratings), np.random.default_rng([seed, trial, 1])
    if split.kind == SplitKind.FOLDS:
        repeat, fold = divmod(trial, int(split.amount))
        held = np.random.default_rng([seed, repeat, 1]).permutation(total) % int(split.amount) == fold
    elif split.kind == SplitKind.PER_USER:
        held = _beyond_quota(ratings, split.amount, rng)
    elif split.kind == SplitKind.TIME:
        held = _latest(ratings.times, share_of(split.amount, total), rng)
    else:
        held = _random_subset(total, share_of(split.amount, total), rng)
    if not held.any():
        raise InputError(f"{split.describe()} leaves no test ratings: choose another split")
    return ratings.select(~held), ratings.select(held)


def _beyond_quota(ratings: Ratings, amount: float, rng: np.random.Generator) -> Mask:
    """Each user keeps a random `amount` of their ratings, or that share of them, and at least one."""
    counts = np.bincount(ratings.rows)
    quotas = np.maximum(1, np.round(amount * counts)) if amount < 1 else np.full(len(counts), amount)
    places = np.arange(len(ratings)) - np.repeat(np.cumsum(counts) - counts, counts)
    held = np.empty(len(ratings), dtype=bool)
    held[np.lexsort((rng.random(len(ratings)), ratings.rows))] = places >= quotas[ratings.rows]
    return held


def _random_subset(total: int, count: int, rng: np.random.Generator) -> Mask:
    chosen = np.zeros(total, dtype=bool)
    chosen[rng.choice(total, count, replace=False)] = True
    return chosen


def _latest(times: Floats | None, count: int, rng: np.random.Generator) -> Mask:
    if times is None or times.min() == times.max():
        raise InputError("--by-time needs a column of timestamps or dates that differ: --columns can name it")
    chosen = np.zeros(len(times), dtype=bool)
    chosen[np.lexsort((rng.random(len(times)), times))[-count:]] = True
    return chosen
