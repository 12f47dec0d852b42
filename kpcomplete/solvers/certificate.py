"""The duality gap: a proof of how far a point's objective can be from the best one."""

from dataclasses import dataclass

import numpy as np

from kpcomplete.norms.ball import Ball
from kpcomplete.solvers.objective import Objective, Point
from kpcomplete.solvers.shards.matrix import Shards
from kpcomplete.solvers.svd import Svd, top_singular
from kpcomplete.support.arrays import Floats
from kpcomplete.support.status import Status

# An objective below this share of the targets' own size counts as that large when the tolerance is applied.
OBJECTIVE_FLOOR = 1e-4
_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class Certificate:
    """A feasible point whose objective is within `gap` of the least over the whole ball.

    `steepest` holds the top singular triplets of the gradient there, from which the oracle's answer is made.
    """

    point: Point
    objective: float
    gap: float
    relative_gap: float
    steepest: Svd


@dataclass(frozen=True, eq=False)
class Solution:
    certificate: Certificate
    steps: int
    status: Status


def certify(objective: Objective, ball: Ball, point: Point, tol: float, rng: np.random.Generator) -> Certificate:
    """Make the point feasible, solve its biases, and compute in float64

        gap = alpha * dual(top k singular values of G) + <G, Z>.

    Bounds on the errors of the singular values and the biases are added, and are small beside `tol`.
    """
    matrix = Svd.of_product(*point.matrix.astype(np.float64).balanced()).projected(ball)
    biases: Floats = point.biases.astype(np.float64)
    residuals = objective.residuals(Point(matrix, biases))
    residuals, biases = objective.settle_biases(residuals, biases, float(np.clip(np.sqrt(tol) / 100, 1e-8, 1e-4)))
    value = objective.value(residuals, biases)

    gradient = objective.gradient(residuals)
    inner = float(np.einsum("ij,ij->j", matrix.left, gradient.times(matrix.right)) @ matrix.values)
    accuracy = float(np.clip(tol * max(value, _floor(objective)) / (10 * abs(inner) + _ROUNDING), 1e-12, 1e-3))
    steepest, errors = top_singular(gradient, oracle_rank(ball), accuracy, rng)
    gap = (
        ball.alpha * ball.dual(steepest.values + errors)
        + inner
        + _gain_left_in_biases(objective, residuals, biases)
        + _ROUNDING * abs(inner)
    )
    # No objective is negative, which bounds the distance when alpha is huge.
    gap = float(np.clip(gap, 0, value))
    return Certificate(Point(matrix, biases), value, gap, relative(objective, gap, value), steepest)


def oracle_rank(ball: Ball) -> int:
    """The number of singular triplets that the oracle needs."""
    return 1 if ball.p == 1 else ball.k


def relative(objective: Objective, amount: float, value: float) -> float:
    """An amount as a share of the objective's value, with a floor under the value."""
    return amount / max(value, _floor(objective)) if amount else 0.0


def _floor(objective: Objective) -> float:
    return max(OBJECTIVE_FLOOR * objective.size, np.finfo(float).tiny)


def _gain_left_in_biases(objective: Objective, residuals: Shards, biases: Floats) -> float:
    """sum(gradient^2 / ridge) / 2, which bounds what better biases could gain, by strong convexity."""
    if objective.ridge is None:
        return 0.0
    return float(np.sum(objective.bias_gradient(residuals, biases) ** 2 / objective.ridge)) / 2
