import csv
import io
import json
import re
import subprocess
import sys
from dataclasses import replace
from datetime import datetime, time
from decimal import Decimal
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
from kpcomplete.reading.tabular.load import load_table
from kpcomplete.reading.text.quoting import cell_of
from kpcomplete.reading.text.verbatim import Dialect
from kpcomplete.support.errors import InputError
from kpcomplete.support.notices import ignore
from kpcomplete.tables.arranging import Arranged
from kpcomplete.tables.choices import Choices, Fill
from kpcomplete.tables.columns.numerals import sensible_decimals
from kpcomplete.tables.spelling import FilledColumn
from kpcomplete.writing.filling import Filling
from kpcomplete.writing.kinds import OutputKind
from kpcomplete.writing.parquet import NOTES_KEY
from kpcomplete.writing.write import write_table
from tests.support import COMMAND, run

CASES = Path(__file__).parents[1] / "reading" / "cases"
WIDE = [path for kind in ("wide_*", "form_*", "full_*", "three_*", "mixed_*") for path in sorted(CASES.glob(kind))]
OPTIONS = ReadOptions(missing=("Not seen",))


def arranged(table):
    return Arranged.inferred(table, Choices(fill=Fill.NUMBERS), ignore)


def written(table, kind=OutputKind.CSV, *, fill=7.25, is_safe=False, extras=()):
    """With `fill` in each gap of a number, to two decimals. The extras have one more, and two more."""
    found, file = arranged(table), io.BytesIO()
    cells = found.in_file(np.where(found.table.gaps, fill, np.nan), with_known=True)

    def filled(at, suffix="", more=0):
        column = found.own.columns[at]
        column = replace(column, name=column.name + suffix, style=replace(column.style, decimals=2))
        return FilledColumn(column, cells[:, at] + more)

    places = np.flatnonzero(found.is_filled).tolist()
    more = [filled(at, f"_{name}", 1 + number) for at in places for number, name in enumerate(extras)]
    filling = Filling(table, dict(enumerate(found.own.columns)), [{at: filled(at) for at in places}], more)
    write_table(filling, file, kind, is_safe=is_safe)
    return file.getvalue()


@pytest.fixture
def load(tmp_path):
    def load(content, **options):
        (tmp_path / "input").write_bytes(content.encode() if isinstance(content, str) else content)
        return load_table(tmp_path / "input", ReadOptions(**options))

    return load


def by_id(table):
    found = arranged(table).table
    return {
        (row, column.name): value
        for column, values in zip(found.columns, found.values.T, strict=True)
        for row, value in zip(found.row_ids, values, strict=True)
        if column.kind in ("number", "whole") and not np.isnan(value)
    }


@pytest.mark.parametrize("path", WIDE, ids=lambda path: path.stem)
def test_with_nothing_to_fill_a_table_comes_back_byte_for_byte(path):
    assert written(load_table(path, OPTIONS), fill=np.nan) == path.read_bytes()


@pytest.mark.parametrize("kind", [OutputKind.CSV, OutputKind.TSV, OutputKind.XLSX, OutputKind.PARQUET])
@pytest.mark.parametrize("path", [path for path in WIDE if "labelled" not in path.name], ids=lambda path: path.stem)
def test_each_gap_gets_its_own_number(load, path, kind):
    table = load_table(path, OPTIONS)
    found = arranged(table)
    cells = 2 + np.arange(found.table.values.size).reshape(found.table.values.shape) % 200 / 100
    is_wanted = found.table.gaps & (found.is_turned or found.is_filled)
    ours = {(found.table.row_ids[row], found.table.names[at]): cells[row, at] for row, at in np.argwhere(is_wanted)}
    assert by_id(load(written(table, kind, fill=cells))) == pytest.approx(ours | by_id(table))


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("Survey of May\n\n# note\nName,a,b,c,Total\nann,1,{},3.0,4\n,,,,\nbo,{},+2,{},2\nTotal,1,2,,6\n", {}),
        ('Name,note,a,b,c\n"A, ""x""","two\nlines", 1 ,{},3\nbo,12" disc,{},2,1\n', {}),
        ("user,a,b,c\nann,1,{},3\n,{},2,1\nann,4,{},5\n,1,1,{}\n", {}),
        ("Name,a,b,c\nann,1,{},3\nann,{},2,1\nbo,{},{},{}\n", {}),
        ("movieId,ann,bo,cy\n1,1,{},3\n2,{},2,1\n", {}),
        ("Name,a,b,c,Age\nann,1,{},3,\nbo,{},2,1,40\n", {"ignore": ("Age",)}),
        ("Name,a,b,c\nann,1,{},3\nbo,1,,1,9,9\ncy,{},2,1\n", {"skip_bad_lines": True}),
        ("Name,a,b,c\nann,1,{},3\nbo,oops,{},1\ncy,{},2,1\ndi,2,2,2\n", {}),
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
    ],
)
def test_filled_cells_look_like_known_ones(load, text, filled):
    assert written(load(text)).decode().splitlines()[1] == filled


def test_rows_that_are_declared_one_user_share_their_values(load):
    assert (
        written(load("user,a,b,c\nann,1,,3\nann,,2,1\n", id_column="user"))
        == b"user,a,b,c\nann,1,2.00,3\nann,1.00,2,1\n"
    )


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_encoding_and_line_ends_are_kept(load, encoding, line_end):
    text = "Name,a,b,c\nZoë,1,{},3\nbo,{},2,1\n".replace("\n", line_end)
    assert written(load(text.replace("{}", "").encode(encoding))) == text.replace("{}", "7.25").encode(encoding)


