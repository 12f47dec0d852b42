import csv
import io

from hypothesis import given
from hypothesis import strategies as st

from kpcomplete.reading.text.rows import split_rows

CELLS = st.text(alphabet='a1é ,;"\n', max_size=5) | st.text(alphabet="ab", min_size=6, max_size=70)
TABLES = st.lists(st.lists(CELLS, min_size=2, max_size=4), min_size=1, max_size=8)


@given(TABLES, st.sampled_from(",;"), st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]), st.booleans())
def test_splitting_undoes_the_csv_module(table, separator, quoting, line_by_line):
    text, lines = io.StringIO(), []
    for row in table:
        lines.append(1 + text.getvalue().count("\n"))
        csv.writer(text, delimiter=separator, quoting=quoting, lineterminator="\n").writerow(row)
    content = text.getvalue().encode()
    blocks = list(split_rows(content.splitlines(keepends=True) if line_by_line else [content], separator))
    assert [line for rows in blocks for line in rows.lines] == lines
    for position in range(4):
        columns = [rows.column(position) for rows in blocks if len(rows)]
        found = [column.texts()[code] for column in columns for code in column.codes]
        assert found == [[*row, "", ""][position] for row in table]


@given(st.lists(st.text(alphabet="a:", min_size=1, max_size=12), min_size=1, max_size=5))
def test_a_long_separator_splits_as_python_does(lines):
    [rows] = split_rows(["\n".join([*lines, ""]).encode()], "::")
    assert [rows.cells(row) for row in range(len(rows))] == [line.split("::") for line in lines]


def test_a_stray_quote_swallows_nothing():
    blocks = split_rows([b'1,"a,2\n3,"b" c,4\n5,"d\n6,e\n'], ",")
    found = [rows.cells(row) for rows in blocks for row in range(len(rows))]
    assert found == [["1", '"a', "2"], ["3", '"b" c', "4"], ["5", '"d'], ["6", "e"]]
