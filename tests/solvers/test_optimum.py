"""Both solvers against answers found another way."""

from functools import cache
from math import inf

import cvxpy as cp
import numpy as np
import pytest

from kpcomplete import Completer, dual_norm, kp_norm, project, read_ratings
from tests.support import low_rank

RATINGS = low_rank(9, 8, share=0.7, mean=1.0)
ROWS, COLS = np.nonzero(~np.isnan(RATINGS))
NORMS = [(1, 1, 6.0), (2, 2, 5.0), (3, 1.5, 4.0), (2, inf, 3.0), (3, inf, 1.5), (3, 200, 2.5)]


def dense_bases(model):
    """A and B as docs/method.md gives them, from a dense SVD. The matrix is so small that the fit's own is exact."""
    if model != "full":
        return [np.eye(side) for side in RATINGS.shape]
    rated = ~np.isnan(RATINGS)
    counts = rated.sum(axis=1), rated.sum(axis=0)
    left, values, right = np.linalg.svd(rated / np.sqrt(np.outer(counts[0] + 30, counts[1] + 30)))
    kept, bases = min(RATINGS.shape) // 4, []
    for vectors, n in zip((left, right.T), counts, strict=True):
        features = vectors[:, :kept] * values[:kept] / np.sqrt(n + 30)[:, None]
        features -= np.average(features, axis=0, weights=n)
        features *= 0.25 / np.sqrt(np.mean(np.sum(features**2, axis=1)))
        bases.append(np.column_stack([np.diag(((n / n.mean() + 0.5) / 1.5) ** -0.2), features, np.full(len(n), 0.19)]))
    return bases


@cache
def least_objective(model, k, p, alpha):
    """Dense accelerated projected gradient, with the biases eliminated, run until its own gap vanishes."""
    left, right = dense_bases(model)
    design = np.einsum("ni,nj->nij", left[ROWS], right[COLS]).reshape(len(ROWS), -1)
    targets, weights = RATINGS[ROWS, COLS], np.eye(len(ROWS))
    if model != "plain":
        targets = targets - targets.mean()
        weights = np.linalg.inv(weights + np.equal.outer(ROWS, ROWS) / 10 + np.equal.outer(COLS, COLS) / 5)
    step = 1 / np.linalg.eigvalsh(design.T @ weights @ design)[-1]

    def gradient(z):
        return (design.T @ weights @ (design @ z.ravel() - targets)).reshape(z.shape)

    z = ahead = np.zeros((left.shape[1], right.shape[1]))
    for t in range(20_000):
        z, previous = project(ahead - step * gradient(ahead), k, p, alpha), z
        ahead = z + t % 100 / (t % 100 + 3) * (z - previous)
        if t % 20 == 0 and alpha * dual_norm(gradient(z), k, p) + np.sum(gradient(z) * z) < 1e-9:
            residuals = design @ z.ravel() - targets
            return residuals @ weights @ residuals / 2
    raise AssertionError("the reference did not converge")


@pytest.mark.parametrize("model", ["plain", "biased", "full"])
@pytest.mark.parametrize(("k", "p", "alpha"), NORMS)
@pytest.mark.parametrize(("solver", "tol"), [("corrective", 1e-6), ("corrective", 1e-2), ("classic", 2e-2)])
def test_solver_nears_the_optimum_and_its_gap_covers_the_rest(model, k, p, alpha, solver, tol):
    completer = Completer(k, p, alpha=alpha, model=model, solver=solver, tol=tol, max_iter=5000).fit(RATINGS)
    report = completer.report_
    assert report.status == "converged"
    slack = 1e-5 if model == "full" else 1e-8  # the fit finds its features in float32
    assert -slack <= report.objective - least_objective(model, k, p, alpha) <= report.gap + slack
    assert report.gap <= tol * report.objective
    assert kp_norm(completer.singular_values_, k, p) <= alpha * (1 + 1e-9)


@pytest.mark.parametrize("solver", ["corrective", "classic"])
@pytest.mark.parametrize("model", ["plain", "full"])
@pytest.mark.parametrize("steps", [1, 3])
def test_gap_is_honest_when_stopped_early(solver, model, steps):
    report = Completer(2, 2, alpha=5, model=model, solver=solver, tol=1e-9, max_iter=steps).fit(RATINGS).report_
    assert (report.status, report.iterations) == ("max_iter", steps)
    assert 0 < report.objective - least_objective(model, 2, 2, 5.0) <= report.gap


