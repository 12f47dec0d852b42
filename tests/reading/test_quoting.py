"""Spark's backslashes and CSV's doubled quotes are both read, with no option."""

import csv
import io

import pytest
from hypothesis import given
from hypothesis import strategies as st

from kpcomplete.reading.parts import plan_parts, read_part
from kpcomplete.reading.tabular.load import load_table
from kpcomplete.reading.text.quoting import cell_of
from kpcomplete.reading.text.rows import split_rows
from kpcomplete.reading.text.verbatim import Dialect
from tests.support import run

SPARK = {
    r'"The \"No. 1\", again"': 'The "No. 1", again',
    r'"12\", vinyl, red"': '12", vinyl, red',
    r'"7\""': '7"',
    r'"\"a\", \"b\""': '"a", "b"',
    r'"AC\\DC \"live\" \\"': 'AC\\DC "live" \\',
    '"two \\"long\\"\nlines"': 'two "long"\nlines',
}
WINDOWS = {r'"C:\dir\"': "C:\\dir\\", r'"\\host\a, b\"': "\\\\host\\a, b\\", r'"say \""hi\"""': r"say \"hi\""}


@pytest.mark.parametrize("titles", [SPARK, WINDOWS], ids=["Spark", "Windows"])
@pytest.mark.parametrize("note", ["", '""', '"a, b"'])
@pytest.mark.usefixtures("small_blocks")
def test_each_cell_is_read_as_its_writer_meant(read, titles, note):
    rows = [f"u{user},{field},4,{note}\n" for user in range(9) for field in titles]
    expected = {(f"u{user}", title): 4 for user in range(9) for title in titles.values()}
    assert read("user,item,rating,note\n" + "".join(rows)) == expected
    records = Dialect().records("".join(rows), 1)
    assert [cell_of(Dialect().fields(record)[1]) for _, record in records] == [*titles.values()] * 9


@given(st.lists(st.lists(st.text(alphabet='a ,"\\\n', max_size=5), min_size=2, max_size=3), min_size=1, max_size=4))
def test_backslashes_never_change_well_formed_csv(table):
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(table)
    blocks = split_rows([text.getvalue().encode()], ",")
    found = [rows.cells(row) for rows in blocks for row in range(len(rows))]
    assert found == [[cell.strip() for cell in row] for row in table]
    assert [
        list(map(cell_of, Dialect().fields(record))) for _, record in Dialect().records(text.getvalue(), 1)
    ] == table


def test_a_large_file_is_not_cut_inside_a_cell(write):
    plan = plan_parts(write("user,item,rating\n" + 'u,"a 7\\" disc\nin red",4\n' * 6), part_bytes=1)
    parts = [read_part(plan, part).entries for part in plan.parts]
    assert (sum(map(len, parts)), {item for part in parts for item in part.items.ids}) == (6, {'a 7" disc\nin red'})


def test_complete_gives_the_backslashes_back(write, tmp_path):
    fields = [field for field in SPARK if "\n" not in field]
    rows = [f"{field},{at + 1},{at % 3 + 1},{'' if at == 1 else 2},4" for at, field in enumerate(fields)]
    path = write("\n".join(["name,a,b,c,d", *rows, ""]))
    run("complete", path, "-o", tmp_path / "out.csv")
    written = (tmp_path / "out.csv").read_text().splitlines()[1:]
    before, after = rows.pop(1).split(",,")
    filled = written.pop(1).removeprefix(before + ",").removesuffix("," + after)
    assert (written, 1 <= float(filled) <= 5) == (rows, True)
    assert [load_table(path).dialect.field(SPARK[field]) for field in fields] == fields


@pytest.mark.parametrize("cell", ['a\\"\nb', ',""\nb'])
def test_a_cell_that_looks_whole_where_a_block_ends_goes_on(cell):
    blocks = split_rows(('1,"' + cell.replace('"', '""') + '"\n').encode().splitlines(keepends=True), ",")
    assert [rows.cells(row) for rows in blocks for row in range(len(rows))] == [["1", cell]]
