import threading

import numpy as np
import pandas as pd
import pytest

from kpcomplete.reading.options import Duplicates, ReadOptions
from kpcomplete.reading.read import load_ratings, read_ratings
from kpcomplete.support.errors import InputError

EXPECTED = {("1", "10"): 4.5, ("1", "20"): 0.0, ("2", "10"): -3.0}
CLEAN = "1,10,4.5\n1,20,0\n2,10,-3\n"

FORMS = {
    **{f"split by {sep!r}": CLEAN.replace(",", sep) for sep in [",", "\t", ";", "|", " ", "::", " \t ", " , "]},
    "no last line end": CLEAN.strip(),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "Ctrl-Z": CLEAN + "\x1a",
    "header": "userId,movieId,rating\n" + CLEAN,
    "unknown header": "a,b,c\n" + CLEAN,
    "header in another order": "Book-Rating;ISBN;User-ID\n4.5;10;1\n0;20;1\n-3;10;2\n",
    "typed header": "item_id:token\tuser_id:token\trating:float\n10\t1\t4.5\n20\t1\t0\n10\t2\t-3\n",
    "header as a comment": "# item user rating\n10 1 4.5\n20 1 0\n10 2 -3\n",
    "repeated header": "user,item,rating\n1,10,4.5\nuser,item,rating\n1,20,0\n2,10,-3\n",
    "pandas index": ",user,item,rating\n0,1,10,4.5\n1,1,20,0\n2,2,10,-3\n",
    "pandas index and numbered columns": ",0,1,2\n0,1,10,4.5\n1,1,20,0\n2,2,10,-3\n",
    "R write.csv": '"","V1","V2","V3"\n"1",1,10,4.5\n"2",1,20,0\n"3",2,10,-3\n',
    "R write.table": '"user" "item" "rating"\n"1" 1 10 4.5\n"2" 1 20 0\n"3" 2 10 -3\n',
    "numpy.savetxt": "1.00e+00 1.00e+01 4.50e+00\n1.00e+00 2.00e+01 0.00e+00\n2.00e+00 1.00e+01 -3.00e+00\n",
    "ids as floats": "1.0,10.0,4.5\n1,20.0,0\n2.0,10,-3\n",
    "quotes": '"1","10","4.5"\n"1", "20" ,0\n2,10,"-3"\n',
    "timestamps": "1,10,4.5,881250949\n1,20,0,881250950\n2,10,-3,881250951\n",
    "reviews": 'user,text,item,rating\n1,"so, so\n# ""ok""",10,4.5\n1,12" disc,20,0\n2,,10,-3\n',
    "optional last column": "user,item,rating,note\n1,10,4.5\n1,20,0,dull\n2,10,-3\n",
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "one trailing separator": CLEAN.replace("0\n", "0, \n"),
    "decimal commas": "1;10;4,5\n1;20;0,0\n2;10;-3,0\n",
    "decimal commas and spaces": "1 10 4,5\n1 20 0,0\n2 10 -3,0\n",
    "quoted decimal commas": '1,10,"4,5"\n1,20,0\n2,10,\N{MINUS SIGN}3\n',
    "Excel's hint": "sep=;\n" + CLEAN.replace(",", ";"),
    "title": "Ratings of 2024\n\n" + CLEAN,
    "padded title": "Ratings,,\n,,\nuser,item,rating\n" + CLEAN + ",,\n",
    "comments": "# a, b, c\n% d\n1,10,4.5\n# 9,9,9\n#note\n\n  \n1,20,0\n2,10,-3\n",
}


@pytest.mark.parametrize("text", FORMS.values(), ids=FORMS)
def test_every_form_gives_the_same_ratings(read, text):
    assert read(text) == EXPECTED


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (CLEAN.replace(",", "<->"), {"sep": "<->"}),
        (CLEAN.replace(",", "\t"), {"sep": "tab"}),
        ("4.5,10,1\n0,20,1\n-3,10,2\n", {"columns": "3,2,1"}),
        ("a,b,c,d\nx,10,1,4.5\nx,20,1,0\nx,10,2,-3\n", {"columns": "c, B,4"}),
        ("a,b,c,d\nx,10,1,4.5\nx,20,1,0\nx,10,2,-3\n", {"columns": "3,2,4"}),
        ("0,1,2\n" + CLEAN, {"header": True}),
        (CLEAN + "3,10,99.0\n3,20,unseen\n", {"missing": ("99", "Unseen")}),
    ],
)
def test_overrides(read, text, options):
    assert read(text, **options) == EXPECTED


