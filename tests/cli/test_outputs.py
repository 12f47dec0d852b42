"""Every output is what its suffix says, or is refused before any work."""

import io
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyarrow.parquet
import pytest
from pandas.testing import assert_frame_equal
from typer.testing import CliRunner

from kpcomplete import Completer, InputError
from kpcomplete.cli.main import app
from kpcomplete.writing import row_writers, sheets
from kpcomplete.writing.kinds import OutputKind
from tests.support import low_rank, refusal, run

ITEMS = ["007", "1e3", "=1+1", "a,b", 'say "x"', "tab\there", "NA", "é", "<r>x</r>"]
TEXT = dict.fromkeys(["user", "item", "similar", "because", "title"], str)


def invoke(*arguments):
    """The command, in this process, which spares each of the many cases the imports."""
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def read(path):
    """A table, with the types that the file itself gives its cells if it has any."""
    if path.endswith(".parquet"):
        return pd.DataFrame(pyarrow.parquet.read_table(path).to_pydict())
    if path.endswith(".xlsx"):
        header, *rows = openpyxl.load_workbook(path).active.values
        return pd.DataFrame(rows, columns=header)
    return pd.read_csv(path, sep="\t" if ".tsv" in path else ",", dtype=TEXT, keep_default_na=False, na_values=[""])


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    folder, ratings = tmp_path_factory.mktemp("odd"), low_rank(30, len(ITEMS))
    rows = [(str(user), ITEMS[item], ratings[user, item]) for user, item in np.argwhere(~np.isnan(ratings))]
    frame = pd.DataFrame(rows, columns=["user", "item", "rating"])
    frame.to_csv(folder / "pairs.csv", index=False)
    Completer().fit(frame).save(folder / "odd.kpm")
    return folder / "odd.kpm"


@pytest.mark.parametrize("name", ["out.parquet", "out.xlsx", "out.tsv", "out.csv.gz", "out.tsv.bz2", "out.csv.xz"])
@pytest.mark.parametrize(
    "line",
    [
        "predict {model} {model.parent}/pairs.csv --interval 0.9",
        "predict {model} --all",
        "recommend {model} --by choice --explain",
        "similar {model} --user 1 --user 2",
    ],
)
def test_each_kind_holds_the_rows_of_the_csv(model, line, name):
    for output in ("plain.csv", name):
        invoke(*line.format(model=model).split(), "-o", output)
    assert len(read(name)) > 10
    assert_frame_equal(read(name), read("plain.csv"), rtol=1e-7)


def test_a_workbook_holds_no_formula_and_needs_no_apostrophe(model):
    result = run("predict", model, "--all", "--spreadsheet-safe", "-o", "out.xlsx")
    cells = openpyxl.load_workbook("out.xlsx").active["B"][1:]
    assert ({cell.value for cell in cells}, {cell.data_type for cell in cells}, result.err) == (set(ITEMS), {"s"}, "")


def test_no_rows_still_have_their_types(model):
    invoke("recommend", model, "--min-ratings", 1000, "-o", "out.parquet")
    table = pyarrow.parquet.read_table("out.parquet")
    assert (len(table), list(map(str, table.schema.types))) == (0, ["string", "int64", "string", "double"])


@pytest.mark.parametrize("name", ["out.parquet", "out.xlsx", "out.tsv", "out.csv.gz"])
def test_a_projection_keeps_its_shape(name):
    matrix = np.arange(6.0).reshape(3, 2) + 1
    np.save("in.npy", matrix)
    invoke("project", "in.npy", "--k", 2, "--p", 2, "-o", name)
    if name.endswith(".parquet"):
        found = pd.read_parquet(name)
    elif name.endswith(".xlsx"):
        found = pd.read_excel(name, header=None, engine="openpyxl")
    else:
        found = pd.read_csv(name, header=None, sep="\t" if ".tsv" in name else ",")
    # With k at the full rank and p = 2, the norm is Frobenius's.
    assert found.to_numpy() == pytest.approx(matrix / np.linalg.norm(matrix))


@pytest.mark.parametrize("name", ["out.parquet", "out.xlsx", "out.tsv.gz"])
def test_a_search_is_reported_in_each_kind(small, name):
    grid = "--k 2 --p 2,inf --alpha 20 --rank 2,none --trials 1 --checkpoint saved"
    for report in ("plain.csv", name):
        invoke("validate", small, *grid.split(), "--report", report)
    found, expected = read(name), read("plain.csv")
    assert (found.best.dtype, found.k.dtype, found.test_rmse.dtype) == (bool, np.int64, np.float64)
    # A sheet has no infinite number, and a column of empty cells has no type.
    assert_frame_equal(found.astype(expected.dtypes), expected)


