import numpy as np
import pytest
from scipy.sparse.linalg import ArpackNoConvergence

from kpcomplete.ratings.convert import from_matrix
from kpcomplete.solvers import svd
from kpcomplete.solvers.basis import Basis
from kpcomplete.solvers.objective import Gradient, Objective, Point
from kpcomplete.solvers.shards.compiled import CompiledPattern
from kpcomplete.solvers.shards.local import LocalShards
from kpcomplete.solvers.shards.pattern import Pattern
from kpcomplete.solvers.svd import Svd, top_singular
from kpcomplete.support.threads import using_threads


def operator_of(dense):
    return Gradient(LocalShards.of(from_matrix(dense)), *map(Basis.identity, dense.shape))


@pytest.mark.parametrize("kernels", [Pattern, CompiledPattern])
@pytest.mark.parametrize(("share", "threads", "rank"), [(0.02, 1, 14), (0.02, 3, 1), (0.3, 3, 21)])
@pytest.mark.parametrize("is_weighted", [False, True])
@pytest.mark.parametrize(("dtype", "tol"), [(np.float64, 1e-12), (np.float32, 2e-5)])
def test_shards_answer_as_dense_arithmetic_does(kernels, share, threads, rank, is_weighted, dtype, tol):
    rng = np.random.default_rng(0)
    mask = rng.random((2500, 900)) < 2 * share * rng.random((2500, 1))
    mask[[0, 7, -1]] = False
    left, right = (rng.normal(size=(side, rank)).astype(dtype) for side in mask.shape)
    values, weights = rng.normal(size=mask.shape), rng.uniform(0.5, 2, mask.shape) if is_weighted else None
    shards = LocalShards.of(from_matrix(np.where(mask, values, np.nan), weights), kernels).astype(dtype)
    assert len(list(shards.each(lambda shard: shard))) > 1
    weights = mask * (weights if is_weighted else 1)
    dense, pull = weights * values, weights * (left @ right.T - values)

    def assert_near(found, wanted):
        assert np.abs(found - wanted).max() <= tol * np.abs(wanted).max()

    with using_threads(threads):
        assert_near(shards.times(right), dense @ right)
        assert_near(shards.transposed_times(left), dense.T @ left)
        assert_near(np.vstack(shards.both_ways(left, right)), np.vstack([dense @ right, dense.T @ left]))
        objective = Objective(shards, *(Basis.identity(side).astype(dtype) for side in mask.shape), None)
        factors, biases = np.vstack([left, right]), np.zeros(3400, dtype)
        gradient = np.empty_like(factors)
        assert_near(
            objective.at_factors(factors, biases, gradient, biases.copy()), np.sum(pull * (left @ right.T - values)) / 2
        )
        assert_near(gradient, np.vstack([pull @ right, pull.T @ left]))
        residuals = objective.residuals(Point(Svd(left, np.ones(rank), right), biases))
        assert_near(residuals.times(right), pull @ right)


def test_a_failure_of_arpack_is_retried_with_more_vectors_and_then_solved_densely(monkeypatch):
    dense, tried = np.random.default_rng(0).normal(size=(400, 300)), []
    wanted, eigsh = np.linalg.svd(dense, compute_uv=False)[:2], svd.eigsh
    for enough, attempts in ((80, [40, 80]), (1000, [40, 80, 160])):
        tried.clear()

        def failing(*arguments, ncv, enough=enough, **options):
            tried.append(ncv)
            if ncv < enough:
                raise ArpackNoConvergence("no convergence", [], [])
            return eigsh(*arguments, ncv=ncv, **options)

        monkeypatch.setattr(svd, "eigsh", failing)
        assert top_singular(operator_of(dense), 2, 1e-10, np.random.default_rng(0))[0].values == pytest.approx(wanted)
        assert tried == attempts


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
