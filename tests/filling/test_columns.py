"""What a file and each of its columns is taken for, and how a fill is spelled."""

from pathlib import Path

import numpy as np
import pytest

from kpcomplete import read_ratings
from kpcomplete.reading.options import ReadOptions
from kpcomplete.reading.tabular.load import load_table
from kpcomplete.support.errors import InputError
from kpcomplete.tables.arranging import Arranged
from kpcomplete.tables.choices import Choices
from kpcomplete.tables.columns.ordinals import ranks_of
from kpcomplete.tables.columns.suspects import far_from_the_rest, likely_codes


def arranged(text, choices=None, **options):
    Path("t.csv").write_text(text)
    notices = []
    found = Arranged.inferred(load_table("t.csv", ReadOptions(**options)), choices or Choices(), notices.append)
    return found.table, found.written, " ".join(notice.text for notice in notices)


def column_of(cells, name="x", times=4, **more):
    rows = "".join(f'r{at},{at % 7}.5,"{cell}"\n' for at, cell in enumerate([*cells * times, ""]))
    table, _, said = arranged(f"row,other,{name}\n{rows}", **more)
    return table.columns[2], table.values[: len(cells), 2], said


@pytest.mark.parametrize(
    ("cells", "numbers", "spelled"),
    [
        (["$143,000", "$9,500", "$980"], [143000, 9500, 980], "$1,235"),
        (["-$1.50", "($2.25)", "$1,200.00"], [-1.5, -2.25, 1200], "$1,234.56"),
        (["1.200,50 €", "3,25 €", "17,00 €"], [1200.5, 3.25, 17], "1.234,56 €"),
        (["12 500", "1 300", "999"], [12500, 1300, 999], "1 235"),
        (["1'250.5", "7.5", "80.1"], [1250.5, 7.5, 80.1], "1'234.6"),
        (["16%", "2.5%", "90%"], [16, 2.5, 90], "1234.6%"),
        (["70 kg", "82 kg", "55kg"], [70, 82, 55], "1235 kg"),
        (["3.0", "4.0", "9.0"], [3, 4, 9], "1235.0"),
        (["1,00,000", "25,000", "500"], [100000, 25000, 500], "1,235"),
    ],
)
def test_numbers_are_read_and_spelled_with_their_units(cells, numbers, spelled):
    column, values, said = column_of(cells)
    assert (values.tolist(), column.style.spell(1234.56), said) == (numbers, spelled, "")


@pytest.mark.parametrize(
    ("cells", "kind"),
    [
        (["0", "1", "1"], "flag"),
        (["Yes", "no", "yes"], "flag"),
        (["36 months", "60 months", "36 months"], "flag"),
        (["x", "", "x"], "tick"),
        (["1", "", "1"], "tick"),
        (["red", "green", "blue"], "category"),
        (["02139", "10001", "94110"], "category"),
        (["None", "Mild", "Severe"], "ordered"),
        (["1", "2", "3+"], "ordered"),
        (["1st", "2nd", "3rd"], "ordered"),
        (["1 - Poor", "3 - Fair", "5 - Great"], "ordered"),
        (["1. < School", "2. School", "3. College"], "ordered"),
        (["2024-01-05", "2024-02-11", "2024-03-30"], "date"),
        (["", "NA", "?"], "empty"),
    ],
)
def test_kinds(cells, kind):
    assert column_of(cells)[0].kind == kind


@pytest.mark.parametrize(
    ("cells", "name", "kind"),
    [
        ([f"said thing {n} to me" for n in range(30)], "x", "text"),
        (["4", "7", "9"] * 9, "shop_id", "id"),
        (["ok", "bad"] * 9, "Comment", "text"),
    ],
)
def test_ids_and_free_text_are_never_filled(cells, name, kind):
    assert column_of(cells, name, times=1)[0].kind == kind


@pytest.mark.parametrize("cells", [["NA", "EU", "AS"], ["-", "+", "0"], ["None", "Some", "Lots"]])
def test_a_mark_for_a_gap_can_be_a_label(cells):
    assert sorted(column_of(cells)[0].labels) == sorted(cells)


@pytest.mark.parametrize(
    "scale",
    [
        ["Strongly disagree", "Disagree", "Somewhat disagree", "Neither agree nor disagree", "Agree", "Strongly Agree"],
        ["Never", "Rarely", "Sometimes", "Often", "Always"],
        ["Very dissatisfied", "Not very satisfied", "Satisfied", "Extremely satisfied"],
        ["Poor", "Fair", "Good", "Very good", "Excellent"],
        ["Low", "Medium", "High", "Very_High"],
        ["Under 18", "18-29", "30 to 64", "65+"],
        ["Less than $25,000", "$25,000 - $49,999", "$100k or more"],
    ],
)
def test_worded_answers_are_put_in_order(scale):
    assert ranks_of([*scale[::-1], "Don't know"]) == [*reversed(range(len(scale))), None]
    assert ranks_of([*scale, "Banana"]) == []


def test_a_word_or_another_unit_among_numbers_is_named_and_not_used():
    column, values, said = column_of(["70 kg", "82 kg", "55 kg", "61 kg", "150 lb"], times=1)
    assert (column.high, np.isnan(values[-1])) == (82, True)
    assert "'150 lb' in 'x', row 'r4', is no number" in said
    assert "--missing x='150 lb'" in said


