"""Times in files and frames: which column, which format, and what happens when one cannot be read."""

from datetime import UTC, date, datetime

import numpy as np
import pandas as pd
import pytest

from kpcomplete.ratings.convert import as_pairs, as_ratings
from kpcomplete.reading.options import Duplicates, ReadOptions
from kpcomplete.reading.pairs import open_pairs
from kpcomplete.reading.parts import plan_parts, read_part
from kpcomplete.reading.read import load_ratings, read_ratings
from kpcomplete.support.errors import InputError
from tests.support import run


def at(*fields):
    return datetime(*fields, tzinfo=UTC).timestamp()


def dated(*dates):
    """One rating for each date, of the items 0, 1, 2..."""
    return "user,item,rating,date\n" + "".join(f"u,{item},3,{text}\n" for item, text in enumerate(dates))


@pytest.fixture
def timed(write):
    def timed(content, **options):
        ratings, summary = load_ratings(write(content), ReadOptions(**options), times="auto")
        return ratings.times, " ".join(summary.notices())

    return timed


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("user,item,rating,timestamp\nu,i,3,1738310400000\n", {}),
        ("user,item,rating,ReviewDate\nu,i,3,31/01/2025 08:00\n", {}),
        ("user,item,rating,released,Datum\nu,i,3,1999-01-01,31.01.25 8:00\n", {}),
        ("user,item,rating,play_time,event_time\nu,i,3,250,1738310400\n", {}),
        ("Date,Time,user,item,rating\n31 Jan 2025,8:00 AM,u,i,3\n", {}),
        ("user,item,date,time\nu,i,2025-01-31 00:00:00,08:00:00\n", {}),
        ("user,item,date,time\nu,i,45688,08:00\n", {}),
        ("user,item,date,time\nu,i,20250131,08:00\n", {}),
        ("user,item,timestamp,time\nu,i,1738310400,09:00\n", {}),
        ("user,item,order_date\nu,i,45688.3333333333\n", {}),
        ("u,i,3,1/31/2025 8:00\n", {}),
        ("i,u,3,2025-01-31T08:00\n", {"columns": "2,1,3"}),
        ("u,i,1738310400,1999-01-01\n", {"columns": "1,2,,3"}),
    ],
)
def test_the_time_is_found(write, timed, text, options):
    assert timed(text, **options)[0].tolist() == [at(2025, 1, 31, 8)]
    unread, summary = load_ratings(write(text), ReadOptions(**options))
    assert (unread.times, summary.has_times) == (None, True)


@pytest.mark.parametrize("more", ["birth_date\nu,i,3,1990-01-01", "watch_time\nu,i,3,250", "votes\nu,i,3,1738310400"])
def test_other_columns_are_no_times(write, more):
    ratings, summary = load_ratings(write(f"user,item,rating,{more}\n"), times="auto")
    assert (ratings.times, summary.has_times) == (None, False)


def test_a_spreadsheets_dates_and_times_of_day(tmp_path):
    moment = datetime(2025, 1, 31, 8)
    row = {"user": "u", "item": "i", "rating": 3, "day": date(2025, 1, 31), "time": moment.time()}
    pd.DataFrame([row]).to_excel(tmp_path / "t.xlsx", index=False)
    assert read_ratings(tmp_path / "t.xlsx", times=True).times.tolist() == [at(2025, 1, 31, 8)]


def test_times_that_are_not_needed_never_stop_a_read(timed):
    times, notices = timed(dated("2025-01-31", "", "soon", "7", "8", "9") + "u,6,3,NA\n")
    np.testing.assert_array_equal(times, [at(2025, 1, 31), np.nan, np.nan, 7, 8, 9, np.nan])
    assert "could not read the time of 1 row, such as 'soon'" in notices
    assert "found no time for 2 rows" in notices
    times, notices = timed(dated("morning", "evening", "2025-01-31"))
    assert (times, "none is used" in notices) == (None, True)


@pytest.mark.usefixtures("small_blocks")
@pytest.mark.parametrize(("last", "first"), [("28/02/2025", (3, 2)), ("02/28/2025", (2, 3))])
def test_the_last_line_may_decide_the_order(write, timed, last, first):
    text, expected = dated(*["02/03/2025"] * 99, last), [at(2025, *first)] * 99 + [at(2025, 2, 28)]
    times, notices = timed(text)
    assert (times.tolist(), notices) == (expected, "")
    with open_pairs(write(text)) as pairs:
        assert np.concatenate([chunk.times for chunk in pairs]).tolist() == expected
    plan = plan_parts(write(text), times=True, part_bytes=500)
    assert len(plan.parts) > 2
    assert np.concatenate([read_part(plan, part).entries.times for part in plan.parts]).tolist() == expected


