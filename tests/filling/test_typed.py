"""Tables of several kinds of column, through the real command and `Imputer`."""

import json
import re
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from kpcomplete import Completer, Imputer, InputError
from tests.support import frame_of, refusal, run
from tests.tables import people, rmse

TRUTH, GAPPY = people()
LABELS = ["region", "owner", "happy"]


def share_right(filled, name, truth=TRUTH, gappy=GAPPY):
    return (filled[name] == truth[name])[gappy[name].isna()].mean()


@pytest.fixture(scope="module")
def first(complete, tmp_path_factory):
    folder = tmp_path_factory.mktemp("typed")
    result = complete(GAPPY, "--interval", 0.8, "--save-model", folder / "m.kpm", "--report", folder / "r.html")
    result.model, result.page = folder / "m.kpm", (folder / "r.html").read_text()
    return result


def test_every_kind_is_evidence_for_the_others(first):
    assert [share_right(first.frame, name) > least for name, least in zip(LABELS, (0.9, 0.85, 0.55), strict=True)] == [
        True
    ] * 3
    assert all(rmse(first.frame, TRUTH, GAPPY, name) < 0.45 * TRUTH[name].std() for name in ("age", "income", "rain"))
    assert (first.frame["age"] % 1 == 0).all()
    assert (first.frame["income"] % 100 == 0).all()


def test_the_summary_and_the_page_give_each_columns_kind_gaps_and_errors(first):
    assert "whole: 'age', 'income'; category: 'region'; number: 'rain'; flag: 'owner'; ordered: 'happy'" in first.err
    [row] = [line.split() for line in first.err.splitlines() if line.startswith("rain ")]
    assert row[:3] == ["rain", "number", str(GAPPY["rain"].isna().sum())]
    assert list(map(float, row[3:])) == pytest.approx(
        [rmse(first.frame, TRUTH, GAPPY, "rain"), TRUTH["rain"].std()], rel=0.45
    )
    assert "".join(f"<td>{cell}</td>" for cell in row) in first.page
    assert not any(word in first.err + first.page.partition("base64")[0] for word in ("user", "item", "rating"))


def test_a_labels_probability_is_how_often_it_is_right(first):
    chances = first.frame[[f"{name}_probability" for name in LABELS]].to_numpy()
    gaps, is_right = GAPPY[LABELS].isna().to_numpy(), (first.frame[LABELS] == TRUTH[LABELS]).to_numpy()
    assert (np.isnan(chances) == ~gaps).all()
    for which in (gaps & (chances < 0.8), gaps & (chances >= 0.8)):
        assert chances[which].mean() == pytest.approx(is_right[which].mean(), abs=0.12)


@pytest.mark.parametrize("options", [[], ["--k", 2]])
def test_the_order_of_the_rows_changes_no_fill(complete, options):
    forward, backward = (complete(each, *options).frame for each in (GAPPY[:120], GAPPY[:120][::-1]))
    pd.testing.assert_frame_equal(forward, backward[::-1].reset_index(drop=True))


def test_a_given_k_is_a_certified_frank_wolfe_fit_of_the_same_columns(complete):
    result = complete(GAPPY, "--k", 2, "--save-model", "m.kpm")
    report = json.loads(run("info", "m.kpm", "--json").out)
    assert (report["solver"], report["k"], report["status"]) == ("corrective", 2, "converged")
    assert "by Frank-Wolfe" in result.err
    assert share_right(result.frame, "region") > 0.75
    # Were single indicators held out, the others would give them away and the mood would seem far easier than it is.
    [row] = [line.split() for line in result.err.splitlines() if line.startswith("happy ")]
    assert float(row[3].rstrip("%")) / 100 == pytest.approx(1 - share_right(result.frame, "happy"), abs=0.2)
    assert share_right(complete(GAPPY, "--from-model", "m.kpm").frame, "region") > 0.75


def test_gaps_can_be_kept(complete):
    filled = complete(GAPPY, "--keep", "age,happy").frame
    assert filled.isna().any().to_dict() == {name: name in ("age", "happy") for name in GAPPY}
    filled = complete(GAPPY, "--fill", "numbers").frame
    assert filled.isna().any().to_dict() == {name: name in LABELS for name in GAPPY}


def test_a_saved_model_fills_as_the_fit_did_even_one_row_that_is_mostly_empty(first, complete):
    pd.testing.assert_frame_equal(complete(GAPPY, "--from-model", first.model, "--interval", 0.8).frame, first.frame)
    row = complete("happy,age,region,rain\n,,,9.2\n", "--from-model", first.model).frame.iloc[0]
    assert row["region"] == "north"
    assert row.notna().all()


