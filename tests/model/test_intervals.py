from pathlib import Path

import numpy as np
import pytest

from kpcomplete import Completer, InputError
from tests.support import frame_of, low_rank, run

_RNG = np.random.default_rng(1)
IS_ERRATIC = np.arange(400) % 2 == 0
RATINGS = low_rank(400, 100, share=1, noise=0) + np.where(IS_ERRATIC, 1.2, 0.3)[:, None] * _RNG.normal(size=(400, 100))
IS_SEEN = _RNG.random(RATINGS.shape) < 0.5
SEEN, PAIRS, TRUTH = np.where(IS_SEEN, RATINGS, np.nan), np.argwhere(~IS_SEEN), RATINGS[~IS_SEEN]


def coverage(completer, pairs, truth, level=0.9):
    low, high = completer.predict_interval(pairs, level)
    return np.mean((low <= truth) & (truth <= high))


@pytest.fixture(scope="module")
def completer():
    return Completer(scale="none").fit(SEEN)


@pytest.mark.parametrize("level", [0.5, 0.8, 0.95])
def test_intervals_cover_as_their_level_says_and_hold_the_prediction(completer, level):
    assert coverage(completer, PAIRS, TRUTH, level) == pytest.approx(level, abs=0.03)
    (low, high), predictions = completer.predict_interval(PAIRS, level), completer.predict(PAIRS)
    assert ((np.nanmin(SEEN) <= low) & (low <= predictions) & (predictions <= high) & (high <= np.nanmax(SEEN))).all()


def test_erratic_users_get_wider_intervals_so_that_both_kinds_are_covered(completer):
    (low, high), is_erratic = completer.predict_interval(PAIRS), IS_ERRATIC[PAIRS[:, 0]]
    assert (high - low)[is_erratic].mean() > 2.5 * (high - low)[~is_erratic].mean()
    for kind in (is_erratic, ~is_erratic):
        assert coverage(completer, PAIRS[kind], TRUTH[kind]) == pytest.approx(0.9, abs=0.04)


def test_a_folded_in_user_is_as_erratic_as_their_ratings(completer):
    twins = np.argwhere(IS_SEEN[:2])
    folded = completer.fold_in([(f"twin{user}", item) for user, item in twins], RATINGS[:2][IS_SEEN[:2]])
    known, twin = (np.array(folded.predict_interval([(f"{name}{at}", 7) for at in (0, 1)])) for name in ("", "twin"))
    assert twin == pytest.approx(known, abs=0.1)


def test_each_item_has_intervals_in_its_own_units():
    units = np.resize([1, 1000], 100)
    scaled = Completer(scale="items").fit(units * SEEN)
    for kind in (PAIRS[:, 1] % 2 == 0, PAIRS[:, 1] % 2 == 1):
        assert coverage(scaled, PAIRS[kind], (units * RATINGS)[~IS_SEEN][kind]) == pytest.approx(0.9, abs=0.04)


def test_ids_less_known_than_any_held_out_one_get_wider_intervals(shop, shop_model, described_model, tmp_path):
    shop_model.save(tmp_path / "m.kpm")
    loaded, strangers = Completer.load(tmp_path / "m.kpm"), shop.test.assign(user="stranger")
    assert 0.75 < coverage(loaded, shop.new, shop.new.rating) < 0.99
    assert 0.65 < coverage(loaded, strangers, strangers.rating) < 0.99
    assert coverage(described_model.fold_in(item_features=shop.new_films), shop.new, shop.new.rating) > 0.85


def test_a_level_beyond_what_was_held_out_gives_the_whole_range(shop, shop_model):
    assert np.array_equal(shop_model.predict_interval(shop.test[:1], 0.9999), [[1], [5]])


def test_a_warm_start_keeps_them(completer):
    resumed = Completer(scale="none").fit(SEEN, warm_start=completer)
    assert resumed.report_.validation is None
    assert coverage(resumed, PAIRS, TRUTH) == pytest.approx(coverage(completer, PAIRS, TRUTH), abs=0.01)


def test_models_without_them_say_how_to_get_them(shop):
    with pytest.raises(InputError, match=r"held no ratings out.*without --alpha"):
        Completer(alpha=30).fit(shop.train).predict_interval(shop.test)
    with pytest.raises(InputError, match=r"saved by kpcomplete 0\.1.*fit.*again"):
        Completer.load(Path(__file__).parents[1] / "fixtures" / "format-1.kpm").predict_interval([(1, 1)])


@pytest.mark.parametrize("level", [0, 1, 90, np.nan, "high"])
def test_a_level_must_be_a_share(completer, level):
    with pytest.raises(InputError, match="share between 0 and 1"):
        completer.predict_interval(PAIRS[:1], level)


def nearly_full_rank(seed):
    """30 rows of rank 19, and 20 more columns of the same kind, with a fifth of the cells hidden."""
    rng = np.random.default_rng(seed)
    return rng.normal(size=(30, 19)) @ rng.normal(size=(19, 40)), rng.random((30, 40)) < 0.2


@pytest.mark.parametrize("seed", range(20))
def test_intervals_hold_where_a_fit_nearly_interpolates_for_its_own_and_folded_in_items(seed):
    truth, is_hidden = nearly_full_rank(seed)
    table, pairs = np.where(is_hidden, np.nan, truth), np.argwhere(is_hidden)
    model = ["plain", "full", "biased", "covariance", "auto"][seed % 5]
    completer = Completer(model=model).fit(table[:, :20])
    grown = completer.fold_in(np.where(np.arange(40) < 20, np.nan, table))
    for fitted, own in ((completer, pairs[pairs[:, 1] < 20]), (grown, pairs[pairs[:, 1] >= 20])):
        low, high = fitted.predict_interval(own)
        assert coverage(fitted, own, truth[tuple(own.T)]) >= 0.75
        assert np.mean(high - low) < 0.9 * np.ptp(truth[:, :20])


def test_barely_rated_items_folded_into_a_plain_fit_get_honest_intervals(sample_ratings, tmp_path):
    frame = sample_ratings.to_frame().sample(frac=1, random_state=0)
    is_new, is_first = frame.item.astype(int) % 5 == 0, frame.groupby("item").cumcount() == 0
    completer, asked = Completer(model="plain").fit(frame[~is_new]), frame[is_new & ~is_first]
    completer.save(tmp_path / "m.kpm")
    frame[is_new & is_first].to_csv(tmp_path / "new.csv", index=False)
    options = "--ratings", tmp_path / "new.csv", "--interval", 0.9
    shown = frame_of(run("predict", tmp_path / "m.kpm", *options, stdin=asked.to_csv(index=False)).out)
    assert asked.rating.reset_index(drop=True).between(shown.low, shown.high).mean() > 0.8
    assert coverage(completer.fold_in(frame[is_new & is_first]), asked, asked.rating) > 0.8
