import math

import cvxpy as cp
import numpy as np
import pytest
from scipy.special import expit

from kpcomplete.norms.functions import dual_norm, kp_norm, linear_oracle, project
from kpcomplete.solvers.vector import least_squares, minimize
from kpcomplete.support.errors import InputError
from tests.norms.conic import decomposition, minimum

X = np.random.default_rng(0).normal(size=(30, 6))
TRUTH = np.array([2.0, -1.5, 0.5, 0.0, 0.0, 0.1])
Y = X @ TRUTH + np.random.default_rng(1).normal(size=30)
SIGNED_X = np.sign(Y)[:, None] * X
START = np.zeros(6)

both_methods = pytest.mark.parametrize("method", ["projected-gradient", "frank-wolfe"])


def logistic(w):
    margins = SIGNED_X @ w
    return np.logaddexp(0, -margins).sum(), -expit(-margins) @ SIGNED_X


LOSSES = {
    "squares": (least_squares(X, Y), lambda w: cp.sum_squares(X @ w - Y) / 2),
    "logistic": (logistic, lambda w: cp.sum(cp.logistic(-SIGNED_X @ w))),
}


@pytest.mark.parametrize(("loss", "conic_loss"), LOSSES.values(), ids=LOSSES)
@pytest.mark.parametrize(("k", "p"), [(1, 2), (2, 1.5), (5, 4), (2, math.inf)])
def test_both_methods_reach_the_conic_optimum_with_an_honest_gap(loss, conic_loss, k, p):
    vector, cost = decomposition(6, k, p)
    optimum = minimum(conic_loss(vector), cost <= 1.5)
    for method, tol in (("projected-gradient", 1e-9), ("frank-wolfe", 1e-2)):
        for max_iter in (0, 2, 10_000):
            result = minimize(loss, START, k=k, p=p, alpha=1.5, method=method, tol=tol, max_iter=max_iter)
            assert kp_norm(result.x, k, p) <= 1.5 + 1e-12
            assert -1e-5 <= result.value - optimum <= result.gap + 1e-5
        assert result.status == "converged"
        assert result.gap <= tol * result.value


@both_methods
def test_the_result_describes_the_returned_point(method):
    loss = least_squares(X, Y)
    result = minimize(loss, START, k=2, p=3, alpha=2, method=method, tol=0, max_iter=3)
    value, gradient = loss(result.x)
    assert (result.status, result.iterations, result.value) == ("max_iter", 3, value)
    assert result.gap == pytest.approx(gradient @ result.x + 2 * dual_norm(gradient, 2, 3))


@both_methods
def test_a_minimum_of_zero_inside_the_ball_converges(method):
    result = minimize(least_squares(X, X @ TRUTH), START, k=2, p=2, alpha=10, method=method)
    assert result.status == "converged"
    assert result.x == pytest.approx(TRUTH, abs=1e-8)


@both_methods
def test_a_linear_loss_ends_at_the_oracle_even_with_no_tolerance(method):
    result = minimize(lambda w: (TRUTH @ w, TRUTH), START, k=3, p=3, alpha=0.7, method=method, tol=0, max_iter=300)
    assert result.x == pytest.approx(linear_oracle(TRUTH, 3, 3, 0.7))


@pytest.mark.parametrize("scale", [1e-60, 1e60])
def test_the_scale_of_the_data_does_not_matter(scale):
    expected = minimize(least_squares(X, Y), START, k=2, p=2, alpha=1, tol=1e-10).x
    for loss, unit in ((least_squares(scale * X, scale * Y), 1), (least_squares(X, scale * Y), scale)):
        assert minimize(loss, START, k=2, p=2, alpha=unit, tol=1e-10).x / unit == pytest.approx(expected, abs=1e-6)


@both_methods
def test_a_huge_radius_gives_the_unconstrained_minimum(method):
    result = minimize(least_squares(X, Y), START, k=2, p=2, alpha=1e200, method=method, max_iter=300)
    assert result.x == pytest.approx(np.linalg.lstsq(X, Y)[0], abs=1e-6)


def test_the_start_is_projected():
    result = minimize(least_squares(X, Y), TRUTH, k=2, p=2, alpha=1, max_iter=0)
    assert np.array_equal(result.x, project(TRUTH, 2, 2))


def test_a_ball_of_radius_zero_needs_no_step():
    result = minimize(least_squares(X, Y), TRUTH, k=2, p=2, alpha=0)
    assert (result.status, result.iterations, result.x.any()) == ("converged", 0, False)


@both_methods
def test_a_step_to_where_the_loss_is_infinite_is_shortened(method):
    def barrier(w):
        room = 0.5 - w[0]
        return (-math.log(room) - 10 * w[0], [1 / room - 10]) if room > 0 else (math.inf, [math.nan])

    assert minimize(barrier, [0], k=1, p=2, alpha=5, method=method).x == pytest.approx([0.4], abs=1e-5)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"method": "newton"}, "method must be 'projected-gradient' or 'frank-wolfe'"),
        ({"tol": -1}, "tol must be"),
        ({"tol": math.nan}, "tol must be"),
        ({"max_iter": 2.5}, "max_iter must be"),
        ({"k": 0}, "k must be"),
        ({"start": np.zeros((6, 1))}, "start must be 1-D"),
        ({"start": np.zeros(5)}, "X has 6 columns"),
        ({"loss": lambda w: (0.0, w[1:])}, "gradient of shape"),
        ({"loss": lambda w: (math.nan, w)}, "not finite at the start"),
    ],
)
def test_bad_arguments_are_explained(change, message):
    with pytest.raises(InputError, match=message):
        minimize(**{"loss": least_squares(X, Y), "start": START, "k": 2, "p": 2, "alpha": 1, **change})


def test_least_squares_checks_its_shapes():
    with pytest.raises(InputError, match="X has 30 rows but y has 29 entries"):
        least_squares(X, Y[1:])