def test_biased_model_is_the_documented_problem():
    z, b, c = cp.Variable(RATINGS.shape), cp.Variable(RATINGS.shape[0]), cp.Variable(RATINGS.shape[1])
    fitted = np.nanmean(RATINGS) + b[ROWS] + c[COLS] + z[ROWS, COLS]
    loss = cp.sum_squares(fitted - RATINGS[ROWS, COLS]) + 10 * cp.sum_squares(b) + 5 * cp.sum_squares(c)
    best = cp.Problem(cp.Minimize(loss / 2), [cp.sigma_max(z) <= 3, cp.normNuc(z) <= 6]).solve(solver="CLARABEL")
    completer = Completer(2, inf, alpha=3, model="biased", tol=1e-7).fit(RATINGS)
    assert completer.report_.objective == pytest.approx(best, rel=1e-6)
    assert completer.predict(np.column_stack([ROWS, COLS]), clip=False) == pytest.approx(fitted.value, abs=2e-3)


@pytest.mark.parametrize(("k", "p", "alpha"), [(1, 1, 500), (3, inf, 120), (4, 2, 300)])
def test_reported_gap_matches_a_dense_svd_where_lanczos_is_used(k, p, alpha):
    ratings = low_rank(150, 110, rank=4, share=0.3, noise=1, mean=0)
    completer = Completer(k, p, alpha=alpha, model="plain", tol=1e-3).fit(ratings)
    z = completer.predict(np.argwhere(np.ones(ratings.shape)), clip=False).reshape(ratings.shape)
    gradient, report = np.nan_to_num(z - ratings), completer.report_
    gap = alpha * dual_norm(gradient, k, p) + np.sum(gradient * z)
    assert report.objective == pytest.approx(np.sum(gradient**2) / 2, rel=1e-9)
    assert gap <= report.gap <= gap + 2e-4 * report.objective
    assert report.norm == pytest.approx(kp_norm(z, k, p), rel=1e-8)


def test_classic_takes_the_steps_of_the_paper():
    z = np.zeros(RATINGS.shape)
    for t in range(12):
        left, _, right = np.linalg.svd(np.nan_to_num(z - RATINGS))
        z += 2 / (t + 2) * (-3 * left[:, :2] @ right[:2] - z)
    completer = Completer(2, inf, alpha=3, model="plain", solver="classic", tol=0, max_iter=12).fit(RATINGS)
    assert completer.predict(np.argwhere(np.ones(z.shape)), clip=False) == pytest.approx(z.ravel(), abs=1e-7)


@pytest.mark.parametrize("solver", ["corrective", "classic"])
def test_a_binding_rank_limit_is_not_called_converged(solver):
    report = Completer(1, 1, alpha=12, model="plain", rank=1, solver=solver, max_iter=200).fit(RATINGS).report_
    assert (report.status, report.rank) == ("rank_limited", 1)
    assert report.objective - least_objective("plain", 1, 1, 12.0) <= report.gap


def test_a_slack_rank_limit_changes_nothing():
    report = Completer(1, 1, alpha=6, model="plain", rank=7, tol=1e-6).fit(RATINGS).report_
    assert report.status == "converged"
    assert report.objective == pytest.approx(least_objective("plain", 1, 1, 6.0), rel=1e-6)


@pytest.mark.parametrize("solver", ["corrective", "classic"])
@pytest.mark.parametrize("steps", [2, 150])
def test_a_tolerance_of_zero_runs_to_the_last_step(solver, steps):
    report = Completer(alpha=50, solver=solver, tol=0, max_iter=steps).fit(low_rank(40, 30)).report_
    assert (report.status, report.iterations) == ("max_iter", steps)
    assert 0 < report.gap <= report.objective


@pytest.mark.parametrize("p", [60, inf])
def test_one_capped_value_above_a_hundred_pooled_ones_converges(real_data, p):
    ratings = read_ratings(real_data / "ml-100k" / "u.data")
    half = ratings.select(np.random.default_rng(0).random(len(ratings)) < 0.5)
    report = Completer(2, p, alpha=2500, model="plain", max_iter=500).fit(half).report_
    assert (report.status, report.like_trace_norm) == ("converged", False)


@pytest.mark.parametrize("alpha", [430, 470, 510])
def test_a_cap_that_binds_is_not_called_slack(sample_ratings, alpha):
    capped, trace = (Completer(k, inf, alpha=2 * alpha / k, model="plain").fit(sample_ratings).report_ for k in (2, 1))
    assert capped.objective - capped.gap > trace.objective
    assert not capped.like_trace_norm