def test_ids_are_text_in_natural_order(write):
    ids = ["7", "007", "10", "2000000000", "12345678901234567890", "12345678901234567891"]
    ids += ["1.1", "1.10", "NA", "null", "x" * 300, "é"]
    ratings = read_ratings(write("".join(f"{user},a,1\n" for user in reversed(ids))))
    assert ratings.users.ids == ids
    assert (ratings.rows.dtype, ratings.cols.dtype, ratings.values.dtype) == (np.int32, np.int32, np.float64)


@pytest.mark.parametrize(("duplicates", "kept"), [(Duplicates.LAST, 2.0), (Duplicates.MEAN, 3.0)])
def test_repeats_are_never_summed(read, notices, duplicates, kept):
    text = "2,1,5\n1,1,4\n2,1,2\n2.0,1,2\n"
    assert read(text, duplicates=duplicates) == {("1", "1"): 4.0, ("2", "1"): kept}
    assert "2 repeated ratings" in notices(text, duplicates=duplicates)


def test_a_repeat_can_be_an_error(refusal):
    message = refusal("2,1,5\n\n1,1,4\n2,1,2\n", duplicates=Duplicates.ERROR)
    assert "line 4: user '2' already rated item '1' on line 1" in message


def test_empty_ratings_are_counted_and_their_ids_dropped(write):
    ratings, summary = load_ratings(write(CLEAN + "3,30,\n4,10,NA\n"))
    assert (ratings.users.ids, ratings.items.ids) == (["1", "2"], ["10", "20"])
    assert "2 rows with no rating" in summary.notices()[0]
    assert "3 ratings, 2 users, 2 items, rated -3 to 4.5 (triplets split by commas; user = column 1" in summary.line()


@pytest.mark.parametrize(
    ("line", "shown"),
    [
        ("3,30,good", "'good'"),
        ("3,30,inf", "'inf'"),
        ("3,30,1e999", "'1e999'"),
        ("3,30,1_0", "'1_0'"),
        ("3,30,\x1b[31m", r"'\x1b[31m'"),
        ('3,30,"1,234"', "thousands"),
        ("3,30", "'3,30'"),
        ("3,30,4,5", "found 4"),
        (" ,30,4", "no user"),
        ("3,,4", "no item"),
    ],
)
def test_a_bad_line_stops_the_read_or_is_counted(read, notices, refusal, line, shown):
    text = f"# note\nuser,item,rating\n\n{CLEAN}{line}\n"
    message = refusal(text)
    assert all(part in message for part in ("line 7:", shown, "--skip-bad-lines"))
    assert read(text, skip_bad_lines=True) == EXPECTED
    assert "1 bad line; the first is line 7" in notices(text, skip_bad_lines=True)


@pytest.mark.parametrize("first", ["3,30,good", "3,30", "3", "ann,up"])
def test_a_bad_first_line_is_neither_header_nor_title(refusal, first):
    assert "line 1:" in refusal(f"{first}\n{CLEAN}")


def test_a_row_cut_inside_its_rating_is_short(refusal):
    assert "line 3:" in refusal("1,10,4.5,881250949\n1,20,0,881250950\n2,10,3")


@pytest.mark.usefixtures("small_blocks")
def test_line_numbers_survive_blocks_and_quoted_line_ends(refusal):
    rows = "".join(f'{user},7,3,"one\r\ntwo"\r\n\r\n' for user in range(200))
    assert "line 602: the rating 'x'" in refusal(f"user,item,rating,text\r\n{rows}1,1,x,y\r\n")


def test_timestamps_are_not_taken_for_ratings(read, notices, refusal):
    text = "1,10,881250949\n2,10,881250950\n"
    assert "timestamps" in refusal(text)
    assert "timestamps" in notices("user,item,rating\n" + text)
    assert read(text, columns="1,2,3")["2", "10"] == 881250950


