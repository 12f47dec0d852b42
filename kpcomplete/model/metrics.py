"""How far predictions are from ratings."""

from dataclasses import dataclass

import numpy as np

from kpcomplete.model.scale import ItemScale
from kpcomplete.model.settings import Metric
from kpcomplete.ratings.table import Ratings
from kpcomplete.support.arrays import Floats, Indices


@dataclass(frozen=True)
class Errors:
    """NMAE is the mean absolute error over the width of the rating range, or over 1 if the range is one value."""

    rmse: float
    mae: float
    nmae: float
    count: int

    def of(self, metric: Metric) -> float:
        return self.rmse if metric == Metric.RMSE else self.nmae


class ErrorTally:
    """Adds up errors a chunk at a time. A NaN among the ratings is no rating."""

    def __init__(self, bounds: tuple[float, float]) -> None:
        self._width = bounds[1] - bounds[0] or 1.0
        self._absolute = self._squared = 0.0
        self.count = 0

    def add(self, predictions: Floats, ratings: Floats) -> "ErrorTally":
        misses = (predictions - ratings)[~np.isnan(ratings)] / self._width
        self._absolute += float(np.abs(misses).sum())
        self._squared += float(misses @ misses)
        self.count += len(misses)
        return self

    def errors(self) -> Errors:
        nmae = self._absolute / self.count
        return Errors(self._width * (self._squared / self.count) ** 0.5, self._width * nmae, nmae, self.count)


def errors_on(
    held: Ratings, predictions: Floats, bounds: tuple[float, float], units: ItemScale | None = None
) -> Errors:
    """The errors on ratings, weighted if they are. With `units`, in each item's spread and, for NMAE, its range."""
    misses, widths = np.abs(predictions - held.values), np.float64(bounds[1] - bounds[0] or 1.0)
    if units is None:
        shares = misses / widths
    else:
        spreads = units.spreads[held.cols]
        misses, shares = misses / spreads, misses / np.maximum((units.highs - units.lows)[held.cols], spreads)
    squares, absolute, share = (float(np.average(each, weights=held.weights)) for each in (misses**2, misses, shares))
    return Errors(squares**0.5, absolute, share, len(held))


@dataclass(frozen=True, eq=False)
class ItemErrors:
    """Each item's number of held-out values, and their summed squared misses: the model's, and its own mean's."""

    counts: Indices
    squares: Floats
    squares_of_means: Floats
