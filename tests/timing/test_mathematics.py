"""The sums, weights and regressions of timing/, against brute force."""

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.special import log_softmax

from kpcomplete.timing.logit import fit_logit
from kpcomplete.timing.recency import TREND_SPAN, faded_history, newest, recent_counts
from kpcomplete.timing.ridge import helpful_ridge
from kpcomplete.timing.sums import Events, faded_sums


def shared_fades(times, length):
    """exp(-place / length) from the newest on, averaged among equal times."""
    fades = np.empty(len(times))
    fades[np.argsort(-times)] = np.exp(-np.arange(len(times)) / length)
    return np.array([fades[times == time].mean() for time in times])


@pytest.mark.parametrize(("event_count", "asked_count"), [(300, 80), (5, 200), (200, 1), (0, 3), (3, 0)])
def test_faded_sums_are_the_sums_over_every_pair(event_count, asked_count):
    rng, scales = np.random.default_rng(event_count), np.array([0.5, 7.0, 1e4])
    events = Events(rng.integers(6, size=event_count), 1.6e9 + rng.integers(40, size=event_count))
    asked = Events(rng.integers(-1, 8, size=asked_count), 1.6e9 + rng.integers(-20, 60, size=asked_count))
    values = rng.standard_normal((event_count, 2))
    gaps = np.where(asked.groups[:, None] == events.groups, abs(asked.times[:, None] - events.times), np.inf)
    expected = np.exp(-gaps[:, None] / scales[:, None]) @ values
    np.testing.assert_allclose(faded_sums(events, values, asked, scales), expected, atol=2e-5)


def test_a_history_fades_by_each_users_later_ratings():
    rng = np.random.default_rng(0)
    users, times = np.sort(rng.integers(5, size=120)), rng.integers(15, size=120).astype(float)
    expected = np.concatenate([shared_fades(times[users == user], 8.0) for user in range(5)])
    np.testing.assert_allclose(faded_history(users, times, 8.0), expected, rtol=1e-5)
    assert len(faded_history(users[:0], times[:0], 8.0)) == 0


@pytest.mark.parametrize(("count", "tolerance"), [(900, 1e-4), (9000, 0.05)])
def test_recent_counts_fade_by_the_order_of_all_ratings(count, tolerance):
    rng = np.random.default_rng(1)
    users, items, times = rng.integers(30, size=count), rng.integers(7, size=count), rng.integers(400, size=count) ** 2
    found = recent_counts(users, items, times.astype(float), 8)
    fades = shared_fades(times, TREND_SPAN * count)
    damped = fades / np.sqrt([max(1, fades[users == user].sum()) for user in range(30)])[users]
    expected = [damped[items == item].sum() * fades.sum() / damped.sum() for item in range(8)]
    np.testing.assert_allclose(found, expected, rtol=tolerance)


def test_the_newest_are_taken_and_a_tie_is_not_settled_by_position():
    times = np.repeat([3.0, 1.0, 2.0], [4, 50, 50])
    chosen = newest(times, 14, np.random.default_rng(0))
    assert times[chosen].tolist() == [3.0] * 4 + [2.0] * 10
    assert np.ptp(chosen[4:]) > 20


def test_the_ridge_finds_a_real_effect_in_any_unit_and_no_false_one():
    rng = np.random.default_rng(2)
    signals, noise, groups = rng.standard_normal((4000, 3)), rng.standard_normal(4000), rng.integers(200, size=4000)
    targets, ones = signals @ [0.5, 0, -0.2] + noise, np.ones(4000)
    found = helpful_ridge(signals, targets, ones, groups)
    np.testing.assert_allclose(found.coefficients, np.linalg.lstsq(signals, targets)[0], atol=0.02)
    np.testing.assert_allclose(helpful_ridge(1e6 * signals, 1e6 * targets, ones, groups).fitted, 1e6 * found.fitted)
    assert helpful_ridge(signals, noise, ones, groups) is None
    assert helpful_ridge(0 * signals, targets, ones, groups) is None


def test_the_ridge_heeds_weights():
    rng = np.random.default_rng(3)
    signal, is_heavy = rng.standard_normal(2000), np.arange(2000) < 1000
    found = helpful_ridge(signal[:, None], np.where(is_heavy, signal, -signal), 1 + 8.0 * is_heavy, np.arange(2000))
    assert found.coefficients[0] == pytest.approx(0.8, abs=0.03)


def test_the_logit_agrees_with_a_general_solver_at_a_bound():
    rng = np.random.default_rng(4)
    signals, is_offered = rng.standard_normal((3, 200, 30)), rng.random((200, 30)) < 0.8
    barred = np.where(is_offered, 0, -1e9)
    shares = np.eye(30)[(np.tensordot([1.5, -1, 0.5], signals, 1) + barred + rng.gumbel(size=(200, 30))).argmax(axis=1)]
    prior = np.full(3, 0.3)

    def loss(b):
        return 5 * np.sum((b - prior) ** 2) - np.sum(shares * log_softmax(np.tensordot(b, signals, 1) + barred, axis=1))

    found = fit_logit(signals, shares, is_offered, prior, 10.0)
    np.testing.assert_allclose(found, minimize(loss, prior, bounds=[(0, None)] * 3).x, atol=2e-3)
    assert found[1] == 0