def test_an_unnamed_index_is_passed_over(read):
    rows = [(row, 1 + row // 4, 100 + row, 1 + row % 5) for row in range(20)]
    text = "".join(",".join(map(str, row)) + "\n" for row in rows)
    assert read(text) == {(str(user), str(item)): rating for _, user, item, rating in rows}


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("1,1,1\n1,2,3\n1,3,5\n1,4,99\n", "--missing 99"),
        ("0,1,2\n" + CLEAN, "--header"),
        ("a,b,c\n" + CLEAN, "--columns"),
        (CLEAN + "#3,10,2\n", "'#3' may be a comment"),
        (CLEAN + "# 3,10,2\n", "line 4, '# 3,10,2'"),
        (CLEAN + "Total,10,2\n", "'Total' may be a spreadsheet's sum"),
        (CLEAN + "1.23457E+11,10,2\n", "rounded"),
        ("O'Neil,1,2\nO\u2019Neil,1,3\n", "look alike"),
        ("".join(f"{user},1,2\n" for user in [*range(30), "N/A"]), "'N/A' is not a whole number"),
        (CLEAN + '3,"a,1\n4,b",2\n', "stray quotation mark"),
        ("B00005N7P0,AH2IFH762VY5U,5.0\n", "--columns 2,1,3"),
        ("".join(f"{7 * row % 50},{row // 9},{100 + row},{row % 5}\n" for row in range(50)), "column 4 looks more"),
    ],
)
def test_what_looks_wrong_is_mentioned(notices, text, advice):
    assert advice in notices(text)


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("", {}, "empty"),
        ("# note\n\n", {}, "empty"),
        ("user,item,rating\n", {}, "no ratings"),
        ("1,10\n2,10\n", {}, "--columns"),
        ("1,10,4\n2,10\n3,10\n", {}, "line 2: expected 3 fields"),
        ("1~10~4\n", {}, "--sep"),
        ("user,item,verdict\n1,2,good\n1,3,bad\n", {}, "--columns 1,2"),
        ("user,item,rating,rating\n1,2,3,4\n", {}, "two columns"),
        ("user,item,rating\n1,10,4,5\n1,20,3,0\n", {}, "line 2:"),
        ("<html><p>1,2,3", {}, "HTML"),
        ("a,b,c\n" + CLEAN, {"columns": "a,b,z"}, "no column 'z'"),
        (CLEAN, {"columns": "1,2,4"}, "no column '4'"),
    ],
)
def test_unusable_files(refusal, text, options, cause):
    assert cause in refusal(text, **options)


@pytest.mark.parametrize(
    "options",
    [
        *({"columns": columns} for columns in ("1", "1,1,2", "0,1,2", "a,,b")),
        *({"sep": sep} for sep in ("", '"')),
        *({"encoding": encoding} for encoding in ("nope", "hex")),
        {"format": "tall"},
        {"format": "wide", "columns": [1, 2, 3]},
        {"duplicates": "sum"},
    ],
)
def test_bad_options(write, options):
    with pytest.raises(InputError, match=next(iter(options))):
        read_ratings(write(CLEAN), **options)


def test_times_are_read_only_on_request(write):
    path = write("2,1,5,1970-01-02\n1,1,4,1970-01-01T01:00:00+01:00\n1,2,3,77\n")
    assert read_ratings(path).times is None
    assert read_ratings(path, times=True).times.tolist() == [0, 77, 86400]
    with pytest.raises(InputError, match="line 2: the time 'soon'"):
        read_ratings(write("user,item,rating,date\n1,1,4,soon\n"), times=True)


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize("duplicates", ["last", "mean"])
def test_a_large_shuffled_file_agrees_with_pandas(tmp_path, cells, monkeypatch, duplicates, threads):
    monkeypatch.setattr("kpcomplete.support.threads._NUMBERS_PER_SLICE", 3_000)
    monkeypatch.setattr("kpcomplete.reading.containers.source.BLOCK_BYTES", 50_000)
    monkeypatch.setattr("kpcomplete.reading.text.tokens._FEWEST_TO_MERGE", 1_000)
    rng = np.random.default_rng(0)
    users = [f"{'u' * (number % 70)}{number}" if number > 2990 else str(number**3) for number in range(3000)]
    frame = pd.DataFrame({"user": rng.choice(users, 20_000), "item": rng.integers(0, 30, 20_000).astype(str)})
    frame["rating"] = rng.normal(size=len(frame))
    frame.to_csv(tmp_path / "big", index=False)
    ratings, _ = load_ratings(tmp_path / "big", ReadOptions(duplicates=Duplicates(duplicates)), threads=threads)
    expected = frame.groupby(["user", "item"])["rating"].agg(duplicates).to_dict()
    assert cells(ratings) == (expected if duplicates == "last" else pytest.approx(expected))
    assert (np.diff(ratings.rows * 30 + ratings.cols) > 0).all()


@pytest.mark.parametrize("threads", [1, 2])
def test_reading_starts_threads_only_if_allowed(write, monkeypatch, threads):
    started, start = [], threading.Thread.start
    monkeypatch.setattr(threading.Thread, "start", lambda thread: (started.append(thread), start(thread)))
    monkeypatch.setattr("kpcomplete.reading.containers.source.BLOCK_BYTES", 50_000)
    ratings, _ = load_ratings(write("".join(f"{row // 50},{row % 50},3\n" for row in range(50_000))), threads=threads)
    assert len(ratings) == 50_000
    assert bool(started) == (threads > 1)
