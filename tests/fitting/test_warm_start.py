import numpy as np
import pytest

from kpcomplete import Completer
from kpcomplete.fitting.problem import Problem
from kpcomplete.ratings.convert import as_ratings
from kpcomplete.solvers.shards.ratings import ShardedRatings
from tests.support import low_rank, run, run_json, write_triplets

RATINGS = low_rank(40, 30)
GAPS = np.argwhere(np.isnan(RATINGS))


@pytest.mark.parametrize(("model", "changed"), [("full", 20 * RATINGS), ("full", RATINGS / 2), ("plain", RATINGS + 9)])
def test_a_model_in_other_units_lends_nothing(model, changed):
    earlier, fresh = (Completer(model=model).fit(each) for each in (RATINGS, changed))
    with pytest.warns(UserWarning, match="warm start is not used.*other units") as caught:
        warm = Completer(model=model).fit(changed, warm_start=earlier)
    assert caught[0].filename == __file__
    assert warm.report_.alpha == fresh.report_.alpha
    assert np.array_equal(warm.predict_interval(GAPS), fresh.predict_interval(GAPS))


@pytest.mark.parametrize(("scale", "changed"), [("none", RATINGS + 9), ("items", 20 * RATINGS)])
def test_a_change_that_the_model_absorbs_keeps_the_warm_start(scale, changed):
    earlier = Completer(scale=scale).fit(RATINGS)
    warm = Completer(scale=scale).fit(changed, warm_start=earlier)
    assert (warm.report_.alpha, warm.report_.validation) == (earlier.report_.alpha, None)


@pytest.mark.parametrize(("before", "now"), [("none", "items"), ("items", "none")])
def test_a_model_of_another_scale_lends_nothing(before, now):
    earlier, fresh = (Completer(model="biased", scale=scale).fit(RATINGS) for scale in (before, now))
    with pytest.warns(UserWarning, match=f"warm start is not used.*its scale is '{before}'"):
        warm = Completer(model="biased", scale=now).fit(RATINGS, warm_start=earlier)
    assert np.array_equal(warm.predict(GAPS), fresh.predict(GAPS))


@pytest.mark.parametrize("settings", [{"k": 5}, {"p": 2}, {"model": "full"}, {"alpha": 7}], ids=str)
def test_alpha_is_not_lent_to_another_norm_or_model_or_in_place_of_a_given_one(settings):
    earlier, completer = Completer(model="biased").fit(RATINGS), Completer(**{"model": "biased"} | settings)
    assert completer.fit(RATINGS, warm_start=earlier).report_.alpha == completer.fit(RATINGS).report_.alpha


@pytest.mark.parametrize("model", ["plain", "biased", "full"])
def test_a_fit_starts_from_the_earlier_models_predictions(model):
    completer = Completer(model=model, alpha=30).fit(7 * RATINGS)
    problem = Problem.of(ShardedRatings.of(as_ratings(7 * RATINGS)), completer._model.settings)
    start = problem.scorer(problem.point_like(completer._model.scorer))
    assert start.scores(*GAPS.T) == pytest.approx(completer.predict(GAPS, clip=False), abs=1e-4)


def test_one_step_from_a_warm_start_is_still_at_the_optimum():
    earlier = Completer(alpha=30, tol=1e-4).fit(RATINGS)
    warm, cold = (Completer(alpha=30, max_iter=1).fit(RATINGS, warm_start=start).report_ for start in (earlier, None))
    assert warm.objective < 1.01 * earlier.report_.objective < 0.9 * cold.objective


def test_the_command_says_that_the_units_changed(tmp_path):
    stars, percents = (write_triplets(tmp_path / f"{unit}.csv", unit * RATINGS) for unit in (1, 20))
    alpha = run_json("fit", stars, "-o", tmp_path / "stars.kpm")["alpha"]
    warm = run("fit", percents, "--warm-start", tmp_path / "stars.kpm", "-o", tmp_path / "percents.kpm")
    assert "other units" in warm.err
    assert Completer.load(tmp_path / "percents.kpm").report_.alpha == pytest.approx(20 * alpha, rel=0.05)
