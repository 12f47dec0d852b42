"""Triplets as review sites and logs write them: their names, worded ratings, codes, clicks and weights."""

import numpy as np
import pytest

from kpcomplete.reading import limits
from kpcomplete.reading.options import Duplicates, ReadOptions
from kpcomplete.reading.read import load_ratings, read_ratings

ROWS = [(f"u{row % 4}", f"i{row // 4}", 1 + row % 5) for row in range(12)]
EXPECTED = {(user, item): rating for user, item, rating in ROWS}


def lines(header, row):
    return header + "\n" + "".join(row.format(u=u, i=i, r=r, n=n) + "\n" for n, (u, i, r) in enumerate(ROWS))


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Id,ProductId,UserId,ProfileName,Helpful,Unhelpful,Score,Time,Text", "{n},{i},{u},x,1,2,{r},1303862400,ok"),
        (
            "id,name,asins,reviews.date,reviews.rating,reviews.title,reviews.username",
            "A{i},Fire,{i},2017-01-13,{r},Hi,{u}",
        ),
        (
            "review_time,review_overall,review_aroma,review_profilename,beer_name,beer_abv",
            "1234817823,{r},2,{u},{i},5.5",
        ),
        ("ReviewId,RecipeId,AuthorId,AuthorName,Rating,Review", "{n},{i},{u},Ann,{r},fine"),
        ("id,product,stars,author", "9{n},{i},{r},{u}"),
        ("user,movie,imdb_rating,user_rating", "{u},{i},7.5,{r}"),
        ("user,item,event,points", "{u},{i},play,{r}"),
        ("user,item,rating,food,service,value,a,b,c,d,e,f,g,h", "{u},{i},{r}" + ",{r}" * 11),
    ],
)
def test_review_dumps(read, header, row):
    assert read(lines(header, row)) == EXPECTED


@pytest.mark.parametrize(
    ("header", "row"),
    [
        (
            "Date,Name,Year,Letterboxd URI,Rating,Rewatch,Tags,Watched Date",
            "2024-01-02,F{n},1999,http://b/{n},{r},,,2024-01-01",
        ),
        (
            "Const,Your Rating,Date Rated,Title,IMDb Rating,Runtime (mins),Year,Num Votes",
            "tt{n},{r},2024-01-02,F{n},7.1,9{n},1999,5{n}",
        ),
        ("Book Id,Title,Author,ISBN,My Rating,Average Rating,Number of Pages", "{n}7,B{n},{u},x{n},{r},4.1,30{n}"),
        ("movie_id,imdb_id,tmdb_id,rating,average_rating,title", "{n}7,1{n},2{n},{r},3.9,F{n}"),
        ("Title,Author,Rating", "B{n},{u},{r}"),
        ("Name,Year,Rating", "F{n},1999,{r}"),
        ("title,rating", "F{n},{r}"),
        ("film,mine", "F{n},{r}"),
        ("", "F{n},{r}.5"),
        ("", "{n}7,{r}"),
    ],
)
def test_one_person_is_refused_in_those_words(refusal, header, row):
    assert "no column names users, and this looks like one person's ratings" in refusal(lines(header, row))


@pytest.mark.parametrize(
    ("cell", "rating"),
    [
        *[("4/5", 4), ("7,5 / 10", 7.5), ("4.0 out of 5 stars", 4), ("Rated 3 out of 5", 3), ("1 star", 1)],
        *[("4 - Good", 4), ("5 (Very good)", 5), ("Poor (1)", 1), ("10 Extremely likely", 10), ("-2: Against", -2)],
        *[("★★★½", 3.5), ("★☆☆☆☆", 1), ("⭐\ufe0f⭐\ufe0f", 2), ("85%", 85)],
    ],
)
def test_worded_ratings(read, cell, rating):
    assert read(f"user;item;rating\n1;2;{cell}\n") == {("1", "2"): rating}


@pytest.mark.parametrize("cell", ["6/5", "3/1/2024", "3-4", "4 or 5", "5 Jan 2020", "3 years"])
def test_what_only_begins_with_a_number_is_no_rating(refusal, cell):
    assert repr(cell) in refusal(f"user,item,rating\n1,2,3\n1,3,{cell}\n")


def test_two_scales_raise_an_alarm(write):
    assert "out of 5 and out of 10" in load_ratings(write("user,item,rating\n1,2,4/5\n1,3,8/10\n"))[1].alarms[0]


