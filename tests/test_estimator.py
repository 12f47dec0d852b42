import tracemalloc
from math import inf
from threading import Event

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from sklearn.model_selection import GridSearchCV, KFold

from kpcomplete import Completer, InputError, read_ratings
from tests.support import low_rank

RATINGS = low_rank(40, 30)
CELLS = np.argwhere(np.ones(RATINGS.shape))
MODELS = ["plain", "biased", "full"]


def test_default_fit_clearly_beats_the_baseline(fitted, samples):
    report, held = fitted.report_, read_ratings(samples / "pairs.csv")
    assert report.status == "converged"
    assert report.validation.rmse < 0.7 * report.baseline.rmse
    assert np.sqrt(np.mean((fitted.predict(held) - held.values) ** 2)) < 0.7 * report.baseline.rmse


def test_movielens_meets_its_target(real_data):
    frame = pd.read_csv(real_data / "ml-100k/u.data", sep="\t", names=["user", "item", "rating", "time"])
    test, train = frame[:20_000], frame[20_000:]
    assert np.sqrt(np.mean((Completer().fit(train).predict(test) - test.rating) ** 2)) <= 0.888


@pytest.mark.parametrize(("scale", "shift"), [(20, -7), (1e-6, 0), (1e30, 0), (1, 100), (-1, 0)])
def test_predictions_move_with_the_ratings(scale, shift):
    moved = Completer().fit(scale * RATINGS + shift).predict(CELLS)
    assert (moved - shift) / scale == pytest.approx(Completer().fit(RATINGS).predict(CELLS), abs=2e-3)


def test_seed_fixes_the_result_and_threads_do_not_change_it():
    ratings = low_rank(1500, 120, share=0.3, noise=1)
    one, many, other = (
        Completer(**kw).fit(ratings).predict(CELLS) for kw in ({"threads": 1}, {"threads": 3}, {"seed": 1})
    )
    assert np.array_equal(one, many)
    assert not np.array_equal(one, other)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("solver", ["corrective", "classic"])
@pytest.mark.parametrize(
    ("ratings", "settings"),
    [
        ([[4.0]], {}),
        ([np.arange(15.0)], {}),
        (np.arange(15.0)[:, None], {}),
        (np.full((6, 5), 0.1), {}),
        (np.zeros((6, 5)), {}),
        (RATINGS[:6, :5], {"k": 500}),
        (RATINGS[:6, :5], {"alpha": 1e300}),
        (RATINGS[:6, :5], {"alpha": 1e-300}),
        (RATINGS[:6, :5], {"p": 1.0001, "threshold": True}),
    ],
)
def test_degenerate_problems_give_finite_answers(model, solver, ratings, settings):
    completer = Completer(model=model, solver=solver, max_iter=40, **settings).fit(ratings)
    assert np.isfinite(completer.predict([(0, 0), (0, "new"), ("new", 0), ("new", "new")], clip=False)).all()
    assert np.isfinite(completer.fold_in([("new", 0)], [1.0]).predict([("new", 0)])).all()
    assert 0 <= completer.report_.gap <= completer.report_.objective < inf


def test_unknown_ids_get_the_mean_and_the_known_bias():
    completer = Completer(model="biased", alpha=1e-12, tol=1e-8).fit(RATINGS)
    rows, cols = np.nonzero(~np.isnan(RATINGS))
    design, mean = np.hstack([np.eye(40)[rows], np.eye(30)[cols]]), np.nanmean(RATINGS)
    biases = np.linalg.solve(design.T @ design + np.diag([10] * 40 + [5] * 30), design.T @ (RATINGS[rows, cols] - mean))
    predictions = completer.predict([(3, "x"), ("x", 4), ("x", "x")])
    assert predictions == pytest.approx([mean + biases[3], mean + biases[44], mean], abs=1e-4)
    assert Completer(model="plain").fit(RATINGS).predict([(3, "x"), ("x", 4)]) == pytest.approx([mean, mean])


