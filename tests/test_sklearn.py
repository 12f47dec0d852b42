"""Both estimators keep scikit-learn's conventions when it is installed, and work when it is not."""

import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import sklearn
from sklearn.base import BaseEstimator, clone, is_regressor
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from kpcomplete import Completer, Imputer, InputError
from tests.support import low_rank

GAPPY = low_rank(30, 4, share=0.8, noise=2)
FRAME = pd.DataFrame(GAPPY, columns=list("abcd"))
PAIRS = np.argwhere(~np.isnan(GAPPY))
VALUES = GAPPY[~np.isnan(GAPPY)]


def quick():
    return Imputer(model="biased", scale="none")


@pytest.fixture(scope="module")
def filled():
    return quick().fit_transform(GAPPY)


@pytest.fixture
def polars():
    return pytest.importorskip("polars")


@pytest.mark.parametrize("given", [GAPPY, FRAME], ids=["array", "pandas"])
def test_set_output_gives_polars(polars, filled, given):
    imputer = clone(quick().set_output(transform="polars"))
    frames = imputer.fit_transform(given), *imputer.transform_interval(given)
    assert [type(frame) for frame in frames] == [polars.DataFrame] * 3
    assert frames[0].columns == (list("abcd") if given is FRAME else ["x0", "x1", "x2", "x3"])
    assert frames[0].to_numpy() == pytest.approx(filled)


def test_a_polars_frame_keeps_its_names_and_its_other_columns(polars, filled):
    labels = polars.Series("label", ["x", None, "y"] * 10, polars.Categorical)
    given = polars.DataFrame(GAPPY, schema=list("abcd")).fill_nan(None).with_columns(labels)
    result = quick().set_output(transform="polars").fit_transform(given)
    assert result.schema == given.schema
    assert result["label"].to_list() == labels.to_list()
    from_pandas = quick().fit_transform(FRAME.assign(label=pd.Categorical(labels.to_list())))
    assert result.drop("label").to_numpy() == pytest.approx(from_pandas[list("abcd")].to_numpy())
    as_array = quick().fit_transform(given.drop("label"))
    assert isinstance(as_array, np.ndarray)
    assert as_array == pytest.approx(filled)


def test_names_pass_along_a_polars_pipeline(polars):
    result = make_pipeline(StandardScaler(), quick()).set_output(transform="polars").fit_transform(FRAME)
    assert (type(result), result.columns) == (polars.DataFrame, list("abcd"))
    assert np.isfinite(result.to_numpy()).all()


def test_the_global_output_setting_holds_unless_the_imputer_has_its_own(filled):
    imputer = quick().fit(GAPPY)
    with sklearn.config_context(transform_output="pandas"):
        frames = imputer.transform(GAPPY), *imputer.transform_interval(GAPPY)
        assert isinstance(imputer.set_output(transform="default").transform(GAPPY), np.ndarray)
    assert [type(frame) for frame in frames] == [pd.DataFrame] * 3
    assert frames[0].to_numpy() == pytest.approx(filled)
    with pytest.raises(InputError, match="not 'arrow'"):
        imputer.set_output(transform="arrow")


@pytest.mark.parametrize("use", [Completer().predict, Imputer().transform])
def test_use_before_a_fit_raises_an_error_of_both_libraries(use):
    with pytest.raises(NotFittedError, match="not been fitted") as raised:
        use(PAIRS)
    assert isinstance(raised.value, InputError)


@pytest.mark.parametrize("kind", [Completer, Imputer])
def test_a_notebook_draws_the_estimator(kind):
    estimator = kind(alpha=5)
    assert isinstance(estimator, BaseEstimator)
    assert is_regressor(estimator) == (kind is Completer)
    assert f"{kind.__name__}(alpha=5)" in estimator._repr_html_()
    assert "<span>Not fitted" in estimator._repr_html_()
    assert "<span>Fitted" in estimator.fit(GAPPY)._repr_mimebundle_()["text/html"]


