import csv
import io
import json
import sys
from datetime import datetime
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyarrow.parquet
import pytest
from hypothesis import given
from hypothesis import strategies as st

from kpcomplete.reading import limits
from kpcomplete.reading.options import ReadOptions
from kpcomplete.reading.read import load_ratings
from kpcomplete.reading.table import load_table
from kpcomplete.reading.text.verbatim import Dialect, cell_of
from kpcomplete.support.errors import InputError
from kpcomplete.tables.completion import ColumnValues
from kpcomplete.writing.digits import sensible_decimals
from kpcomplete.writing.kinds import OutputKind
from kpcomplete.writing.parquet import NOTES_KEY
from kpcomplete.writing.write import write_table

CASES = Path(__file__).parents[1] / "reading" / "cases"
WIDE = [path for kind in ("wide_*", "form_*", "full_*", "three_*", "mixed_*") for path in sorted(CASES.glob(kind))]
OPTIONS = ReadOptions(missing=("Not seen",))


def written(table, kind=OutputKind.CSV, *, fill=7.25, is_safe=False, extras=()):
    file, cells = io.BytesIO(), np.broadcast_to(fill, table.ratings.shape)
    more = {name: cells + 1 + at for at, name in enumerate(extras)}
    write_table(table, cells, file, kind, decimals=np.full(cells.shape[1], 2), is_safe=is_safe, extras=more)
    return file.getvalue()


@pytest.fixture
def load(tmp_path):
    def load(content, **options):
        (tmp_path / "input").write_bytes(content.encode() if isinstance(content, str) else content)
        return load_table(tmp_path / "input", ReadOptions(**options))

    return load


def by_id(ratings):
    return {(user, item): value for user, item, value in ratings.to_frame().itertuples(index=False)}


@pytest.mark.parametrize("path", WIDE, ids=lambda path: path.stem)
def test_with_nothing_to_fill_a_table_comes_back_byte_for_byte(path):
    table = load_table(path, OPTIONS)
    assert written(table, fill=np.nan) == path.read_bytes()
    assert by_id(table.ratings) == by_id(load_ratings(path, OPTIONS)[0])


@pytest.mark.parametrize("kind", [OutputKind.CSV, OutputKind.XLSX, OutputKind.PARQUET])
@pytest.mark.parametrize("path", WIDE, ids=lambda path: path.stem)
def test_each_gap_gets_its_own_number(load, path, kind):
    table = load_table(path, OPTIONS)
    users, items = table.ratings.users.ids, table.ratings.items.ids
    cells = np.arange(len(users) * len(items)).reshape(len(users), -1) / 4
    expected = {(user, item): cells[row, col] for row, user in enumerate(users) for col, item in enumerate(items)}
    assert by_id(load(written(table, kind, fill=cells)).ratings) == expected | by_id(table.ratings)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("Survey of May\n\n# note\nName,a,b,c,Total\nann,1,{},3.0,4\n,,,,\nbo,{},+2,{},2\nTotal,1,2,,6\n", {}),
        ('Name,note,a,b,c\n"A, ""x""","two\nlines", 1 ,{},3\nbo,12" disc,{},2,1\n', {}),
        ("user,a,b,c\nann,1,{},3\n,{},2,1\nann,4,{},5\n,1,1,{}\n", {}),
        ("Name,a,b,c\nann,1,{},3\nann,{},2,1\nbo,{},{},{}\n", {}),
        ("movieId,ann,bo,cy\n1,1,{},3\n2,{},2,1\n", {}),
        ("Name,a,b,c,Age\nann,1,{},3,\nbo,{},2,1,40\n", {"ignore": ("Age",)}),
        ("Name,a,b,c\nann,1,{},3\nbo,oops,,1\ncy,{},2,1\n", {"skip_bad_lines": True}),
        ("sep=|\nName|a|b|c|\nann|1|{}|3|\nbo|{}|2|1|\n", {}),
        ("1,{},3,4,5\n{},{},{},{},{}\n2,2,{},1,{}\n1,{},1,1,1\n", {}),
    ],
)
def test_only_the_gaps_change(load, text, options):
    assert written(load(text.replace("{}", ""), **options)).decode() == text.replace("{}", "7.25")


