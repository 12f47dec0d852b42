"""Wide tables as survey tools, spreadsheets and statistics packages write them."""

import io
import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from kpcomplete.reading.options import Duplicates
from kpcomplete.reading.read import read_ratings

ITEMS = ["Music", "Movies", "Total Recall", "Madrid", "Dance"]
USERS = [f"p{number}" for number in range(30)]


def answers(seed=0, users=USERS, items=ITEMS):
    rng = np.random.default_rng(seed)
    values = rng.integers(1, 6, (len(users), len(items)))
    return pd.DataFrame(np.where(rng.random(values.shape) < 0.8, values, np.nan), users, items)


def rated(frame):
    return {(str(user), str(item)): value for (user, item), value in frame.stack().dropna().items()}


def text_of(frame, before=(), after=(), **saving):
    """CSV of the frame's cells between other columns."""
    sides = [pd.DataFrame(dict(columns), index=frame.index) for columns in (before, after)]
    return pd.concat([sides[0], frame, sides[1]], axis=1).to_csv(index=False, float_format="%g", **saving)


TABLE = answers()
NUMBERED = rated(TABLE.set_axis(range(1, 31)))
TIMES = [f"3/{1 + day % 28}/2024 10:15:{day:02}" for day in range(30)]
GENDERS = ["F", "M", "F"] * 10
ESSAYS = [f"I liked it, {number} times; more or less.\nThanks!" for number in range(30)]


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ({"Timestamp": TIMES, "Email Address": USERS}, {"Anything else?": ESSAYS}),
        ({"Gender": GENDERS, "Name": USERS}, {}),
        ({"Rank": range(1, 31), "Model": USERS, "Org": GENDERS}, {"Average": 3.2, "Released": "2024-01-02"}),
        ({"#": range(1, 31), "Name": USERS}, {"Total": 15}),
        ({"Unnamed: 0": range(30), "Name": USERS, "Year": 2020}, {"": ""}),
        ({"Gender": GENDERS}, {"participant": USERS, "saved": range(1_700_000_000, 1_700_000_030)}),
        ({"Name": USERS, "Job": ["Student"] * 30, "Likes": ["Movies"] * 30}, {"Team ID": [4, 5] * 15}),
        ({"user": USERS}, {"Notes": [7, *[""] * 28, "late"]}),
    ],
)
def test_labels_anywhere_are_left_out_and_named(read, notices, before, after):
    text = text_of(TABLE, before, after)
    assert read(text) == rated(TABLE)
    assert all(repr(name) in notices(text) for name, cells in (before | after).items() if name and cells is not USERS)


@pytest.mark.parametrize(("before", "after"), [({}, {}), ({}, {"Gender": GENDERS}), ({"Gender": GENDERS}, {})])
def test_rows_that_nothing_identifies_are_numbered(read, before, after):
    assert read(text_of(TABLE, before, after)) == NUMBERED


def test_columns_on_many_scales_are_not_triplets(read):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.integers(0, [9, 200, 120, 60, 800, 80], (30, 6)), range(1, 31), list("uvwxyz"))
    assert read(text_of(frame)) == rated(frame)


def test_several_scores_are_a_table(read):
    frame = answers(items=["math score", "reading score", "writing score"]).fillna(2)
    assert read(text_of(frame, {"Name": USERS})) == rated(frame)
    assert len(read(text_of(frame, {"gender": GENDERS, "lunch": "free"}))) == 90


def test_qualtrics(read, notices):
    before = {"StartDate": TIMES, "EndDate": TIMES, "Status": 0, "IPAddress": [f"10.0.0.{n}" for n in range(30)]}
    before |= {"Progress": 100, "Duration (in seconds)": range(60, 90), "Finished": 1, "ResponseId": USERS}
    before |= {"RecipientEmail": "", "LocationLatitude": 51.5, "UserLanguage": "EN"}
    header, _, body = text_of(TABLE, before, {"Q9_TEXT": ""}).partition("\n")
    names = header.split(",")
    questions = ",".join(f'"{"How much, if at all, do you like it? " * 12}\n- {name}"' for name in names)
    imports = ",".join('"' + json.dumps({"ImportId": name}).replace('"', '""') + '"' for name in names)
    text = "\n".join([header, questions, imports, body])
    assert read(text) == rated(TABLE)
    assert "'Progress'" in notices(text)


def test_surveymonkey(read):
    ids = [str(114_000_000_000 + 7919 * number) for number in range(30)]
    body = text_of(TABLE, {"a": ids, "b": 427_000_111, "c": TIMES, "d": TIMES, "e": ""}, {"f": ESSAYS}, header=False)
    top = "Respondent ID,Collector ID,Start Date,End Date,IP Address,Rate these,,,,Dance,Why?\n"
    under = f",,,,,{','.join(ITEMS[:4])},Response,Open-Ended Response\n"
    assert read(top + under + body) == rated(TABLE.set_axis(ids))


def test_a_row_of_groups_above_the_names(read):
    text = ",Maths,,Code,,\nModel,easy,hard,easy,long,short\n" + text_of(TABLE, {"a": USERS}, header=False)
    assert read(text) == rated(TABLE.set_axis(["Maths: easy", "hard", "Code: easy", "long", "short"], axis=1))


