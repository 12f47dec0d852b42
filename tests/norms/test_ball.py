import math

import numpy as np
import pytest

from kpcomplete.norms.ball import Ball
from kpcomplete.support.errors import InputError

W = np.array([3.0, -1.5, 1.4, -0.1])
every_power = pytest.mark.parametrize("p", [1, 1.0001, 1.5, 2, 7, 50_000, math.inf])


def test_worked_examples_are_rounded_correctly():
    project = Ball(2, math.inf).project
    # As a float, 1.4 is a little less than 1.4, and the exact answer for that float is 0.44999999999999996.
    assert project(np.array([3, 1.5, 1.4, 0.1])).tolist() == [1, 0.55, 0.44999999999999996, 0]
    assert project(np.array([3, 0.2, 0.1])).tolist() == [1, 0.2, 0.1]


@every_power
def test_the_ends_of_k_are_the_l1_and_lp_norms(p):
    assert Ball(1, p).norm(W) == pytest.approx(6)
    assert Ball(4, p).norm(W) == pytest.approx(3 * np.linalg.norm(W / 3, p))


@every_power
def test_k_above_the_length_means_the_length(p):
    for method in (Ball.norm, Ball.dual, Ball.oracle, Ball.project):
        assert np.array_equal(method(Ball(10**9, p), W), method(Ball(4, p), W))


@pytest.mark.parametrize(("near", "limit"), [(1 + 1e-9, 1), (1e9, math.inf)])
@pytest.mark.parametrize("alpha", [0.5, 2.9])
def test_continuous_at_the_ends_of_p(near, limit, alpha):
    for method in (Ball.norm, Ball.dual, Ball.oracle, Ball.project):
        assert method(Ball(2, near, alpha), W) == pytest.approx(method(Ball(2, limit, alpha), W), abs=1e-7)


@every_power
@pytest.mark.parametrize("size", [0, 3])
def test_zero_and_empty_vectors(p, size):
    ball, zero = Ball(2, p), np.zeros(size)
    assert ball.norm(zero) == ball.dual(zero) == 0
    assert ball.oracle(zero).tolist() == ball.project(zero).tolist() == [0] * size


@every_power
def test_a_ball_of_radius_zero_is_the_origin(p):
    assert Ball(2, p, 0).project(W).tolist() == Ball(2, p, 0).oracle(W).tolist() == [0] * 4


@every_power
def test_no_negative_zeros_and_no_change_to_the_input(p):
    w = np.array([-5.0, -0.0, -1e-3, 0.0, 4.0])
    w.flags.writeable = False
    for result in (Ball(2, p).project(w), Ball(2, p, 100).project(w), Ball(4, p).oracle(w)):
        assert not np.signbit(result[result == 0]).any()


@pytest.mark.parametrize("p", [1.5, 2, 7, math.inf])
def test_the_multiplier_keeps_its_digits_just_outside_the_ball(p):
    ball = Ball(3, p, Ball(3, p).norm(W))
    x = ball.project(2 * W)
    normal = 2 * W - x
    outside = x + 1e-9 * normal
    assert (outside - ball.project(outside)) * 1e9 == pytest.approx(normal, abs=1e-5)


@every_power
def test_ties_far_from_the_ball_share_it_equally(p):
    ball = Ball(2, p)
    assert ball.project(np.array([1e300, 1e300, 1e300, 1.0])) == pytest.approx([ball.trace_radius / 3] * 3 + [0])


@every_power
def test_sums_beyond_the_largest_float(p):
    w = np.array([1.7, 1.0, 1.0, 0.5])
    assert Ball(3, p, 1e308).project(1e308 * w) == pytest.approx(1e308 * Ball(3, p).project(w))
    assert Ball(3, p).norm(1e308 * w) == pytest.approx(1e308 * Ball(3, p).norm(w))


@every_power
def test_a_flat_projection_is_the_projection_onto_the_enclosing_l1_ball(p):
    ball, flat = Ball(2, p), np.array([2.0, 1.99, -1.98, 1.97, 0.1])
    assert ball.project(flat) == pytest.approx(Ball(1, 1, ball.trace_radius).project(flat))


def test_numpy_scalars_become_python_numbers():
    assert repr(Ball(np.int32(2), np.float32(1.5), np.int64(3))) == "Ball(k=2, p=1.5, alpha=3.0)"


@pytest.mark.parametrize(
    ("name", "value"),
    [("k", value) for value in (0, -1, 2.5, math.inf, math.nan, True, "2", None)]
    + [("p", value) for value in (0.99, -math.inf, math.nan, "inf")]
    + [("alpha", value) for value in (-1, math.inf, math.nan, None)],
)
def test_bad_settings_are_named(name, value):
    with pytest.raises(InputError, match=f"^{name} must be [^\n]*$"):
        Ball(**{"k": 2, "p": 2, name: value})


@pytest.mark.parametrize("p", [1.0001, 1.5, 7, 50_000])
@pytest.mark.parametrize("radii", [1.001, 2, 1000])
def test_a_projection_with_a_head_of_many_chunks_is_optimal(p, radii):
    w = np.random.default_rng(0).normal(size=40_000)
    ball = Ball(36_000, p, Ball(36_000, p).norm(w) / radii)
    x = ball.project(w)
    assert ball.norm(x) == pytest.approx(ball.alpha, rel=1e-12)
    assert (w - x) @ x == pytest.approx(ball.alpha * ball.dual(w - x), rel=1e-9)
