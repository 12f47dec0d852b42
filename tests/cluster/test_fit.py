"""One fit on a cluster agrees with a local one, and leaves nothing behind."""

import json
from pathlib import Path
from signal import SIGINT, SIGKILL

import numpy as np
import pandas as pd
import pytest

from kpcomplete import Completer, InputError
from tests.support import ENDLESS, low_rank, refusal, run, run_json, start, wait_until, write_triplets

SHORT_FIT = "--alpha", 100, "--tol", 1e-3, "--model", "biased"


@pytest.fixture(scope="module")
def ratings(tmp_path_factory):
    return write_triplets(tmp_path_factory.mktemp("data") / "ratings.csv", low_rank(60, 40, share=0.5, noise=1.0))


@pytest.fixture(scope="module")
def local_report(ratings):
    return run_json("fit", ratings, *SHORT_FIT, "-o", ratings.with_suffix(".kpm"))


def assert_agree(remote, local):
    assert remote["status"] == local["status"] == "converged"
    assert abs(remote["objective"] - local["objective"]) <= max(remote["gap"], local["gap"])


def read_until_it_fits(process):
    assert any(": step " in line for line in process.stderr)


def test_a_whole_fit_with_weights_features_and_a_test_file(cluster, ratings):
    frame = pd.read_csv(ratings)
    frame.assign(trust=1 + frame.index % 3)[frame.index % 10 > 0].sample(frac=1, random_state=0).to_csv("train.csv")
    frame[::10].to_csv("test.csv", index=False)
    pd.DataFrame({"item": frame.item.unique()}).assign(kind=list("ab") * 20).to_csv("items.csv", index=False)
    options = "fit", "train.csv", "--weights", "trust", "--item-features", "items.csv", "--test", "test.csv"
    local = run_json(*options, "-o", "local.kpm")
    remote = run_json(*options, "-o", "remote.kpm", "--scheduler", cluster.address, "--checkpoint", "saved")
    assert remote["alpha"] == pytest.approx(local["alpha"], rel=0.05)
    assert remote["test"]["rmse"] == pytest.approx(local["test"]["rmse"], rel=0.02)
    assert remote["test_baseline"] == pytest.approx(local["test_baseline"], rel=1e-4)
    ours, theirs = (Completer.load(name)._model.history for name in ("remote.kpm", "local.kpm"))
    for column in ("items", "offsets", "weights"):
        np.testing.assert_allclose(getattr(ours, column), getattr(theirs, column), atol=1e-12)
    warm = run_json(*options[:4], "--warm-start", "remote.kpm", "--scheduler", cluster.address)
    assert (warm["alpha"], warm["status"]) == (remote["alpha"], "converged")
    wait_until(lambda: not cluster.tasks(), 10)


def test_the_classic_solver_reaches_the_local_objective(cluster, ratings):
    options = "--alpha", 5, "--solver", "classic", "--model", "biased"
    assert_agree(run_json("fit", ratings, *options, "--scheduler", cluster.address), run_json("fit", ratings, *options))


def test_a_killed_fit_resumes_from_its_checkpoint(cluster, ratings, local_report):
    options = "fit", ratings, *SHORT_FIT
    remote = *options, "--scheduler", cluster.file, "--checkpoint", "saved"
    with start(*remote) as process:
        wait_until(Path("saved").exists)
        process.kill()
    assert not Path("ratings.kpm").exists()
    resumed = run(*remote, "--json")
    assert "saved: resuming" in resumed.err
    report = json.loads(resumed.out)
    assert_agree(report, local_report)
    assert report["iterations"] < local_report["iterations"]
    assert not Path("saved").exists()


def test_a_dask_frame_is_fitted_by_the_current_client(cluster, ratings):
    import dask.dataframe as dd
    from distributed import get_task_stream

    frame = pd.read_csv(ratings).sample(frac=1, random_state=0, ignore_index=True)
    frame = frame.assign(trust=np.where(frame.index < len(frame) / 3, 0, 1 + frame.index % 2))
    lazy, local = dd.from_pandas(frame, 3), Completer(alpha=40).fit(frame.iloc[:, :3], sample_weight=frame.trust)
    with cluster.client.as_current(), get_task_stream(cluster.client) as stream:
        remote = Completer(alpha=40).fit(lazy, sample_weight="trust")
        with pytest.raises(InputError, match="its own columns"):
            Completer().fit(lazy, sample_weight=frame.trust)
    assert any(task["key"].startswith("Keeper") for task in stream.data if isinstance(task["key"], str))
    assert_agree(remote.report_.to_dict(), local.report_.to_dict())
    wait_until(lambda: not cluster.tasks(), 10)
    listed = remote.recommend("u0", 40, min_ratings=0)
    assert set(listed.item) == set(frame.item) - set(frame.item[(frame.user == "u0") & (frame.trust > 0)])
    alone = Completer(alpha=40).fit(lazy, sample_weight="trust")
    assert alone.report_.objective == local.report_.objective
    assert alone.predict(lazy).tolist() == local.predict(frame).tolist()


