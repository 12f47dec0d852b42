"""Small tables that are easy to get wrong. `cases/answers` holds the true ones."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

CASES = Path(__file__).with_name("cases")


def numbers(frame):
    return frame.replace(r"[$,%]", "", regex=True).astype(float)


def worst_error(name, filled, columns, code=None):
    """The RMSE at the gaps over that of the column's median."""
    given, truth = (numbers(pd.read_csv(folder / f"{name}.csv")[columns]) for folder in (CASES, CASES / "answers"))
    given = given.mask(given == code)
    ours, plain = (((each - truth)[given.isna()] ** 2).mean() for each in (numbers(filled[columns]), given.median()))
    return np.sqrt(ours / plain).max()


@pytest.fixture
def case(complete):
    return lambda name, *options: complete((CASES / f"{name}.csv").read_text(), *options)


@pytest.mark.parametrize(
    ("name", "options"), [("narrow", []), ("four_rows", []), ("five_rows", []), ("five_rows", ["--k", 2])]
)
def test_a_small_table_is_filled_within_each_columns_range(case, name, options):
    given, filled = pd.read_csv(CASES / f"{name}.csv", index_col=0), case(name, *options).frame.iloc[:, 1:]
    assert list(filled) == list(given)
    assert ((filled >= given.min()) & (filled <= given.max())).all(axis=None)


def test_a_column_with_one_value_spoils_no_other(case):
    assert (
        worst_error("one_known_value", case("one_known_value").frame, ["sweet", "sour", "bitter", "salty", "body"])
        < 0.5
    )


def test_a_typo_is_named_even_when_quiet_and_left_as_written(case):
    result = case("one_typo", "--quiet")
    assert worst_error("one_typo", result.frame, ["height", "weight", "reach", "stride"]) < 0.5
    assert "'7200.0' in 'weight', row 'r40', is far from the others" in result.err
    assert ",7200.0," in result.out


def test_exact_relations_are_found(case):
    columns = ["celsius", "fahrenheit", "adults", "children", "visitors"]
    assert worst_error("exact_relations", case("exact_relations").frame, columns) < 0.03


def test_a_zero_is_suspected_by_column_and_only_ever_suggested(case):
    result = case("zero_codes")
    assert "give --missing sugar=0 --missing bmi=0\n" in result.err
    assert "births=0" not in result.err
    assert result.out == (CASES / "zero_codes.csv").read_text()
    filled = case("zero_codes", "--missing", "sugar=0", "--missing", "bmi=0").frame
    assert worst_error("zero_codes", filled, ["sugar", "bmi"], code=0) < 0.7
    assert filled["births"].equals(result.frame["births"])


def test_a_code_in_every_column_is_suggested_once(case):
    assert "give --missing -200\n" in case("sensor_code").err
    filled = case("sensor_code", "--missing", -200).frame
    assert worst_error("sensor_code", filled, ["co", "no2", "ozone", "temperature"], code=-200) < 0.35


def test_counts_and_money_are_spelled_as_their_columns_are(case):
    result = case("counts_and_money")
    assert worst_error("counts_and_money", result.frame, ["area", "price", "deposit"]) < 0.45
    for line in result.out.splitlines()[1:]:
        assert re.fullmatch(r'h\d+,\d,[01],\d+\.\d,"\$\d+,\d00",\d+%', line)


def test_answers_in_words_are_filled_and_comments_are_not(case):
    given, truth = (pd.read_csv(folder / "answers_in_words.csv") for folder in (CASES, CASES / "answers"))
    filled, questions = case("answers_in_words").frame, given.columns[1:-1]
    assert (filled == truth)[questions].to_numpy()[given[questions].isna()].mean() >= 0.55
    assert filled["Comment"].equals(given["Comment"])