@pytest.mark.parametrize("name", ["out", "out.txt", "out.out", "run.2024"])
def test_a_name_that_promises_no_format_gets_the_usual_one(model, small, name):
    pairs = model.with_name("pairs.csv")
    invoke("predict", model, pairs, "-o", name, "--report", f"report-{name}")
    assert Path(name).read_text().startswith("user,item,prediction\n")
    assert Path(f"report-{name}").read_text().startswith('{"pairs": ')
    invoke("fit", small, "--alpha", 5, "-o", name)
    assert Completer.load(name).report_.alpha == 5


@pytest.mark.parametrize(
    "line",
    [
        "predict absent -o x.json",
        "predict absent -o x.xls",
        "predict absent -o x.csv.zst",
        "predict absent -o x.parquet.gz",
        "predict absent -o x.gz.gz",
        "predict absent --report x.html",
        "predict absent --report x.csv",
        "recommend absent --test absent --report x.HTML",
        "recommend absent -o x.kpm",
        "similar absent --item 1 -o x.zip",
        "project absent --k 1 --p 1 -o x.npy",
        "fit absent -o x.csv",
        "fit absent -o x.pkl",
        "fit absent -o x.kpm.gz",
        "fit absent --report x.json",
        "fit absent --checkpoint x.json",
        "validate absent -o x.xlsx",
        "validate absent --checkpoint x.csv",
    ],
)
def test_a_name_that_would_mislead_is_refused_before_anything_is_read(line):
    with pytest.raises(InputError) as raised:
        invoke(*line.split())
    [said] = str(raised.value).splitlines()
    assert said.startswith(f"{line.split()[-1]}: ")
    assert list(Path().iterdir()) == []


def test_a_tables_model_is_not_saved_as_a_table(samples):
    assert "a model is not written as .csv" in refusal("complete", samples / "table.csv", "--save-model", "m.csv")


def test_too_many_rows_for_a_sheet_are_refused_in_one_line():
    side = np.arange(1025)
    Completer(model="biased", alpha=1, rank=1).fit(np.c_[side, side], side % 5).save("wide.kpm")
    for command, *more in (["predict", "--all"], ["recommend", "--top", 1024]):
        assert "at most 1,048,576 rows" in refusal(command, "wide.kpm", *more, "-o", "out.xlsx")
    assert [path.name for path in Path().iterdir()] == ["wide.kpm"]


def test_a_sheet_that_overflows_on_the_way_leaves_the_old_file(model, monkeypatch):
    pairs = model.with_name("pairs.csv")
    monkeypatch.setattr("tempfile.tempdir", str(Path.cwd()))
    monkeypatch.setattr(sheets, "SHEET_ROWS", len(pd.read_csv(pairs)) + 1)
    invoke("predict", model, pairs, "-o", "out.xlsx")
    whole = Path("out.xlsx").read_bytes()
    monkeypatch.setattr(sheets, "SHEET_ROWS", sheets.SHEET_ROWS - 1)
    with pytest.raises(InputError, match="write CSV or Parquet"):
        invoke("predict", model, pairs, "-o", "out.xlsx")
    assert {path.name: path.read_bytes() for path in Path().iterdir()} == {"out.xlsx": whole}


def test_text_too_long_for_a_cell_is_refused_and_not_cut(model):
    with pytest.raises(InputError, match="at most 32,767 characters"):
        invoke("recommend", model, "--user", "x" * 40_000, "-o", "out.xlsx")


def test_parquet_is_written_as_rows_come_in_large_groups():
    file, batch = io.BytesIO(), np.arange(2**17)
    with row_writers.row_writer(file, OutputKind.PARQUET, {"n": int}) as writer:
        for _ in range(9):
            writer.write(batch)
        assert file.tell() > 2**17
    assert pyarrow.parquet.read_metadata(file).num_row_groups == 2
    assert np.array_equal(pd.read_parquet(file).n, np.tile(batch, 9))


@pytest.mark.parametrize("name", ["out.parquet", "out.xlsx", "out.csv.gz"])
def test_a_full_disk_is_one_line(model, name):
    Path(name).symlink_to("/dev/full")
    assert run("predict", model, "--all", "-q", "-o", name, status=1).err == f"error: {name}: No space left on device\n"
