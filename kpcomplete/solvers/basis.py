"""The fixed matrices A and B in the prediction A Z B'."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import DTypeLike

from kpcomplete.arrays import Floats


@dataclass(frozen=True, eq=False)
class Basis:
    """The m by (m + f) matrix [diag(weights), features], applied as an operator and never formed.

    Each row has one coefficient of its own and shares f more. Where there are features, the last is constant.
    """

    weights: Floats
    features: Floats

    @classmethod
    def identity(cls, count: int) -> Self:
        return cls(np.ones(count), np.zeros((count, 0)))

    @property
    def count(self) -> int:
        return len(self.weights)

    @property
    def width(self) -> int:
        return self.count + int(self.features.shape[1])

    def times(self, coefficients: Floats) -> Floats:
        """A @ coefficients."""
        product = self.weights[:, None] * coefficients[: self.count]
        if self.features.size:
            product += self.features @ coefficients[self.count :]
        return product

    def transposed_times(self, rows: Floats) -> Floats:
        """A' @ rows."""
        product = np.empty((self.width, rows.shape[1]), dtype=rows.dtype)
        np.multiply(self.weights[:, None], rows, out=product[: self.count])
        np.matmul(self.features.T, rows, out=product[self.count :])
        return product

    def astype(self, dtype: DTypeLike) -> "Basis":
        return Basis(self.weights.astype(dtype), self.features.astype(dtype))
