"""The reading options, through the real command."""

import shutil
from pathlib import Path

from tests.support import refusal, run

CASES = Path(__file__).parents[1] / "reading" / "cases"


def test_a_table_is_read_by_its_options(tmp_path):
    options = ["--ignore", "Age", "--id-column", "Name", "--items-in-rows"]
    result = run("fit", CASES / "wide_trailing_age.csv", *options, "-o", tmp_path / "a.kpm")
    assert "51 ratings, 6 users, 12 items" in result.err
    assert "left out 'Age' (--ignore)" in result.err


def test_a_folder_can_be_fitted_after_its_file(tmp_path):
    shutil.copy(CASES / "newest_first.csv", tmp_path / "ratings.csv")
    assert "is an older rating" in run("fit", "ratings.csv", cwd=tmp_path).err
    assert "kept the newest" in run("fit", ".", "--duplicates", "newest", "-o", "b.kpm", cwd=tmp_path).err


def test_dropping_most_of_a_file_is_said_even_when_quiet(tmp_path):
    path = tmp_path / "ratings.csv"
    path.write_text((CASES / "minus_one.csv").read_text() + "ann,Amber,unsure\n" * 50)
    assert "--missing unsure" in refusal("fit", path)
    assert "dropped most of the file" in run("fit", path, "--skip-bad-lines", "--quiet").err


def test_a_sheet_is_chosen_only_in_a_workbook(samples):
    assert "has no sheet 'June'" in refusal("fit", samples / "formats" / "ratings.xlsx", "--sheet", "June")
