"""Traps where the library meets scikit-learn, other containers, threads and the machine."""

import os
import warnings
from concurrent.futures import ThreadPoolExecutor
from threading import Event

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
import sklearn
from sklearn.metrics import r2_score
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import Pipeline
from threadpoolctl import threadpool_info

from kpcomplete import Completer
from kpcomplete.support import threads
from kpcomplete.support.machine import available_cores
from tests.support import low_rank

RATINGS = low_rank(40, 30)
PAIRS, VALUES = np.argwhere(~np.isnan(RATINGS)), RATINGS[~np.isnan(RATINGS)]
FRAME = pd.DataFrame({"user": PAIRS[:, 0], "item": PAIRS[:, 1], "rating": VALUES})


@pytest.fixture(scope="module")
def completer():
    return Completer(alpha=30).fit(FRAME)


@pytest.mark.parametrize("matrix", [RATINGS, sp.csr_array(np.nan_to_num(RATINGS))], ids=["array", "sparse"])
def test_cross_validation_refuses_a_matrix_and_points_to_pairs(matrix):
    with pytest.raises(ValueError, match=r"renumbers its users.*pairs"):
        cross_val_score(Completer(alpha=30), matrix, cv=2)
    with pytest.raises(ValueError, match=r"renumbers its users.*pairs"):
        GridSearchCV(Completer(), {"alpha": [3, 30]}, cv=2).fit(matrix)


def test_scoring_some_rows_of_a_matrix_warns(completer):
    with pytest.warns(UserWarning, match="20 rows and the fitted one 40"):
        completer.score(RATINGS[20:])


@pytest.mark.parametrize("triplets", [FRAME.to_numpy(), FRAME.to_numpy().tolist()], ids=["array", "list"])
def test_triplets_in_an_array_are_warned_of_at_the_call(triplets):
    with pytest.warns(UserWarning, match=r"3 items; if its rows are \(user, item, rating\)") as caught:
        Completer(alpha=30, scale="none").fit(triplets)
    assert caught[0].filename == __file__


def test_a_true_table_of_three_columns_is_not_warned_of():
    with warnings.catch_warnings(action="error"):
        Completer(alpha=3).fit(np.random.default_rng(0).integers(1, 6, (60, 3)))


def test_an_arrow_table_is_read_by_its_columns(completer):
    table = pytest.importorskip("pyarrow").Table.from_pandas(FRAME[["rating", "item", "user"]])
    assert np.array_equal(Completer(alpha=30).fit(table).predict(table), completer.predict(FRAME))


@pytest.mark.parametrize("is_weighted", [False, True])
def test_score_counts_repeats_as_r2_score_does(completer, is_weighted):
    pairs, values = np.vstack([PAIRS, PAIRS[:200]]), np.append(VALUES, VALUES[:200] + 3)
    weights = np.arange(len(values)) % 4 if is_weighted else None
    expected = r2_score(values, completer.predict(pairs), sample_weight=weights)
    assert completer.score(pairs, values, weights) == pytest.approx(expected, rel=1e-12)


def test_masked_ratings_are_no_ratings(completer):
    is_masked = np.arange(len(VALUES)) % 3 == 0
    masked = np.ma.array(np.where(is_masked, 999, VALUES), mask=is_masked)
    assert Completer(alpha=30).fit(PAIRS, masked).report_.ratings == (~is_masked).sum()
    assert completer.score(PAIRS, masked) == completer.score(PAIRS[~is_masked], VALUES[~is_masked])


def test_a_pipeline_scores_with_metadata_routing_on(completer):
    with sklearn.config_context(enable_metadata_routing=True):
        plain = Pipeline([("complete", Completer(alpha=30))]).fit(PAIRS, VALUES)
        assert plain.score(PAIRS, VALUES) == completer.score(PAIRS, VALUES)


@pytest.mark.parametrize("solver", ["corrective", "classic"])
def test_progress_gives_the_objective_in_the_ratings_units(solver):
    steps = []
    report = Completer(alpha=3000, solver=solver, max_iter=60).fit(100 * RATINGS, progress=steps.append).report_
    assert steps[-1].objective == pytest.approx(report.objective, rel=0.05)


def blas_threads():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


def test_fits_that_overlap_give_blas_its_threads_back():
    first_began, second_began, first_ended = Event(), Event(), Event()

    def fit(began, awaited):
        Completer(alpha=30).fit(RATINGS, progress=lambda _: (began.set(), awaited.wait(30)))

    if max(before := blas_threads(), default=1) == 1:
        pytest.skip("BLAS has one thread to begin with")
    with ThreadPoolExecutor(2) as pool:
        first = pool.submit(fit, first_began, second_began)
        first_began.wait(30)
        second = pool.submit(fit, second_began, first_ended)
        first.result()
        first_ended.set()
        second.result()
    assert blas_threads() == before


def test_threads_do_not_change_a_fit_whose_arrays_are_cut_into_slices(monkeypatch):
    in_parallel, slices = threads.in_parallel, []
    monkeypatch.setattr(threads, "_NUMBERS_PER_SLICE", 500)
    monkeypatch.setattr(threads, "in_parallel", lambda work, jobs: slices.append(len(jobs)) or in_parallel(work, jobs))
    ratings = low_rank(300, 60, share=0.3, noise=1)
    one, many = (Completer(alpha=100, threads=count).fit(ratings).predict(PAIRS) for count in (1, 3))
    assert sum(count > 3 for count in slices) > 100
    assert np.array_equal(one, many)


@pytest.mark.parametrize(
    ("groups", "files", "cores"),
    [
        ("0::/", {"cpu.max": "250000 100000"}, 3),
        ("0::/", {"cpu.max": "max 100000"}, 16),
        ("0::/", {"cpu.max": "10000 100000"}, 1),
        ("0::/", {"cpu.max": "6400000 100000"}, 16),
        ("0::/pod/job", {"pod/cpu.max": "200000 100000", "pod/job/cpu.max": "800000 100000"}, 2),
        ("4:cpu,cpuacct:/host", {"cpu,cpuacct/cpu.cfs_quota_us": "400", "cpu,cpuacct/cpu.cfs_period_us": "100"}, 4),
        ("4:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 16),
        ("nonsense", {}, 16),
    ],
)
def test_a_containers_quota_limits_the_cores(tmp_path, monkeypatch, groups, files, cores):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(16)), raising=False)
    for name, text in {"proc/self/cgroup": groups, **{f"sys/fs/cgroup/{name}": files[name] for name in files}}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    assert available_cores(tmp_path) == cores


def test_the_seed_fixes_classic_on_a_block_diagonal_matrix():
    blocks = sp.block_diag([np.array([[5.0, 3], [3, 1]])] * 150)
    settings = {"k": 3, "alpha": 20, "model": "plain", "solver": "classic", "max_iter": 6, "scale": "none"}
    first, second = (Completer(**settings).fit(blocks).predict(PAIRS, clip=False) for _ in range(2))
    assert first.any()
    assert np.array_equal(first, second)
