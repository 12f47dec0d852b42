import math

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from kpcomplete.norms.ball import Ball

EXTREME_POWERS = [1, 1 + 1e-12, 1.0001, 1.01, 2, 300, 50_000, 1e12, 1e300, math.inf]
ROUNDING = 1e-12

ks = st.integers(1, 14)
powers = st.sampled_from(EXTREME_POWERS) | st.floats(1, 12)
scales = st.integers(-300, 300).map(lambda exponent: 10.0**exponent)
# Whole numbers bring ties and zeros.
entries = st.integers(-3, 3).map(float) | st.floats(-10, 10).map(lambda value: round(value, 14))
vectors = st.lists(entries, min_size=1, max_size=12).map(np.array)
pairs = st.lists(st.tuples(entries, entries), min_size=1, max_size=12).map(lambda rows: np.array(rows).T)
wide_vectors = st.lists(st.builds(lambda sign, scale: sign * scale, st.integers(-2, 2), scales), min_size=1).map(
    np.array
)
distances = st.sampled_from([1 + 1e-15, 1 + 1e-9, 1.001, 1e3, 1e17, 1e200]) | st.floats(1.01, 10)


def close_to(expected):
    return pytest.approx(expected, rel=ROUNDING, abs=0)


def assert_is_projection(ball, w):
    """For w outside the ball, x is its projection exactly when x is on the sphere and w - x is normal to it there."""
    x = ball.project(w)
    normal = (w - x) / np.abs(w).max()
    assert ball.norm(x) == close_to(ball.alpha)
    assert normal @ (x / ball.alpha) == pytest.approx(ball.dual(normal), rel=ROUNDING, abs=ROUNDING)


@given(vectors, ks, powers, scales)
def test_norm_and_dual_are_homogeneous_and_definite(w, k, p, scale):
    assume(scale > 1e-290)
    for norm in (Ball(k, p).norm, Ball(k, p).dual):
        assert norm(-scale * w) == close_to(scale * norm(w))
        assert (norm(w) > 0) == w.any()


@given(pairs, ks, powers)
def test_triangle_inequality(pair, k, p):
    v, w = pair
    for norm in (Ball(k, p).norm, Ball(k, p).dual):
        assert norm(v + w) <= (norm(v) + norm(w)) * (1 + ROUNDING)


@given(vectors, ks, powers, st.randoms())
def test_order_and_signs_do_not_matter(w, k, p, random):
    order = random.sample(range(w.size), w.size)
    signs = np.array(random.choices([-1.0, 1.0], k=w.size))
    ball = Ball(k, p)
    assert ball.norm(signs * w[order]) == ball.norm(w)
    assert ball.project(signs * w[order]) == pytest.approx(signs * ball.project(w)[order], abs=ROUNDING)


@given(pairs, ks, powers)
def test_norm_times_dual_bounds_the_inner_product(pair, k, p):
    w, g = pair
    assert abs(w @ g) <= Ball(k, p).norm(w) * Ball(k, p).dual(g) * (1 + ROUNDING)


@given(vectors | wide_vectors, ks, powers)
def test_oracle_is_a_sparse_point_of_the_sphere_that_attains_the_dual(g, k, p):
    assume(g.any())
    ball = Ball(k, p, alpha=2.5)
    vertex = ball.oracle(g)
    assert np.count_nonzero(vertex) <= k
    assert ball.norm(vertex) == close_to(ball.alpha)
    assert vertex @ g == close_to(-ball.alpha * ball.dual(g))


@settings(max_examples=200)
@given(vectors, ks, powers, distances, st.sampled_from([1e-80, 1.0, 1e299]))
def test_projection_is_optimal(w, k, p, distance, scale):
    assume(w.any())
    assert_is_projection(Ball(k, p, Ball(k, p).norm(scale * w) / distance), scale * w)


@given(wide_vectors, ks, powers, scales)
def test_projection_is_optimal_across_the_range_of_floats(w, k, p, alpha):
    assume(Ball(k, p).norm(w) > alpha)
    assert_is_projection(Ball(k, p, alpha), w)


@given(vectors, ks, powers, st.floats(1, 10))
def test_projection_leaves_the_ball_alone(w, k, p, slack):
    assert np.array_equal(Ball(k, p, slack * Ball(k, p).norm(w)).project(w), w)


@given(pairs, ks, powers)
def test_projection_brings_points_no_further_apart(pair, k, p):
    v, w = pair
    project = Ball(k, p, alpha=2.0).project
    assert np.linalg.norm(project(v) - project(w)) <= np.linalg.norm(v - w) + ROUNDING


@pytest.mark.parametrize("p", EXTREME_POWERS)
@pytest.mark.parametrize("k", [3, 500, 4500, 5000])
def test_projection_of_a_long_vector_is_optimal(k, p):
    w = np.random.default_rng(0).standard_t(3, size=5000)
    for distance in (1.001, 2, 1000):
        assert_is_projection(Ball(k, p, Ball(k, p).norm(w) / distance), w)