def test_a_dask_frame_may_be_weighted_by_its_own_ratings(cluster, ratings):
    import dask.dataframe as dd

    frame = pd.read_csv(ratings).assign(rating=lambda frame: frame.rating.abs() + 1)
    lazy, options = dd.from_pandas(frame, 2), {"alpha": 5, "model": "plain"}
    local = Completer(**options).fit(frame, sample_weight=frame.rating.to_numpy())
    assert Completer(**options).fit(lazy, sample_weight="rating").report_.objective == local.report_.objective
    with cluster.client.as_current():
        remote = Completer(**options).fit(lazy, sample_weight="rating")
        with pytest.raises(InputError, match="names the column 'trust', which the data lacks"):
            Completer().fit(lazy, sample_weight="trust")
    assert_agree(remote.report_.to_dict(), local.report_.to_dict())


@pytest.mark.parametrize("doomed", [2, 3], indirect=True)
def test_a_fit_outlives_a_worker(doomed, ratings, local_report):
    options = "fit", ratings, *SHORT_FIT
    with start(*options, "--scheduler", doomed.address, "--json") as process:
        read_until_it_fits(process)
        # Of three, one is shut down in good order, and so refuses work for a moment before it goes.
        next(iter(doomed.workers.values())).send_signal(SIGKILL if len(doomed.workers) == 2 else SIGINT)
        was_running = process.poll() is None
        out, err = process.communicate(timeout=120)
    assert was_running
    assert (process.returncode, "Traceback" in err) == (0, False), err
    assert_agree(json.loads(out), local_report)
    wait_until(lambda: not doomed.tasks(), 10)


def test_a_search_outlives_a_holder_of_its_ratings(doomed, ratings):
    def finished_jobs():
        return Path("saved").read_text().count("\n") - 1 if Path("saved").is_file() else 0

    options = "validate", ratings, "--k", "1:4", "--p", "2,inf", "--rank", 3, "--trials", 3, "--json"
    with start(*options, "--scheduler", doomed.address, "--checkpoint", "saved") as process:
        wait_until(lambda: finished_jobs() >= 2)
        [(key, holders)] = [each for each in doomed.client.who_has().items() if each[0].startswith("loads")]
        # Scattered data has no recipe, and is gone with its last holder.
        assert doomed.client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.tasks[key].run_spec is not None)
        doomed.workers[holders[0]].kill()
        finished_by_then = finished_jobs()
        out, err = process.communicate(timeout=120)
    assert process.returncode == 0, err
    assert finished_by_then < finished_jobs()
    assert json.loads(out)["results"] == run_json(*options)["results"]


def test_another_version_and_a_lost_scheduler_are_one_line_each(doomed, ratings):
    def claim(version):
        __import__("kpcomplete").__version__ = version

    doomed.client.run(claim, "0.1.0", workers=list(doomed.workers)[:1])
    assert "has kpcomplete 0.1.0" in refusal("fit", ratings, "--scheduler", doomed.address)
    doomed.client.run(claim, __import__("kpcomplete").__version__)
    with start("fit", ratings, *ENDLESS, "--scheduler", doomed.address) as process:
        read_until_it_fits(process)
        doomed.client.close()
        doomed.scheduler.kill()
        [line] = [each for each in process.stderr if ": step " not in each]
    assert process.returncode == 1
    assert line.startswith("error: lost the scheduler")
    assert not list(Path().iterdir())


def test_times_are_left_out_and_the_newest_cannot_be_held_out(cluster, ratings):
    frame = pd.read_csv(ratings)
    frame.assign(timestamp=1_600_000_000 + frame.index).to_csv("timed.csv", index=False)
    options = "fit", "timed.csv", "--alpha", 20, "--scheduler", cluster.address
    fitted = run(*options, "--json")
    assert not json.loads(fitted.out)["timed"]
    assert "leaves out the ratings' times" in fitted.err
    assert "cannot hold out the newest" in refusal(*options, "--holdout", "newest")


def test_a_dask_frames_times_are_left_out_with_a_warning(ratings):
    timed = pd.read_csv(ratings).assign(timestamp=lambda frame: frame.index)
    frame = pytest.importorskip("dask.dataframe").from_pandas(timed, 2)
    with pytest.warns(UserWarning, match="leaves out the ratings' times"):
        assert not Completer(alpha=20).fit(frame).report_.timed
    with pytest.raises(InputError, match="cannot hold out the newest"):
        Completer(holdout="newest").fit(frame)
