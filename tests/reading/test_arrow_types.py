"""Ids come out of Parquet however pandas or Arrow stored them."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from kpcomplete.reading.read import load_ratings, read_ratings


@pytest.mark.parametrize(
    "index",
    [pd.RangeIndex(500, 560, name="user"), pd.RangeIndex(60, name="user"), pd.RangeIndex(620, 500, -2)],
    ids=["named", "from 0", "unnamed"],
)
def test_a_range_index_names_the_rows(write, cells, index):
    frame = pd.DataFrame(np.random.default_rng(0).integers(1, 6, (60, 5)), index, list("abcde"))
    expected = {(str(user), item): rating for (user, item), rating in frame.stack().items()}
    assert cells(read_ratings(write(frame.to_parquet()))) == expected


def test_a_range_index_stays_in_step_over_many_blocks(write, monkeypatch):
    monkeypatch.setattr("kpcomplete.reading.containers.exports._BLOCK_CELLS", 1000)
    frame = pd.DataFrame({"item": "x", "rating": np.arange(7, 2507)}, pd.RangeIndex(7, 2507, name="user"))
    ratings = read_ratings(write(frame.to_parquet(row_group_size=700)))
    assert list(map(int, ratings.users.ids)) == ratings.values.tolist() == frame.rating.tolist()


def test_a_slice_of_triplets_keeps_its_positions(write, cells):
    path = write(pd.DataFrame({"a": list("uuvv"), "b": list("xyxy"), "c": [1, 2, 3, 4]})[1:].to_parquet())
    expected = {("u", "y"): 2, ("v", "x"): 3, ("v", "y"): 4}
    assert cells(read_ratings(path)) == cells(read_ratings(path, columns="1,2,3")) == expected


def test_a_range_that_no_longer_fits_its_rows_is_a_warning(tmp_path):
    frame = pd.DataFrame(np.arange(50).reshape(10, 5) % 4, pd.RangeIndex(500, 510, name="user"), list("abcde"))
    pq.write_table(pa.Table.from_pandas(frame).slice(3), tmp_path / "t")
    assert "without the ids of its index 'user'" in load_ratings(tmp_path / "t")[1].alarms[0]


@pytest.mark.parametrize(
    "kind",
    [pa.string_view(), pa.binary_view(), pa.large_string(), pa.large_binary(), pa.dictionary(pa.uint32(), pa.string())],
    ids=str,
)
def test_ids_of_every_type_of_text(tmp_path, cells, kind):
    users = ["007", 'a "long" name, past twelve bytes']
    table = pa.table({"user": pa.array(users, kind), "item": pa.array(["x", "y"], kind), "rating": [4, 5]})
    try:
        pq.write_table(table, tmp_path / "t")
    except pa.ArrowNotImplementedError:
        pytest.skip("this pyarrow cannot write the type")
    assert cells(read_ratings(tmp_path / "t")) == {(users[0], "x"): 4, (users[1], "y"): 5}
