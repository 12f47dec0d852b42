"""Columns in different units are scaled, and ratings on one scale are not."""

import numpy as np
import pandas as pd
import pytest

from kpcomplete import Completer, Imputer
from tests.support import low_rank, run, run_json
from tests.tables import error_in_spreads, mixed_table

TRUTH, GAPPY = mixed_table()


def long(table):
    return table.stack().dropna().rename_axis(["user", "item"]).reset_index(name="rating")


def predicted(completer, table, **options):
    cells = completer.predict(long(table)[["user", "item"]], **options)
    return pd.DataFrame(cells.reshape(table.shape), table.index, table.columns)


@pytest.fixture(scope="module")
def scaled():
    return Completer().fit(long(GAPPY))


def test_ordinary_ratings_are_left_alone(fitted):
    assert fitted.report_.scale == "none"
    ratings = np.clip(np.rint(low_rank(60, 40, share=0.3)), 1, 5)
    auto, never = (Completer(scale=scale).fit(ratings).complete(ratings) for scale in ("auto", "none"))
    assert np.array_equal(auto, never)


def test_mixed_units_are_scaled_and_each_column_keeps_its_range(scaled):
    filled, report = predicted(scaled, TRUTH), scaled.report_
    assert error_in_spreads(filled, TRUTH, GAPPY) < 0.6
    assert error_in_spreads(predicted(Completer(scale="none").fit(long(GAPPY)), TRUTH), TRUTH, GAPPY) > 1
    assert ((filled >= GAPPY.min()) & (filled <= GAPPY.max())).all(axis=None)
    assert report.scaled.rmse < 0.6 < report.scaled_baseline.rmse


@pytest.mark.parametrize("settings", [{"model": "plain"}, {"alpha": 1000.0}])
def test_plain_and_a_given_alpha_only_warn(settings):
    with pytest.warns(UserWarning, match="different units"):
        warned = Completer(**settings, max_iter=5).fit(long(GAPPY))
    assert predicted(warned, TRUTH).equals(
        predicted(Completer(**settings, max_iter=5, scale="none").fit(long(GAPPY)), TRUTH)
    )


def test_changing_a_columns_units_changes_only_its_units():
    def converted(table):
        return table.assign(ph=table["ph"] * 1800 + 32)

    filled, other = (Imputer().fit_transform(table) for table in (GAPPY, converted(GAPPY)))
    assert ((converted(filled) - other).abs() / other.std()).max(axis=None) < 0.02


def test_new_rows_are_folded_in_and_a_saved_model_keeps_the_units(scaled, tmp_path):
    truth, gappy = (table.rename("new {}".format) for table in mixed_table(seed=1))
    scaled.save(tmp_path / "m.kpm")
    ours, loaded = (
        predicted(each.fold_in(long(gappy)), truth) for each in (scaled, Completer.load(tmp_path / "m.kpm"))
    )
    assert error_in_spreads(ours, truth, gappy) < 0.6
    pd.testing.assert_frame_equal(loaded, ours)


def test_the_commands_say_what_they_did(tmp_path):
    GAPPY.to_csv(path := tmp_path / "table.csv")
    assert "--scale items" in run("fit", path, "--alpha", 1000, "--max-iter", 5, cwd=tmp_path).err
    assert run_json("fit", path, "--alpha", 10, "--scale", "items", cwd=tmp_path)["scale"] == "items"
    assert "scaled" in run("validate", path, "--k", 2, "--p", "inf", "--trials", 1, "-o", "v.kpm", cwd=tmp_path).err
    assert error_in_spreads(predicted(Completer.load(tmp_path / "v.kpm"), TRUTH), TRUTH, GAPPY) < 0.6


@pytest.mark.parametrize(
    ("units", "zeros", "scale"),
    [
        ([1] * 20, [0] * 20, "none"),
        ([1] * 19 + [20], [0] * 20, "items"),
        ([1] * 19 + [3], [0] * 20, "none"),
        ([1] * 15 + [4] * 5, [0] * 20, "items"),
        ([1] * 20, [0] * 15 + [273] * 5, "items"),
    ],
    ids=["alike", "one huge", "one divisive", "a quarter larger", "kelvin"],
)
def test_auto_scales_for_other_spreads_or_other_zeros(units, zeros, scale):
    table = np.random.default_rng(0).normal(zeros, units, (150, 20))
    assert Completer(model="biased", max_iter=1).fit(table).report_.scale == scale


def test_the_spreads_of_barely_rated_items_are_nearer_the_truth_than_their_own_samples_are():
    rng = np.random.default_rng(0)
    spreads = rng.lognormal(0, 0.2, 300)
    table = spreads * rng.normal(size=(6, 300))
    found = Completer(model="biased", alpha=1, scale="items").fit(table)._model.scorer.scale.spreads[:-1]
    assert np.std(np.log(found / spreads)) < 0.7 * np.std(np.log(table.std(axis=0) / spreads))


def test_a_given_range_replaces_each_items_own():
    completer = Completer(scale="items", rating_range=(-1, 10**5)).fit(long(GAPPY))
    assert np.array_equal(completer.predict_interval([(GAPPY.index[0], "share")], 0.9999), [[-1], [10**5]])


def test_a_folded_in_item_takes_its_units_from_its_own_values(scaled):
    twin = long(GAPPY[["ph"]] * 1800 + 32).assign(item="twin")
    known, new = (scaled.fold_in(twin).predict([(user, item) for user in GAPPY.index]) for item in ("ph", "twin"))
    assert (new - 32) / 1800 == pytest.approx(known, abs=0.15 * GAPPY.ph.std())
    low, high = scaled.fold_in(twin).predict_interval([(user, "twin") for user in GAPPY.index])
    assert 0.2 < np.mean(high - low) / twin.rating.std() < 3


def test_rounding_is_to_the_nearest_of_the_items_own_values(scaled):
    raw, rounded = predicted(scaled, TRUTH), predicted(scaled, TRUTH, round=True)
    for name, column in GAPPY.items():
        own = column.dropna().to_numpy()
        assert rounded[name].tolist() == own[np.abs(raw[name].to_numpy()[:, None] - own).argmin(axis=1)].tolist()
