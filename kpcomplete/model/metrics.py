"""How far predictions are from ratings."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from kpcomplete.model.parts import Part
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
        residuals = (predictions - ratings)[~np.isnan(ratings)] / self._width
        self._absolute += float(np.abs(residuals).sum())
        self._squared += float(residuals @ residuals)
        self.count += len(residuals)
        return self

    def errors(self) -> Errors:
        nmae = self._absolute / self.count
        return Errors(self._width * (self._squared / self.count) ** 0.5, self._width * nmae, nmae, self.count)


def errors_on(
    held: Ratings, predictions: Floats, bounds: tuple[float, float], units: ItemScale | None = None
) -> Errors:
    """The errors on ratings, weighted if they are. With `units`, in each item's spread and, for NMAE, its range."""
    residuals, widths = np.abs(predictions - held.values), np.float64(bounds[1] - bounds[0] or 1.0)
    if units is None:
        shares = residuals / widths
    else:
        spreads = units.spreads[held.cols]
        residuals, shares = residuals / spreads, residuals / np.maximum((units.highs - units.lows)[held.cols], spreads)
    squares, absolute, share = (
        float(np.average(each, weights=held.weights)) for each in (residuals**2, residuals, shares)
    )
    return Errors(squares**0.5, absolute, share, len(held))


@dataclass(frozen=True, eq=False)
class ItemErrors(Part):
    """Each item's number of held-out values, and their summed squared errors: the model's, and its own mean's."""

    key = "item_errors"
    shapes: ClassVar = dict.fromkeys(["counts", "squares", "squares_of_means"], "fitted-items")
    integers = ("counts",)

    counts: Indices
    squares: Floats
    squares_of_means: Floats