def test_a_saved_model_remembers_codes_and_names_a_new_label(complete):
    complete(GAPPY.fillna({"age": 0}), "--missing", "age=0", "--save-model", "m.kpm")
    result = complete("age,region,income\n0,east,40000\n", "--from-model", "m.kpm")
    assert 20 < result.frame["age"].item() < 65
    assert "'east' in 'region'" in result.err


def test_the_other_commands_open_a_table_model(first):
    rows = np.flatnonzero(GAPPY["rain"].isna())
    pairs = "".join(f"{row + 1},rain\n" for row in rows)
    predicted = frame_of(run("predict", first.model, "--interval", 0.9, stdin=f"user,item\n{pairs}").out)
    assert predicted["prediction"].to_numpy() == pytest.approx(first.frame["rain"][rows], abs=0.051)
    assert (predicted["low"] < predicted["high"]).all()
    folded = Completer.load(first.model).fold_in([("new", "region=north"), ("new", "region=south")], [1, 0])
    assert folded.predict([("new", "rain")]) == pytest.approx(9, abs=1)


def test_draws_are_stacked_and_differ_only_at_the_gaps(complete):
    drawn = complete(GAPPY, "--draws", 3).frame
    assert drawn.pop("draw").tolist() == np.repeat([1, 2, 3], len(GAPPY)).tolist()
    copies = [drawn[first : first + len(GAPPY)].reset_index(drop=True) for first in range(0, len(drawn), len(GAPPY))]
    for copy in copies:
        assert copy.notna().all(axis=None)
        assert ((copy == GAPPY) == GAPPY.notna()).all(axis=None)
    assert (copies[0] != copies[1]).any().all()


def test_draws_restore_the_spread_and_the_correlation_that_single_fills_distort():
    rng = np.random.default_rng(0)
    truth = pd.DataFrame(rng.multivariate_normal([0, 0, 0], [[1, 0.5, 0.4], [0.5, 1, 0.8], [0.4, 0.8, 1]], 1500))
    gappy = truth.copy()
    gappy.loc[rng.random(1500) < 0.2 + 0.5 * (truth[0] > 0), [1, 2]] = np.nan
    imputer = Imputer()
    drawn = imputer.fit_draws(gappy, 8)
    assert np.mean([each.cov() for each in drawn], axis=0) == pytest.approx(truth.cov().to_numpy(), abs=0.08)
    assert imputer.transform(gappy)[1].var() < 0.75
    # The model is refitted, so the mean varies between draws by more than the cells' own noise would make it.
    assert np.std([each[1].mean() for each in imputer.fit_draws(gappy[:150], 60)]) > 1.25 * np.sqrt(0.75 * 0.45 / 150)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--draws", 2, "--k", 3], "--k asks for a Frank-Wolfe fit"),
        (["--draws", 2, "--interval", 0.9], "give one"),
        (["--order", "rows", "--model", "biased"], "--model biased asks for a Frank-Wolfe fit"),
        (["--order", "region"], "cannot order the rows"),
        (["--missing", "agee=0"], "no column 'agee' for --missing"),
    ],
)
def test_refusals(arguments, cause):
    assert cause in refusal("complete", "-", *arguments, stdin=GAPPY[:30].to_csv(index=False))


def test_the_imputer_passes_labels_through_unless_asked_and_keeps_their_types():
    frame = GAPPY.astype({"region": "category", "age": "Int64"}).assign(
        owner=GAPPY["owner"].map({"yes": True, "no": False}).astype("boolean")
    )
    filled = Imputer().fit_transform(frame)
    assert filled[["region", "happy"]].equals(frame[["region", "happy"]])
    assert rmse(filled, TRUTH, GAPPY, "rain") < 0.45 * TRUTH["rain"].std()
    imputer = Imputer(fill="all", keep="income").fit(frame)
    filled = imputer.transform(frame)
    assert filled.dtypes.equals(frame.dtypes)
    assert filled.columns[filled.isna().any()].tolist() == ["income"]
    assert share_right(filled, "region") > 0.9
    assert imputer.columns_["kind"].tolist() == ["whole", "category", "whole", "number", "flag", "ordered"]
    assert imputer.transform_probability(frame)["happy"].notna().equals(GAPPY["happy"].isna())


def test_the_imputer_keeps_whole_numbers_whole_unless_told():
    whole, raw = (Imputer(round=rule).fit_transform(GAPPY[["age", "income", "rain"]]) for rule in (None, False))
    assert whole["age"].equals(raw["age"].round())
    assert not whole["age"].equals(raw["age"])


