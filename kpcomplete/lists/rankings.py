"""Ways to order a user's items: by predicted rating, by what they would pick and like, and by what most people like."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from kpcomplete.lists.choice import Picker
from kpcomplete.model.model import Model
from kpcomplete.support.arrays import Floats, Indices, Mask
from kpcomplete.support.checks import real_or_nan
from kpcomplete.support.errors import InputError

# With nothing held out, the RMSE is taken to be this share of the ratings' spread.
_USUAL_ERROR = 0.85


@dataclass(frozen=True)
class Liking:
    """A rating of `level` or more is a like, and so is a prediction above `cut`, halfway to the level below.

    With no level, on items that have their own units, it is one above the item's own mean.
    """

    level: float | None
    cut: float

    @classmethod
    def of(cls, model: Model, like: object = None) -> Self:
        """By default, the lowest rating level above the mean."""
        levels, (_, highest) = model.levels, model.scorer.bounds
        if like is None and model.scorer.scale:
            return cls(None, 0.0)
        if like is None:
            level = float(min(levels[levels > model.scorer.mean], default=model.scorer.mean))
        elif not -np.inf < (level := real_or_nan(like)) <= highest:
            raise InputError(f"like must be a number up to the highest rating, {highest:g}, not {like!r}")
        below, above = levels[levels < level], levels[levels >= level]
        return cls(level, float(below[-1] + above[0]) / 2 if below.size and above.size else level)

    def likes(self, model: Model, items: Indices, values: Floats) -> Mask:
        if not model.has_ratings:
            return np.ones(len(values), dtype=bool)
        if self.level is None:
            return model.scorer.standardised(items, values) > 0
        return values >= self.cut - 1e-12 * abs(self.cut)  # a model's own ratings may be off in the last digit


@dataclass(frozen=True, eq=False)
class ByChoice:
    """score = pick * like: how strongly the user's items point to this one, times the chance that they like it."""

    model: Model
    picker: Picker
    liking: Liking

    def tabulate(self, items: Indices) -> Callable[[Indices], Floats]:
        picks = self.picker.tabulate(self.model, items)
        if not self.model.has_ratings:
            return picks
        chances = self._chances(items)
        return lambda users: picks(users) * chances(users)

    def _chances(self, items: Indices) -> Callable[[Indices], Floats]:
        scorer, scores = self.model.scorer, self.model.scorer.tabulate(items)
        cuts = np.zeros(1) if self.liking.level is None else scorer.standardised(items, np.array([self.liking.cut]))

        def chances(users: Indices) -> Floats:
            # The normal distribution function to three decimals, several times quicker than the exact one.
            margins = np.subtract(scorer.standardised(items, scores(users)), cuts, dtype=np.float32)
            margins *= 1 / self._error
            margins *= -1.5976 - 0.070566 * margins * margins
            return np.asarray(1 / (1 + np.exp(margins.clip(-80, 80, out=margins), out=margins)))

        return chances

    @cached_property
    def _error(self) -> float:
        model, (low, high) = self.model, self.model.scorer.bounds
        if model.scorer.scale:
            return max(model.report.scaled.rmse if model.report.scaled else _USUAL_ERROR, 1e-6)
        held = model.report.validation
        return max(held.rmse if held else _USUAL_ERROR * float(model.history.offsets.std()), 1e-6 * (high - low))


@dataclass(frozen=True, eq=False)
class MostLiked:
    """The baseline: the same order for everyone, by the number of training likes, each times any of `fades`."""

    model: Model
    liking: Liking
    fades: Floats | float = 1.0

    def tabulate(self, items: Indices) -> Callable[[Indices], Floats]:
        history = self.model.history
        is_like = self.liking.likes(self.model, history.items, history.offsets + self.model.scorer.mean)
        is_like &= history.has_value
        likes = np.bincount(history.items, self.fades * is_like, len(self.model.items))[items]
        return lambda users: np.tile(likes, (len(users), 1))