def test_an_ambiguous_order_is_mentioned_where_it_matters(write, timed):
    text = dated("01/02/2025", "02/01/2025")
    assert "--day-first or --month-first" in timed(text)[1]
    assert timed(dated("01/02/2025", "02/02/2025"))[1] == timed(text, day_first=True)[1] == ""
    with pytest.raises(InputError, match="day_first="):
        read_ratings(write(text), times=True)
    assert read_ratings(write(text), times=True, day_first=True).times.tolist() == [at(2025, 2, 1), at(2025, 1, 2)]
    with pytest.raises(InputError, match=r"line 3: the time '13/01/2025' is neither .* written month first"):
        read_ratings(write(dated("01/02/2025", "13/01/2025")), times=True, day_first=False)


def test_the_newest_rating_is_never_a_guess(read, refusal):
    text, newest = dated("01/02/2025", "02/01/2025"), {"duplicates": Duplicates.NEWEST}
    assert len(read(text, **newest)) == 2
    text += "u,0,5,02/01/2025\n"
    assert "--day-first" in refusal(text, **newest)
    assert [read(text, day_first=first, **newest)["u", "0"] for first in (True, False)] == [3, 5]
    assert "line 5: the time ''" in refusal(text + "u,7,1,\n", day_first=True, **newest)
    assert len(read(text + "u,7,1,\n", day_first=True, skip_bad_lines=True, **newest)) == 2


def test_a_repeated_click_has_its_latest_time(write, timed):
    path = write("user,item,timestamp\nu,a,5\nu,a,9\nu,b,4\nu,a,7\nu,a,\n")
    assert timed(path.read_text())[0].tolist() == as_ratings(pd.read_csv(path)).times.tolist() == [9, 4]


@pytest.mark.parametrize(
    "text",
    [
        "user,item,timestamp\nu,i,1738281600\n",
        "u,i,1738281600000\n",
        "u,i,2025-01-31\n",
        "user,item,on\nu,i,Jan 31 2025\n",
        "7:\n12,2025-01-31\n",
    ],
)
def test_pairs_come_with_their_times(write, text):
    with open_pairs(write(text)) as pairs:
        [chunk] = pairs
    assert (chunk.values, chunk.times.tolist(), pairs.summary.notices()) == (None, [at(2025, 1, 31)], [])
    with open_pairs(write("u,i,4\n")) as pairs:
        assert next(iter(pairs)).times is None


MOMENTS = pd.Series(pd.to_datetime(["2025-01-31 08:00", None, "2025-02-01 00:00"], utc=True))
SECONDS = [at(2025, 1, 31, 8), np.nan, at(2025, 2, 1)]


@pytest.mark.parametrize(
    "column",
    [
        MOMENTS.dt.tz_convert("Asia/Tokyo"),
        MOMENTS.dt.tz_localize(None),
        MOMENTS.astype("timestamp[s, tz=UTC][pyarrow]"),
        MOMENTS.astype(object),
        MOMENTS.dt.strftime("%d/%m/%Y %H:%M"),
        MOMENTS.dt.strftime("%Y-%m-%d %H:%M").astype("category"),
        (1000 * pd.Series(SECONDS)).astype("Int64"),
    ],
    ids=lambda column: str(column.dtype),
)
@pytest.mark.parametrize("name", ["timestamp", "InvoiceDate"])
def test_the_times_of_a_frame(column, name):
    clicks = pd.DataFrame({"user": "u", "item": [1, 2, 3], name: column})
    for frame in (clicks, clicks.assign(liking=4)):
        ratings = as_ratings(frame)
        assert set(ratings.values) == {4 if "liking" in frame else 1}
        for times in (ratings.times, as_pairs(frame).times, as_pairs(ratings).times):
            np.testing.assert_array_equal(times, SECONDS)
    assert as_pairs(clicks[["user", "item"]]).times is None


def test_a_frame_warns_of_an_ambiguous_order():
    with pytest.warns(UserWarning, match="dayfirst"):
        as_pairs(pd.DataFrame({"user": ["u"], "item": ["i"], "date": ["01/02/2025"]}))


def test_read_ratings_leaves_a_number_that_a_fit_takes_as_seconds(write):
    ratings = read_ratings(write(dated("1738281600000")), times=True)
    assert (ratings.times.tolist(), as_ratings(ratings).times.tolist()) == ([1738281600000], [at(2025, 1, 31)])


def test_the_command_takes_the_order(write, tmp_path):
    path = write("user,item,rating,date\nu,a,1,01/02/2025\nu,a,5,02/01/2025\nu,b,3,03/03/2025\nv,a,3,03/03/2025\n")
    command = ["fit", path, "--duplicates", "newest", "--alpha", 1, "-o", tmp_path / "m.kpm"]
    assert "--day-first or --month-first" in run(*command, status=2).err
    assert "rated 1 to 3" in run(*command, "--day-first").err
    assert "rated 3 to 5" in run(*command, "--month-first").err