def test_array_sparse_matrix_and_frame_give_one_model():
    ratings = np.round(RATINGS - 3)
    rows, cols = np.nonzero(~np.isnan(ratings))
    values = ratings[rows, cols]
    assert (values == 0).any()
    frame = pd.DataFrame({"rating": values, "item": cols, "user": rows}).sample(frac=1, random_state=0)
    first, *others = (
        Completer().fit(data).predict(CELLS) for data in (ratings, sp.coo_array((values, (rows, cols))), frame)
    )
    assert all(np.array_equal(first, other) for other in others)


def test_complete_keeps_what_was_observed_and_recovers_the_rest():
    filled, observed = Completer().fit(RATINGS).complete(RATINGS), ~np.isnan(RATINGS)
    clean = low_rank(40, 30, share=1, noise=0)
    assert np.array_equal(filled[observed], RATINGS[observed])
    assert np.sqrt(np.mean((filled - clean)[~observed] ** 2)) < 0.3 * clean.std()


def test_clipping_and_rounding(fitted, sample_ratings):
    raw = fitted.predict(sample_ratings, clip=False)
    assert raw.max() > 5
    assert np.array_equal(fitted.predict(sample_ratings), raw.clip(1, 5))
    assert np.array_equal(fitted.predict(sample_ratings, round=True), raw.round().clip(1, 5))


def test_grid_search_picks_the_sensible_alpha(sample_ratings):
    frame = sample_ratings.to_frame()
    search = GridSearchCV(Completer(), {"alpha": [0.1, 100]}, cv=KFold(2, shuffle=True, random_state=0))
    assert search.fit(frame[["user", "item"]], frame.rating).best_params_ == {"alpha": 100}
    assert search.best_score_ > 0.5


def test_warm_start_is_matched_by_id_and_saves_steps(fitted, sample_ratings):
    frame = sample_ratings.to_frame()
    frame.loc[frame.user == "1", "user"] = "newcomer"
    warm = Completer(tol=0.05).fit(frame, warm_start=fitted).report_
    cold = Completer(tol=0.05, alpha=warm.alpha).fit(frame).report_
    assert warm.alpha == fitted.report_.alpha
    assert warm.iterations < cold.iterations
    assert warm.objective == pytest.approx(cold.objective, rel=0.05)


def test_interrupt_and_time_limit_leave_a_usable_model():
    stop = Event()
    interrupted = Completer().fit(RATINGS, progress=lambda step: step.step == 3 and stop.set(), interrupt=stop)
    timed_out = Completer(time_limit=1e-9).fit(RATINGS)
    assert (interrupted.report_.status, timed_out.report_.status) == ("interrupted", "time_limit")
    for early in (interrupted, timed_out):
        assert np.isfinite(early.predict(CELLS)).all()
        assert Completer().fit(RATINGS, warm_start=early).report_.alpha == Completer().fit(RATINGS).report_.alpha


def test_thresholding_finds_the_true_rank_and_claims_no_optimum():
    report = Completer(1, 1, model="plain", threshold=True).fit(low_rank(80, 60, rank=3, mean=0, noise=1)).report_
    assert (report.rank, report.status) == (3, "rank_limited")
    assert report.thresholded > 0


def test_no_users_by_items_array_is_made():
    rng, side = np.random.default_rng(0), 20_000
    ratings = sp.coo_array((rng.normal(size=side), rng.integers(side, size=(2, side))), shape=(side, side))
    tracemalloc.start()
    Completer(alpha=10, max_iter=3, rank=4).fit(ratings)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < side * side / 2


@pytest.mark.parametrize(
    "settings",
    [{"k": 0}, {"k": 1.5}, {"p": 0.5}, {"p": np.nan}, {"alpha": -1}, {"model": "x"}, {"rank": 0}, {"seed": -1}],
)
def test_bad_settings_are_named(settings):
    with pytest.raises(InputError, match=f"^{next(iter(settings))} must be"):
        Completer(**settings).fit(RATINGS)


def test_unfitted_and_unknown_parameters():
    with pytest.raises(InputError, match="not been fitted"):
        Completer().predict(CELLS)
    with pytest.raises(InputError, match="'kk' is not a parameter"):
        Completer().set_params(kk=1)
    assert repr(Completer(3, model="plain")) == "Completer(k=3, model='plain')"


def test_nothing_is_printed(capfd):
    Completer().fit(RATINGS).recommend()
    assert capfd.readouterr() == ("", "")