def test_a_pandas_pivot_with_three_header_rows(read):
    long = TABLE.stack().dropna().rename_axis(["user", "item"]).rename("rating").reset_index()
    assert read(long.pivot_table(index="user", columns="item").to_csv()) == rated(TABLE)


def test_totals_are_left_out(read, notices):
    frame = TABLE.set_axis(range(101, 131))
    summed = frame.assign(Total=frame.sum(axis=1))
    summed.loc["Grand Total"] = summed.sum()
    assert read(summed.to_csv()) == rated(frame)
    assert all(part in notices(summed.to_csv()) for part in ("'Total' (sum)", "row 'Grand Total'"))


def test_words_that_begin_past_the_sample_are_text(read, notices):
    frame = answers(users=[f"p{number}" for number in range(300)])
    text = text_of(frame, {"Name": frame.index}, {"Why": [""] * 299 + ["because"]})
    assert read(text) == rated(frame)
    assert "left out 'Why'" in notices(text)


def test_rows_with_one_name_or_none_are_not_lost(read, notices):
    text = "Name,a,b,c\n" + "".join(f"{name},1,,3\n" for name in ["ann", "bo", "", "cy", "di", "ed", "ann"])
    assert {user for user, _ in read(text)} == {"ann", "bo", "row 3", "cy", "di", "ed", "ann (2)"}
    assert all(part in notices(text) for part in ("1 row without an id", "1 row with a repeated id"))
    assert len(read(text, id_column="Name")) == len(read(text, duplicates=Duplicates.MEAN)) == 12


def test_options_choose_the_id_and_the_direction(write, cells):
    path = write(text_of(TABLE, {"Name": USERS[::-1], "Code": USERS}))
    assert cells(read_ratings(path, id_column="code")) == rated(TABLE)
    assert cells(read_ratings(path, id_column=2, items_in_rows=True)) == rated(TABLE.T)
    assert cells(read_ratings(write(TABLE.to_csv(index_label="movie")), items_in_rows=False)) == rated(TABLE)


@pytest.mark.parametrize("ignore", [("movies,Total Recall",), ("3-4",), ("3", "Total Recall")])
def test_ignoring_by_name_position_or_range(read, ignore):
    assert read(TABLE.to_csv(), ignore=ignore) == rated(TABLE.drop(columns=["Movies", "Total Recall"]))


def test_ignoring_in_other_layouts(read, refusal):
    assert read("x,1,10,4\ny,1,20,5\n", ignore=("1",)) == {("1", "10"): 4, ("1", "20"): 5}
    assert read("user,item,rating,score\n1,2,3,4\n", ignore=("rating",)) == {("1", "2"): 4}
    assert read("2,1,99,3,99,99\n1,99,99,99,99,5\n", ignore=("2",)) == {("1", "3"): 3, ("2", "5"): 5}
    bare = TABLE.set_axis(range(1, 31)).set_axis(range(1, 6), axis=1)
    assert read(text_of(bare, header=False), ignore=("2",)) == rated(bare.drop(columns=2))
    assert "no column 'Agee' for --ignore; its columns are '', 'Music'" in refusal(TABLE.to_csv(), ignore=("Agee",))


def test_words_in_one_column_name_that_column(refusal):
    message = refusal(text_of(TABLE, {"Name": USERS}, {"Children": [0, 1, "3 or more"] * 10}))
    assert "--ignore Children" in message
    assert "--skip-bad-lines" not in message


LABELS = {
    "Group": ["north", "south"],
    "Comment": ['so, "so"', "", ""],
    "Submitted": ["2024-05-06 07:08:09"],
    "Batch ID": [3, 9],
}


@given(
    seed=st.integers(0, 1000),
    shape=st.tuples(st.sampled_from([6, 20, 50]), st.sampled_from([4, 7, 20])),
    layout=st.sampled_from(["users in rows", "items in rows", "triplets"]),
    labels=st.dictionaries(st.sampled_from(list(LABELS)), st.floats(0, 1)),
    container=st.sampled_from([",", ";", "\t", "json", "lines", "parquet", "xlsx"]),
)
def test_any_table_with_any_labels_gives_its_ratings(tmp_path_factory, cells, seed, shape, layout, labels, container):
    table = answers(seed, [f"p{at}" for at in range(shape[0])], [f"q{at}" for at in range(shape[1])])
    table = table.rename_axis(index="user", columns="item")
    turned = {"users in rows": table, "items in rows": table.T, "triplets": table.stack().rename("rating")}
    frame = turned[layout].reset_index()
    for name, place in labels.items():
        frame.insert(round(place * frame.shape[1]), name, (LABELS[name] * len(frame))[: len(frame)])
    content = io.BytesIO()
    if container in ("json", "lines"):
        frame.to_json(content, orient="records", lines=container == "lines")
    elif container in ("parquet", "xlsx"):
        (frame.to_parquet if container == "parquet" else frame.to_excel)(content, index=False)
    else:
        frame.to_csv(content, sep=container, index=False)
    path = tmp_path_factory.getbasetemp() / "random table"
    path.write_bytes(content.getvalue())
    assert cells(read_ratings(path)) == rated(table)
