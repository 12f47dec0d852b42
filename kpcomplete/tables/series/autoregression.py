"""A vector autoregression over rows with gaps: its fit, and the most likely gaps under it.

Row x_t has the error e_t = x_t - sum_l x_(t-l) A_l - u_t B, where u_t is a constant and any clock, and e_t has the
precision W. The gaps minimise sum_t e_t W e_t', which is a convex quadratic in them. The first rows of a series, which
lack some lags, have shorter equations of their own.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy.linalg import cho_solve_banded, cholesky_banded
from scipy.sparse.linalg import LinearOperator, cg

from kpcomplete.support.arrays import Floats, Indices, Mask
from kpcomplete.tables.gaussian import GappyRows, Gaussian

# A column's own past is hardly shrunk.
_OWN_RIDGE = 0.01
_NOISE_PRIOR, _NOISE_STEPS, _ROWS_FOR_NOISE = 3.0, 4, 6000
_LEAST_NOISE = 2e-3
_TOLERANCE, _MOST_STEPS = 3e-3, 60
# Holds a gap that nothing else does near its column's mean.
_PULL = 1e-4


@dataclass(frozen=True, eq=False)
class GappySeries:
    """`known` is slots by features, with NaN at the gaps, and `inputs` holds each slot's u_t."""

    known: Floats
    depths: Indices
    inputs: Floats

    @cached_property
    def gaps(self) -> Mask:
        return np.isnan(self.known)