def test_a_curve_and_an_interaction_are_followed():
    rng = np.random.default_rng(0)
    x, y = rng.uniform(-1, 1, (2, 600))
    truth = pd.DataFrame({"x": x, "y": y, "curve": x**2, "product": x * y})
    gappy = truth.mask((rng.random(truth.shape) < 0.2) & [False, False, True, True])
    filled = Imputer().fit_transform(gappy)
    assert rmse(filled, truth, gappy, "curve") < 0.2 * truth["curve"].std()
    assert rmse(filled, truth, gappy, "product") < 0.6 * truth["product"].std()


def test_a_wide_table_of_low_rank_lets_held_out_cells_choose_the_model(complete):
    rng = np.random.default_rng(0)
    truth = pd.DataFrame(
        rng.normal(size=(30, 2)) @ rng.normal(size=(2, 60)) + 0.1 * rng.normal(size=(30, 60))
    ).add_prefix("g")
    result = complete(truth.round(2).mask(rng.random(truth.shape) < 0.6))
    assert re.search(r"by Frank-Wolfe.* with the exact covariance|exactly.* with the low-rank", result.err)
    assert np.sqrt(np.mean((result.frame - truth) ** 2)) < 0.4 * truth.std(axis=None).mean()


def test_ten_columns_on_one_scale_are_ratings_unless_rounded(complete):
    rng = np.random.default_rng(0)
    stars = pd.DataFrame((3 + rng.normal(size=(80, 1)) + rng.normal(size=(80, 12))).round().clip(1, 5)).add_prefix("q")
    gappy = stars.mask(rng.random(stars.shape) < 0.2)
    assert (complete(gappy).frame % 1 > 0).any(axis=None)
    assert complete(gappy, "--round").frame.isin(range(1, 6)).all(axis=None)


MAKERS = [
    lambda rng, n: rng.normal(size=n) * 10.0 ** rng.integers(-6, 9),
    lambda rng, n: rng.integers(0, rng.integers(1, 6), n),
    lambda rng, n: np.full(n, 3.5),
    lambda rng, n: np.arange(n) * 2.0,
    lambda rng, n: rng.choice(["a", "b", "c"][: rng.integers(1, 4)], n),
    lambda rng, n: rng.choice(["Agree", "Neutral", "Disagree"], n),
    lambda rng, n: pd.date_range("2024-01-01", periods=n)[rng.integers(n, size=n)],
]


@pytest.mark.parametrize("seed", range(4))
def test_tiny_tables_of_any_shape_and_kinds_are_filled_within_range(seed):
    rng = np.random.default_rng(seed)
    for _ in range(15):
        height, width = rng.integers(1, 25), rng.integers(1, 6)
        frame = pd.DataFrame({f"c{at}": MAKERS[rng.integers(len(MAKERS))](rng, height) for at in range(width)})
        frame = frame.mask(rng.random(frame.shape) < 0.6 * rng.random())
        options = [{}, {"order": "auto"}, {"order": "rows"}, {"k": 3}][rng.integers(4)]
        numbers = frame.select_dtypes("number").dropna(axis=1, how="all")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            try:
                imputer = Imputer(fill="all", **options).fit(frame)
            except InputError:
                assert numbers.empty
                continue
            filled = imputer.transform(frame)
        assert ((filled == frame) | frame.isna()).all(axis=None)
        assert filled[numbers.columns].notna().all(axis=None)
        if "k" not in options:
            assert ((filled[numbers.columns] >= numbers.min()) & (filled[numbers.columns] <= numbers.max())).all(
                axis=None
            )


def test_a_header_and_one_sparse_row_of_the_sample_suit_a_model_of_format_2(samples):
    header = (samples / "table.csv").read_text().partition("\n")[0]
    model = Path(__file__).parents[1] / "fixtures" / "format-2-table.kpm"
    filled = run("complete", "-", "--from-model", model, stdin=f"{header}\nP1,Ferry,,,,,,,,3\n").out
    assert all(filled.splitlines()[1].split(","))


@pytest.mark.parametrize("name", ["wide", "jester"])
def test_a_small_sparse_table_of_ratings_gets_predicted_ratings(samples, name):
    assert "filled with predicted ratings" in run("complete", samples / "formats" / f"{name}.csv").err


def test_a_survey_of_words_takes_its_names_from_both_header_rows(complete):
    answers = pd.DataFrame(np.random.default_rng(0).choice(["Agree", "Neutral", "Disagree", ""], (60, 3)))
    top = "Would you come back?,How was the meal?,\nResponse,The food was hot,The wait was short\n"
    result = complete(top + answers.to_csv(index=False, header=False))
    assert result.out.startswith(top)
    assert "ordered: 'Would you come back?', 'The food was hot', 'The wait was short'" in result.err
