import numpy as np
import pytest

from kpcomplete.solvers.basis import Basis
from kpcomplete.solvers.kernels import Pattern
from kpcomplete.solvers.objective import Gradient
from kpcomplete.solvers.svd import Svd, top_singular
from kpcomplete.threads import using_threads


def pattern_of(mask):
    return Pattern(*(index.astype(np.int32) for index in np.nonzero(mask)), mask.shape)


@pytest.mark.parametrize("share", [0.02, 0.3])
@pytest.mark.parametrize("threads", [1, 3])
def test_kernels_match_dense_products(share, threads):
    rng = np.random.default_rng(0)
    mask = rng.random((2500, 900)) < 2 * share * rng.random((2500, 1))
    mask[[0, 7, -1]] = False
    left, right, dense = rng.normal(size=(2500, 12)), rng.normal(size=(900, 12)), mask * rng.normal(size=mask.shape)
    pattern = pattern_of(mask)
    assert len(pattern.blocks) > 1
    with using_threads(threads):
        matrix = pattern.holding(dense[mask])
        assert np.allclose(pattern.sample(left, right), (left @ right.T)[mask])
        assert np.allclose(matrix.times(right), dense @ right)
        assert np.allclose(matrix.transposed_times(left), dense.T @ left)
        assert np.allclose(np.vstack(matrix.both_ways(left, right)), np.vstack([dense @ right, dense.T @ left]))


@pytest.mark.parametrize("shape", [(1, 5), (30, 8), (90, 200), (200, 90)])
@pytest.mark.parametrize("spectrum", [[0], [2], [3, 3, 3, 1], [1e-9, 5e-10, 1e-10], 1 + 1e-3 * np.arange(40)])
def test_top_singular_values_and_their_error_bounds(shape, spectrum):
    rng = np.random.default_rng(1)
    values = np.sort(spectrum)[::-1][: min(shape)]
    left, right = (np.linalg.qr(rng.normal(size=(side, len(values))))[0] for side in shape)
    dense = (left * values) @ right.T
    operator = Gradient(pattern_of(np.ones(shape, bool)).holding(dense.ravel()), *map(Basis.identity, shape))
    top, errors = top_singular(operator, 3, 1e-8, rng)
    found, wanted = (np.append(each, [0, 0, 0])[:3] for each in (top.values, values))
    assert found == pytest.approx(wanted, abs=1e-7 * values[0])
    assert errors.max(initial=0) <= 1e-6 * values[0]


def test_svd_of_a_product_drops_repeated_columns():
    rng = np.random.default_rng(2)
    left, right = np.tile(rng.normal(size=(20, 3)), 2), rng.normal(size=(15, 6))
    svd = Svd.of_product(left, right)
    assert svd.values == pytest.approx(np.linalg.svd(left @ right.T)[1][:3])
    assert np.allclose((svd.left * svd.values) @ svd.right.T, left @ right.T)
