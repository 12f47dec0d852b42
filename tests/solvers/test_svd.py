"""The top singular triplets come from `svds`, agree with a dense SVD, and repeat exactly."""

import numpy as np
import pytest
import scipy.sparse.linalg
from scipy.sparse.linalg import ArpackNoConvergence

from kpcomplete import Completer, read_ratings
from kpcomplete.ratings.convert import from_matrix
from kpcomplete.solvers import svd
from kpcomplete.solvers.basis import Basis
from kpcomplete.solvers.objective import Gradient
from kpcomplete.solvers.shards.local import LocalShards
from kpcomplete.solvers.svd import Svd, top_singular

FEW_DISTINCT_VALUES = [np.eye(90), np.ones((100, 80)), np.kron(np.eye(32), np.ones((3, 4)))]


def operator_of(dense):
    return Gradient(LocalShards.of(from_matrix(dense)), *map(Basis.identity, dense.shape))


def watch(monkeypatch, least_vectors=0):
    """A list that gains each call of scipy's two solvers, which fail with fewer Lanczos vectors than the least."""
    calls = []
    for name in ("svds", "eigsh"):

        def watched(*arguments, name=name, ncv, **options):
            calls.append((name, ncv))
            if ncv < least_vectors:
                raise ArpackNoConvergence("no convergence", [], [])
            return getattr(scipy.sparse.linalg, name)(*arguments, ncv=ncv, **options)

        monkeypatch.setattr(svd, name, watched)
    return calls


@pytest.mark.parametrize("options", [{}, {"solver": "classic", "alpha": 20, "max_iter": 5}])
def test_an_ordinary_fit_calls_svds_alone_and_repeats(monkeypatch, samples, options):
    calls, ratings = watch(monkeypatch), read_ratings(samples / "ratings.csv")
    first, second = (Completer(k=2, p=np.inf, **options).fit(ratings).predict(ratings) for _ in range(2))
    assert {name for name, _ in calls} == {"svds"}
    assert first.tolist() == second.tolist()


@pytest.mark.parametrize("dense", FEW_DISTINCT_VALUES)
def test_random_restarts_are_left_to_eigsh_and_repeat(monkeypatch, dense):
    """Whether a start vector leads to a restart depends on rounding, so several are tried."""
    calls, wanted = watch(monkeypatch), np.linalg.svd(dense, compute_uv=False)[:3]
    for seed in range(12):
        first, second = (top_singular(operator_of(dense), 3, 1e-8, np.random.default_rng(seed))[0] for _ in range(2))
        for part in ("left", "values", "right"):
            np.testing.assert_array_equal(getattr(first, part), getattr(second, part))
        assert np.append(first.values, [0, 0])[:3] == pytest.approx(wanted, abs=1e-7)
    assert ("eigsh", 40) in calls


@pytest.mark.parametrize(("least_vectors", "retries"), [(0, []), (80, [80]), (1000, [80, 160])])
def test_a_failure_is_retried_with_more_vectors_and_then_solved_densely(monkeypatch, least_vectors, retries):
    dense, calls = np.random.default_rng(0).normal(size=(400, 300)), watch(monkeypatch, least_vectors)
    top, _ = top_singular(operator_of(dense), 2, 1e-10, np.random.default_rng(0))
    assert top.values == pytest.approx(np.linalg.svd(dense, compute_uv=False)[:2])
    assert calls == [("svds", 40), *(("eigsh", vectors) for vectors in retries)]


@pytest.mark.parametrize("shape", [(1, 5), (30, 8), (90, 200), (200, 90)])
@pytest.mark.parametrize("spectrum", [[0], [2], [3, 3, 3, 1], [1e-9, 5e-10, 1e-10], 1 + 1e-3 * np.arange(40)])
def test_top_singular_values_and_their_error_bounds(shape, spectrum):
    rng = np.random.default_rng(1)
    values = np.sort(spectrum)[::-1][: min(shape)]
    left, right = (np.linalg.qr(rng.normal(size=(side, len(values))))[0] for side in shape)
    dense = (left * values) @ right.T
    top, errors = top_singular(operator_of(dense), 3, 1e-8, rng)
    found, wanted = (np.append(each, [0, 0, 0])[:3] for each in (top.values, values))
    assert found == pytest.approx(wanted, abs=1e-7 * values[0])
    assert errors.max(initial=0) <= 1e-6 * values[0]


def test_svd_of_a_product_drops_repeated_columns():
    rng = np.random.default_rng(2)
    left, right = np.tile(rng.normal(size=(20, 3)), 2), rng.normal(size=(15, 6))
    found = Svd.of_product(left, right)
    assert found.values == pytest.approx(np.linalg.svd(left @ right.T)[1][:3])
    assert np.allclose((found.left * found.values) @ found.right.T, left @ right.T)
