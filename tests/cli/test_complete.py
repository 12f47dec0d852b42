"""`kpcomplete complete`, through the real command."""

import base64
import io
import re
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

from tests.support import low_rank, refusal, rows_of, run
from tests.tables import error_in_spreads, mixed_table

CASES = Path(__file__).parents[1] / "reading" / "cases"
TRUTH, GAPPY = mixed_table()


def saved(frame, name="table.csv", **options):
    frame.to_csv(name, **options)
    return name


def frame_of(result):
    return pd.read_csv(io.StringIO(result.out), index_col=0)


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    """One run with every output, and the folder that holds them."""
    folder = tmp_path_factory.mktemp("first")
    result = run("complete", saved(GAPPY, folder / "t.csv"), "--save-model", "m.kpm", "--report", "r.html", cwd=folder)
    result.model, result.page = folder / "m.kpm", (folder / "r.html").read_text()
    return result


def test_gaps_are_filled_far_better_than_by_column_means(first):
    filled = frame_of(first)
    pd.testing.assert_frame_equal(filled.mask(GAPPY.isna()), GAPPY)
    assert error_in_spreads(filled, TRUTH, GAPPY) < 0.5
    assert ((filled >= GAPPY.min()) & (filled <= GAPPY.max())).all(axis=None)


def test_standard_error_says_how_many_and_how_far_to_trust_them(first):
    assert f"filled {GAPPY.isna().sum().sum()} of {GAPPY.size} cells" in first.err
    ratio = float(re.search(r"the error is (\S+) of the plainest fill's", first.err)[1])
    assert ratio == pytest.approx(error_in_spreads(frame_of(first), TRUTH, GAPPY), abs=0.2)
    assert "no better" not in first.err


def test_of_many_columns_the_worst_are_named():
    table = pd.DataFrame(low_rank(400, 44, share=0.9)).add_prefix("q").round(2)
    table["dice"] = np.random.default_rng(1).normal(size=400).round(2)
    table.loc[::9, "dice"] = np.nan
    result = run("complete", saved(table), "--model", "covariance")
    assert re.search(r"plainest fill's\ndice +number +45 ", result.err)
    assert "the worst 10 of 45 columns" in result.err


def test_a_table_of_noise_is_said_to_be_no_better_than_means():
    noise = pd.DataFrame(np.random.default_rng(0).normal(size=(300, 6)), columns=GAPPY.columns).round(2)
    assert "no better than the plainest" in run("complete", saved(noise.mask(noise.abs() % 0.1 < 0.02))).err


def test_the_report_is_one_page_with_its_figures(first):
    figures = re.findall(r'alt="([^"]*)" src="data:image/svg\+xml;base64,([^"]*)"', first.page)
    for word, (caption, svg) in zip(["gaps are", "error in the columns", "numbers"], figures, strict=True):
        assert word in caption
        assert b"<svg" in base64.b64decode(svg)
    assert "http" not in first.page


def test_all_but_the_gaps_comes_back_byte_for_byte():
    table = GAPPY.assign(note=['say "é"; twice', "", "007", " spaced "] * 20, age=["041", "", "9", "30"] * 20)
    text = "Field survey 2024\r\n" + table.to_csv(sep=";", decimal=",", float_format="%.4f", lineterminator="\r\n")
    Path("t.csv").write_bytes(text.encode("cp1252"))
    result = run("complete", "t.csv", "--ignore", "age", "--quiet")
    assert result.err == ""
    lines = zip(text.encode("cp1252").split(b"\r\n"), result.stdout.split(b"\r\n"), strict=True)
    for before, after in lines:
        for at, (cell, written) in enumerate(zip(before.split(b";"), after.split(b";"), strict=True)):
            assert re.fullmatch(rb"\d+(,\d+)?", written) if not cell and 1 <= at <= 6 else written == cell


@pytest.mark.parametrize("items_in_rows", [False, True])
def test_an_empty_row_is_typical_and_an_empty_column_stays_empty(items_in_rows):
    table = GAPPY.assign(unused=np.nan).reindex([*GAPPY.index, "fallow"])
    row, column = ("column", "row") if items_in_rows else ("row", "column")
    result = run("complete", saved(table.T if items_in_rows else table), *["--items-in-rows"] * items_in_rows)
    filled = frame_of(result).T if items_in_rows else frame_of(result)
    assert filled.pop("unused").isna().all()
    assert ((filled.loc["fallow"] - TRUTH.mean()).abs() < 0.3 * TRUTH.std()).all()
    assert error_in_spreads(filled.drop("fallow").loc[TRUTH.index], TRUTH, GAPPY) < 0.5
    assert f"filled {GAPPY.isna().sum().sum() + 6} of" in result.err
    assert f"filled 1 {row} that had no values" in result.err
    assert f"left empty 1 {column} with no values: 'unused'" in result.err


