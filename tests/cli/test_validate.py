import csv
import json
import re
import socket
from pathlib import Path

import pytest

from kpcomplete import Completer
from tests.support import refusal, run, run_json, start, wait_until

GRID = ("--k", "1,4,8", "--p", "2,inf", "--rank", "2,none", "--model", "biased", "--trials", 3)


@pytest.fixture(scope="module")
def serial(small):
    return run_json("validate", small, *GRID)


def finished_jobs():
    return Path("saved").read_text().count("\n") - 1 if Path("saved").exists() else 0


def test_json_names_the_winner_and_the_families(serial):
    assert [family["name"] for family in serial["families"]] == [
        "biases only",
        "trace norm",
        "k-support norm",
        "(k,p) norm",
    ]
    winner = min(serial["results"], key=lambda row: row["validation"]["rmse"])
    assert serial["best"]["rank"] == winner["rank_limit"] == 2
    assert (len(serial["results"]), serial["best"]["ratings"] > 600) == (10, True)
    assert not serial["comparisons"][0]["is_noise"]


def test_table_csv_report_and_saved_model(small, serial):
    shown = run("validate", small, *GRID, "--report", "report.csv", "-o", "best.kpm").out
    assert "beyond noise" in shown
    with Path("report.csv").open() as file:
        assert [float(row["test_nmae"]) for row in csv.DictReader(file)] == [
            row["test"]["nmae"] for row in serial["results"]
        ]
    assert Completer.load("best.kpm").report_.objective == serial["best"]["objective"]


def test_html_report_stands_alone_and_escapes_names(small):
    Path("<b>&.csv").write_bytes(small.read_bytes())
    run("validate", "<b>&.csv", "--k", "1,4", "--protocol", "movielens", "--trials", 1, "--report", "report.html")
    page = Path("report.html").read_text()
    assert re.findall(r'(?:src|href)="(\w+)', page) == ["data"] * 4
    assert ("&lt;b&gt;&amp;.csv" in page, "<b>" in page) == (True, False)
    assert "validation NMAE" in page


def test_a_killed_search_in_processes_resumes_to_the_serial_results(small, serial):
    with start("validate", small, *GRID, "--checkpoint", "saved", "--jobs", 2) as process:
        wait_until(lambda: finished_jobs() >= 2)
        process.kill()
        process.communicate(timeout=60)  # returns only once the workers, which share the pipes, have gone too
    before = Path("saved").read_text().rpartition("\n")[0]
    resumed = run("validate", small, *GRID, "--checkpoint", "saved", "--jobs", 2, "--json")
    assert "resuming after" in resumed.err
    assert json.loads(resumed.out)["results"] == serial["results"]
    assert Path("saved").read_text().startswith(before)
    assert "other data or settings" in refusal("validate", small, *GRID, "--checkpoint", "saved", "--seed", 1)


def test_an_unreachable_scheduler_is_one_line(small):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        assert "cannot reach a Dask scheduler" in refusal("validate", small, "--scheduler", address)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (("--folds", 3, "--holdout", 0.2), "only one of"),
        (("--holdout", 2), "between 0 and 1"),
        (("--by-time", 0.2), "timestamps"),
        (("--per-user", 1000), "no test ratings"),
        (("--report", "report.pdf"), ".json, .csv or .html"),
    ],
)
def test_bad_options_get_one_line(small, options, cause):
    assert cause in refusal("validate", small, *options)
