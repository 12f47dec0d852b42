import json
import os
import subprocess
from pathlib import Path

import numpy as np
import pytest

from kpcomplete import Completer, read_ratings
from tests.support import refusal, rows_of, run, start


def test_rows_keep_their_order_and_unknown_ids_are_counted(model_file, fitted):
    pairs = [["9", "3"], ["1", "2"], ["nobody", "2"], ["9", "3"], ["1", "nothing"]]
    result = run("predict", model_file, stdin="".join(f"{user}\t{item}\n" for user, item in pairs))
    header, *rows = rows_of(result.out)
    assert (header, [row[:2] for row in rows]) == (["user", "item", "prediction"], pairs)
    assert [float(row[2]) for row in rows] == pytest.approx(fitted.predict(pairs), abs=1e-6)
    assert "1 pair with an unknown user and 1 with an unknown item" in result.err
    assert "swapped" not in result.err


def test_swapped_columns_are_suspected(model_file, samples):
    assert "may be swapped" in run("predict", model_file, samples / "pairs.csv", "--columns", "item,user").err


def test_errors_are_reported_with_rounding_apart(model_file, fitted, samples):
    result = run("predict", model_file, samples / "pairs.csv", "--round", "--report", "report.json")
    held, report = read_ratings(samples / "pairs.csv"), json.loads(Path("report.json").read_text())
    for figures, rounding in ((report, False), (report["rounded"], True)):
        misses = fitted.predict(held, round=rounding) - held.values
        expected = [np.sqrt(np.mean(misses**2)), abs(misses).mean(), abs(misses).mean() / 4]
        assert [figures[name] for name in ("rmse", "mae", "nmae")] == pytest.approx(expected)
    assert {row[2] for row in rows_of(result.out)[1:]} == set("12345")
    assert f"RMSE {report['rmse']:.4f}" in result.err


def test_all_streams_every_cell(model_file, fitted):
    rows = rows_of(run("predict", model_file, "--all", "--no-clip").out)[1:]
    assert len({(user, item) for user, item, _ in rows}) == len(rows) == 300 * 200
    assert np.allclose([float(row[2]) for row in rows], fitted.predict([row[:2] for row in rows], clip=False))


def test_a_closed_pipe_ends_quietly(model_file):
    with start("predict", model_file, "--all") as process:
        process.stdout.readline()
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == ("", 0)


def test_named_pipes_and_appended_descriptors_work_as_outputs(model_file):
    os.mkfifo("pipe")
    with start("recommend", model_file, "--user", 1, "-o", "pipe"):
        through_pipe = Path("pipe").read_text()
    Path("log").write_text("earlier\n")
    with Path("log").open("a") as log:
        start("recommend", model_file, "--user", 1, "-o", "/dev/stdout", stdout=log, stderr=subprocess.DEVNULL).wait()
    assert len(through_pipe.splitlines()) == 11
    assert Path("log").read_text() == "earlier\n" + through_pipe


def test_a_bad_line_late_in_the_stream_spares_the_old_output(model_file):
    Path("out.csv").write_text("precious")
    assert "line 400001" in refusal("predict", model_file, "-o", "out.csv", stdin="1,2,3\n" * 400_000 + "1,2,x\n")
    assert [(path.name, path.read_text()) for path in Path().iterdir()] == [("out.csv", "precious")]


def test_awkward_ids_round_trip_and_formulas_can_be_made_safe():
    ids = ["007", "7", "NA", 'a "b", c', "=1+1", "-5", "12345678901234567890", "100%s"]
    Completer().fit([(user, item) for user in ids for item in "xy"], range(16)).save("m.kpm")
    plain, safe = run("predict", "m.kpm", "--all"), run("predict", "m.kpm", "--all", "--spreadsheet-safe")
    assert {row[0] for row in rows_of(plain.out)[1:]} == set(ids)
    assert {row[0] for row in rows_of(safe.out)[1:]} - set(ids) == {"'=1+1"}
    assert ("--spreadsheet-safe" in plain.err, safe.err) == (True, "")
    assert run("predict", "m.kpm", stdin=plain.out).out == plain.out


def test_recommend_for_new_users_with_titles(model_file, fitted, samples):
    new = read_ratings(samples / "new_users.csv")
    Path("items.txt").write_text("\n".join(map(str, range(1, 60))))
    options = ("--ratings", samples / "new_users.csv", "--titles", samples / "movies.csv", "--items", "items.txt")
    header, *rows = rows_of(run("recommend", model_file, "--top", 4, *options).out)
    expected = fitted.fold_in(new).recommend(new.users.ids, 4, items=range(1, 60))
    titles = {row[0]: row[1] for row in rows_of((samples / "movies.csv").read_text())}
    assert header == ["user", "rank", "item", "score", "title"]
    assert [(row[0], row[2], row[4]) for row in rows] == [
        (each.user, each.item, titles[each.item]) for each in expected.itertuples()
    ]
    predicted = run("predict", model_file, *options[:2], stdin=f"user,item\n{rows[0][0]},{rows[0][2]}\n")
    assert rows_of(predicted.out)[1][2] == rows[0][3]


def test_damaged_and_mistaken_models_get_one_line(model_file, samples):
    Path("cut.kpm").write_bytes(model_file.read_bytes()[:5000])
    assert "truncated or damaged" in refusal("predict", "cut.kpm", "--all")
    assert "not a kpcomplete model" in refusal("predict", samples / "pairs.csv", model_file)
