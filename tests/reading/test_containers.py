"""JSON, sparse matrices, Parquet's types and workbooks."""

import gzip
import io
import json
import uuid

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import scipy.io
import scipy.sparse
import xlsxwriter
import xlwt

from kpcomplete.reading.containers import parquet
from kpcomplete.reading.read import read_ratings

RECORDS = [
    {
        "overall": 1.0 + n % 5,
        "reviewerID": f"#é{n % 7}",
        "asin": 10**19 + n,
        "text": 'a "b",\n[c]{',
        "style": {"x": [1]},
    }
    for n in range(40)
]
EXPECTED = {(record["reviewerID"], str(record["asin"])): record["overall"] for record in RECORDS}
LINES = "".join(json.dumps(record) + "\n" for record in RECORDS)
ROWS = [["user", "item", "rating"], ["007", 12, 4.5], ["Zoë", 12, 0], ["Zoë", "Up", -3]]
SHEET = {("007", "12"): 4.5, ("Zoë", "12"): 0, ("Zoë", "Up"): -3}


def saved(save, *arguments, **options):
    content = io.BytesIO()
    save(content, *arguments, **options)
    return content.getvalue()


@pytest.mark.usefixtures("small_blocks")
@pytest.mark.parametrize(
    "content",
    [
        LINES,
        gzip.compress(LINES.replace("\n", "\r\n\r\n").encode("utf-8-sig")),
        json.dumps(RECORDS, ensure_ascii=False),
        json.dumps(RECORDS, indent=2).encode("utf-16"),
        "".join(json.dumps(record, indent=1) for record in RECORDS),
    ],
    ids=range(5),
)
def test_json_records(read, content):
    assert read(content) == EXPECTED


def test_json_with_nested_ids_and_absent_ratings(read):
    text = '{"user":{"id":1},"item":{"id":2},"stars":3}\n{"user":{"id":1},"item":{"id":4},"stars":null}\n'
    assert read(text) == {("1", "2"): 3}


def test_a_bad_json_line_is_named_or_skipped(read, refusal):
    assert "line 41: '{\"overall\": ' is not a JSON record" in refusal(LINES + '{"overall": \n' + LINES)
    assert read(LINES + "[1]\n", skip_bad_lines=True) == EXPECTED
    assert "line 42: the rating 'x'" in refusal(LINES + '\n{"overall":"x","reviewerID":1,"asin":2}\n')


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (json.dumps(RECORDS)[:-20], "truncated"),
        (json.dumps(RECORDS)[:-1], "truncated"),
        (json.dumps({"reviews": RECORDS}), "not one record for each"),
        (pd.DataFrame(ROWS[1:], columns=ROWS[0]).to_json(), "not one record for each"),
        ("[[1, 2, 3]]", "not one record for each"),
    ],
    ids=range(5),
)
def test_other_json_is_refused(refusal, text, cause):
    assert cause in refusal(text)


@pytest.mark.parametrize("form", ["csr", "csc", "coo"])
def test_sparse_npz(read, refusal, form):
    matrix = scipy.sparse.coo_array(([2.5, 0.0], ([0, 4], [1, 2])), shape=(9, 3)).asformat(form)
    content = saved(scipy.sparse.save_npz, matrix)
    assert read(content) == {("1", "2"): 2.5, ("5", "3"): 0.0}
    assert read(content, missing=("0",)) == {("1", "2"): 2.5}
    assert "--weights" in refusal(content, weights="3")


def test_a_sparse_npz_with_indices_out_of_bounds_is_damaged(refusal):
    content = saved(np.savez, format=b"csr", shape=(1, 2), data=[1.0], indices=[7], indptr=[0, 1])
    assert "damaged" in refusal(content)


def test_comments_however_many(read):
    matrix = scipy.sparse.coo_array(([2.5], ([0], [1])), shape=(2, 3))
    assert read(saved(scipy.io.mmwrite, matrix, comment="made by me, today\n3 4 5")) == {("1", "2"): 2.5}
    assert read("# a note; of some length\n" * 500 + "1\t2\t3\n") == {("1", "2"): 3}


def test_parquet_converts_only_the_columns_that_it_needs(read, monkeypatch):
    count, spelled, spell = 5000, [], parquet._spell
    users = [uuid.UUID(int=row // 9) for row in range(count)]
    frame = pd.DataFrame({"item": range(count), "rating": 4, "month": pd.Period("2024-01"), "photo": b"\xff\0"})
    table = pa.Table.from_pandas(frame).append_column("user", pa.array([user.bytes for user in users], pa.uuid()))
    monkeypatch.setattr(parquet, "_spell", lambda value: (spelled.append(value), spell(value))[1])
    content = saved(lambda file: pq.write_table(table, file, row_group_size=700))
    assert read(content) == {(str(user), str(item)): 4 for item, user in enumerate(users)}
    assert spelled.count(b"\xff\0") <= 1000


def test_parquet_periods_and_strings_of_digits_are_labels(read):
    frame = pd.DataFrame({"a": [1, 2.5], "zip": ["123", "123"], "b": [3, None], "c": [4, 5]})
    found = read(frame.set_axis(pd.period_range("2024-01", periods=2, freq="M", name="month")).to_parquet())
    assert found == {
        ("2024-01", "a"): 1,
        ("2024-01", "b"): 3,
        ("2024-01", "c"): 4,
        ("2024-02", "a"): 2.5,
        ("2024-02", "c"): 5,
    }


def test_xls(read):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Ratings")
    for row, cells in enumerate(ROWS):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell)
    assert read(saved(book.save)) == SHEET


def test_ods(read):
    assert read(saved(pd.DataFrame(ROWS[1:], columns=ROWS[0]).to_excel, engine="odf", index=False)) == SHEET


def workbook(file, sheets):
    with xlsxwriter.Workbook(file) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            if name == "Hidden":
                sheet.hide()
            for row, cells in enumerate(rows):
                for column, cell in enumerate(cells):
                    formula = ("=1/0", None, cell) if str(cell).startswith("#") else (cell,)
                    sheet.write(row + 1, column + 2, *formula)


def test_a_workbook_of_several_sheets(write, cells, read, notices, refusal):
    hidden = [[row, 1, 2] for row in range(9)]
    content = saved(workbook, {"About": [["hello"]], "Hidden": hidden, "Ratings": ROWS, "Old": ROWS[:2]})
    assert read(content) == SHEET
    assert "'Ratings', the largest visible of 4 sheets; --sheet" in notices(content)
    assert len(read(content, sheet="hidden")) == 9
    assert cells(read_ratings(write(content), sheet=4)) == {("007", "12"): 4.5}
    assert "its sheets are 'About', 'Hidden'" in refusal(content, sheet="New")
    assert "not a spreadsheet" in refusal("1,2,3\n", sheet="1")


def test_error_cells_are_counted_and_named(read, notices):
    rows = [["", "a", "b", "c"], ["ann", 1, "#REF!", "#REF!"], ["bo", "#DIV/0!", 2, 3]]
    for content in (
        saved(workbook, {"About": [["#NUM!"]], "Marks": rows}),
        "\n".join(",".join(map(str, row)) for row in rows),
    ):
        assert read(content) == {("ann", "a"): 1, ("bo", "b"): 2, ("bo", "c"): 3}
        assert all(
            part in notices(content) for part in ("2 cells with the error #REF!", "1 cell with the error #DIV/0!")
        )
