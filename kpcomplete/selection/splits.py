"""The ways in which `validate` sets test ratings aside."""

import numpy as np

from kpcomplete.arrays import Mask
from kpcomplete.errors import InputError
from kpcomplete.fitting.holdout import latest, random_subset, share_of
from kpcomplete.ratings.table import Ratings
from kpcomplete.selection.plan import Split, SplitKind


def hold_out_test(ratings: Ratings, split: Split, seed: int, trial: int) -> tuple[Ratings, Ratings]:
    """Split into the ratings that a trial may learn and choose from, and its test ratings."""
    total, rng = len(ratings), np.random.default_rng([seed, trial, 1])
    if split.kind == SplitKind.FOLDS:
        repeat, fold = divmod(trial, int(split.amount))
        held = np.random.default_rng([seed, repeat, 1]).permutation(total) % int(split.amount) == fold
    elif split.kind == SplitKind.PER_USER:
        held = _beyond_quota(ratings, split.amount, rng)
    elif split.kind == SplitKind.TIME:
        held = latest(ratings.times, share_of(split.amount, total), rng)
    else:
        held = random_subset(total, share_of(split.amount, total), rng)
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
