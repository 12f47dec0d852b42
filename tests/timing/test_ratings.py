"""The second stage, and the error on the newest ratings."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from kpcomplete import Completer, Imputer, InputError
from kpcomplete.model.intervals import Calibration
from kpcomplete.timing.margin import for_the_next_period
from tests.support import frame_of, refusal, run, run_json
from tests.timing.worlds import DAY, PAIR, START, rmse


def gain(completer, test):
    return rmse(completer.predict(test), test) / rmse(completer.predict(test[PAIR]), test)


def test_times_help_as_much_as_the_report_says_and_change_nothing_else(moody, moody_model):
    untimed, report = Completer().fit(moody.train.drop(columns="timestamp")), moody_model.report_
    assert gain(moody_model, moody.test) < 0.7
    assert gain(moody_model, moody.test) == pytest.approx(report.with_time.rmse / report.validation.rmse, abs=0.06)
    assert (report.objective, report.validation) == (untimed.report_.objective, untimed.report_.validation)
    expected = untimed.predict(moody.test)
    np.testing.assert_array_equal(moody_model.predict(moody.test[PAIR]), expected)
    np.testing.assert_array_equal(Completer(use_time=False).fit(moody.train).predict(moody.test), expected)


def test_a_prediction_does_not_depend_on_the_other_pairs_or_on_their_missing_times(moody, moody_model):
    few = moody.test[::40]
    np.testing.assert_allclose(moody_model.predict(few), moody_model.predict(moody.test)[::40], atol=1e-5)
    has_time = np.arange(len(few)) % 2 == 0
    mixed = moody_model.predict(few.assign(timestamp=few.timestamp.where(has_time)))
    np.testing.assert_allclose(mixed, np.where(has_time, *map(moody_model.predict, (few, few[PAIR]))), atol=1e-5)


def test_times_that_say_nothing_add_no_second_stage(moody):
    shuffled = moody.train.assign(timestamp=np.random.default_rng(0).permutation(moody.train.timestamp))
    completer = Completer().fit(shuffled)
    assert completer.report_.with_time is None
    assert gain(completer, moody.test) == 1


@pytest.mark.parametrize(("days", "most"), [(301, 0.3), (600, 0.1), (2500, 1e-3)])
def test_the_correction_fades_after_the_fit(moody, moody_model, days, most):
    later = moody.test.assign(timestamp=START + days * DAY)
    assert abs(moody_model.predict(later) - moody_model.predict(later[PAIR])).mean() < most
    assert gain(moody_model, later) < 1.005


def test_milliseconds_and_dates_are_the_same_times_and_other_units_are_ignored(moody, moody_model):
    test, expected = moody.test, moody_model.predict(moody.test)
    for times in (1000 * test.timestamp, pd.to_datetime(test.timestamp, unit="s")):
        np.testing.assert_allclose(moody_model.predict(test.assign(timestamp=times)), expected)
    for times in (test.timestamp // DAY, 0, 40 * test.timestamp):
        with pytest.warns(UserWarning, match=f"ignored {len(test)} times far from those of the fit .2020-09"):
            found = moody_model.predict(test.assign(timestamp=times))
        np.testing.assert_array_equal(found, moody_model.predict(test[PAIR]))


@pytest.mark.parametrize(
    "spelled",
    [
        lambda times: 1000 * times,
        lambda times: (times - START) // DAY,
        lambda times: times.rank(),
        lambda times: times.where(times % 10 > 0),
        lambda times: times.where(times % 10 > 0, 0),
    ],
    ids=["milliseconds", "days", "sequence", "gaps", "zeros"],
)
@pytest.mark.filterwarnings("ignore:ignored")
def test_any_kind_of_time_helps(moody, spelled):
    whole = pd.concat(moody)
    whole = whole.assign(timestamp=spelled(whole.timestamp))
    assert gain(Completer().fit(whole.loc[moody.train.index]), whole.loc[moody.test.index]) < 0.8


@pytest.mark.parametrize("time", [0, START, np.nan])
def test_times_that_are_all_alike_are_no_times(moody, time):
    train = moody.train[:600].assign(timestamp=time)
    assert not Completer().fit(train).report_.timed
    with pytest.raises(InputError, match="dates that differ"):
        Completer(holdout="newest").fit(train)


def test_intervals_follow_the_corrected_prediction(moody, moody_model):
    test = moody.test
    (low, high), (plain_low, plain_high) = map(moody_model.predict_interval, (test, test[PAIR]))
    moved = moody_model.predict(test) - moody_model.predict(test[PAIR])
    assert np.corrcoef(low + high - plain_low - plain_high, moved)[0, 1] > 0.95
    assert ((low <= test.rating) & (test.rating <= high)).mean() > 0.9


def test_items_in_their_own_units_and_weights(moody):
    train, test = (each.assign(rating=each.rating * 10.0 ** (each.item % 4)) for each in moody)
    assert gain(Completer(scale="items").fit(train), test[test.item % 4 == 2]) < 0.75
    is_junk = np.arange(len(train)) % 4 == 0
    spoilt = moody.train.assign(rating=moody.train.rating.mask(is_junk, 6 - moody.train.rating))
    assert gain(Completer().fit(spoilt, sample_weight=np.where(is_junk, 1e-3, 1)), moody.test) < 0.72


def test_folded_in_users_have_moods_and_their_clicks_have_none(moody):
    is_new = moody.train.user < 20
    completer, test = Completer().fit(moody.train[~is_new]), moody.test[moody.test.user < 20]
    assert gain(completer.fold_in(moody.train[is_new]), test) < 0.7
    clicked = completer.fold_in(moody.train[is_new].drop(columns="rating"))
    assert abs(clicked.predict(test) - clicked.predict(test[PAIR])).mean() < 0.05


def test_a_later_newcomer_gets_what_items_are_given_of_late(trendy):
    def inflated(frame):
        return frame.assign(rating=frame.rating + (frame.timestamp - START) / (90 * DAY))

    train, test = inflated(trendy.train), inflated(trendy.test).assign(user="new")
    assert gain(Completer().fit(train), test) < 0.98


def test_a_saved_model_and_a_warm_start_keep_the_second_stage(moody, moody_model):
    moody_model.save("m.kpm")
    loaded = Completer.load("m.kpm")
    assert loaded.report_ == moody_model.report_
    np.testing.assert_array_equal(loaded.predict(moody.test), moody_model.predict(moody.test))
    warm = Completer().fit(moody.train, warm_start=loaded)
    assert warm.report_.validation is None
    assert gain(warm, moody.test) < 0.7
    train, test = (each.assign(timestamp=(each.timestamp - START) // DAY) for each in moody)
    assert gain(Completer().fit(train, warm_start=loaded), test) == 1


def test_the_newest_tenth_is_what_is_measured(moody):
    train = moody.train.sort_values("timestamp")
    count = round(len(train) / 10)
    train.loc[train.index[-count::4], "user"] += 1000
    older, newest = train[:-count], train[-count:]
    is_known = newest.user.isin(older.user) & newest.item.isin(older.item)
    report = Completer(holdout="newest", alpha=20, use_time=False, tol=1e-3).fit(train).report_
    predictions = Completer(alpha=20, tol=1e-3).fit(older[[*PAIR, "rating"]]).predict(newest)
    for found, which in ((report.known, is_known), (report.newcomers, ~is_known)):
        assert found.count == which.sum()
        assert found.rmse == pytest.approx(rmse(predictions[which], newest[which]), rel=0.02)
    assert report.to_dict()["newcomers"]["share"] == pytest.approx(1 - is_known.mean())


def test_a_period_of_few_users_widens_intervals_more():
    rng, calibration = np.random.default_rng(0), Calibration(np.zeros(7), np.array([-1.0, 1.0]), 1.0)
    users = rng.integers(20, size=5000)
    errors = rng.normal(size=5000) * rng.uniform(0.5, 1.5, 20)[users]
    few, many = (for_the_next_period(calibration, each, errors).ratios[1] for each in (users, np.arange(5000)))
    assert 1 < many < 1.03 < 1.05 < few < 1.15


def test_only_intervals_from_the_newest_ratings_get_that_margin(moody):
    """A held-out error over its expected size has a mean square of 1."""
    fits = (Completer(holdout=each, use_time=False).fit(moody.train) for each in ("newest", "random"))
    newest, random = (np.mean(each._model.part(Calibration).ratios ** 2) for each in fits)
    assert newest > 1.15 > random


def test_a_checkpoint_of_other_newest_ratings_is_refused(moody):
    train = moody.train[:500]
    Completer(holdout="newest").fit(train, checkpoint="saved")
    with pytest.raises(InputError, match="saved"):
        Completer(holdout="newest").fit(train.assign(timestamp=2 * START - train.timestamp), checkpoint="saved")


def test_tables_have_no_time_options():
    assert not {"holdout", "use_time"} & Imputer().get_params().keys()
    assert "No such option" in refusal("complete", "table.csv", "--no-time")


def test_fit_and_predict_commands(moody, moody_model):
    moody.train.to_csv("train.csv", index=False)
    moody.test.to_csv("test.csv", index=False)
    fitted = run("fit", "train.csv", "--test", "test.csv", "--json")
    report, timed, untimed = json.loads(fitted.out), *map(moody_model.predict, (moody.test, moody.test[PAIR]))
    assert fitted.err.count("--holdout newest") == 1
    assert report["test"]["rmse"] == pytest.approx(rmse(timed, moody.test))
    assert report["test_without_time"]["rmse"] == pytest.approx(rmse(untimed, moody.test))
    assert f"{report['with_time']['rmse']:#.4g} with times" in run("info", "train.kpm").out
    for options, expected in (([], timed), (["--no-time"], untimed)):
        found = frame_of(run("predict", "train.kpm", "test.csv", *options).out)
        np.testing.assert_allclose(found.prediction, expected, rtol=1e-6)
    assert "warning: ignored 1 time far" in run("predict", "train.kpm", stdin="user,item,timestamp\n1,1,18500\n").err


def test_the_newest_holdout_command(moody):
    moody.train.assign(user=moody.train.user.mask(moody.train.timestamp > START + 290 * DAY, -1)).to_csv("train.csv")
    shown = run("fit", "train.csv", "--holdout", "newest")
    report = run_json("info", "train.kpm")
    assert f"newcomers ({report['newcomers']['share']:.0%})" in shown.out
    assert report["known"]["count"] + report["newcomers"]["count"] == report["validation"]["count"]
    assert "--holdout" not in shown.err
    Path("plain.csv").write_text(moody.train[[*PAIR, "rating"]].to_csv(index=False))
    assert "timestamps or dates" in refusal("fit", "plain.csv", "--holdout", "newest")


@pytest.mark.parametrize(
    ("options", "holdout", "timed"),
    [(["--trials", 1], "random", True), (["--by-time", 0.1, "--no-time"], "newest", False)],
)
def test_the_winner_of_a_search(moody, options, holdout, timed):
    moody.train.to_csv("train.csv", index=False)
    best = run_json("validate", "train.csv", "--k", 1, "--p", 1, "--rank", "none", *options)["best"]
    assert (best["holdout"], best["timed"], "with_time" in best) == (holdout, timed, timed)


@pytest.mark.filterwarnings("ignore:every value")
@pytest.mark.parametrize("seed", range(12))
def test_tiny_and_odd_inputs_give_finite_answers(seed):
    rng = np.random.default_rng(seed)
    count, users, items, levels, moments = (
        rng.choice(each) for each in ([3, 12, 700], [1, 4, 300], [2, 90], [1, 5], [2, 9999])
    )
    draws = [rng.integers(each, size=count) for each in (users, items, levels, moments)]
    frame = pd.DataFrame(dict(zip([*PAIR, "rating", "timestamp"], draws, strict=True)))
    frame = pd.concat([frame, pd.DataFrame({"user": [0, 1], "item": [-1, -2], "rating": 0, "timestamp": [-1, -2]})])
    model = rng.choice(["plain", "biased", "full"])
    completer = Completer(model=model, holdout=rng.choice(["random", "newest"]), max_iter=20).fit(frame)
    completer = completer.fold_in([("new", 0), ("new", "new"), (0, "new")], [0, 0, 0])
    assert np.isfinite(completer.predict(frame)).all()
    scores = completer.recommend(["new", 0, "nobody"], by="choice", explain=True, include_rated=True).score
    assert len(scores)
    assert np.isfinite(scores).all()