def test_na_among_objects_is_a_gap(filled):
    objects = FRAME.astype("Float64").to_numpy(dtype=object)
    assert quick().fit_transform(objects) == pytest.approx(filled)
    assert quick().fit_transform(objects.tolist()) == pytest.approx(filled)
    assert np.array_equal(
        Completer(alpha=5).fit(objects).complete(objects), Completer(alpha=5).fit(GAPPY).complete(GAPPY)
    )
    assert objects[np.isnan(GAPPY)][0] is pd.NA


def test_any_argument_of_fit_and_predict_can_be_routed():
    steps = []
    with sklearn.config_context(enable_metadata_routing=True):
        completer = Completer(alpha=5).set_fit_request(progress=True).set_predict_request(round=True)
        pipeline = clone(make_pipeline(completer)).fit(PAIRS, VALUES.round(), progress=steps.append)
        assert set(pipeline.predict(PAIRS, round=True)) <= set(VALUES.round())
    assert steps


def test_weights_may_be_requested_before_routing_is_enabled():
    weights = 1.0 + np.arange(len(VALUES)) % 3
    asking = Completer(alpha=5).set_fit_request(sample_weight=True).set_score_request(sample_weight=True)
    assert not sklearn.get_config()["enable_metadata_routing"]
    with sklearn.config_context(enable_metadata_routing=True):
        routed = clone(make_pipeline(asking)).fit(PAIRS, VALUES, sample_weight=weights)
        score = routed.score(PAIRS, VALUES, sample_weight=weights)
    assert score == Completer(alpha=5).fit(PAIRS, VALUES, sample_weight=weights).score(PAIRS, VALUES, weights)


@pytest.mark.parametrize("names", [[2021, 2022, 2023, 2024], pd.MultiIndex.from_product([["a", "b"], [1, 2]])])
def test_pandas_output_keeps_names_that_are_not_text(filled, names):
    given = pd.DataFrame(GAPPY, index=range(100, 130), columns=names)
    imputer = quick().set_output(transform="pandas")
    for frame in (imputer.fit_transform(given), imputer.transform(given)):
        pd.testing.assert_frame_equal(frame, pd.DataFrame(filled, given.index, given.columns))


def test_a_subclass_may_have_arguments_of_its_own(filled):
    class Labelled(Imputer):
        def __init__(self, *, label="", model="biased", scale="auto"):
            self.label, self.model, self.scale = label, model, scale

    imputer = clone(Labelled(label="x").set_params(scale="none"))
    assert repr(imputer) == "Labelled(label='x', scale='none')"
    assert imputer.fit_transform(GAPPY) == pytest.approx(filled)


WITHOUT_SKLEARN = """
import pickle, sys
sys.modules["sklearn"] = None
import pytest
from kpcomplete import Completer, Imputer, InputError

gappy, fitted = pickle.load(sys.stdin.buffer)
with pytest.raises(InputError, match="not been fitted"):
    Imputer().transform(gappy)
with pytest.raises(InputError, match="'kk' is not a parameter"):
    Completer().set_params(kk=1)
assert not hasattr(Completer(), "report_")
imputer = Imputer(model="biased").set_params(scale="none").set_output(transform="pandas")
results = imputer.fit_transform(gappy), fitted.transform(gappy), Completer(alpha=5).fit(gappy).complete(gappy)
pickle.dump((repr(imputer), imputer.get_params(), *results), sys.stdout.buffer)
"""


def test_both_give_the_same_where_scikit_learn_cannot_be_imported(filled):
    given = pickle.dumps((GAPPY, quick().fit(GAPPY)))
    output = subprocess.check_output([sys.executable, "-c", WITHOUT_SKLEARN], input=given)
    shown, params, frame, unpickled, completed = pickle.loads(output)
    assert (shown, params) == (repr(quick()), quick().get_params())
    assert frame.to_numpy() == pytest.approx(filled)
    assert unpickled == pytest.approx(filled)
    assert completed == pytest.approx(Completer(alpha=5).fit(GAPPY).complete(GAPPY))


def test_no_command_imports_scikit_learn():
    script = """
import importlib, pkgutil, sys, kpcomplete.cli
for module in pkgutil.walk_packages(kpcomplete.cli.__path__, "kpcomplete.cli."):
    importlib.import_module(module.name)
print(*sys.modules)
"""
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "kpcomplete.fitting.fit" in loaded
    assert "sklearn" not in loaded