def test_rounding_gives_each_column_its_own_levels_as_they_are_written():
    stars = (GAPPY["score"] - 2).round().clip(1, 5).map("{:.0f} stars".format, na_action="ignore")
    halves = ((GAPPY["ph"] * 2).round() / 2).map("{:g}".format, na_action="ignore")
    name = saved(GAPPY.assign(score=stars, ph=halves))
    before, after = rows_of(Path(name).read_text()), rows_of(run("complete", name, "--round").out)
    for known, filled in zip(zip(*before, strict=True), zip(*after, strict=True), strict=True):
        assert set(filled) == set(known) - {""}


def test_intervals_lie_around_the_filled_cells_and_hold_most_true_values():
    truth, gappy = mixed_table(300)
    filled = frame_of(run("complete", saved(gappy), "--interval", 0.8))
    low, high = (filled[[f"{name}_{end}" for name in truth]].to_numpy() for end in ("low", "high"))
    gaps, cells = gappy.isna().to_numpy(), filled[truth.columns].to_numpy()
    assert (np.isnan(low) == ~gaps).all()
    assert ((low <= cells) & (cells <= high))[gaps].all()
    assert ((low <= truth) & (truth <= high)).to_numpy()[gaps].mean() == pytest.approx(0.8, abs=0.1)


def test_triplets_give_a_wide_table(small):
    given = pd.read_csv(small).pivot(index="user", columns="item", values="rating")
    filled = frame_of(run("complete", "-", stdin=small.read_text())).loc[given.index, given.columns]
    assert filled.notna().all(axis=None)
    pd.testing.assert_frame_equal(filled.mask(given.isna()), given, check_names=False)


def test_small_columns_beside_large_ones_beat_their_means():
    table = pd.read_csv(CASES / "mixed_scales.csv", index_col=0)
    hidden = table.mask(np.random.default_rng(0).random(table.shape) < 0.15)
    small, filled = table.columns[table.max() <= 1], frame_of(run("complete", saved(hidden)))
    ours, of_means = (((each - table)[small] ** 2).sum().sum() for each in (filled, hidden.fillna(hidden.mean())))
    assert len(small) == 5
    assert ours < of_means


def test_a_workbook_has_tints_and_no_formulas_and_parquet_has_types(first):
    table = GAPPY.assign(note="=1+1")
    arguments = "complete", saved(table), "--from-model", first.model
    expected = frame_of(run(*arguments, "--spreadsheet-safe"))
    assert set(expected.pop("note")) == {"'=1+1"}
    assert run(*arguments, "-o", "out.xlsx").out == run(*arguments, "-o", "out.parquet").out == ""
    _, *rows = openpyxl.load_workbook("out.xlsx").active.iter_rows()
    assert [[cell.fill.fill_type == "solid" for cell in row[1:]] for row in rows] == table.isna().to_numpy().tolist()
    assert {(row[-1].value, row[-1].data_type) for row in rows} == {("=1+1", "s")}
    for written in (pd.read_excel("out.xlsx", engine="openpyxl"), pd.read_parquet("out.parquet")):
        pd.testing.assert_frame_equal(written.set_index("plot").drop(columns="note"), expected, check_dtype=False)


def test_a_saved_model_fills_new_rows_that_have_the_old_rows_names(first):
    truth, gappy = mixed_table(seed=1)
    filled = frame_of(run("complete", saved(gappy.iloc[:, ::-1]), "--from-model", first.model))
    assert error_in_spreads(filled[truth.columns], truth, gappy) < 0.55


def test_one_new_row_has_the_digits_and_levels_of_the_fitted_table(first):
    name = saved(TRUTH.iloc[:1].assign(share=np.nan, kg=np.nan))
    filled = frame_of(run("complete", name, "--from-model", first.model)).iloc[0]
    assert filled["share"] == pytest.approx(TRUTH["share"].iloc[0], abs=0.007)
    rounded = frame_of(run("complete", name, "--from-model", first.model, "--round")).iloc[0]
    assert rounded["share"] in set(GAPPY["share"])
    assert rounded["kg"] in set(GAPPY["kg"])


