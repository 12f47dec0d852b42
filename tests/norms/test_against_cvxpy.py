import math

import cvxpy as cp
import numpy as np
import pytest

from kpcomplete.norms.ball import Ball
from tests.norms.conic import decomposition, minimum

VECTORS = {
    "decaying": np.array([0.4, -3.0, 0.05, 1.7, -0.9]),
    "tied": np.array([2.0, -2.0, 0.5, 0.0, -0.5]),
}

pytestmark = [
    pytest.mark.parametrize("w", VECTORS.values(), ids=VECTORS),
    pytest.mark.parametrize("p", [1, 1.25, 2, 5, math.inf]),
    pytest.mark.parametrize("k", [2, 4]),
]


def test_norm_is_the_cheapest_decomposition(w, k, p):
    vector, cost = decomposition(w.size, k, p)
    assert Ball(k, p).norm(w) == pytest.approx(minimum(cost, vector == w), rel=1e-6)


def test_oracle_and_dual_attain_the_linear_minimum(w, k, p):
    ball = Ball(k, p, alpha=1.5)
    vector, cost = decomposition(w.size, k, p)
    lowest = minimum(w @ vector, cost <= ball.alpha)
    assert ball.oracle(w) @ w == pytest.approx(lowest, rel=1e-6)
    assert -ball.alpha * ball.dual(w) == pytest.approx(lowest, rel=1e-6)


@pytest.mark.parametrize("share", [0.3, 0.9])
def test_projection_is_the_nearest_point(w, k, p, share):
    ball = Ball(k, p, alpha=share * Ball(k, p).norm(w))
    vector, cost = decomposition(w.size, k, p)
    distance = minimum(cp.norm(vector - w), cost <= ball.alpha)
    assert np.linalg.norm(ball.project(w) - w) == pytest.approx(distance, rel=1e-6)
    assert ball.project(w) == pytest.approx(vector.value, abs=1e-3)