@dataclass(frozen=True, eq=False)
class Equation:
    """`slopes` stacks each A_l and then B, and `noise` is the errors' covariance."""

    lags: list[int]
    slopes: Floats
    noise: Floats

    @classmethod
    def fit(cls, grid: GappySeries, filled: Floats, rows: Indices, lags: list[int], ridge: float) -> Self:
        """Regress each feature on the filled past, over its known cells among `rows`."""
        width = filled.shape[1]
        design, targets = np.hstack([*(filled[rows - lag] for lag in lags), grid.inputs[rows]]), grid.known[rows]
        # A gap just before a cell was filled from that very cell, and would flatter the fit.
        is_fair = ~np.isnan(targets) & ~grid.gaps[rows - min(lags, default=0)]
        is_used = np.where(3 * is_fair.sum(axis=0) > (~np.isnan(targets)).sum(axis=0), is_fair, ~np.isnan(targets))
        gram, moments = design.T @ design, design.T @ np.where(is_used, targets, 0)
        slopes = np.empty(moments.shape)
        for at in range(width):
            ridges = np.append(np.full(len(lags) * width, ridge), np.ones(grid.inputs.shape[1]))
            ridges[at : len(lags) * width : width] = _OWN_RIDGE + ridge / (1 + is_used[:, at].sum())
            unused = design[~is_used[:, at]]
            slopes[:, at] = np.linalg.solve(gram - unused.T @ unused + np.diag(ridges), moments[:, at])
        errors = np.where(is_used, targets - design @ slopes, np.nan)
        # An error of the typical size is added, so that a few cells cannot claim to be exact.
        sizes = np.sqrt((np.nansum(errors**2, axis=0) + 1 / (1 + is_used.sum(axis=0))) / (is_used.sum(axis=0) + 1))
        sizes = np.maximum(sizes, _LEAST_NOISE)
        sample = GappyRows(errors[:: 1 + len(errors) // _ROWS_FOR_NOISE] / sizes)
        noise = Gaussian.independent(width).refitted(sample, np.full(width, _NOISE_PRIOR), _NOISE_STEPS).covariance
        return cls(lags, slopes, noise * np.outer(sizes, sizes))

    @cached_property
    def precision(self) -> Floats:
        return np.linalg.inv(self.noise)

    @cached_property
    def terms(self) -> list[tuple[int, Floats]]:
        """Each lag, with its A_l."""
        width = len(self.noise)
        return [(lag, self.slopes[at * width : (at + 1) * width]) for at, lag in enumerate(self.lags)]

    def offsets(self, inputs: Floats) -> Floats:
        return inputs @ self.slopes[len(self.lags) * len(self.noise) :]


@dataclass(frozen=True, eq=False)
class Autoregression:
    """Each slot obeys the last of the `equations` whose lags it has."""

    equations: list[Equation]

    @classmethod
    def fit(
        cls, grid: GappySeries, filled: Floats, lag_sets: list[list[int]], ridge: float, rows: Indices | None = None
    ) -> Self:
        """`rows` are the slots to learn from, which may repeat; by default, all."""
        rows = np.flatnonzero(~grid.gaps.all(axis=1)) if rows is None else rows
        equations = []
        for lags in lag_sets:
            usable = rows[grid.depths[rows] >= max(lags, default=0)]
            stride = 1 if lags is lag_sets[-1] else 1 + len(usable) // 1000
            equations.append(Equation.fit(grid, filled, usable[::stride], lags, ridge))
        return cls(equations)

    def solve(self, grid: GappySeries, start: Floats, rng: np.random.Generator | None = None) -> Floats:
        """The grid with its most likely gaps, or with a draw of them if there is an `rng`.

        Moving each error's target by a draw of the noise makes the minimum an exact draw.
        """
        features, slots = np.nonzero(grid.gaps.T)
        if not len(slots):
            return start
        needs = [max(equation.lags, default=0) for equation in self.equations]
        obeyed, deepest = np.searchsorted(needs, grid.depths, side="right") - 1, self.equations[-1]
        early = [(equation, np.flatnonzero(obeyed == at)) for at, equation in enumerate(self.equations[:-1])]
        targets = deepest.offsets(grid.inputs)
        for equation, rows in early:
            targets[rows] = equation.offsets(grid.inputs[rows])
        for at, equation in enumerate(self.equations if rng else []):
            assert rng
            shocks = rng.standard_normal((np.count_nonzero(obeyed == at), start.shape[1]))
            targets[obeyed == at] += shocks @ np.linalg.cholesky(equation.noise).T

        def gradient(cells: Floats, targets: Floats | None = None) -> Floats:
            """Of half the objective, at the gaps. Most slots obey the last equation, which is applied by slices."""
            aimed = cells if targets is None else cells - targets
            pulls = aimed.copy()
            for lag, slopes in deepest.terms:
                pulls[lag:] -= cells[:-lag] @ slopes
            pulls = pulls @ deepest.precision
            pulls[obeyed < len(early)] = 0
            total = pulls.copy()
            for lag, slopes in deepest.terms:
                total[:-lag] -= pulls[lag:] @ slopes.T
            for equation, rows in early:
                errors = aimed[rows] - sum(cells[rows - lag] @ slopes for lag, slopes in equation.terms)
                total[rows] += (pulls := errors @ equation.precision)
                for lag, slopes in equation.terms:
                    total[rows - lag] -= pulls @ slopes.T
            return np.asarray(total[slots, features] + _PULL * cells[slots, features])

        def curvature(moves: Floats) -> Floats:
            cells = np.zeros(start.shape)
            cells[slots, features] = moves
            return gradient(cells)

        shape, factor = (len(slots), len(slots)), self._own_curvature(features, slots, len(start))
        moves, _ = cg(
            LinearOperator(shape, curvature, dtype=np.float64),
            -gradient(start, targets),
            rtol=_TOLERANCE,
            maxiter=_MOST_STEPS,
            M=LinearOperator(
                shape, lambda each: cho_solve_banded((factor, True), each, check_finite=False), dtype=np.float64
            ),
        )
        filled = start.copy()
        filled[slots, features] += moves
        return filled

    def _own_curvature(self, features: Indices, slots: Indices, height: int) -> Floats:
        """The banded Cholesky factor of the Hessian's entries within each feature, which settles long gaps at once."""
        deepest = self.equations[-1]
        terms = [(0, -np.eye(len(deepest.noise))), *deepest.terms]
        reach = terms[-1][0]
        by_distance = np.zeros((len(deepest.noise), reach + 2))
        for at, (lag, slopes) in enumerate(terms):
            for later_lag, later in terms[at:]:
                by_distance[:, later_lag - lag] += np.sum(slopes @ deepest.precision * later, axis=1)
        places = features * (height + reach + 1) + slots
        bands = np.zeros((min(reach + 1, len(places)), len(places)))
        for offset, band in enumerate(bands):
            distances = np.minimum(places[offset:] - places[: len(places) - offset], reach + 1)
            band[: len(distances)] = by_distance[features[offset:], distances]
        bands[0] += _PULL + 1e-9 * bands[0]
        return np.asarray(cholesky_banded(bands, overwrite_ab=True, lower=True, check_finite=False))
