"""How far predictions are from ratings."""

from dataclasses import dataclass

import numpy as np

from kpcomplete.arrays import Floats
from kpcomplete.model.settings import Metric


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