@pytest.mark.parametrize(
    ("text", "filled"),
    [
        ("Name;a;b;c\nann;1,5;;3\nbo;2;2;1\n", "ann;1,5;7,25;3"),
        ("Name;a;b;c\r\nann;1;;3\r\nbo;2;2;1\r\n", "ann;1;7,25;3"),
        ('Name,a,b,c\nann,"1,5",,3\nbo,2,2,1\n', 'ann,"1,5","7,25",3'),
        ('"Name","a","b","c"\n"ann","1","","3"\n"bo","2","2","1"\n', '"ann","1","7.25","3"'),
        ('"a" "b" "c"\n"ann lee" 1 NA 3\n"bo" NA 2 1\n', '"ann lee" 1 7.25 3'),
        ("Name\ta\tb\tc\nann\t1\t#REF!\t3\nbo\t2\t20%\t1\n", "ann\t1\t7.25%\t3"),
        ("user,a,b,c\nann,1,,3\nann,,2,1\n", "ann,1,2.00,3"),
    ],
)
def test_filled_cells_look_like_known_ones(load, text, filled):
    assert written(load(text)).decode().splitlines()[1] == filled


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_encoding_and_line_ends_are_kept(load, encoding, line_end):
    text = "Name,a,b,c\nZoë,1,{},3\nbo,{},2,1\n".replace("\n", line_end)
    assert written(load(text.replace("{}", "").encode(encoding))) == text.replace("{}", "7.25").encode(encoding)


def test_rows_and_columns_without_values_have_ids():
    ratings = load_table(CASES / "wide_empty_row_column.csv").ratings
    assert (ratings.users.ids, ratings.items.ids[3], len(ratings)) == (["ann", "bo", "cy", "dee"], "Dune", 9)


def test_triplets_are_pivoted_within_a_limit(load, monkeypatch):
    text = "user;item;rating\nbo;10;1,5\nann;9;2\ncy;9;\n"
    assert written(load(text)).decode() == "user;9;10\nann;2;7,25\nbo;7,25;1,5\ncy;7,25;7,25\n"
    assert written(load("1::5::3\n2::6::4\n"), fill=np.nan).decode() == "user,5,6\n1,3,\n2,,4\n"
    monkeypatch.setattr(limits, "TABLE_CELLS", 5)
    with pytest.raises(InputError, match="3 rows by 2 columns, past the limit of 5 cells"):
        load(text)


def test_items_in_rows_have_their_own_digits(load):
    table, file = load("movieId,ann,bo,cy\n1,1,,3\n2,,2,1\n"), io.BytesIO()
    write_table(table, np.full((3, 2), -0.004), file, OutputKind.CSV, decimals=np.array([0, 3]), is_safe=False)
    assert file.getvalue().decode() == "movieId,ann,bo,cy\n1,1,0,3\n2,-0.004,2,1\n"


@pytest.mark.parametrize("kind", [OutputKind.CSV, OutputKind.XLSX, OutputKind.PARQUET])
def test_extras_are_filled_at_the_gaps_only(load, kind):
    table = load("who,a,b,note\nann,1,,x\nbo,,2\nTotal,1,2,\n", format="wide")
    reader = {"csv": pd.read_csv, "xlsx": pd.read_excel, "parquet": pd.read_parquet}[kind]
    frame = reader(io.BytesIO(written(table, kind, extras=("low", "high")))).fillna({"note": ""})
    assert list(frame) == ["who", "a", "b", "note", "a_low", "a_high", "b_low", "b_high"]
    assert frame.fillna(0).to_numpy().tolist() == [
        ["ann", 1, 7.25, "x", 0, 0, 8.25, 9.25],
        ["bo", 7.25, 2, "", 8.25, 9.25, 0, 0],
        ["Total", 1, 2, "", 0, 0, 0, 0],
    ]


FORMULAS = "Name,=a,b,c,code\n=1+1,-1.5,,3,007\n<r>&</r>,,2,+1,-x\n"


def test_safe_text_is_no_formula(load):
    assert written(load(FORMULAS, ignore=("code",)), fill=-1, is_safe=True).decode().splitlines() == [
        "Name,'=a,b,c,code",
        "'=1+1,-1.5,-1.00,3,007",
        "<r>&</r>,-1.00,2,+1,'-x",
    ]


