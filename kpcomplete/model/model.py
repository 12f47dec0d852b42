"""A fitted model, addressed by ids."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TypeVar

import numpy as np

from kpcomplete.model.foldin import FoldIn
from kpcomplete.model.history import History
from kpcomplete.model.intervals import Calibration, LeaveOneOutErrors, ResidualVariance, interval_level
from kpcomplete.model.levels import ItemLevels, nearest_level
from kpcomplete.model.parts import Part, in_file_order
from kpcomplete.model.report import FitReport
from kpcomplete.model.scorer import Scorer
from kpcomplete.model.settings import Scale, Settings
from kpcomplete.ratings.vocabulary import IdColumn, Vocabulary
from kpcomplete.support.arrays import Floats, Indices
from kpcomplete.support.errors import InputError

UNSCALED = "the items seem to be in different units, but the plain model and a given alpha leave them unscaled"

_Part = TypeVar("_Part", bound=Part)


@dataclass(frozen=True, eq=False)
class Model:
    """Everything that predicting, recommending, folding in and warm starts need.

    `spectrum` holds the singular values of Z. `levels` are the distinct ratings, or empty if there are very many.
    `weight_unit` is the mean weight of the training ratings, if they had any. `parts` are the optional ones, by key.
    A model of format 1 has none of those, and no `item_fold_in`.
    """

    users: Vocabulary
    items: Vocabulary
    scorer: Scorer
    history: History
    fold_in: FoldIn
    spectrum: Floats
    levels: Floats
    settings: Settings
    report: FitReport
    weight_unit: float | None = None
    item_fold_in: FoldIn | None = None
    parts: dict[str, Part] = field(default_factory=dict)

    def part(self, kind: type[_Part]) -> _Part | None:
        found = self.parts.get(kind.key)
        return found if isinstance(found, kind) else None

    def with_parts(self, *parts: Part | None) -> "Model":
        """A copy with these parts, in place of any of the same kinds. None is passed over."""
        return replace(self, parts=in_file_order(self.parts | {part.key: part for part in parts if part}))

    @property
    def has_ratings(self) -> bool:
        """False for clicks or purchases, whose values are all the same."""
        return len(self.levels) != 1

    @property
    def is_wrongly_unscaled(self) -> bool:
        """Whether `auto` would have scaled the items, but for `plain` or a given alpha."""
        return self.report.spreads_differ and self.settings.scale == Scale.AUTO and self.scorer.scale is None

    def locate(self, users: IdColumn, items: IdColumn) -> tuple[Indices, Indices]:
        """The positions of pairs of ids, with -1 for an id that is unknown."""
        return self.users.find(users.distinct)[users.codes], self.items.find(items.distinct)[items.codes]

    def scores(self, users: Indices, items: Indices, times: Floats | None = None) -> Floats:
        """The unclipped score of each pair, at its time if it has one."""
        scores = self.scorer.scores(users, items)
        if times is not None:
            for part in self.parts.values():
                scores = part.adjusted_scores(self, users, items, times, scores)
        return scores

    def rated_scores(self, users: Indices, entries: Indices) -> Floats:
        """The scorer's for these entries of the history, which are by these users. Each is worked out only once."""
        is_due = np.isnan(self._rated_scores[entries])
        self._rated_scores[entries[is_due]] = self.scorer.scores(users[is_due], self.history.items[entries[is_due]])
        return self._rated_scores[entries]

    def finish(self, items: Indices, scores: Floats, *, clip: bool = True, round_to_levels: bool = False) -> Floats:
        """Turn scores for these items into predictions."""
        if clip:
            scores = self.scorer.clipped(items, scores)
        if not round_to_levels:
            return scores
        return self.item_levels.nearest(items, scores) if self.scorer.scale else nearest_level(self.levels, scores)

    def interval(
        self, users: Indices, items: Indices, level: float, scores: Floats | None = None
    ) -> tuple[Floats, Floats]:
        """The ends of an interval for each pair, which holds its rating with this chance, around any `scores` given."""
        calibration, variance = self.part(Calibration), self.part(ResidualVariance)
        if not (calibration and variance):
            cause = "held no ratings out" if variance else "was saved by kpcomplete 0.1"
            raise InputError(
                f"the model {cause}, so it has no intervals: fit ten or more ratings again, "
                "without --alpha or --warm-start"
            )
        predictions = self.scorer.clipped(items, self.scores(users, items) if scores is None else scores)
        left_out = self.part(LeaveOneOutErrors)
        return calibration.ends(self.scorer, variance, left_out, users, items, predictions, interval_level(level))

    def in_memory(self) -> "Model":
        """The model with its ratings read, so that it needs no file or shards."""
        return replace(self, history=self.history.in_memory())

    def within(self, bounds: tuple[float, float]) -> "Model":
        """The model with one range for every item, in place of its own."""
        scale = self.scorer.scale
        if scale:
            scale = replace(scale, lows=np.full_like(scale.lows, bounds[0]), highs=np.full_like(scale.highs, bounds[1]))
        return replace(self, scorer=replace(self.scorer, bounds=bounds, scale=scale))

    def rated_values(self) -> Floats:
        """The history's ratings as they were given: subtracting the mean and adding it back may change last digits."""
        offsets, mean = self.history.offsets, self.scorer.mean
        values, digits = offsets + mean, 13 - int(np.log10(max(abs(mean), 1e-9)))
        guesses = nearest_level(self.levels, values) if self.levels.size else values.round(digits)
        return np.where(guesses - mean == offsets, guesses, values)

    @cached_property
    def _rated_scores(self) -> Floats:
        return np.full(len(self.history.items), np.nan)

    @cached_property
    def item_levels(self) -> ItemLevels:
        has_value = self.history.has_value
        return ItemLevels(self.history.items[has_value], self.rated_values()[has_value])
