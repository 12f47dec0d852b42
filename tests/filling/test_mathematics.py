"""The models of a table against dense formulas."""

import numpy as np
import pytest

from kpcomplete.tables.gaussian import GappyRows, Gaussian
from kpcomplete.tables.series.autoregression import Autoregression, Equation, GappySeries
from kpcomplete.tables.series.timeline import RowTimes, Timeline

WIDTH = 7


@pytest.fixture
def gaussian():
    rng = np.random.default_rng(0)
    root = rng.normal(size=(WIDTH, WIDTH))
    return Gaussian(rng.normal(size=WIDTH), root @ root.T + np.eye(WIDTH))


@pytest.fixture
def rows():
    """From no gaps to nothing but gaps, so that both ways of solving are used."""
    rng = np.random.default_rng(1)
    return np.where(rng.random((60, WIDTH)) < np.linspace(0, 1, 60)[:, None], np.nan, rng.normal(size=(60, WIDTH)))


def textbook(gaussian, row):
    known, covariance = ~np.isnan(row), gaussian.covariance
    slopes = covariance[:, known] @ np.linalg.inv(covariance[np.ix_(known, known)])
    return gaussian.mean + slopes @ (row - gaussian.mean)[known], covariance - slopes @ covariance[known]


def test_conditional_means_and_variances(gaussian, rows):
    means, variances = gaussian.conditional(GappyRows(rows))
    assert means == pytest.approx(np.array([textbook(gaussian, row)[0] for row in rows]))
    assert variances == pytest.approx(np.array([textbook(gaussian, row)[1].diagonal() for row in rows]), abs=1e-9)


def test_a_step_of_em(gaussian, rows):
    means, covariances = map(np.array, zip(*(textbook(gaussian, row) for row in rows), strict=True))
    mean = means.sum(axis=0) / (len(rows) + 2)
    expected = ((means - mean).T @ (means - mean) + covariances.sum(axis=0) + 2 * np.eye(WIDTH)) / (len(rows) + 2)
    found = gaussian.refitted(GappyRows(rows), np.full(WIDTH, 2.0), 1)
    assert found.mean == pytest.approx(mean)
    assert found.covariance == pytest.approx(expected)


def test_leaving_a_block_out_is_conditioning_without_it(gaussian, rows):
    blocks = [np.array([0, 5, 6]), np.array([1]), np.array([2, 3, 4])]
    for block in blocks:
        rows[:, block] = np.where(np.isnan(rows[:, block[:1]]), np.nan, np.nan_to_num(rows[:, block]))
    for block, found in zip(blocks, gaussian.without_each(GappyRows(rows), blocks, 5), strict=True):
        hidden = np.where(np.isin(np.arange(WIDTH), block), np.nan, rows)
        assert found == pytest.approx(np.array([textbook(gaussian, row)[0][:5] for row in hidden]))


@pytest.fixture
def process():
    """Two series of two columns, and the mean and covariance of all their cells, written out in full."""
    rng, depths = np.random.default_rng(2), np.append(np.arange(14), np.arange(6))
    noise = np.array([[1.0, 0.6], [0.6, 1.0]])
    equations = [
        Equation(lags, 0.4 * rng.normal(size=(2 * len(lags) + 1, 2)), noise * size)
        for lags, size in [([], 3), ([1], 1.5), ([1, 2], 1)]
    ]
    errors, offsets, noises = np.eye(40), np.zeros(40), np.zeros((40, 40))
    for slot, depth in enumerate(depths):
        equation, own = equations[min(depth, 2)], slice(2 * slot, 2 * slot + 2)
        offsets[own], noises[own, own] = equation.slopes[-1], equation.noise
        for at, lag in enumerate(equation.lags):
            errors[own, 2 * (slot - lag) : 2 * (slot - lag) + 2] = -equation.slopes[2 * at : 2 * at + 2].T
    inverse, known = np.linalg.inv(errors), np.where(rng.random((20, 2)) < 0.5, np.nan, rng.normal(size=(20, 2)))
    whole = Gaussian(inverse @ offsets, inverse @ noises @ inverse.T)
    return Autoregression(equations), GappySeries(known, depths, np.ones((20, 1))), *textbook(whole, known.ravel())


def test_a_series_gaps_are_their_conditional_means(process):
    model, grid, means, _ = process
    assert model.solve(grid, model.solve(grid, np.nan_to_num(grid.known))).ravel() == pytest.approx(means, abs=2e-3)


def test_a_series_draws_have_the_conditional_covariance(process):
    (model, grid, means, covariance), rng = process, np.random.default_rng(0)
    drawn = np.array([model.solve(grid, means.reshape(20, 2), rng).ravel() for _ in range(600)])
    assert np.abs(np.cov(drawn.T) - covariance).max() < 0.15 * covariance.max()


def test_a_jump_is_bridged_by_empty_slots_and_a_long_one_or_another_series_starts_afresh():
    times, groups = np.array([3, 0, 1, 6, 5000, 5001, 2, np.nan]), np.array([0, 0, 0, 0, 0, 0, 1, 1.0])
    timeline = Timeline.of(RowTimes(times, groups, np.arange(8.0)), 1.0)
    assert timeline.slots.tolist() == [3, 0, 1, 6, 7, 8, 9, 10]
    assert timeline.depths.tolist() == [0, 1, 2, 3, 4, 5, 6, 0, 1, 0, 0]
    values = np.array([[np.nan], [0], [1], [11], [np.nan], [7], [np.nan], [2]])
    assert timeline.interpolated(timeline.spread(values))[timeline.slots, 0] == pytest.approx(
        [5, 0, 1, 11, 7, 7, np.nan, 2], nan_ok=True
    )
