import csv
import runpy

import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse

from kpcomplete.reading.options import Format
from kpcomplete.reading.read import load_ratings, read_ratings

BANNER = "%%MatrixMarket matrix coordinate real general\n"


def rated(frame):
    return {(str(user), str(item)): value for (user, item), value in frame.stack().dropna().items()}


def table(users, items, share=0.5):
    rng = np.random.default_rng(0)
    values = np.where(rng.random((users, items)) < share, rng.integers(-20, 21, (users, items)) / 2, np.nan)
    return pd.DataFrame(values, index=range(1, users + 1), columns=range(1, items + 1))


def test_every_sample_format_gives_identical_arrays(samples, cells):
    with (samples / "formats" / "ratings.csv").open() as file:
        expected = {(row["user"], row["item"]): float(row["rating"]) for row in csv.DictReader(file)}
    paths = list((samples / "formats").iterdir())
    assert len(paths) > 10
    for path in paths:
        ratings, summary = load_ratings(path)
        assert cells(ratings) == expected, path.name
        assert list(cells(ratings)) == sorted(expected, key=lambda pair: tuple(map(int, pair)))
        assert summary.notices() == []


def test_the_script_makes_the_samples(samples, tmp_path):
    runpy.run_path(str(samples / "make_samples.py"))["main"](tmp_path)
    for path in tmp_path.rglob("*.csv"):
        assert path.read_text("utf-8") == (samples / path.relative_to(tmp_path)).read_text("utf-8")


@pytest.mark.parametrize("shape", [(30, 4), (30, 20), (5, 300)])
@pytest.mark.parametrize("names", ["numbers", "words"])
@pytest.mark.parametrize(
    "saving",
    [{}, {"index_label": "userId"}, {"na_rep": "NA", "sep": " ", "index_label": False}, {"sep": ";", "decimal": ","}],
)
def test_wide_tables(read, shape, names, saving):
    frame = table(*shape)
    if names == "words":
        frame = frame.add_prefix("film").add_prefix("fan", axis=0)
    assert read(frame.to_csv(**saving)) == rated(frame)


@pytest.mark.parametrize("share", [0.5, 1])
@pytest.mark.parametrize("header", [True, False])
@pytest.mark.parametrize("index", [True, False])
def test_wide_tables_without_labels_count_from_one(read, share, header, index):
    frame = table(40, 20, share)
    assert read(frame.to_csv(header=header, index=index)) == rated(frame)


@pytest.mark.usefixtures("small_blocks")
def test_a_user_with_no_rating_keeps_a_row_number(read):
    frame = table(60, 15)
    frame.loc[[1, 40]] = np.nan
    assert read(frame.to_csv(header=False, index=False)) == rated(frame)


def test_a_gap_in_the_header_does_not_make_it_a_user(refusal):
    assert "no name" in refusal(table(20, 15).rename(columns={2: ""}).to_csv())


def test_a_corner_that_names_items_turns_the_table(read):
    frame = table(20, 15)
    assert read(frame.T.to_csv(index_label="movieId")) == rated(frame)


def test_a_small_full_table_is_ambiguous_unless_it_is_named(read, refusal):
    assert read("user,Up,Big,Jaws\nann,1,2,3\nbob,4,5,1\n")["bob", "Big"] == 5
    text = "1,2,3,4,5\n4,5,1,2,2\n2,2,4,1,3\n"
    assert all(part in refusal(text) for part in ("--format wide", "1 (numbers)"))
    assert read(text, format=Format.WIDE)["2", "2"] == 5


@pytest.mark.parametrize("text", [",Up,Big\nann,5,1\nbob,4,2\n", "who,Up,Big,Jaws\nann,,1,\nbob,4,2,3\n"])
def test_tiny_wide_tables(read, text):
    assert read(text)["bob", "Big"] == 2


def test_triplets_with_many_columns_are_not_wide(read):
    assert read("".join(f"{row},{500 + row},4{',0,1' * 10}\n" for row in (3, 5))) == {("3", "503"): 4, ("5", "505"): 4}


