"""Files that look like another layout, or hold numbers that are no ratings."""

import numpy as np
import pytest

from kpcomplete.reading.read import load_ratings

ROWS = 40
STARS = np.random.default_rng(0).integers(1, 6, (ROWS, 3))
WORDS = ["Agree", "Neutral", "Disagree"]


def text(header, row, footer=""):
    def line(at):
        a, b, c = STARS[at]
        words = ",".join(WORDS[(at + shift) % 3] for shift in range(5))
        return row.format(n=at, a=a, b=b, c=c, user=at // 5, item=at % 7, big=5000 + 37 * at, words=words)

    return "".join(f"{each}\n" for each in [header, *map(line, range(ROWS)), footer] if each)


@pytest.fixture
def load(tmp_path):
    def loaded(content):
        (tmp_path / "data.csv").write_text(content, encoding="utf-8")
        ratings, summary = load_ratings(tmp_path / "data.csv")
        return ratings, "\n".join([summary.line(), *summary.notices()])

    return loaded


def test_years_name_columns_even_above_numbers_as_large(load):
    ratings, _ = load(text("country,1952,1957,1962", "c{n},{big},{big}.5,{big}.25"))
    assert (ratings.items.ids, len(ratings)) == (["1952", "1957", "1962"], 3 * ROWS)


def test_statistics_are_left_out_but_films_are_not(load):
    footer = "Average rating,3,3,3,3\nStd Dev,1,1,1,1\nCount,40,40,40,40"
    ratings, _ = load(text("Name,Total Recall,Mean Girls,Max,Avg Score", "p{n},{a},{b},{c},3.3", footer))
    assert (ratings.shape, ratings.values.sum()) == ((ROWS, 3), STARS.sum())


def test_scores_with_errors_footnotes_and_dashes(load):
    ratings, _ = load(text("Model,A,B,C,D", "m{n},{a} ± 0.3,{b}*,{c},\N{EM DASH}"))
    assert (len(ratings), ratings.values.sum()) == (3 * ROWS, STARS.sum())


def test_films_in_rows_are_items_only_if_the_columns_could_be_people(load):
    assert load(text("Date,Title,Ann,Bo,Cy", "week {n},f{n},{a},{b},{c}"))[0].users.ids == ["Ann", "Bo", "Cy"]
    ratings, said = load(text("Film,IMDB,Stars,Critics,Votes", "f{n},{a},{b},{c},{big}"))
    assert ratings.shape == (ROWS, 4)
    assert "--items-in-rows" in said


def test_answers_in_words_are_named_as_such(load, refusal):
    assert "5 columns hold answers in words" in refusal(text("Age,Q1,Q2,Q3,Q4,Q5", "{big},{words}"))
    ratings, said = load(text("Age,Height,Overall,Q1,Q2,Q3,Q4,Q5", "2{a},17{b},{c},{words}"))
    assert ratings.shape == (ROWS, 3)
    assert "answers in words" in said


def test_survey_records_named_in_the_second_row(load):
    header = "V1,V2,V3,V4,Q1,Q2,Q3\nResponseID,Status,Finished,LocationAccuracy,Tea,Coffee,Juice"
    assert load(text(header, "R_{n},0,1,-1,{a},{b},{c}"))[0].items.ids == ["Q1", "Q2", "Q3"]


def test_bare_measures_are_not_taken_for_triplets(refusal):
    assert "--format wide" in refusal(text("", "{a},1{n}{b},{big},{b}.5,0.{c},{a},{c}"))


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("user,rating,comment,ID", "u{user},{a},,{item}"),
        ("ratings.overall,ratings.value,title,author.username,offering_id", "{a},{b},t{n},u{user},{item}"),
        ("user_id,item_id,order_id,size,rating_val", "{user},{item},{big},{b},{a}"),
    ],
)
def test_the_columns_of_a_dump_are_found_among_others(load, header, row):
    ratings, _ = load(text(header, row))
    assert (ratings.shape, ratings.values.sum()) == ((8, 7), STARS[:, 0].sum())


@pytest.mark.parametrize(
    ("header", "row", "notice"),
    [
        ("user,name,title,text,rating", "u{user},h{item},t{n},Fine,{a}", "headline"),
        ("airline,author,overall_rating,seat_rating,food_rating", "a{item},u{user},{a},{b},{c}", "--columns"),
    ],
)
def test_an_unsure_reading_of_reviews_is_mentioned(load, header, row, notice):
    assert notice in load(text(header, row))[1]


def test_other_cells_say_whether_a_mark_groups_thousands(load, refusal, tmp_path):
    ratings, said = load(text("Model,A,B,Elo", 'm{n},{a}.5,{b},"1,30{c}"'))
    assert ratings.values.sum() == STARS.sum() + 1300.5 * ROWS
    assert "group thousands" in said
    assert "thousands separator" in refusal(text("Model,A,B,Elo", 'm{n},{a},{b},"1,30{c}"'))
    (tmp_path / "commas.csv").write_text(text("Model;A;B;Elo", "m{n};{a},5;{b};1.30{c}"))
    assert "has decimal commas" in load_ratings(tmp_path / "commas.csv")[1].alarms[0]


@pytest.mark.parametrize("header", ["Movie\tAnn\tBo\tCy\n", "Movie title\tAnn\tBo\tCy\n"])
def test_a_numbered_label_between_tabs_is_not_split_at_its_space(read, header):
    rows = "".join(f"Film {at}\t{a}\t{b}\t{c}\n" for at, (a, b, c) in enumerate(STARS))
    found = read(header + rows, items_in_rows=True)
    assert found == {
        (name, f"Film {at}"): row[place]
        for at, row in enumerate(STARS)
        for place, name in enumerate(["Ann", "Bo", "Cy"])
    }