def test_dates_with_dots_are_no_times_of_day():
    assert np.diff(column_of(["01.03.2024", "02.03.2024", "13.03.2024"])[1]).tolist() == [86_400, 11 * 86_400]


def test_thousands_of_categories_are_kept_as_a_label():
    column, _, said = column_of([f"town{at}" for at in range(1500)], times=3)
    assert column.kind == "text"
    assert "'x' has 1,500 different values" in said


def test_a_kind_can_be_stated():
    assert column_of(["1", "2", "3"], choices=Choices(["x=category"]))[0].labels == ["1", "2", "3"]
    assert column_of(["S", "L", "M"], choices=Choices(["3=ordered:S,M,L"]))[0].ranks == [2, 1, 0]
    for stated, cause in [
        ("x=ordered", "order of the values"),
        ("x=number", "cannot be taken as numbers"),
        ("y=id", "no column 'y'"),
        ("x=colour", "must be one of"),
        ("x", "COLUMN=KIND"),
    ]:
        with pytest.raises(InputError, match=cause):
            column_of(["S", "L", "M"], choices=Choices([stated]))


def test_long_tails_are_not_typos_but_a_slipped_point_is():
    rng = np.random.default_rng(0)
    assert sum(far_from_the_rest(np.exp(2 * rng.normal(size=200))).any() for _ in range(100)) <= 3
    for typo in (17.5, 1750):
        assert np.flatnonzero(far_from_the_rest(np.append(rng.normal(172, 7, 200), typo))).tolist() == [200]


def test_true_zeros_are_no_codes():
    rng = np.random.default_rng(0)
    assert (
        likely_codes(rng.poisson(2, 300) * 1.0)
        == likely_codes(rng.exponential(500, 300).round() * (rng.random(300) < 0.5))
        == []
    )
    assert likely_codes(np.append(rng.integers(1, 6, 300), [99.0] * 9)) == [99]


@pytest.mark.parametrize(
    ("text", "names", "height"),
    [
        ("x,y\n1,2\n2,\n3,6\n", ["x", "y"], 3),
        ("name,age,kids\nann,30,1\nbo,41,2\ncy,30,0\n", ["name", "age", "kids"], 3),
        (
            "customer,product,price,qty\nann,tea,3,\nann,jam,,2\nbo,tea,3,1\n",
            ["customer", "product", "price", "qty"],
            3,
        ),
        (
            "date,site,level\n2024-01-01,a,3\n2024-01-01,b,\n2024-01-02,a,4\n2024-01-02,b,1\n",
            ["date", "site", "level"],
            4,
        ),
        ("5.1,?,a\n4.9,3.0,b\n?,3.2,a\n", ["1", "2", "column 3"], 3),
        ("y,n,rep\n" + "y,?,dem\nn,n,rep\nn,y,dem\n" * 3, ["column 1", "column 2", "column 3"], 10),
        ("Q1,Q2\nHow was the food today?,Would you come back?\n" + "Good,Yes\nPoor,No\nFair,\n" * 4, ["Q1", "Q2"], 12),
        ("grade,a,b\nAverage,1,2\nGood,2,\nAverage,3,1\nGood,1,1\nGood,5,1\nTotal,12,5\n", ["grade", "a", "b"], 5),
    ],
)
def test_a_table_is_a_table_however_narrow_or_short(text, names, height):
    table, written, _ = arranged(text)
    assert (table.names, len(table), written.is_pivoted) == (names, height, False)


@pytest.mark.parametrize(
    "text",
    [
        "user,item,rating\nann,tea,3\nbo,jam,\nbo,tea,1\n",
        "1\t5\t3\t881250949\n2\t6\t4\t881250950\n",
        "who,what,mark\nann,tea,3\nann,jam,2\nbo,tea,1\n",
    ],
)
def test_clear_triplets_are_pivoted(text):
    assert arranged(text)[1].is_pivoted


def test_rows_that_share_an_id_are_merged_only_if_asked():
    text = "id,a,b\nann,1,\nann,3,5\nbo,2,2\n"
    assert arranged(text)[0].row_ids == ["ann", "ann (2)", "bo"]
    assert arranged(text, duplicates="mean")[0].values[:, 1:].tolist() == [[2, 5], [2, 2]]
    with pytest.raises(InputError, match="'ann' has several values in 'a'"):
        arranged(text, duplicates="error")


def test_ratings_too_can_have_a_code_in_one_column():
    Path("t.csv").write_text("user,a,b,c\nann,0,0,1\nbo,2,0.0,unseen\ncy,1,3,2\n")
    ratings = read_ratings("t.csv", format="wide", missing=["b=0", "c=unseen"])
    assert ratings.to_sparse().toarray().tolist() == [[0, 0, 1], [2, 0, 0], [1, 3, 2]]
    assert len(ratings) == 6
    Path("t.csv").write_text("user,item,rating\nann,tea,0\nbo,tea,2\n")
    with pytest.raises(InputError, match="give --missing 0"):
        read_ratings("t.csv", missing="rating=0")