def test_triplets_are_pivoted_within_a_limit(load, monkeypatch):
    text = "user;item;rating\nbo;10;1,5\nann;9;2\ncy;9;\n"
    assert written(load(text)).decode() == "user;9;10\nann;2;7,25\nbo;7,25;1,5\ncy;7,25;7,25\n"
    assert written(load("1::5::3\n2::6::4\n"), fill=np.nan).decode() == "user,5,6\n1,3,\n2,,4\n"
    monkeypatch.setattr(limits, "TABLE_CELLS", 5)
    with pytest.raises(InputError, match="3 rows by 2 columns, past the limit of 5 cells"):
        load(text)


def test_items_in_rows_have_their_own_digits():
    text = "movieId,ann,bo,cy\n1,100,,300\n2,,0.002,0.001\n"
    filled = run("complete", "-", "--items-in-rows", stdin=text).out
    assert re.fullmatch(r"movieId,ann,bo,cy\n1,100,\d+,300\n2,0\.00\d+,0\.002,0\.001\n", filled)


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


def test_digits_follow_spread_and_spelling():
    rng = np.random.default_rng(0)
    columns = [
        rng.integers(1, 6, 40),
        rng.integers(0, 900, 40),
        rng.random(40).round(3),
        (900 * rng.random(40)).round(1),
        rng.normal(0, 2, 40),
        rng.integers(1, 9, 40) * 1e-7,
        np.zeros(0),
    ]
    assert list(map(sensible_decimals, columns)) == [1, 0, 3, 1, 4, 8, 1]


def typed_table(rows=40):
    """A column of each type that text would spoil, of which the first five have gaps to fill."""
    rng, gaps = np.random.default_rng(0), np.arange(rows) % 7 == 3
    size = rng.normal(5, 1, rows)
    return pyarrow.table(
        {
            "size": pyarrow.array(size, pyarrow.float32(), mask=gaps),
            "count": pyarrow.array((3 * size).astype(np.uint8), mask=np.roll(gaps, 1)),
            "is_big": pyarrow.array(size > 5, mask=np.roll(gaps, 2)),
            "zone": pyarrow.array(np.where(size > 5, "NA", "EU"), mask=np.roll(gaps, 3)).dictionary_encode(),
            "price": pyarrow.array([Decimal(f"{each:.2f}") for each in size], pyarrow.decimal128(5, 2), mask=gaps),
            "seen": pyarrow.array(pd.date_range("2024-03-30", periods=rows, freq="h", tz="Europe/Paris")),
            "note": pyarrow.array((["", None, "NA", "007"] * rows)[:rows]),
            "tags": pyarrow.array([[at] for at in range(rows)]),
        },
        metadata={"made by": "a test"},
    )


@pytest.mark.parametrize("is_piped", [False, True])
def test_parquet_comes_back_with_its_schema_and_every_known_cell(tmp_path, is_piped):
    source, target = tmp_path / "in.parquet", tmp_path / "out.parquet"
    pyarrow.parquet.write_table(typed_table(), source)
    arguments = [*COMMAND, "complete", "-" if is_piped else source, "--ignore", "note,tags", "-o", target, "-q"]
    subprocess.run(arguments, input=source.read_bytes(), check=True)
    before, after = pyarrow.parquet.read_table(source), pyarrow.parquet.read_table(target)
    assert after.schema.equals(before.schema, check_metadata=True)
    for at, (old, new) in enumerate(zip(before.to_pydict().values(), after.to_pydict().values(), strict=True)):
        assert [None if was is None and at < 5 else now for was, now in zip(old, new, strict=True)] == old
        assert at >= 5 or None not in new
    assert np.mean(np.array(after["is_big"]) == (np.array(after["size"]) > 5)) > 0.9


def test_a_workbook_comes_back_with_its_own_types(tmp_path):
    book, size = openpyxl.Workbook(), np.random.default_rng(0).normal(5, 1, 30).round(2).tolist()
    rows = [
        [
            f"r{at}",
            str(at),
            "1.10",
            datetime(2024, 1, 1 + at, 9),
            time(8, at),
            each,
            None if at == 3 else each > 5,
            "NA",
        ]
        for at, each in enumerate(size)
    ]
    for row in [["name", "code", "version", "on", "at", "size", "is_big", "region"], *rows]:
        book.active.append(row)
    book.save(tmp_path / "in.xlsx")
    run("complete", tmp_path / "in.xlsx", "--ignore", "region", "-o", tmp_path / "out.xlsx")
    _, *found = map(list, openpyxl.load_workbook(tmp_path / "out.xlsx").active.values)
    assert isinstance(found[3][6], bool)
    found[3][6] = None
    assert found == rows


@pytest.mark.parametrize("name", ["out.tsv", "out.csv.gz", "out.xlsx", "out.parquet"])
def test_draws_are_what_their_suffix_says(tmp_path, name):
    text = "Name,a,b,kind\n" + "".join(
        f"r{at},{at % 5},{'' if at % 4 else at / 2},{'xy'[at % 2]}\n" for at in range(20)
    )
    run("complete", "-", "--draws", 2, "-o", tmp_path / name, stdin=text)
    read = {"tsv": pd.read_table, "gz": pd.read_csv, "xlsx": pd.read_excel, "parquet": pd.read_parquet}
    frame = read[name.rpartition(".")[2]](tmp_path / name)
    assert (list(frame), frame["draw"].tolist()) == (["draw", "Name", "a", "b", "kind"], [1] * 20 + [2] * 20)
    assert frame.notna().all(axis=None)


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
