"""The small files in `cases`, each of which stands for a kind of real one, and four real tables."""

from pathlib import Path

import pytest

from kpcomplete.reading.options import Duplicates, ReadOptions
from kpcomplete.reading.read import load_ratings, read_ratings
from kpcomplete.support.errors import InputError

CASES = Path(__file__).parent / "cases"


@pytest.mark.parametrize(
    ("name", "count", "shape", "notices"),
    [
        ("wide_label_column.csv", 59, (12, 6), ["left out 'Family'"]),
        ("wide_two_label_columns.csv", 59, (12, 6), ["left out 'Family', 'Group'"]),
        ("wide_comment_column.csv", 59, (12, 6), ["left out 'Comments'"]),
        ("form_timestamp_name.csv", 51, (12, 6), ["left out 'Timestamp'"]),
        ("wide_trailing_text.csv", 51, (12, 6), ["left out 'Comments'"]),
        ("wide_labelled_scale.csv", 51, (12, 6), ["'4 - Good'"]),
        ("wide_r_index_and_id.csv", 183, (24, 8), ["column 1 (index)"]),
        ("full_named_table.csv", 120, (6, 20), []),
        ("three_header_rows.csv", 24, (8, 4), ["2 more rows"]),
        ("author_column.csv", 6, (3, 2), []),
        ("slash_five.csv", 12, (2, 6), ["'4/5'"]),
        ("out_of_five.csv", 12, (2, 6), ["out of 5"]),
        ("glyphs.csv", 12, (2, 6), ["★"]),
        ("reviews.jsonl", 12, (2, 6), []),
        ("sparse.npz", 25, (6, 5), []),
        ("wide_trailing_age.csv", 63, (12, 7), ["--ignore Age"]),
        ("minus_one.csv", 36, (6, 6), ["--missing -1"]),
        ("mostly_zero.csv", 40, (8, 8), ["--missing 0"]),
        ("newest_first.csv", 3, (2, 2), ["is an older rating; --duplicates newest"]),
        ("wide_empty_row_column.csv", 9, (3, 4), ["no rating in 1 column: 'Dune'", "no rating in 1 row"]),
        ("wide_same_name_twice.csv", 16, (5, 4), ["repeats 'Bo'"]),
        ("rating_in_column_4.csv", 12, (2, 6), ["column 4 as the rating"]),
        ("all_ones.csv", 18, (6, 3), []),
        ("two_columns.csv", 18, (6, 3), []),
    ],
)
def test_read_without_options(name, count, shape, notices):
    ratings, summary = load_ratings(CASES / name)
    assert (len(ratings), ratings.shape, summary.alarms) == (count, shape, [])
    assert all(part in notice for part, notice in zip(notices, summary.notices(), strict=True))


@pytest.mark.parametrize(
    ("name", "options", "count"),
    [
        ("wide_trailing_age.csv", {"ignore": "Age"}, 51),
        ("wide_trailing_age.csv", {"ignore": 8}, 51),
        ("minus_one.csv", {"missing": -1}, 27),
        ("mostly_zero.csv", {"missing": 0}, 18),
        ("wide_not_seen.csv", {"missing": "Not seen"}, 51),
    ],
)
def test_the_advice_works(name, options, count):
    assert len(read_ratings(CASES / name, **options)) == count


def test_the_newest_rating_can_be_kept(cells):
    ratings, _ = load_ratings(CASES / "newest_first.csv", ReadOptions(duplicates=Duplicates.NEWEST))
    assert (cells(ratings)["ann", "Amber"], ratings.times) == (5, None)


def test_worded_ratings_agree(cells):
    plain, *worded = (
        cells(read_ratings(CASES / name))
        for name in ("reviews.jsonl", "slash_five.csv", "out_of_five.csv", "glyphs.csv")
    )
    assert worded == [plain] * 3


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("wide_not_seen.csv", "--missing 'Not seen'$"),
        ("one_person_films.csv", "no column names users, and this looks like one person's ratings.*'Link'"),
        ("one_person_books.csv", "no column names users, and this looks like one person's ratings.*'Author'"),
        ("libfm.txt", "libFM.*user,item,rating"),
        ("ratings.mat", "MATLAB.*CSV"),
        ("lfs_pointer.csv", "Git LFS pointer.*git lfs pull"),
    ],
)
def test_refused_with_the_cause(name, cause):
    with pytest.raises(InputError, match=cause):
        read_ratings(CASES / name)


@pytest.mark.parametrize(
    ("name", "ignore", "count", "shape"),
    [
        ("drug-response", (), 69_564, (622, 138)),
        ("benchmark-scores", (), 1375, (83, 49)),
        ("personality", "gender,education,age", 69_492, (2800, 25)),
        ("parking", (), 35_389, (1386 - 77, 30)),
    ],
)
def test_public_tables_have_their_published_counts(real_data, name, ignore, count, shape):
    ratings = read_ratings(real_data / "tables" / f"{name}.csv", ignore=ignore)
    assert (len(ratings), ratings.shape) == (count, shape)
