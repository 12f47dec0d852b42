"""How columns of side features are recognised and turned into numbers."""

import numpy as np
import pandas as pd
import pytest

from kpcomplete import InputError
from kpcomplete.ratings.features import FeatureTable, as_features
from kpcomplete.side.encoding import encode, plan_columns

IDS = [str(at) for at in range(60)]


def table_of(cells, ids=IDS):
    return FeatureTable("films", ids, {"x": cells})


def rows_for(cells, ids=IDS):
    table = table_of(cells, ids)
    described, rows = encode(plan_columns(table)[0], table)
    return dict(zip(described, rows.toarray().tolist(), strict=True))


@pytest.mark.parametrize(
    ("cell", "use"),
    [
        (lambda at: str(at / 7), "number"),
        (lambda at: "" if at % 3 else str(at), "number"),
        (lambda at: "unknown" if at == 5 else str(at), "number"),
        (lambda at: ["red", "Red", "blue"][at % 3], "category of 2"),
        (lambda at: ["New York", "Los Angeles"][at % 2], "category of 2"),
        (lambda at: ["Comedy|Drama", "Drama", "War|Comedy"][at % 3], "list of 3"),
        (lambda at: ["['a', 'b']", "['b']", "[]"][at % 3], "list of 2"),
        (lambda at: f"{1950 + at}-03-01", "date"),
        (lambda at: f"01-Jan-{1950 + at}", "date"),
        (lambda at: f"Thing, The (Die Sache {at}) ({1950 + at})", "year in the title"),
        (lambda at: f"http://films.example/title?Thing%20({1950 + at})", "links"),
        (lambda at: f"A tale of {at} sailors, and of ship {at} that went down", "free text"),
        (lambda at: f"tt{at:05}", "no value repeats"),
        (lambda at: "film", "constant"),
        (lambda at: "", "empty"),
    ],
)
def test_each_kind_of_column_is_recognised(cell, use):
    columns, left_out = plan_columns(table_of([cell(at) for at in range(60)]))
    assert [*map(str, columns), *left_out] == [f"'x' ({use})"]


def test_a_number_is_shared_between_the_knots_around_it_however_large_it_is():
    cells = [str(at) for at in range(59)] + ["1e12"]
    rows, [column] = rows_for(cells), plan_columns(table_of(cells))[0]
    assert np.array([rows[at] for at in IDS]) @ column.knots == pytest.approx(np.array(cells, float), abs=1e-2)
    assert np.sum(list(rows.values()), axis=1) == pytest.approx(1)


def test_several_rows_of_an_id_are_all_its_labels_or_their_mean_number():
    ids = ["a", "a", "b", "c", "d"]
    assert rows_for(["x", "y", "x", "y", ""], ids) == {"a": [1, 1], "b": [1, 0], "c": [0, 1]}
    assert rows_for(["0", "2", "0", "2", ""], ids) == {"a": [0.5, 0.5], "b": [1, 0], "c": [0, 1]}


def test_later_ids_are_encoded_as_those_of_the_fit_were():
    columns, _ = plan_columns(table_of(["red", "blue"] * 30))
    ids, rows = encode(columns, table_of(["RED", "green"], ["new", "newer"]))
    assert (ids, rows.toarray().tolist()) == (["new"], [[0, 1]])
    with pytest.raises(InputError, match=r"lacks 1 column.*'x'"):
        encode(columns, FeatureTable("films", ["new"], {"y": ["red"]}))


FILMS = pd.DataFrame({"code": [70, 80, 90], "genre": ["a", "a", "b"]})


@pytest.mark.parametrize(
    ("frame", "ids", "columns"),
    [
        (FILMS, ["70", "80", "90"], ["genre"]),
        (FILMS[FILMS.code > 70], ["80", "90"], ["genre"]),
        (FILMS.iloc[[2, 0, 1]], ["90", "70", "80"], ["genre"]),
        (FILMS.set_index("code"), ["70", "80", "90"], ["genre"]),
        (FILMS.set_index("code").rename_axis(None).assign(year=1), ["70", "80", "90"], ["genre", "year"]),
        (FILMS.set_axis(["x", "y", "z"]), ["x", "y", "z"], ["code", "genre"]),
        (FILMS[["genre", "code"]].rename(columns={"code": "movieId"}), ["70", "80", "90"], ["genre"]),
        (FILMS.assign(code=[70, None, 90]), ["70", "", "90"], ["genre"]),
        (pd.DataFrame([[0.5, 0.1], [0.2, 0.3]]), ["0", "1"], ["0", "1"]),
    ],
)
def test_a_frames_ids_are_found(frame, ids, columns):
    _, table = as_features(None, frame)
    assert (table.ids, list(table.columns)) == (ids, columns)


def test_a_frames_lists_dates_and_gaps_become_cells():
    frame = pd.DataFrame({"id": [1, 2], "tags": [["a", "b"], None], "day": pd.to_datetime(["1999-05-01", None])})
    assert as_features(frame, None)[0].columns == {"tags": ["a|b", ""], "day": ["1999-05-01 00:00:00", ""]}


def test_the_marks_of_an_id_with_many_labels_have_the_length_of_four():
    many = "|".join("abcdefghijklmnop")
    rows = rows_for([many, many, "a|b|c|d"], ["x", "y", "z"])
    assert (rows["x"], rows["z"]) == ([0.5] * 16, [1] * 4 + [0] * 12)
