"""scikit-learn's own checks, and `set_output`."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from sklearn import config_context
from sklearn.base import clone
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.utils import estimator_checks as checks

from dpstream import InputError, PrivateClustering

pytestmark = pytest.mark.filterwarnings("ignore:.*does not inherit from")


def model(**changed):
    return PrivateClustering(**{"n_clusters": 3, "bounds": (-9, 9), "random_state": 0, **changed})


def test_check_estimator_passes_without_exceptions():
    results = checks.check_estimator(model(), on_skip=None)
    unpassed = {result["check_name"] for result in results if result["status"] != "passed"}
    # That one runs only where SciPy's array API is switched on.
    assert unpassed <= {"check_array_api_input"}
    assert len(results) > 40


@pytest.mark.parametrize(
    "check",
    [
        pytest.param(
            "check_clustering",
            marks=pytest.mark.xfail(
                reason="it reads `labels_`, an exact function of each private row",
                raises=AttributeError,
                strict=True,
            ),
        ),
        "check_clusterer_compute_labels_predict",
        "check_estimators_partial_fit_n_features",
        "check_transformer_get_feature_names_out",
        "check_transformer_get_feature_names_out_pandas",
        "check_set_output_transform",
        "check_set_output_transform_pandas",
        "check_set_output_transform_polars",
        "check_global_output_transform_pandas",
        "check_global_set_output_transform_polars",
    ],
)
def test_the_checks_that_scikit_learn_keeps_for_its_own_classes(check):
    getattr(checks, check)("PrivateClustering", model())


def test_set_output_in_a_pipeline_a_clone_and_a_pickle():
    frame = pd.DataFrame({"b": [1.0, 2], "id": [0, 1], "a": [3, np.nan]}, index=["x", "y"])
    last = model(bounds={"a": (0, 9), "b": (0, 9)})
    pipeline = make_pipeline(FunctionTransformer(feature_names_out="one-to-one"), last)
    plain, score = pipeline.fit_transform(frame), pipeline.score(frame)
    pipeline.set_output(transform="pandas")
    expected = pd.DataFrame(plain, frame.index, pipeline.get_feature_names_out().tolist())
    for twin in (pipeline, clone(pipeline).fit(frame), pickle.loads(pickle.dumps(pipeline))):
        pd.testing.assert_frame_equal(twin.transform(frame), expected)
    assert (pipeline.score(frame), last.partial_fit(frame).n_steps_) == (score, 4)
    assert isinstance(
        last.set_output(transform="polars").set_output().transform(frame), pl.DataFrame
    )
    with pytest.raises(InputError, match="transform must be one of"):
        last.set_output(transform="os")


def test_the_checked_names_are_never_those_that_came_late():
    """A refusal would show that a point has come."""
    for event in ({"p": 1, "q": 0}, None):
        running = model(bounds=([0, 0], [1, 1])).partial_fit([None, event])
        assert len(running.get_feature_names_out(["x0", "x1"])) == 3


def test_fit_predict_and_fit_transform_pass_on_the_ids():
    rows, capped = np.zeros((4, 2)), model(max_rows_per_person=1)
    assert capped.fit_predict(rows, person=list("abab")).shape == (4,)
    assert capped.fit_transform(rows, person=list("abab")).shape == (4, 3)


@pytest.mark.parametrize("method", ["fit", "fit_predict", "fit_transform"])
def test_metadata_routing_brings_the_ids(method):
    rows, capped = np.zeros((4, 2)), model(max_rows_per_person=1)
    with config_context(enable_metadata_routing=True):
        getattr(make_pipeline(FunctionTransformer(), capped), method)(rows, person=list("abab"))
        make_pipeline(FunctionTransformer(), model()).fit(rows).predict(rows)
    assert capped.n_steps_ == 4
