"""River's own checks, and its pipelines."""

import pandas as pd
import pytest
from river import checks, compose, preprocessing

from dpstream import InputError, PrivateClustering, StateError
from tests.streams import planted, releases

ROWS = planted(600)
DICTS = [{"a": a, "b": b, "note": 0} for a, b in ROWS.tolist()]
COLUMNS_ARE_PUBLIC = (
    InputError,
    "the columns are fixed in public, and no private row may change them",
)
EXCEPTIONS = {
    "check_emerging_features": COLUMNS_ARE_PUBLIC,
    "check_disappearing_features": COLUMNS_ARE_PUBLIC,
    "check_radically_disappearing_features": COLUMNS_ARE_PUBLIC,
}


def model(**changed):
    return PrivateClustering(
        3, **{"bounds": {"a": (0, 1), "b": (0, 1)}, "random_state": 0, **changed}
    )


def checks_on_data():
    """River has data for classifiers and transformers, and runs none of these on a clusterer."""
    with pytest.MonkeyPatch.context() as patch:
        dataset = [(row, None) for row in DICTS[:200]]
        patch.setattr(checks, "_yield_datasets", lambda *_, **__: [dataset])
        for check in checks.yield_checks(model()):
            marks = []
            if check.__name__ in EXCEPTIONS:
                error, reason = EXCEPTIONS[check.__name__]
                marks = [pytest.mark.xfail(reason=reason, raises=error, strict=True)]
            if hasattr(check, "keywords"):
                yield pytest.param(check, marks=marks, id=check.__name__)


@pytest.mark.parametrize(
    "subject", [model(), model(random_state=None), compose.Select("a") | model()]
)
def test_check_estimator(subject):
    checks.check_estimator(subject)


@pytest.mark.parametrize("check", list(checks_on_data()))
def test_the_checks_on_data(check):
    check(model())


@pytest.mark.parametrize(
    "first", [compose.Select("a", "b"), compose.Discard("note"), lambda row: row]
)
def test_a_pipeline_learns_and_predicts(first):
    pipeline, alone = first | model(), model().partial_fit(ROWS)
    for row in DICTS:
        pipeline.learn_one(row)
    assert releases(pipeline[-1]) == releases(alone)
    assert [pipeline.predict_one(row) for row in DICTS[:9]] == alone.predict(ROWS[:9]).tolist()
    assert pipeline[-1].predict_one(x=DICTS[0]) == alone.predict_one(DICTS[0])


def test_a_scaler_and_batches():
    pipeline, frame = preprocessing.StandardScaler() | model(), pd.DataFrame(DICTS)
    pipeline.learn_one(DICTS[0])
    pipeline.learn_many(frame)
    assert (pipeline[-1].n_steps_, len(pipeline.predict_many(frame))) == (601, 600)
    assert model().predict_many(frame[5:7]).to_dict() == dict(
        enumerate(model().predict(ROWS[5:7]), 5)
    )
    twin = pipeline.clone({"PrivateClustering": {"epsilon": 2}})[-1]
    assert (twin.n_steps_, twin.epsilon, pipeline[-1].epsilon) == (0, 2, 1)


def test_a_clone_never_shares_a_run():
    running = model().partial_fit(ROWS)
    assert releases(running.clone().partial_fit(ROWS)) == releases(running)
    copied = running.clone(include_attributes=True)
    assert releases(copied) == releases(running)
    with pytest.raises(StateError, match="released values only"):
        copied.learn_one(DICTS[0])
    with pytest.raises(InputError, match="not a mutable attribute"):
        running.mutate({"epsilon": 9})


def test_one_row_under_either_name():
    for call in (model().learn_one, model().predict_one):
        call(row=None), call(x=None)
        for arguments in ({}, {"row": None, "x": None}):
            with pytest.raises(TypeError, match="one row"):
                call(**arguments)
