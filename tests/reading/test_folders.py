"""A folder gives all its rows, or says which it left."""

import pandas as pd
import pytest

from kpcomplete.reading.read import load_ratings
from kpcomplete.reading.side import read_side_table
from kpcomplete.support.errors import InputError


def save(folder, *names):
    """Each file holds one rating, whose item is its position among the names."""
    for at, name in enumerate(names):
        path = folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        frame = pd.DataFrame({"user": ["ann"], "item": [at], "rating": [at + 1]})
        path.write_bytes(frame.to_parquet() if name.endswith("parquet") else frame.to_csv(index=False).encode())


def outcome(folder):
    ratings, summary = load_ratings(folder)
    return list(map(int, ratings.items.ids)), " ".join(summary.alarms)


@pytest.mark.parametrize(
    "names",
    [
        ["part-0.parquet", "part-1.parquet", "data_0.parquet"],
        ["part-0.parquet", "data_0.parquet", "ratings.parquet"],
        ["000000_0", "000000_0_copy_1", "000001_0"],
        ["y=1/ratings.csv", "y=2/part-0.csv", "y=3/more.csv"],
    ],
)
def test_parts_may_have_any_names(tmp_path, names):
    save(tmp_path, *names, "_SUCCESS")
    assert outcome(tmp_path) == ([0, 1, 2], "")


@pytest.mark.parametrize(
    ("names", "read", "skipped"),
    [
        (["part-0.parquet", "part-1.parquet", "more.csv", "_SUCCESS"], [0, 1], "'more.csv'"),
        (["part-0.parquet", "more.csv", "_SUCCESS"], [0], "'more.csv'"),
        (["part-0.csv", "part-1.csv", "late/part-2.csv"], [0, 1], "'late/'"),
        (["part-0.csv", "late/part-1.csv"], [0], "'late/'"),
        (["y=1/part-0.csv", "y=1/late/part-1.csv"], [0], "'y=1/late/'"),
        (["ratings.csv", "more.csv", "_SUCCESS"], [0], "'more.csv'"),
        (["ratings.csv", "y=1/part-0.csv"], [0], "'y=1/part-0.csv'"),
    ],
)
def test_what_is_not_read_is_named(tmp_path, names, read, skipped):
    save(tmp_path, *names)
    items, warning = outcome(tmp_path)
    assert (items, f"skipped {skipped} in" in warning) == (read, True)


def test_a_file_does_not_hide_the_partitions_beside_it(tmp_path):
    save(tmp_path, "extra.csv", "y=1/part-0.csv")
    with pytest.raises(InputError, match="not all partitioned by the same columns"):
        load_ratings(tmp_path)


def test_links_are_followed_but_not_in_circles(tmp_path):
    save(tmp_path, "table/y=1/part-0.csv", "elsewhere/part-0.csv")
    table = tmp_path / "table"
    (table / "y=2").symlink_to(tmp_path / "elsewhere")
    assert outcome(table) == ([0, 1], "")
    (table / "y=3").symlink_to(table)
    assert "skipped 'y=3/'" in outcome(table)[1]
    (table / "y=4").symlink_to(tmp_path / "gone")
    with pytest.raises(InputError, match="broken link, 'y=4'"):
        load_ratings(table)


@pytest.mark.parametrize("finished", [["part-0.csv"], ["part-0.csv", "part-1.csv"], ["y=1/part-0.csv"]])
@pytest.mark.parametrize("left", ["_temporary/0/part-2.csv", "part-2.csv._COPYING_", "_started_77"])
def test_an_unfinished_job_is_a_warning(tmp_path, finished, left):
    save(tmp_path, *finished, left)
    items, warning = outcome(tmp_path)
    assert (len(items), "has not finished" in warning) == (len(finished), True)
    assert "has not finished" in read_side_table(tmp_path, "item")[2].alarms[0]


def test_a_job_that_finished_nothing_is_refused(tmp_path):
    save(tmp_path, "_temporary/0/part-0.csv")
    with pytest.raises(InputError, match="only '_temporary' of a job that has not finished"):
        load_ratings(tmp_path)


@pytest.mark.parametrize("key", ["user", "item", "rating", "year"])
@pytest.mark.parametrize("suffix", ["parquet", "csv"])
def test_polars_keeps_a_partition_column_in_its_files(tmp_path, cells, key, suffix):
    frame = pd.DataFrame({"user": list("aabb"), "item": list("xyxy"), "rating": [1, 2, 3, 4], "year": [7, 8, 8, 7]})
    for value, piece in frame.groupby(key):
        (tmp_path / f"{key}={value}").mkdir()
        getattr(piece, f"to_{suffix}")(tmp_path / f"{key}={value}" / f"00000000.{suffix}", index=False)
    assert cells(load_ratings(tmp_path)[0]) == {("a", "x"): 1, ("a", "y"): 2, ("b", "x"): 3, ("b", "y"): 4}


def test_parts_numbered_in_hexadecimal_keep_their_order(tmp_path, write):
    for at in range(17):
        write(f"user,item,rating\nann,x,{at}\n", f"{at:08x}.csv")
    assert load_ratings(tmp_path)[0].values.tolist() == [16]
