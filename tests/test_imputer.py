"""`Imputer`, as scikit-learn's users meet it."""

import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import check_estimator

from kpcomplete import Imputer, InputError
from tests.tables import error_in_spreads, mixed_table

TRUTH, GAPPY = mixed_table(150)


@pytest.fixture(scope="module")
def imputer():
    return Imputer().fit(GAPPY)


def test_unseen_rows_are_folded_in_and_keep_their_names(imputer):
    truth, gappy = mixed_table(seed=1)
    given = gappy.copy()
    filled = imputer.transform(given)
    assert error_in_spreads(filled, truth, gappy) < 0.5
    pd.testing.assert_frame_equal(filled.mask(gappy.isna()), gappy)
    pd.testing.assert_frame_equal(given, gappy)


def test_a_row_is_filled_alike_alone_in_an_array_or_after_pickling(imputer):
    expected = imputer.transform(GAPPY).to_numpy()
    row = int(GAPPY.isna().sum(axis=1).argmax())
    assert imputer.transform(GAPPY.to_numpy()[[row]]) == pytest.approx(expected[[row]])
    assert pickle.loads(pickle.dumps(imputer)).transform(GAPPY).to_numpy() == pytest.approx(expected)


def test_rows_with_no_values_are_typical(imputer):
    filled = imputer.transform(GAPPY.iloc[:2] * np.nan)
    assert ((filled - TRUTH.mean()).abs() < 0.3 * TRUTH.std()).all(axis=None)


def test_labels_pass_through_and_names_may_repeat():
    table = GAPPY.reset_index().set_axis([0] * len(GAPPY)).astype({"kg": "Float64"})
    filled = Imputer().fit_transform(table)
    assert filled["plot"].equals(table["plot"])
    assert error_in_spreads(filled.set_index("plot").astype(float), TRUTH, GAPPY) < 0.5


def test_intervals_hold_their_share(imputer):
    truth, gappy = mixed_table(400, seed=2)
    low, high = imputer.transform_interval(gappy, 0.8)
    assert ((low <= truth) & (truth <= high)).to_numpy()[gappy.isna()].mean() == pytest.approx(0.8, abs=0.12)


def test_other_columns_are_refused(imputer):
    with pytest.raises(InputError, match="'hours' where the fitted table had 'mm'"):
        imputer.transform(GAPPY.iloc[:, ::-1])


def test_an_empty_column_is_warned_of_and_leaves_no_nan():
    with pytest.warns(UserWarning, match="1 column with no values"):
        assert Imputer().fit_transform(GAPPY.assign(unused=np.nan)).notna().all(axis=None)


def test_in_a_pipeline_under_cross_validation_it_beats_column_means():
    truth, gappy = mixed_table(150, hidden=0.3)
    ours, of_means = (
        -cross_val_score(
            make_pipeline(each, LinearRegression()), gappy, truth["mm"], cv=3, scoring="neg_mean_squared_error"
        ).mean()
        for each in (Imputer(), SimpleImputer())
    )
    assert ours < 0.7 * of_means


@pytest.mark.filterwarnings("ignore")
def test_scikit_learns_checks():
    results = check_estimator(Imputer(), on_fail=None)
    assert len(results) > 30
    assert {each["check_name"]: each["exception"] for each in results if each["status"] == "failed"} == {}
