"""Side features, new items, weights and intervals, through the commands."""

import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from kpcomplete import Completer
from kpcomplete.ratings.features import FeatureTable
from kpcomplete.reading.side import read_side_table
from kpcomplete.side.encoding import plan_columns
from tests.catalogue import GENRES, rmse
from tests.support import frame_of, refusal, run, run_json


def test_files_shaped_as_movielens_ships_them_are_used_and_each_column_is_accounted_for(shop):
    shop.train.assign(user=shop.train.user.str[1:], item=shop.train.item.str[1:]).to_csv("r.csv", index=False)
    films = [
        f"{at}|Café {at} ({year})|01-Jan-{year}||http://films.example/?Cafe%20({year})|"
        + "|".join(str(int(flag == at % len(GENRES))) for flag in range(19))
        for at, year in enumerate(shop.films.title.str[-5:-1])
    ]
    Path("u.item").write_text("\n".join(films), encoding="latin-1")
    people = (f"{at}::{'MF'[at % 2]}::{age}::{at % 4}::9{at:04}" for at, age in enumerate(shop.people.age))
    Path("users.dat").write_text("\n".join(people))
    result = run("fit", "r.csv", "--item-features", "u.item", "--user-features", "users.dat")
    [of_users, of_items] = (line for line in result.err.splitlines() if " features " in line)
    assert "users.dat: user features 'gender' (category of 2), 'age' (number)" in of_users
    used, left_out = of_items.split("; left out ")
    assert "'title' (year in the title), 'release date' (date)" in used
    assert "'video release date' (empty), 'IMDb URL' (links)" in left_out
    assert "with them and" in result.out
    assert frame_of(run("similar", "r.kpm", "--item", 77, "--top", 3).out).similar.astype(int).mod(4).eq(1).all()


@pytest.mark.parametrize(
    ("name", "side", "uses"),
    [
        ("ml-latest-small/movies.csv", "item", "'title' (year in the title), 'genres' (list of 20)"),
        ("ml-1m/movies.dat", "item", "'title' (year in the title), 'genres' (list of 18)"),
        ("ml-100k/u.item", "item", "'title' (year in the title), 'release date' (date), 'unknown' (number), 'Action'"),
        ("ml-100k/u.user", "user", "'age' (number), 'gender' (category of 2), 'occupation' (category of 2"),
        ("ml-1m/users.dat", "user", "'gender' (category of 2), 'age' (number), 'occupation' (number)"),
    ],
)
def test_movielens_side_files_work_as_distributed(real_data, name, side, uses):
    ids, columns, _ = read_side_table(real_data / name, side)
    assert ", ".join(map(str, plan_columns(FeatureTable(name, ids, columns))[0])).startswith(uses)


@pytest.mark.skipif(sys.platform != "linux", reason="peak memory is read as Linux gives it")
def test_a_hundred_thousand_categories_take_little_memory(shop_files):
    makers = (f"i{at},maker{at % 4 if at < 80 else at // 2}\n" for at in range(200_100))
    Path("makers.csv").write_text("item,maker\n" + "".join(makers))
    script = "import atexit; atexit.register(lambda: print(open('/proc/self/status').read()))\n"
    script += "from kpcomplete.cli.main import main; main()"
    arguments = "fit", shop_files / "train.csv", "--item-features", "makers.csv", "--alpha", "30", "--rank", "4"
    result = subprocess.run([sys.executable, "-c", script, *arguments], capture_output=True, text=True, check=True)
    assert "'maker' (category of 100,014)" in result.stderr
    assert int(re.search(r"VmHWM:\s*(\d+) kB", result.stdout)[1]) < 700_000


def test_the_command_fits_features_and_weights_as_python_does(shop_files, shop):
    weighted = shop.train.assign(trust=np.arange(len(shop.train)) % 3)
    weighted.to_csv("w.csv", index=False)
    options = "--weights", "trust", "--item-features", shop_files / "films.csv", "--test", shop_files / "new.csv"
    report = run_json("fit", "w.csv", *options)
    expected = Completer().fit(weighted, sample_weight="trust", item_features=shop.films)
    assert (report["weighted"], report["ratings"]) == (True, (weighted.trust > 0).sum())
    assert report["without_features"]["rmse"] == pytest.approx(expected.report_.without_features.rmse)
    assert report["test"]["rmse"] == pytest.approx(rmse(expected, shop.new))