@pytest.mark.parametrize(
    ("levels", "code"),
    [
        ([-1, 1, 2, 3, 4, 5], "-1"),
        ([1, 2, 3, 4, 5, 9], "9"),
        ([0, 20, 40, 50, 99], "99"),
        ([0] * 9 + [1, 2, 3, 4, 5], "0"),
        *[(levels, None) for levels in ([-1, 0, 1], [-1, 0, 1, 2], [0, 1, 2, 3], [0] * 9 + [1], [60, 80, 90, 99])],
    ],
)
def test_likely_codes_for_unrated(notices, levels, code):
    found = notices("".join(f"{row},{row % 3},{level}\n" for row, level in enumerate(levels)))
    assert found.endswith(f"--missing {code}") if code else not found


def test_values_outside_the_range_are_named(notices):
    found = notices("1,1,3\n1,2,6\n2,1,6\n2,2,7\n", rating_range=(1, 5))
    assert all(part in found for part in ("3 ratings outside the range 1 to 5", "--missing 6"))


def test_an_older_rating_is_mentioned_only_if_one_was_kept(read, notices, refusal, monkeypatch):
    text = "user,item,rating,date\n1,1,2,2020-01-01\n1,1,5,{}\n1,1,3,2021-01-01\n"
    assert "an older" not in notices(text.format("2020-06-01"))
    assert "for 1 pair is an older" in notices(text.format("2022-01-01"))
    assert read(text.format("2022-01-01"), duplicates=Duplicates.NEWEST) == {("1", "1"): 5}
    assert "no column of times" in refusal("1,1,2\n", duplicates=Duplicates.NEWEST)
    monkeypatch.setattr(limits, "ROWS_CHECKED_FOR_AGE", 2)
    assert "may be an older" in notices(text.format("2020-06-01"))


def test_skipping_is_advised_for_a_few_lines_and_alarming_for_most(write, refusal):
    text = lines("user,item,rating", "{u},{i},{r}")
    assert "--skip-bad-lines" in refusal(text + "1,2\n")
    assert load_ratings(write(text + "1,2\n"), ReadOptions(skip_bad_lines=True))[1].alarms == []
    text += "".join(f"u9,i{row},word{row}\n" for row in range(20))
    assert "--skip-bad-lines" not in refusal(text)
    assert "its columns are 'user', 'item', 'rating'" in refusal(text)
    assert "most of the file, 20 of 32" in load_ratings(write(text), ReadOptions(skip_bad_lines=True))[1].alarms[0]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("1,2\n1,3\n2,2\n1,2\n", {"duplicates": Duplicates.ERROR}),
        ("item,user,timestamp\n2,1,5\n3,1,6\n2,2,7\n", {}),
        ("1,2,x\n1,3,y\n2,2,z\n", {"columns": "1,2"}),
        ("%%MatrixMarket matrix coordinate pattern general\n2 3 3\n1 2\n1 3\n2 2\n", {}),
    ],
)
def test_clicks_are_rated_one(write, cells, text, options):
    ratings, summary = load_ratings(write(text), ReadOptions(**options))
    assert (cells(ratings), summary.is_implicit) == ({("1", "2"): 1, ("1", "3"): 1, ("2", "2"): 1}, True)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("1,10~4\n1,20~3\n", {}),
        ("1,10 4\n1,20 3\n", {}),
        ("1;10;4,5\n1;10;3,5\n", {"sep": ","}),
        ("user,rating\n1,4\n1,3\n", {}),
    ],
)
def test_a_mis_split_file_is_not_clicks(refusal, text, options):
    assert "--sep" in refusal(text, **options)


@pytest.mark.parametrize("column", ["trust", 2])
def test_weights_follow_their_ratings(write, column):
    path = write("user,trust,item,rating\n2,3,1,5\n1,1,1,2\n3,0,9,1\n1,3,1,4\n4,,1,\n")
    last, mean = (read_ratings(path, weights=column, duplicates=rule) for rule in ("last", "mean"))
    assert (last.users.ids, last.values.tolist(), last.weights.tolist()) == (["1", "2"], [4, 5], [3, 3])
    np.testing.assert_allclose([mean.values, mean.weights], [[np.average([2, 4], weights=[1, 3]), 5], [2, 3]])
    assert "dropped 1 rating with a weight of 0" in str(load_ratings(path, ReadOptions(weights="2"))[1].notices())
    assert read_ratings(path).weights is None


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("user,item,rating,w\n1,1,4,1\n1,2,4,-1\n", "line 3: the weight '-1'"),
        ("user,item,rating,w\n1,1,4,1\n1,2,4,\n", "line 3: the weight ''"),
        ("user,item,rating\n1,1,4\n", "no column 'w' for --weights"),
        ("user,a,b,c,w\nann,1,,2,1\nbo,,2,2,1\n", "needs one rating to a row"),
        ("1:\n5,3,2005-01-01\n", "needs one rating to a row"),
    ],
)
def test_bad_weights(refusal, text, cause):
    assert cause in refusal(text, weights="w")
