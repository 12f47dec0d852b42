"""What a long job needs: a checkpoint, a forecast, a budget, compiled kernels, and a model that opens quickly."""

import json
import os
import shutil
import subprocess
import sys
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import kpcomplete
from kpcomplete import Completer, InputError
from kpcomplete.cli import fitting
from kpcomplete.cli.output.console import Messages
from kpcomplete.fitting import bases
from kpcomplete.fitting.ceiling import Size
from kpcomplete.fitting.forecast import Forecast
from kpcomplete.model.settings import Settings
from kpcomplete.solvers.control import FINAL_STAGE, Progress
from tests.support import low_rank, refusal, run, run_json, start, wait_until, write_triplets


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


class KilledError(Exception):
    pass


@pytest.mark.parametrize("stage", ["trying", FINAL_STAGE])
def test_a_resumed_fit_repeats_no_finished_work(stage):
    matrix, whole, resumed = low_rank(60, 40, noise=1.0), [], []
    expected = Completer(tol=1e-5).fit(matrix, progress=whole.append).report_
    last = [each for each in whole if each.stage.startswith(stage)][-1]

    def kill(step):
        if (step.stage, step.step) == (last.stage, last.step):
            raise KilledError

    with pytest.raises(KilledError):
        Completer(tol=1e-5).fit(matrix, progress=kill, checkpoint="saved")
    report = Completer(tol=1e-5).fit(matrix, progress=resumed.append, checkpoint="saved").report_
    assert {each.stage for each in resumed} <= {last.stage, FINAL_STAGE}
    assert stage != FINAL_STAGE or report.iterations < expected.iterations
    assert (report.alpha, report.validation) == (expected.alpha, expected.validation)
    assert abs(report.objective - expected.objective) <= max(report.gap, expected.gap)
    with pytest.raises(InputError, match="other data or settings"):
        Completer(tol=1e-5).fit(matrix + 1, checkpoint="saved")


def test_the_command_resumes_after_it_is_killed_outright(samples):
    options = "fit", samples / "ratings.csv", "--checkpoint", "saved", "--tol", 1e-5
    with start(*options) as process:
        wait_until(Path("saved").exists)
        process.kill()
    assert not Path("ratings.kpm").exists()
    result = run(*options, "--json")
    assert "saved: resuming" in result.err
    assert json.loads(result.out)["alpha"] == run_json(*options[:2], *options[4:])["alpha"]
    assert not Path("saved").exists()
    Path("saved").write_text("my notes")
    assert "not a checkpoint" in refusal(*options)
    assert Path("saved").read_text() == "my notes"


def test_the_forecast_follows_the_pace_and_the_time_limit():
    def seconds_left(pace, **settings):
        told, now = [], 0.0
        forecast = Forecast(Size((70_000, 10_000), 9 * 10**6, 0, 0), Settings(**settings), told.append, lambda: now)
        for step in range(1, 61):
            now += pace
            forecast(Progress(FINAL_STAGE, step, 300, 1.0, None))
        return [each.seconds_left for each in told]

    assert seconds_left(2)[0] is None
    assert seconds_left(2)[-1] == pytest.approx(2 * seconds_left(1)[-1])
    assert seconds_left(2, max_iter=70)[-1] == pytest.approx(20)
    assert seconds_left(2, time_limit=125)[-1] == pytest.approx(5)


def test_a_fit_reports_the_time_left():
    steps = []
    Completer().fit(low_rank(30, 20), progress=steps.append)
    assert steps[-1].seconds_left is not None


def test_the_budget_that_the_report_names_lifts_the_ceiling():
    matrix, size = low_rank(80, 60, rank=8), Size((80, 60), 2900, 2900, 16)
    capped = Completer(memory=size.gigabytes(4)).fit(matrix).report_
    assert capped.status == "rank_limited"
    assert Completer(memory=capped.memory_to_lift).fit(matrix).report_.status == "converged"


def test_many_ratings_get_more_features_and_still_fold_in(monkeypatch):
    rng = np.random.default_rng(0)
    tastes, traits = rng.normal(size=(700, 30)), rng.normal(size=(30, 500))
    matrix = np.where(tastes @ traits > 4, low_rank(700, 500, share=1), np.nan)
    monkeypatch.setattr(bases, "_USUAL", 20)
    monkeypatch.setattr(bases, "_PLENTY", 20_000)
    data = fitting.ShardedRatings.of(kpcomplete.ratings.convert.as_ratings(matrix))
    assert bases.learn_bases(data.shards, rng)[0].basis.features.shape[1] > 40
    completer, rated = Completer(alpha=300, tol=1e-4).fit(matrix), np.flatnonzero(~np.isnan(matrix[0]))
    twin = completer.fold_in([("twin", item) for item in rated], matrix[0, rated])
    as_twin, as_fitted = (twin.predict([(user, item) for item in range(500)]) for user in ("twin", 0))
    np.testing.assert_allclose(as_twin, as_fitted, atol=0.02)


def test_compiled_kernels_give_the_same_fit_with_any_threads():
    matrix = low_rank(500, 200, noise=1.0)
    one, two, plain = (
        Completer(alpha=200, compiled=compiled, threads=threads).fit(matrix).report_
        for compiled, threads in ((True, 1), (True, 2), (False, 2))
    )
    assert replace(one, seconds=0) == replace(two, seconds=0)
    assert abs(one.objective - plain.objective) <= max(one.gap, plain.gap)


def test_kernels_compile_where_no_cache_can_be_written():
    """Files where the folders would go stop even root, as permissions do not."""
    shutil.copytree(Path(kpcomplete.__file__).parent, "kpcomplete", ignore=shutil.ignore_patterns("__pycache__"))
    Path("kpcomplete/solvers/shards/__pycache__").touch()
    Path("home").touch()
    script = (
        "import numpy as np; from kpcomplete.solvers.shards import compiled; print(compiled.__file__);"
        "print(compiled.CompiledPattern(np.array([0, 1]), np.array([0]), 1).sample(*np.full((2, 1, 1), 3.0)))"
    )
    homeless = {"HOME": str(Path("home").absolute()), "XDG_CACHE_HOME": str(Path("home").absolute())}
    result = subprocess.run([sys.executable, "-c", script], env=os.environ | homeless, capture_output=True, text=True)
    assert result.stdout.split() == [str(Path("kpcomplete/solvers/shards/compiled.py").absolute()), "[9.]"], (
        result.stderr
    )


def test_a_long_fit_names_the_missing_extra(monkeypatch, capsys):
    monkeypatch.setattr(fitting, "find_spec", lambda name: None)
    for ratings, compiled in ((10**5, None), (10**7, False), (10**7, None)):
        fitting.suggest_extra(ratings, Settings(compiled=compiled), Messages(quiet=False))
    [line] = capsys.readouterr().err.splitlines()
    assert "pip install numba" in line


def test_only_what_needs_the_stored_ratings_reads_and_checks_them():
    Completer().fit(kpcomplete.read_ratings(write_triplets(Path("r.csv"), low_rank(20, 15)))).save("r.kpm")
    expected, content = run("predict", "r.kpm", stdin="u1,i1").out, bytearray(Path("r.kpm").read_bytes())
    with zipfile.ZipFile("r.kpm") as archive:
        content[archive.getinfo("rated_items.npy").header_offset + 400] ^= 1
    Path("r.kpm").write_bytes(content)
    assert run("predict", "r.kpm", stdin="u1,i1").out == expected
    assert "damaged" in refusal("recommend", "r.kpm", "-o", "lists.csv")
