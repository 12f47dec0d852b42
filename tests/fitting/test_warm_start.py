import numpy as np
import pytest

from kpcomplete import Completer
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


def test_the_command_says_that_the_units_changed(tmp_path):
    stars, percents = (write_triplets(tmp_path / f"{unit}.csv", unit * RATINGS) for unit in (1, 20))
    alpha = run_json("fit", stars, "-o", tmp_path / "stars.kpm")["alpha"]
    warm = run("fit", percents, "--warm-start", tmp_path / "stars.kpm", "-o", tmp_path / "percents.kpm")
    assert "other units" in warm.err
    assert Completer.load(tmp_path / "percents.kpm").report_.alpha == pytest.approx(20 * alpha, rel=0.05)