def test_validate_takes_features_and_weights_in_processes_too(shop_files, shop):
    shop.train.assign(trust=1 + np.arange(len(shop.train)) % 3).to_csv("w.csv", index=False)
    options = "--k", 1, "--p", 1, "--model", "biased", "--trials", 2, "--test", shop_files / "new.csv"
    options += "--weights", "trust", "--item-features", shop_files / "films.csv"
    for jobs in (1, 2):
        run("validate", "w.csv", *options, "--jobs", jobs, "--report", f"{jobs}.csv", "-o", "w.kpm")
    serial, parallel = (frame_of(Path(f"{jobs}.csv").read_text()) for jobs in (1, 2))
    assert parallel.equals(serial)
    assert float(serial.filter(regex="test.*rmse").iloc[-1, 0]) < 0.8
    winner = Completer.load("w.kpm")
    assert (winner.report_.weighted, rmse(winner, shop.new) < 0.8) == (True, True)


def test_later_items_are_predicted_listed_and_found_by_their_features(shop_files, shop, described_model):
    given = shop_files / "described.kpm", "--item-features", shop_files / "new_films.csv"
    later, result = (
        described_model.fold_in(item_features=shop.new_films),
        run("predict", *given, shop_files / "new.csv"),
    )
    assert "scored 12 new items by the features" in result.err
    assert "unknown" not in result.err
    assert frame_of(result.out).prediction.to_numpy() == pytest.approx(later.predict(shop.new))
    lists = frame_of(run("recommend", *given, "--by", "choice").out)
    assert lists.item.tolist() == later.recommend(by="choice").item.tolist()
    assert (
        frame_of(run("similar", *given, "--item", "i77").out).similar.tolist() == later.similar("i77").similar.tolist()
    )


def test_new_items_are_folded_in_with_their_weights(shop_files, shop, shop_model):
    given = shop.new.assign(trust=1 + np.arange(len(shop.new)) % 5)
    given.to_csv("given.csv", index=False)
    result = run(
        "predict", shop_files / "shop.kpm", shop_files / "new.csv", "--ratings", "given.csv", "--weights", "trust"
    )
    assert "and 12 new items" in result.err
    expected = shop_model.fold_in(given, sample_weight="trust").predict(shop.new)
    assert frame_of(result.out).prediction.to_numpy() == pytest.approx(expected)


@pytest.mark.parametrize("weight", ["-1", ""])
def test_a_negative_or_missing_weight_is_a_bad_line(weight):
    Path("w.csv").write_text(f"user,item,rating,trust\na,x,1,1\nb,x,2,{weight}\nb,y,3,2\n")
    assert f"line 3: the weight '{weight}'" in refusal("fit", "w.csv", "--weights", "trust")


def test_predict_adds_intervals_and_reports_their_coverage(shop_files, shop, shop_model):
    result = run("predict", shop_files / "shop.kpm", shop_files / "test.csv", "--interval", 0.8, "--report", "r.json")
    rows, (low, high) = frame_of(result.out), shop_model.predict_interval(shop.test, 0.8)
    assert list(rows.columns) == ["user", "item", "prediction", "low", "high"]
    assert rows[["low", "high"]].to_numpy() == pytest.approx(np.column_stack([low, high]))
    report, covered = json.loads(Path("r.json").read_text()), shop.test.rating.between(low, high).mean()
    assert (report["interval"], report["coverage"]) == (0.8, pytest.approx(covered))
    assert f"coverage: {covered:.1%}" in result.err


def test_a_model_without_intervals_is_refused_before_anything_is_written():
    old = Path(__file__).parents[1] / "fixtures" / "format-1.kpm"
    result = run("predict", old, "--all", "--interval", 0.9, status=2)
    assert (result.out, "saved by kpcomplete 0.1" in result.err) == ("", True)
