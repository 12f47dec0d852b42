import numpy as np
import pytest

from kpcomplete.ratings.convert import from_matrix
from kpcomplete.solvers.basis import Basis
from kpcomplete.solvers.objective import Objective, Point
from kpcomplete.solvers.shards.compiled import CompiledPattern
from kpcomplete.solvers.shards.local import LocalShards
from kpcomplete.solvers.shards.pattern import Pattern
from kpcomplete.solvers.svd import Svd
from kpcomplete.support.threads import using_threads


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
