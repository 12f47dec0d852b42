import math

import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse

from kpcomplete.norms.functions import dual_norm, kp_norm, linear_oracle, project
from kpcomplete.support.errors import InputError
from tests.norms.conic import minimum

MATRIX = np.random.default_rng(0).normal(size=(5, 4)) * [4, 2, 1, 0.5]
every_power = pytest.mark.parametrize("p", [1, 1.5, 2, 50_000, math.inf])


def test_a_list_is_a_vector():
    assert kp_norm([3, -4, 1], 2, math.inf) == 4
    assert dual_norm([3, -4, 1], 2, 2) == 5
    assert linear_oracle([3, -4, 1], 2, 2, alpha=5) == pytest.approx([-3, 4, 0])
    assert project([3, -4], 2, 2) == pytest.approx([0.6, -0.8])


def test_the_spectral_norm_includes_the_classical_ones():
    assert kp_norm(MATRIX, 1, 3) == pytest.approx(np.linalg.norm(MATRIX, "nuc"))
    assert kp_norm(MATRIX, 4, 2) == pytest.approx(np.linalg.norm(MATRIX, "fro"))
    assert kp_norm(MATRIX, 9, math.inf) == dual_norm(MATRIX, 1, 2) == pytest.approx(np.linalg.norm(MATRIX, 2))


@every_power
def test_a_rotated_diagonal_matrix_acts_as_its_diagonal(p):
    left, _, right = np.linalg.svd(MATRIX, full_matrices=False)
    diagonal = np.array([0.3, -2.0, 1.1, 0.7])
    for measure in (kp_norm, dual_norm):
        assert measure(left * diagonal @ right, 2, p) == pytest.approx(measure(diagonal, 2, p))
    for mapping in (project, linear_oracle):
        assert mapping(left * diagonal @ right, 2, p, 1.5) == pytest.approx(left * mapping(diagonal, 2, p, 1.5) @ right)


@every_power
@pytest.mark.parametrize("matrix", [MATRIX, MATRIX.T, MATRIX[:1], np.ones((3, 3))], ids=["tall", "wide", "row", "ones"])
def test_spectral_projection_and_oracle_are_optimal(matrix, p):
    nearest, vertex = project(matrix, 2, p, 0.5), linear_oracle(matrix, 2, p, 0.5)
    assert kp_norm(nearest, 2, p) == pytest.approx(0.5)
    assert np.vdot(matrix - nearest, nearest) == pytest.approx(0.5 * dual_norm(matrix - nearest, 2, p))
    assert kp_norm(vertex, 2, p) == pytest.approx(0.5)
    assert np.vdot(vertex, matrix) == pytest.approx(-0.5 * dual_norm(matrix, 2, p))


def test_spectral_projection_against_cvxpy():
    x = cp.Variable(MATRIX.shape)
    minimum(cp.sum_squares(x - MATRIX), cp.normNuc(x) <= 2 * 3, cp.sigma_max(x) <= 3)
    assert project(MATRIX, 2, math.inf, 3) == pytest.approx(x.value, abs=1e-3)


def test_a_matrix_inside_the_ball_comes_back_as_an_exact_copy():
    copy = project(MATRIX, 2, 2, alpha=100)
    assert np.array_equal(copy, MATRIX)
    assert not np.shares_memory(copy, MATRIX)


def test_zero_matrices_keep_their_shape():
    for result in (project(MATRIX, 2, 2, alpha=0), linear_oracle(0 * MATRIX, 2, 2)):
        assert np.array_equal(result, np.zeros_like(MATRIX))


@pytest.mark.parametrize("scale", [1e-300, 1e300])
def test_extreme_matrices(scale):
    assert project(scale * MATRIX, 2, 3, scale) / scale == pytest.approx(project(MATRIX, 2, 3))


@pytest.mark.parametrize("function", [kp_norm, dual_norm, linear_oracle, project])
@pytest.mark.parametrize(
    ("x", "message"),
    [
        ([], "is empty"),
        ([[]], "is empty"),
        (3.0, "must be 1-D or 2-D"),
        (np.ones((2, 2, 2)), "must be 1-D or 2-D"),
        ([1, math.nan], "NaN or infinity"),
        ([[1, -math.inf]], "NaN or infinity"),
        ([[1, 2], [3]], "rectangular"),
        (scipy.sparse.eye_array(2), "dense"),
        ([1j], "real numbers"),
        (["1"], "real numbers"),
        (np.full((3, 3), 1e308), "overflows"),
    ],
)
def test_bad_input_is_explained(function, x, message):
    with pytest.raises(InputError, match=message):
        function(x, 2, 2)
