import gzip
import pickle

import numpy as np
import pandas as pd
import pytest

from kpcomplete.reading.options import Duplicates, ReadOptions
from kpcomplete.reading.pairs import open_pairs
from kpcomplete.reading.parts import plan_parts, read_part
from kpcomplete.reading.read import load_ratings, read_ratings
from kpcomplete.support.errors import InputError

FRAME = pd.DataFrame(
    {"user": [f"u {row // 5}" for row in range(60)], "item": np.arange(60) % 5, "rating": np.arange(60) % 7}
)
ROWS = [(user, str(item), rating) for user, item, rating in FRAME.itertuples(index=False)]
EXPECTED = {(user, item): rating for user, item, rating in ROWS}
PIECES = [FRAME[:0], *(FRAME[start : start + 5] for start in range(0, 60, 5))]
SAVERS = {
    "csv": lambda piece, at: piece.to_csv(index=False).encode(),
    "csv with no header": lambda piece, at: piece.to_csv(index=False, header=False).encode(),
    "csv with one header": lambda piece, at: piece.to_csv(index=False, header=at == 1).encode(),
    "csv.gz": lambda piece, at: gzip.compress(piece.to_csv().encode()),
    "json": lambda piece, at: piece.iloc[:, :: (-1) ** at].to_json(orient="records", lines=True).strip().encode(),
    "parquet": lambda piece, at: piece.iloc[:, :: (-1) ** at].to_parquet(index=False),
}


def in_parts(plan):
    """Every entry in order, as workers would read them, and the summaries added up."""
    plan, rows = pickle.loads(pickle.dumps(plan)), []
    for part in plan.parts:
        gathered = pickle.loads(pickle.dumps(read_part(plan, part)))
        rows += gathered.entries.to_frame().itertuples(index=False, name=None)
        plan.summary.absorb(gathered.summary)
    return rows, plan.summary


@pytest.mark.parametrize("save", SAVERS.values(), ids=SAVERS)
def test_a_folder_of_parts(tmp_path, write, cells, save):
    for at, piece in enumerate(PIECES):
        write(save(piece, at), f"part.{at}.data")
        write(b"\0crc", f".part.{at}.data.crc")
    write("", "_SUCCESS")
    ratings, summary = load_ratings(tmp_path)
    assert (cells(ratings), summary.notices()) == (EXPECTED, [])
    assert "13 parts" in summary.line()
    assert in_parts(plan_parts(tmp_path))[0] == ROWS
    with open_pairs(tmp_path) as pairs:
        assert sum(map(len, pairs)) == 60


@pytest.mark.parametrize("column", ["user", "item", "rating"])
def test_hive_partitions_are_columns(tmp_path, cells, column):
    FRAME.to_parquet(tmp_path / "parquet", partition_cols=[column], index=False)
    assert cells(read_ratings(tmp_path / "parquet")) == EXPECTED
    for header in (True, False):
        for value, piece in FRAME.groupby(column):
            folder = tmp_path / str(header) / f"{column}={value}"
            folder.mkdir(parents=True)
            piece.drop(columns=column).to_csv(folder / "part-0.csv", index=False, header=header)
        assert cells(read_ratings(tmp_path / str(header))) == EXPECTED


def test_numbered_rows_of_different_parts_are_different_users(tmp_path, write):
    for at in range(2):
        write("a,b,c,d\n1,,3,4\n,2,2,1\n", f"export-{at}.csv")
    assert read_ratings(tmp_path).users.ids == ["1:1", "1:2", "2:1", "2:2"]


@pytest.mark.parametrize(
    ("second", "options", "cause"),
    [
        ("user,item,rating\n3,4,5\n3,5,x\n", {}, r"part-1\.csv, line 3: the rating 'x'"),
        ("item,user,rating\n3,4,5\n", {}, r"part-1\.csv: has other columns than the first part"),
        (
            "user,item,rating\n\n1,2,5\n",
            {"duplicates": Duplicates.ERROR},
            r"line 3 of part-1\.csv: .* line 2 of part-0",
        ),
    ],
)
def test_a_fault_names_its_part(tmp_path, write, second, options, cause):
    write("user,item,rating\n1,2,3\n", "part-0.csv")
    write(second, "part-1.csv")
    with pytest.raises(InputError, match=cause):
        load_ratings(tmp_path, ReadOptions(**options))


def test_a_saved_model_is_no_data(tmp_path, write):
    path = write("1,2,3\n", "ratings.csv")
    write(b"PK", "ratings.kpm")
    assert load_ratings(tmp_path)[1].path == path


@pytest.mark.parametrize("size", [1, 100, 10**6])
def test_runs_of_lines_agree_with_one_read(write, size):
    text = "Reviews\r\n" + FRAME.assign(text='two\n"lines"').to_csv(index=False, sep=";", lineterminator="\r\n")
    path, options = write(text + "# note\nu 1;9;;x\nu 1;9;bad;x\n"), ReadOptions(skip_bad_lines=True)
    plan = plan_parts(path, options, part_bytes=size)
    rows, summary = in_parts(plan)
    assert (len(plan.parts) > 1) == (size < len(text))
    assert (rows, summary.notices()) == (ROWS, load_ratings(path, options)[1].notices())
    with pytest.raises(InputError, match="line 125: the rating 'bad'"):
        in_parts(plan_parts(path, part_bytes=size))


def test_what_cannot_be_cut_is_one_part(write):
    plan = plan_parts(write(gzip.compress(FRAME.to_csv(index=False).encode())), part_bytes=10)
    assert (len(plan.parts), in_parts(plan)[0]) == (1, ROWS)
