"""What the Gaussian misses, learnt from rows that are alike: a kernel ridge regression for each column.

For column j, a row is the point z of its heads as the Gaussian fills them without that column, each weighted by how
much it says of j. With K = exp(-0.7 |z - landmark|), the coefficients c minimise |misses - K c|^2 + ridge c' K_ll c.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from kpcomplete.support.arrays import Floats, Mask
from kpcomplete.support.threads import in_parallel
from kpcomplete.tables.columns.column import spans_of
from kpcomplete.tables.encoding import Encoding
from kpcomplete.tables.gaussian import GappyRows, Gaussian

_LANDMARKS = 300
_DECAY, _RIDGE = 0.7, 1.5
# The column's own prediction spreads this far, where all the other columns together spread by 1.
_OWN_WEIGHT = 0.7
# A head with no linear bearing on the column may still interact with one that has.
_LEAST_BEARING = 0.03


@dataclass(frozen=True, eq=False)
class Correction:
    """`landmarks`, `own` and `coefficients` are landmarks by heads, and `weights` is columns by heads.

    `own` holds each head as it was predicted from the other columns.
    """

    landmarks: Floats
    own: Floats
    weights: Floats
    coefficients: Floats

    @classmethod
    def learn(cls, gaussian: Gaussian, encoding: Encoding, features: Floats) -> Self:
        """The first rows are the landmarks, so their order must be random."""
        rows, spans, heads = GappyRows(features), spans_of(encoding.columns), encoding.heads
        blocks = [np.flatnonzero(encoding.owners == at) for at in range(len(spans))]
        without = gaussian.without_each(rows, blocks, heads)
        unweighted = cls(
            landmarks=gaussian.conditional(GappyRows(features[:_LANDMARKS]))[0][:, :heads],
            own=np.hstack([points[:_LANDMARKS, span] for points, span in zip(without, spans, strict=True)]),
            weights=np.array([_weights(points, span) for points, span in zip(without, spans, strict=True)]),
            coefficients=np.zeros(0),
        )

        def regress(at: int) -> Floats:
            span, is_known = spans[at], ~rows.gaps[:, spans[at].start]
            if not encoding.columns[at].kind.is_filled:
                return np.zeros_like(unweighted.own[:, span])
            points = without[at, is_known]
            kernel, among = (unweighted._kernel(each, at, span) for each in (points, unweighted._points(span)))
            normal = kernel.T @ kernel + _RIDGE * (among + 1e-4 * np.eye(len(among)))
            return np.linalg.solve(normal, kernel.T @ (features[is_known, span] - points[:, span]))

        return replace(unweighted, coefficients=np.hstack(in_parallel(regress, range(len(spans)))))

    def scaled(self, share: float) -> Self:
        return replace(self, coefficients=share * self.coefficients)

    def at(self, heads: Floats, gaps: Mask, spans: list[slice]) -> Floats:
        """What to add to the Gaussian's `heads`, at the `gaps` (rows by columns)."""
        added = np.zeros(heads.shape)

        def correct(at: int) -> None:
            rows, span = gaps[:, at], spans[at]
            added[rows, span] = self._kernel(heads[rows], at, span) @ self.coefficients[:, span]

        in_parallel(correct, range(len(spans)))
        return added

    def _points(self, span: slice) -> Floats:
        points = self.landmarks.copy()
        points[:, span] = self.own[:, span]
        return points

    def _kernel(self, points: Floats, at: int, span: slice) -> Floats:
        these, those = (_DECAY * self.weights[at] * each for each in (points, self._points(span)))
        squares = np.sum(these**2, axis=1)[:, None] + np.sum(those**2, axis=1) - 2 * these @ those.T
        # The offset rounds the tip of the cone, where the root would magnify rounding error.
        return np.asarray(np.exp(-np.sqrt(np.abs(squares) + 1e-4)))


def _weights(points: Floats, own: slice) -> Floats:
    """A head's squared weight goes as its coefficient in a regression for the column's own prediction."""
    centred, spreads = points - points.mean(axis=0), points.std(axis=0) + 1e-3
    others = centred / spreads
    others[:, own] = 0
    slopes = np.linalg.solve(others.T @ others + 0.05 * len(points) * np.eye(len(spreads)), others.T @ centred[:, own])
    bearings = np.linalg.norm(slopes, axis=1) + _LEAST_BEARING * np.linalg.norm(slopes) + 1e-12
    weights: Floats = np.sqrt(bearings / bearings.sum()) / spreads
    weights[own] = _OWN_WEIGHT / np.linalg.norm(spreads[own])
    return weights
