import numpy as np
import pytest

from kpcomplete.fitting.alpha_path import AlphaPath
from kpcomplete.fitting.problem import Problem
from kpcomplete.model.holdout import HeldOut, random_tenth
from kpcomplete.model.settings import Settings
from kpcomplete.ratings.convert import from_matrix
from kpcomplete.solvers.control import Control
from kpcomplete.solvers.shards.ratings import ShardedRatings
from tests.support import low_rank


def searched(noise, **options):
    """The alpha that is found, and the held-out RMSE at each one that was tried."""
    data, settings = ShardedRatings.of(from_matrix(low_rank(150, 100, noise=noise))), Settings()
    held = random_tenth(len(data), 0)
    path = AlphaPath(
        Problem.of(data.without(held), settings), HeldOut(data.at(held), data.extremes), settings, Control()
    )
    return path.search(**options).alpha, {alpha: errors.rmse for alpha, errors in path.curve.items()}


def test_a_refit_takes_the_vertex_of_a_level_curve_without_trying_it():
    (alpha, curve), (_, whole_curve) = searched(3.0, for_a_refit=True), searched(3.0)
    alphas = sorted(curve)
    at = alphas.index(min(curve, key=curve.get))
    nearest = alphas[at - 1 : at + 2]
    square, slope, _ = np.polyfit(np.log(nearest), [curve[each] for each in nearest], 2)
    assert alpha == pytest.approx(np.exp(-slope / (2 * square)))
    assert whole_curve.keys() - curve.keys() == {alpha}


def test_a_steep_curve_is_narrowed_down_even_for_a_refit():
    alpha, curve = searched(0.3, for_a_refit=True)
    assert alpha == min(curve, key=curve.get)
