"""A fitted model, addressed by ids."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from kpcomplete.lists.choice import Choice
from kpcomplete.model.foldin import FoldIn
from kpcomplete.model.history import History
from kpcomplete.model.intervals import Calibration, Unrest, interval_level
from kpcomplete.model.levels import ItemLevels, nearest_level
from kpcomplete.model.metrics import ItemErrors
from kpcomplete.model.report import FitReport
from kpcomplete.model.scorer import Scorer
from kpcomplete.model.settings import Scale, Settings
from kpcomplete.ratings.vocabulary import IdColumn, Vocabulary
from kpcomplete.side.features import SideFeatures
from kpcomplete.support.arrays import Floats, Indices
from kpcomplete.support.errors import InputError

UNSCALED = "the items seem to be in different units, but the plain model and a given alpha leave them unscaled"


@dataclass(frozen=True, eq=False)
class Model:
    """Everything that predicting, recommending, folding in and warm starts need.

    `spectrum` holds the singular values of Z. `levels` are the distinct ratings, or empty if there are very many.
    `weight_unit` is the mean weight of the training ratings, if they had any. A model of format 1 has none of the
    parts from there on.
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
    choice: Choice | None = None
    unrest: Unrest | None = None
    calibration: Calibration | None = None
    item_errors: ItemErrors | None = None
    user_features: SideFeatures | None = None
    item_features: SideFeatures | None = None

    @property
    def features(self) -> tuple[SideFeatures | None, SideFeatures | None]:
        return self.user_features, self.item_features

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

    def finish(self, items: Indices, scores: Floats, *, clip: bool = True, round_to_levels: bool = False) -> Floats:
        """Turn scores for these items into predictions."""
        if clip:
            scores = self.scorer.clipped(items, scores)
        if not round_to_levels:
            return scores
        return self.item_levels.nearest(items, scores) if self.scorer.scale else nearest_level(self.levels, scores)

    def interval(self, users: Indices, items: Indices, level: float) -> tuple[Floats, Floats]:
        """The ends of an interval for each pair, which holds its rating with this chance."""
        if not (self.calibration and self.unrest):
            cause = "held no ratings out" if self.unrest else "was saved by kpcomplete 0.1"
            raise InputError(
                f"the model {cause}, so it has no intervals: fit ten or more ratings again, "
                "without --alpha or --warm-start"
            )
        return self.calibration.ends(self.scorer, self.unrest, users, items, interval_level(level))

    def within(self, bounds: tuple[float, float]) -> "Model":
        """The model with one range for every item, in place of its own."""
        scale = self.scorer.scale
        if scale:
            scale = replace(scale, lows=np.full_like(scale.lows, bounds[0]), highs=np.full_like(scale.highs, bounds[1]))
        return replace(self, scorer=replace(self.scorer, bounds=bounds, scale=scale))

    @cached_property
    def item_levels(self) -> ItemLevels:
        values = self.history.offsets + self.scorer.mean
        # Taking the mean away and adding it back may have changed the last digit.
        return ItemLevels(self.history.items, nearest_level(self.levels, values) if self.levels.size else values)