def test_zeros_in_a_full_table_are_queried(read, notices):
    frame = table(30, 20).abs() + 1
    text = frame.fillna(0).to_csv()
    assert "--missing 0" in notices(text)
    assert read(text, missing=("0",)) == rated(frame)


@pytest.mark.parametrize(("row", "shown"), [("cy,1,,good", "'good'"), ("cy,1", "found 2"), ("cy,1,2,3,4", "found 5")])
def test_faults_in_a_wide_table(refusal, row, shown):
    message = refusal(f",a,b,c\nann,,1,2\nbob,,3,\n{row}\n", format=Format.WIDE)
    assert "line 4:" in message
    assert shown in message


@pytest.mark.parametrize("header", [True, False])
@pytest.mark.parametrize("index", [True, False])
def test_jester_exports(tmp_path, read, header, index):
    frame = table(12, 100)
    sheet = pd.DataFrame(np.column_stack([frame.count(axis=1), frame.fillna(99)]))
    sheet.index += not header
    sheet.to_excel(tmp_path / "jester.xlsx", header=header, index=index)
    assert read(sheet.to_csv(header=header, index=index)) == rated(frame)
    assert read((tmp_path / "jester.xlsx").read_bytes()) == rated(frame)


@pytest.mark.usefixtures("small_blocks")
def test_netflix_blocks(write, cells, refusal):
    text = "".join(f"{item}:\n" + "".join(f"{u},{item},1970-01-0{item}\n" for u in range(50)) for item in (1, 2, 3))
    ratings = read_ratings(write(text), times=True)
    assert cells(ratings) == {(str(user), str(item)): item for user in range(50) for item in (1, 2, 3)}
    assert (ratings.times == 86400 * (ratings.values - 1)).all()
    assert "line 154: the rating 'x'" in refusal(text + "7,x,2005-01-01\n")


def test_matrix_market_from_scipy(tmp_path, cells):
    scipy.io.mmwrite(tmp_path / "m.mtx", scipy.sparse.coo_array(([2.5, 0.0], ([0, 4], [1, 2])), shape=(9, 3)))
    assert cells(read_ratings(tmp_path / "m.mtx")) == {("1", "2"): 2.5, ("5", "3"): 0.0}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (BANNER + "2 2 3\n1 1 4\n", "truncated"),
        (BANNER + "2 2 1\n3 1 4\n", "line 3: the index '3'"),
        (BANNER + "2 2\n", "line 2:"),
        (BANNER.replace("general", "symmetric") + "2 2 1\n2 1 4\n", "symmetric"),
    ],
)
def test_faults_in_matrix_market(refusal, text, cause):
    assert cause in refusal(text)


@pytest.mark.parametrize(
    ("name", "count", "shape", "scale"),
    [
        ("ml-100k", 100_000, (943, 1682), (1, 5)),
        ("ml-1m", 1_000_209, (6040, 3706), (1, 5)),
        ("ml-latest-small", 100_836, (610, 9724), (0.5, 5)),
        ("jester/jester_dataset_1_1.zip", 1_810_455, (24_983, 100), (-9.95, 10)),
        ("jester/jester_dataset_1_3.zip", 616_912, (24_938, 100), (-9.95, 10)),
        ("filmtrust/ratings.txt", 35_494, (1508, 2071), (0.5, 4)),
        ("movietweetings/ratings.dat", 100_000, (16_554, 10_506), (0, 10)),
        ("layouts/book-crossing.csv", 3000, None, (0, 10)),
        ("layouts/amazon-item-first.csv", 546, None, (1, 5)),
        ("layouts/recbole.inter", 2000, None, (1, 5)),
        ("layouts/matrix-market.mtx.gz", 20_000, None, (1, 5)),
        ("layouts/ml-1m-head.dat", 3000, None, (1, 5)),
        ("layouts/netflix-block.txt", 153, (153, 1), (1, 5)),
    ],
)
def test_public_data_has_its_published_counts(real_data, name, count, shape, scale):
    ratings = read_ratings(real_data / name)
    assert (len(ratings), ratings.shape) == (count, shape or ratings.shape)
    assert (ratings.values.min(), ratings.values.max()) == scale
