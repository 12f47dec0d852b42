import io

import numpy as np
import pytest

from kpcomplete import project
from tests.support import run


def test_projection_of_a_vector_keeps_its_shape():
    row = run("project", "--k", 2, "--p", "inf", stdin="3 1.5 1.4 0.1\n").out
    assert [float(cell) for cell in row.split(",")] == pytest.approx([1, 0.55, 0.45, 0], abs=1e-15)
    assert run("project", "--k", 2, "--p", 2, "--alpha", 10, stdin="-3\n4\n").out == "-3\n4\n"


def test_projection_of_a_matrix_reads_back_exactly():
    matrix = np.random.default_rng(0).normal(size=(3, 4))
    np.save("matrix.npy", matrix)
    printed = run("project", "matrix.npy", "--k", 2, "--p", 3.5).out
    assert np.array_equal(np.loadtxt(io.StringIO(printed), delimiter=","), project(matrix, 2, 3.5))


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("3,-4", (), 7),
        ("3,-4", ("--matrix",), 5),
        ("3,-4", ("--dual",), 4),
        ("1,1\n1,1", (), 2),
        ("1,1\n1,1", ("--vector",), 4),
    ],
)
def test_norm_of_vectors_and_matrices(text, options, expected):
    assert float(run("norm", "--k", 1, "--p", 1, *options, stdin=text).out) == pytest.approx(expected)


def test_norm_of_a_model(model_file, fitted):
    assert float(run("norm", model_file).out) == pytest.approx(fitted.report_.alpha, rel=1e-4)
    assert float(run("norm", model_file, "--k", 1).out) == pytest.approx(fitted.singular_values_.sum())


@pytest.mark.parametrize(("text", "cause"), [("1 nan", "nan"), ("1 2\n3\n", "line 2"), ("", "no numbers")])
def test_bad_numbers_get_one_line(text, cause):
    [line] = run("norm", "--k", 2, "--p", 2, stdin=text, status=2).err.splitlines()
    assert cause in line
