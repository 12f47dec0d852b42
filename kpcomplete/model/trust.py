"""How far to trust a model's predictions, by its held-out errors beside those of the items' means."""

from dataclasses import dataclass

import numpy as np

from kpcomplete.model.metrics import ItemErrors
from kpcomplete.model.model import Model

_FEWEST_TO_NAME = 3
_TYPICAL_VALUES, _LARGEST_RATIO = 10, 2.0


@dataclass(frozen=True)
class Trust:
    """Held-out RMSE, in each column's spread if `is_scaled`. `worst` has errors over the column mean's."""

    count: int
    error: float
    error_of_means: float
    is_scaled: bool
    worst: list[tuple[str, float]]


def trust_in(model: Model, most: int = 3) -> Trust | None:
    if (tally := model.part(ItemErrors)) is None:
        return None
    scale, count = model.scorer.scale, int(tally.counts.sum())
    units = scale.spreads[: len(tally.counts)] ** 2 if scale else 1.0
    error, of_means = (float(np.sqrt(np.sum(each / units) / count)) for each in (tally.squares, tally.squares_of_means))
    judged = np.flatnonzero((tally.counts >= min(_FEWEST_TO_NAME, tally.counts.max())) & (tally.squares_of_means > 0))
    ratios = np.sqrt(tally.squares[judged] / tally.squares_of_means[judged])
    # Among many columns the largest ratios are those of a few unlucky values, so each is drawn towards the whole's.
    shares = tally.counts[judged] / (tally.counts[judged] + _TYPICAL_VALUES)
    likely = shares * np.minimum(ratios, _LARGEST_RATIO) + (1 - shares) * error / (of_means or 1)
    named = sorted(np.argsort(-likely)[:most], key=lambda at: -ratios[at])
    worst = [(model.items.ids[judged[at]], float(ratios[at])) for at in named]
    return Trust(count, error, of_means, scale is not None, worst)