def test_clipping_can_be_turned_off(first):
    name = saved((TRUTH.iloc[:1] * 0 + TRUTH.mean() + 6 * TRUTH.std() * np.cos(np.arange(6))).assign(mm=np.nan))
    clipped, free = (
        frame_of(run("complete", name, "--from-model", first.model, flag)) for flag in ("--clip", "--no-clip")
    )
    assert clipped["mm"].item() == GAPPY["mm"].max() < free["mm"].item()


def test_new_rows_with_no_values_are_filled_from_their_features():
    truth, gappy = mixed_table(300)
    kinds = pd.DataFrame({"kind": np.where(truth["mm"] > 500, "wet", "dry")}, truth.index)
    run("complete", saved(gappy), "--user-features", saved(kinds, "kinds.csv"), "--save-model", "m.kpm")
    new = gappy.iloc[:3].copy()
    new.iloc[1:] = np.nan
    features = saved(pd.DataFrame({"kind": ["wet", "wet", "dry"]}, new.index), "new_kinds.csv")
    filled = frame_of(run("complete", saved(new), "--from-model", "m.kpm", "--user-features", features))
    assert filled["mm"].iloc[1] > 540 > 460 > filled["mm"].iloc[2]


def test_new_rows_may_be_items(small):
    table = pd.read_csv(small).pivot(index="item", columns="user", values="rating")
    run("complete", saved(table.iloc[3:]), "--save-model", "m.kpm")
    new = table.iloc[:3]
    hidden = new.mask(np.random.default_rng(0).random(new.shape) < 0.3)
    filled = frame_of(run("complete", saved(hidden), "--from-model", "m.kpm"))
    assert np.nanstd((filled - new)[hidden.isna()]) < 0.6 * np.nanstd(new)


def test_columns_that_are_not_the_models_are_named(first):
    result = run("complete", saved(GAPPY.rename(columns={"kg": "pounds"})), "--from-model", first.model)
    assert "the model lacks 1 column, whose gaps are left empty: 'pounds'" in result.err
    assert "lacks 1 of the model's columns: 'kg'" in result.err
    assert frame_of(result)["pounds"].equals(GAPPY["kg"])
    assert "none of the model's columns" in refusal(
        "complete", saved(GAPPY.add_suffix("2")), "--from-model", first.model
    )


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--from-model", "m.kpm", "--k", 2, "--report", "r.html"], "cannot take --k, --report"),
        (["--from-model", "m.kpm", "--save-model", "n.kpm"], "cannot take --save-model"),
        (["-o", "table.csv"], "also an input"),
        (["-o", "out.ods"], "name a .csv, .xlsx or .parquet"),
        (["--save-model", "-"], "standard output"),
        (["--interval", 90], "between 0 and 1"),
    ],
)
def test_refusals(arguments, cause):
    assert cause in refusal("complete", saved(GAPPY), *arguments)
    assert [path.name for path in Path().iterdir()] == ["table.csv"]


def test_clicks_have_nothing_to_fill():
    assert "recommend --by choice" in refusal("complete", CASES / "two_columns.csv")


def test_a_part_of_the_input_folder_is_no_output():
    Path("parts").mkdir()
    names = [saved(GAPPY.iloc[at::2], f"parts/part-{at}.csv") for at in range(2)]
    assert "also an input" in refusal("complete", "parts", "-o", names[1])


def test_a_tiny_table_comes_with_a_warning():
    assert "rough guide" in run("complete", saved(GAPPY.head(4))).err


def test_an_empty_row_is_typical_even_where_sparse_rows_are_low():
    rng, keenness = np.random.default_rng(0), np.linspace(0.1, 0.9, 100)[:, None]
    table = pd.DataFrame(10 * keenness + rng.normal(0, 0.5, (100, 20))).round(1).add_prefix("q").rename("r{}".format)
    table = table.mask(rng.random(table.shape) > keenness).dropna(how="all")
    filled = frame_of(run("complete", saved(table.reindex([*table.index, "absent"])), "--model", "full"))
    assert filled.loc["absent"].mean() == pytest.approx(np.nanmean(table), abs=0.3)