def test_a_workbook_has_numbers_tints_and_no_formulas(load):
    content = written(load(FORMULAS, ignore=("code",)), OutputKind.XLSX)
    sheet = openpyxl.load_workbook(io.BytesIO(content)).active
    assert list(sheet.values)[1:] == [("=1+1", -1.5, 7.25, 3, "007"), ("<r>&</r>", 7.25, 2, 1, "-x")]
    cells = [cell for row in sheet for cell in row]
    assert {cell.data_type for cell in cells} == {"s", "n"}
    assert [cell.coordinate for cell in cells if cell.fill.fill_type] == ["C2", "B3"]


def test_parquet_is_typed_and_keeps_other_lines(load):
    table = load("Marks of May\nid,Name,a,b,c,Age\n007,ann,1,,3,30\n8,bo,,2,1,NA\n", ignore=("Age",))
    found = pyarrow.parquet.read_table(io.BytesIO(written(table, OutputKind.PARQUET)))
    assert list(map(str, found.schema.types)) == ["string", "string", "double", "double", "double", "int64"]
    assert found.schema.metadata[NOTES_KEY.encode()] == b"Marks of May"


def test_typed_sources_keep_their_types(load, tmp_path):
    frame = pd.DataFrame(
        {"Name": ["1", "#2"], "on": [datetime(2024, 1, 2, 3, 4)] * 2, "a": [1, None], "b": [None, 2.5]}
    )
    frame["c"] = [1.0, 2.0]
    expected = frame.fillna(7.25).to_dict("list")
    assert (
        pd.read_parquet(io.BytesIO(written(load(frame.to_parquet()), OutputKind.PARQUET))).to_dict("list") == expected
    )
    frame.assign(Name=["x", "y"]).to_excel(tmp_path / "in.xlsx", index=False)
    found = pd.read_excel(io.BytesIO(written(load_table(tmp_path / "in.xlsx"), OutputKind.XLSX)))
    assert found.to_dict("list") == expected | {"Name": ["x", "y"]}
    records = [{"Name": "x", "a": 1, "c": 2}, {"Name": "y", "b": 2, "c": 1}]
    assert written(load(json.dumps(records))).decode() == "Name,a,c,b\nx,1,2,7.25\ny,7.25,1,2\n"


def test_a_folder_of_parts_comes_back_as_one_table(tmp_path):
    for number, rows in enumerate(["ann,1,,3\nbo,,2,1\n", "cy,,,\n"]):
        (tmp_path / f"team={number}x").mkdir()
        (tmp_path / f"team={number}x" / "part-0.csv").write_text("Name,a,b,c\n" + rows)
    lines = written(load_table(tmp_path), fill=0).decode().splitlines()
    assert lines == ["Name,a,b,c,team", "ann,1,0.00,3,0x", "bo,0.00,2,1,0x", "cy,0.00,0.00,0.00,1x"]


def test_digits_follow_spread_and_spelling(load):
    rng = np.random.default_rng(0)
    columns = {
        "a stars": rng.integers(1, 6, 40),
        "b counts": rng.integers(0, 900, 40),
        "c shares": rng.random(40).round(3),
        "d prices": (900 * rng.random(40)).round(1),
        "e exact": rng.normal(0, 2, 40),
        "f tiny": (rng.integers(1, 9, 40) * 1e-7),
        "g empty": np.nan,
    }
    seen = ColumnValues.of(load(pd.DataFrame(columns).to_csv()).ratings)
    assert sensible_decimals(seen).tolist() == [1, 0, 3, 1, 4, 8, 1]


def test_the_suffix_chooses_the_kind_and_names_its_extra(monkeypatch):
    paths = [None, Path("a.tsv"), Path("a.XLSX"), Path("a.parquet")]
    assert list(map(OutputKind.of, paths)) == ["csv", "tsv", "xlsx", "parquet"]
    with pytest.raises(InputError, match=r"not written as \.ods"):
        OutputKind.of(Path("a.ods"))
    monkeypatch.setitem(sys.modules, "xlsxwriter", None)
    with pytest.raises(InputError, match="'excel' extra"):
        OutputKind.of(Path("a.xlsx"))


@given(st.lists(st.lists(st.text(alphabet='a1 ,;"\n', max_size=5), min_size=2, max_size=4), min_size=1, max_size=6))
def test_verbatim_splitting_undoes_the_csv_module(rows):
    text, dialect = io.StringIO(), Dialect()
    csv.writer(text, lineterminator="\n").writerows(rows)
    records = [record for _, record in dialect.records(text.getvalue(), 1)]
    assert [list(map(cell_of, dialect.fields(record))) for record in records] == rows
