"""The fixed matrices A and B in the prediction A Z B'."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import DTypeLike

from kpcomplete.support.arrays import Floats
from kpcomplete.support.threads import by_slices, summed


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

    def times(self, coefficients: Floats, out: Floats | None = None) -> Floats:
        """A @ coefficients, from shape (m + f, r) to (m, r)."""
        return self.combine(coefficients[: self.count], coefficients[self.count :], out)

    def combine(self, own: Floats, shared: Floats, out: Floats | None = None) -> Floats:
        """A @ [own; shared], for shapes (m, r) and (f, r)."""
        product = np.empty(own.shape, dtype=self.weights.dtype) if out is None else out

        def multiply(rows: slice) -> None:
            from_features = self.features[rows] @ shared if self.features.size else 0
            np.add(self.weights[rows, None] * own[rows], from_features, out=product[rows])

        by_slices(multiply, *product.shape)
        return product

    def transposed_times(self, matrix: Floats, out: Floats | None = None) -> Floats:
        """A' @ matrix, from shape (m, r) to (m + f, r)."""
        product = np.empty((self.width, matrix.shape[1]), dtype=matrix.dtype) if out is None else out

        def multiply(rows: slice) -> Floats:
            np.multiply(self.weights[rows, None], matrix[rows], out=product[rows])
            return self.features[rows].T @ matrix[rows]

        product[self.count :] = summed(by_slices(multiply, *matrix.shape))
        return product

    def gram(self, counts: Floats) -> Floats:
        """F' diag(counts) F for the features F, of shape (f, f)."""
        features = self.features
        return summed(by_slices(lambda rows: (counts[rows, None] * features[rows]).T @ features[rows], *features.shape))

    def leverages(self, counts: Floats) -> Floats:
        """Each row's count * f' inv(gram) f: its largest share, from 0 to 1, of any direction of the features."""
        features = self.features
        squares, axes = np.linalg.eigh(self.gram(counts.astype(features.dtype)))
        kept = squares > 100 * np.finfo(features.dtype).eps * squares.max(initial=0)
        whitening = axes[:, kept] / np.sqrt(squares[kept])
        lengths = by_slices(lambda rows: np.square(features[rows] @ whitening).sum(axis=1), *features.shape)
        return np.asarray(counts * np.concatenate(lengths), dtype=features.dtype)

    def astype(self, dtype: DTypeLike) -> "Basis":
        return Basis(self.weights.astype(dtype), self.features.astype(dtype))
