"""An approximate inverse of the Hessian in the factors and biases.

Popular and rare ids, strong and weak components, and own and shared coefficients differ in curvature by orders of
magnitude. Without this, the highest curvature would limit the length of every step.
"""

import numpy as np

from kpcomplete.solvers.basis import Basis
from kpcomplete.solvers.objective import Objective
from kpcomplete.solvers.thin import inner
from kpcomplete.support.arrays import Floats
from kpcomplete.support.threads import by_slices, summed

# A new component has almost no curvature in the shared coefficients, so its Newton step there would be far too long.
# These shares of the mean curvature are added to each component's.
_FLOOR, _TRADE_FLOOR = 0.1, 0.3


class Preconditioner:
    """For Z = left @ right.T, where the constraint acts on component j as a ridge of `penalties[j]`."""

    def __init__(self, objective: Objective, left: Floats, right: Floats, penalties: Floats) -> None:
        counts, self._users = objective.weights.sums, objective.users.count
        user_rows, item_rows = objective.users.times(left), objective.items.times(right)
        sums = objective.weights.both_ways(user_rows, item_rows)
        squares = objective.weights.both_ways(user_rows**2, item_rows**2)
        ridges = (None, None) if objective.ridge is None else np.split(objective.ridge, [self._users])
        penalties = penalties.astype(objective.dtype)
        self._sides = [
            _HessianBlock(basis, counts[at], objective.leverages[at], ridges[at], sums[at], squares[at], penalties)
            for at, basis in enumerate((objective.users, objective.items))
        ]
        self._trades = [
            _BiasTrade(float(other.features[0, -1]), rows, own_counts, ridge, penalties)
            if ridge is not None and other.features.size
            else None
            for other, rows, own_counts, ridge in (
                (objective.items, user_rows, counts[0], ridges[0]),
                (objective.users, item_rows, counts[1], ridges[1]),
            )
        ]

    def apply(self, gradient: tuple[Floats, Floats, Floats], out: tuple[Floats, Floats, Floats]) -> None:
        """Write into `out` the approximate Newton step for a gradient in (left, right, biases)."""
        in_biases, out_biases = np.split(gradient[2], [self._users]), np.split(out[2], [self._users])
        for side, block in enumerate(self._sides):
            block.solve(gradient[side], in_biases[side], out[side], out_biases[side])
        for side, trade in enumerate(self._trades):
            if trade:
                trade.add(gradient[1 - side][-1], in_biases[side], out[1 - side][-1], out_biases[side])


class _HessianBlock:
    """One side's block of the Hessian, with the other side held still and the components taken as uncoupled.

    Each id's bias is eliminated first, then its own coefficients, which leaves a small system in the shared ones.
    `sums` and `squares`, of shape (ids, r), add up the other side's rows, and their squares, over each id's entries;
    both are overwritten. With its bias eliminated, an id with the basis weight w has, in each component,

        curvature = squares - sums^2 / (count + ridge)

    in its row of the predictions' factor, and w^2 curvature + penalty in its own coefficient.

    Where a few ids with the same tastes carry a feature, its r components move their predictions together, and the
    true curvature is up to r times that of each. So an id counts 1 + r * leverage times in the shared system.
    """

    def __init__(
        self,
        basis: Basis,
        counts: Floats,
        leverages: Floats,
        ridge: Floats | None,
        sums: Floats,
        squares: Floats,
        penalties: Floats,
    ) -> None:
        dtype = sums.dtype
        self._basis, weights = basis, basis.weights[:, None]
        self._per_bias = np.zeros(basis.count, dtype) if ridge is None else (1 / (counts + ridge)).astype(dtype)
        self._means, self._per_own, self._coupling = sums, np.empty_like(sums), np.empty_like(sums)

        def eliminate(rows: slice) -> None:
            means = sums[rows] * self._per_bias[rows, None]
            curvature = np.maximum(squares[rows] - means * sums[rows], 0)
            self._means[rows], self._per_own[rows] = means, 1 / (curvature * weights[rows] ** 2 + penalties)
            curvature *= self._per_own[rows]
            self._coupling[rows] = curvature * weights[rows]
            squares[rows] = curvature * penalties * (1 + len(penalties) * leverages[rows, None])

        by_slices(eliminate, *sums.shape)
        # The shared system differs by component. In the axes of their sum, each is nearly diagonal.
        self._axes = np.linalg.eigh(basis.gram(squares.sum(axis=1)))[1]
        shared = summed(
            by_slices(lambda rows: ((basis.features[rows] @ self._axes) ** 2).T @ squares[rows], *sums.shape)
        )
        self._per_shared = 1 / (penalties + shared + _FLOOR * _mean(shared))

    def solve(self, in_factor: Floats, in_biases: Floats, factor: Floats, biases: Floats) -> None:
        count, weights, features = self._basis.count, self._basis.weights, self._basis.features

        def eliminate(rows: slice) -> Floats:
            through_biases = self._means[rows] * in_biases[rows, None]
            np.subtract(in_factor[rows], weights[rows, None] * through_biases, out=factor[rows])
            through_biases += self._coupling[rows] * factor[rows]
            return features[rows].T @ through_biases

        def substitute(rows: slice) -> None:
            own, shared = factor[rows], features[rows] @ factor[count:]
            own *= self._per_own[rows]
            own -= self._coupling[rows] * shared
            moved = weights[rows] * np.vecdot(self._means[rows], own) + np.vecdot(self._means[rows], shared)
            biases[rows] = self._per_bias[rows] * in_biases[rows] - moved

        in_shared = in_factor[count:] - summed(by_slices(eliminate, *self._means.shape))
        factor[count:] = self._axes @ (self._per_shared * (self._axes.T @ in_shared))
        by_slices(substitute, *self._means.shape)


class _BiasTrade:
    """The other side's constant feature moves all of an id's predictions alike, and so does the id's bias.

    Trading one for the other leaves the residuals nearly as they were. That flat direction spans both blocks, so this
    adds a Newton step along it, from a system of shape (r, r).
    """

    def __init__(self, constant: float, rows: Floats, counts: Floats, ridge: Floats, penalties: Floats) -> None:
        self._absorbed = rows * (constant * counts / (counts + ridge)).astype(rows.dtype)[:, None]
        curvature = constant * inner(self._absorbed * ridge[:, None], rows)
        curvature += np.diag(penalties + _TRADE_FLOOR * _mean(curvature.diagonal()))
        self._inverse = np.linalg.pinv(curvature.astype(np.float64), hermitian=True).astype(rows.dtype)

    def add(self, in_constant: Floats, in_biases: Floats, constant: Floats, biases: Floats) -> None:
        trade = self._inverse @ (in_constant - in_biases @ self._absorbed)
        constant += trade
        biases -= self._absorbed @ trade


def _mean(by_component: Floats) -> Floats:
    return np.asarray(by_component.sum(axis=-1, keepdims=True) / max(1, by_component.shape[-1]))
