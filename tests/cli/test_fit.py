import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from kpcomplete import Completer, read_ratings
from tests.support import COMMAND, ENDLESS, on_a_terminal, refusal, rows_of, run, run_json, start


def test_fit_reports_saves_and_predicts_as_the_library_does(samples, fitted):
    result = run("fit", samples / "ratings.csv", "--k", 2, "--p", "inf")
    for expected in ("NMAE", "biases only", "duality gap", "converged", "act like the trace norm"):
        assert expected in result.out
    assert "12,000 ratings, 300 users, 200 items" in result.err
    assert "\x1b" not in result.out + result.err
    rows = rows_of(run("predict", "ratings.kpm", samples / "pairs.csv").out)[1:]
    assert [float(row[2]) for row in rows] == pytest.approx(fitted.predict([row[:2] for row in rows]), abs=1e-6)


def test_json_has_the_contracts_fields_and_info_repeats_them(samples):
    report = run_json("fit", samples / "ratings.csv", "--test", samples / "pairs.csv", "--range", 0, 10, "-o", "m")
    assert {"alpha", "model", "rank", "iterations", "objective", "gap", "seconds"} <= report.keys()
    assert [report[name] for name in ("k", "p", "status", "users", "items")] == [2, "inf", "converged", 300, 200]
    held = read_ratings(samples / "pairs.csv")
    assert report["test"]["nmae"] == pytest.approx(abs(Completer.load("m").predict(held) - held.values).mean() / 10)
    assert report.pop("saved") == "m"
    assert report.items() <= run_json("info", "m").items()
    assert "0 to 10" in run("info", "m").out


def test_piped_ratings_and_a_piped_model(small):
    assert run("fit", "-", "--quiet", stdin=small.read_text()).err == ""
    Path("piped.kpm").write_bytes(run("fit", small, "-o", "/dev/stdout").stdout)
    assert Completer.load("piped.kpm").recommend().equals(Completer.load("model.kpm").recommend())


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (("--p", 0.5), "p must be"),
        (("--p", "nan"), "p must be"),
        (("--k", 0), "k must be"),
        (("--k", "two"), "'--k'"),
        (("--alpha", -1), "alpha must be"),
        (("--range", 5, 1), "rating range"),
        (("--nonsense",), "--nonsense"),
        (("-o", "absent/m.kpm"), "folder does not exist"),
        (("-o", "."), "is a folder"),
        (("--warm-start", "absent.kpm"), "no such file"),
    ],
)
def test_bad_options_get_one_line(small, options, cause):
    assert cause in refusal("fit", small, *options)
    assert not list(Path().iterdir())


@pytest.mark.parametrize(
    ("content", "cause"), [(b"", "empty"), (bytes(range(256)), "binary"), (b"1,1,5\n1,2,good\n", "line 2")]
)
def test_bad_files_get_one_line_and_spare_the_old_model(content, cause):
    Path("bad.csv").write_bytes(content)
    Path("bad.kpm").write_text("precious")
    assert cause in refusal("fit", "bad.csv")
    assert Path("bad.kpm").read_text() == "precious"


def test_an_output_never_replaces_an_input(small):
    Path("data").mkdir()
    Path("data/ratings.csv").write_bytes(small.read_bytes())
    Path("link").symlink_to("data/ratings.csv")
    for source in ("data/ratings.csv", "data"):
        assert "is also an input" in refusal("fit", source, "-o", "link")
    assert Path("link").read_bytes() == small.read_bytes()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_saves_a_model_to_go_on_from(small, number):
    Path("small.kpm").write_text("finished")
    with start("fit", small, *ENDLESS) as process:
        assert any("step" in line for line in process.stderr)
        process.send_signal(number)
        _, err = process.communicate(timeout=60)
    assert process.returncode == 128 + number, err
    assert Path("small.kpm").read_text() == "finished"
    assert Completer.load("small.interrupted.kpm").report_.status == "interrupted"
    resumed = run_json("fit", small, "--warm-start", "small.interrupted.kpm")
    assert (resumed["status"], resumed["alpha"]) == ("converged", 50)


def test_a_terminal_gets_live_progress_and_colour_unless_refused(small):
    coloured, plain = on_a_terminal("fit", small)[1], on_a_terminal("fit", small, NO_COLOR="1")[1]
    assert "\x1b[36m" in coloured
    assert "0:00:0" in plain
    assert not re.search(r"\x1b\[[0-9;]*m", plain)


def test_a_terminal_is_not_waited_on_and_obeys_no_id(model_file):
    status, shown = on_a_terminal("predict", model_file)
    assert (status, "nothing is piped in" in shown) == (2, True)
    Path("pairs.csv").write_text("user,item\n\x1b[31m[bold]x,1\n")
    shown = on_a_terminal("predict", model_file, "pairs.csv")[1]
    assert "\\x1b[31m[bold]x,1," in shown
    assert "\x1b" not in shown


@pytest.mark.parametrize("arguments", [["--help"], ["--version"], ["validate", "--help"]])
def test_help_imports_nothing_heavy(arguments):
    result = subprocess.run(
        [sys.executable, "-X", "importtime", *COMMAND[1:], *arguments], capture_output=True, text=True
    )
    imported = {line.rpartition("|")[2].strip() for line in result.stderr.splitlines()}
    assert (result.returncode, "typer" in imported) == (0, True)
    assert not imported & {"numpy", "pandas", "scipy"}


def test_shell_completion():
    request = {"_KPCOMPLETE_COMPLETE": "complete_bash", "COMP_WORDS": "kpcomplete fit --ma", "COMP_CWORD": "2"}
    assert run(env=os.environ | request).out.split() == ["--max-iter"]


def test_running_out_of_memory_is_one_line(small):
    script = "from kpcomplete.fitting import fit; fit.fit_model = lambda *_, **__: bytes(1 << 60)\n"
    script += "from kpcomplete.cli.main import main; main()"
    result = subprocess.run([sys.executable, "-c", script, "fit", small, "-q"], capture_output=True, text=True)
    [line] = result.stderr.splitlines()
    assert (result.returncode, "out of memory" in line) == (1, True)


def test_a_gap_as_large_as_the_objective_reads_100_percent(samples):
    shown = run("fit", samples / "ratings.csv", "--alpha", 1000, "--rank", 2).out
    assert "(100% of the objective)" in shown
