"""Tables whose rows are in time order."""

import re

import numpy as np
import pandas as pd
import pytest

from kpcomplete import Imputer
from kpcomplete.tables.series.tuning import like_the_gaps
from tests.support import run
from tests.tables import people, rmse, sensors

TRUTH, GAPPY = sensors(seed=4)
NAMES = ["east", "west", "river"]


def over_interpolation(filled, name):
    return rmse(filled, TRUTH, GAPPY, name) / rmse(GAPPY[NAMES].interpolate(limit_direction="both"), TRUTH, GAPPY, name)


@pytest.fixture(scope="module")
def first(complete, tmp_path_factory):
    folder = tmp_path_factory.mktemp("series")
    result = complete(GAPPY, "--interval", 0.9, "--save-model", folder / "m.kpm", "--report", folder / "r.html")
    result.model, result.page = folder / "m.kpm", (folder / "r.html").read_text()
    return result


def test_neighbours_and_other_columns_together_beat_interpolation(first):
    assert max(over_interpolation(first.frame, name) for name in ("east", "west")) < 0.65
    assert over_interpolation(first.frame, "river") < 1.1
    assert "series model, in the order of 'time'" in first.err
    ours, theirs = map(float, re.search(r"the error is (\S+) of .* interpolation's is (\S+)", first.err).groups())
    assert ours < 0.9 * theirs
    assert "around its longest gap" in first.page


def test_intervals_hold_their_share_and_widen_towards_the_middle_of_a_gap(first):
    low, high = (first.frame[[f"{name}_{end}" for name in NAMES]].to_numpy() for end in ("low", "high"))
    assert ((low <= TRUTH[NAMES]) & (high >= TRUTH[NAMES])).to_numpy()[GAPPY[NAMES].isna()].mean() == pytest.approx(
        0.9, abs=0.07
    )
    edges = np.flatnonzero(np.diff(GAPPY["river"].isna(), prepend=False, append=False)).reshape(-1, 2)
    widths = (high - low)[slice(*edges[np.diff(edges).argmax()]), 2]
    assert widths[len(widths) // 2] > 1.3 * max(widths[0], widths[-1])


@pytest.mark.parametrize("how", ["newest first", "unsorted", "day first", "two columns", "zones"])
def test_the_times_and_not_the_rows_give_the_order(first, complete, how):
    times, table = GAPPY["time"], GAPPY
    if how == "day first":
        table = GAPPY.assign(time=times.dt.strftime("%d/%m/%Y %H:%M"))
    elif how == "two columns":
        table = pd.concat([times.dt.date.rename("date"), times.dt.strftime("%H:%M"), GAPPY[NAMES]], axis=1)
    elif how == "zones":
        table = GAPPY.assign(
            time=[each.tz_localize("UTC").tz_convert(["Asia/Tokyo", "UTC"][at % 2]) for at, each in times.items()]
        )
    table = table[::-1] if how == "newest first" else table.sample(frac=1, random_state=0)
    filled = complete(table).frame.set_axis(table.index).sort_index()
    pd.testing.assert_frame_equal(filled[NAMES], first.frame[NAMES])


def test_rows_that_are_much_alike_need_no_column_of_times(complete):
    result = complete(GAPPY[NAMES])
    assert "the order of the rows" in result.err
    assert over_interpolation(result.frame, "river") < 1.1


def test_an_order_that_means_nothing_changes_nothing(complete):
    table = people(200)[1].assign(joined=pd.date_range("2024-01-01", periods=200))
    assert complete(table).out == complete(table, "--order", "none").out


def test_a_jump_in_time_is_not_one_step(complete):
    """The rows before the gap are 40 hours old, and the one after it is an hour later."""
    whole = TRUTH.assign(river=50 + 0.5 * np.abs(np.arange(600) - 300) + TRUTH["river"] / 10)
    table = whole.drop(range(100, 140))
    table.loc[[140, *range(200, 600, 9)], "river"] = np.nan
    assert complete(table).frame["river"][100] == pytest.approx(whole["river"][140], abs=2)


@pytest.mark.parametrize("options", [["--group", "site"], []])
def test_one_groups_rows_are_never_anothers_neighbours(complete, options):
    parts = [
        [each.assign(site=f"s{at}", river=each["river"] + 100 * at) for each in sensors(150, seed=at)]
        for at in range(3)
    ]
    for truth, gappy in parts:
        gappy.loc[[0, 1, 148, 149], "river"] = np.nan
        gappy.loc[[2, 147], "river"] = truth["river"]
    truth, gappy = (
        pd.concat(each).sort_values("time", kind="stable").reset_index(drop=True) for each in zip(*parts, strict=True)
    )
    result = complete(gappy, *options)
    assert "within each 'site'" in result.err
    assert (result.frame["river"] - truth["river"]).abs().max() < 7


def test_empty_rows_outages_ends_and_labels_are_all_filled(complete):
    truth = TRUTH.assign(state=np.where(TRUTH["river"] > 50, "high water", "low water"))
    table = truth.copy()
    table.loc[[0, 1, 2, *range(10, 600, 20), *range(300, 380), 598, 599], truth.columns[1:]] = np.nan
    filled = complete(table).frame
    assert filled.notna().all(axis=None)
    assert (filled["state"] == truth["state"])[10:300:20].mean() > 0.8


def test_a_weekly_pattern_is_found():
    rng = np.random.default_rng(0)
    truth = pd.DataFrame({"visits": np.tile(10 * rng.normal(size=7), 60) + rng.normal(size=420)})
    gappy = truth.mask(rng.random(truth.shape) < 0.15)
    assert rmse(Imputer(order="rows").fit_transform(gappy), truth, gappy, "visits") < 2


def test_held_out_cells_come_in_runs_like_the_gaps():
    gaps = np.tile(np.arange(3000)[:, None] % 100 < 12, 2)
    held = like_the_gaps(gaps, ~gaps, np.random.default_rng(0))
    assert not (held & gaps).any()
    assert held.sum() / np.sum(held[1:] & ~held[:-1]) > 6


def test_a_saved_series_fills_later_rows_and_draws_them(first, complete):
    truth, gappy = sensors(200, seed=5)
    filled = complete(gappy[::-1], "--from-model", first.model).frame[::-1].reset_index(drop=True)
    assert rmse(filled, truth, gappy, "east") < 0.7 * rmse(gappy[NAMES].interpolate().bfill(), truth, gappy, "east")
    assert complete(gappy, "--from-model", first.model, "--draws", 2).frame.notna().all(axis=None)
    assert "has no duality gap" in run("info", first.model).out


def test_draws_of_a_series_are_as_rough_as_the_series(complete):
    drawn, is_inside = complete(GAPPY, "--draws", 4).frame, GAPPY["river"].isna().to_numpy()
    steps = drawn.groupby("draw")["river"].diff()[np.tile(is_inside, 4)]
    assert steps.std() == pytest.approx(TRUTH["river"].diff().std(), rel=0.2)


def test_the_imputer_uses_the_order_only_if_asked():
    frame = GAPPY.set_index("time")
    alone, in_order = (Imputer(**options).fit_transform(frame).reset_index() for options in ({}, {"order": "auto"}))
    assert over_interpolation(alone, "river") > 2
    assert over_interpolation(in_order, "river") < 1.1
