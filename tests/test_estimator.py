import copy
import os
import pickle
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from attrs import evolve, frozen
from sklearn.base import clone, is_clusterer
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from dpstream import (
    InfeasibleError,
    InputError,
    PrivateClustering,
    StateError,
    VacuousGuaranteeWarning,
)
from dpstream.geometry import count_changes
from tests.streams import PLANTED, planted, ratio, releases

ROWS = planted(3000)
NAMED = {"x": (0, 1), "y": (0, 1)}


def model(**changed):
    defaults = {"n_clusters": 3, "bounds": ([0, 0], [1, 1]), "random_state": 0}
    return PrivateClustering(**{**defaults, **changed})


@pytest.mark.parametrize(
    ("changed", "cause"),
    [
        ({"epsilon": 0}, "epsilon must be positive"),
        ({"epsilon": float("nan")}, "epsilon must be a finite number"),
        ({"epsilon": "1"}, "epsilon must be a finite number"),
        ({"epsilon": 1e-30}, "epsilon is too small"),
        ({"delta": -0.1}, "delta must be at least 0"),
        ({"delta": 1}, "delta must be at least 0 and below 1"),
        ({"n_clusters": 0}, "n_clusters .* at least 1"),
        ({"n_clusters": 2.5}, "whole number"),
        ({"n_clusters": 10**9}, "at most 1024"),
        ({"p": 0.5}, "p must be at least 1"),
        ({"bounds": None}, "bounds are required"),
        ({"bounds": ([0, 1], [1, 0])}, "inverted in column 2"),
        ({"bounds": (0, np.inf)}, "bounds must be finite"),
        ({"bounds": (1, 1)}, "single point"),
        ({"bounds": ([0, 0], [1, 1, 1])}, "bounds must be"),
        ({"bounds": 5}, "bounds must be"),
        ({"bounds": ([0] * 3, [1] * 3)}, "wrong width"),
        ({"profile": "best"}, "profile must be one of"),
        ({"profile": "paper"}, "needs a horizon"),
        ({"profile": "paper-tuned"}, "needs a horizon"),
        ({"clusterer": 3}, "clusterer must have"),
        ({"tolerance": Fraction(10**400)}, "tolerance is too large"),
        ({"tolerance": True}, "tolerance must be a finite number"),
        ({"horizon": 0}, "horizon must be at least 1"),
        ({"random_state": "seed"}, "random_state"),
    ],
)
def test_a_bad_parameter_is_named(changed, cause):
    with pytest.raises(InputError, match=cause):
        model(**changed).partial_fit(ROWS)


@pytest.mark.parametrize("profile", ["practical", "paper-tuned"])
def test_bad_rows_are_named_and_change_nothing(profile):
    disturbed, calm = (model(profile=profile, horizon=2000) for _ in range(2))
    disturbed.partial_fit(ROWS[:1001])
    for call, rows, cause in [
        (disturbed.partial_fit, np.zeros((5, 3)), "wrong width"),
        (disturbed.partial_fit, [[0.1, 0.1], [0.1]], "wrong width"),
        (disturbed.partial_fit, [0.1, 0.1], "2-D"),
        (disturbed.partial_fit, [[0.1, 0.1], [0.1, "far"]], "hold numbers"),
        (disturbed.partial_fit, ROWS[:5] * 1j, "real numbers"),
        (disturbed.partial_fit, ROWS[:1000], "past the horizon"),
        (disturbed.partial_fit, iter(ROWS), "list of rows"),
        (disturbed.learn_one, [0.1], "wrong width"),
        (disturbed.learn_one, 0.1, "flat sequence"),
    ]:
        with pytest.raises(InputError, match=cause):
            call(rows)
    disturbed.partial_fit(ROWS[1001:2000])
    with pytest.raises(InputError, match="past the horizon"):
        disturbed.learn_one(None)
    assert releases(disturbed) == releases(calm.partial_fit(ROWS[:2000]))
    assert disturbed.n_steps_ == 2000


def test_a_first_step_of_unknown_width_is_refused():
    """Otherwise the centers would appear at the first point, and so reveal it."""
    with pytest.raises(InputError, match="must show the width"):
        model(bounds=(0, 1)).learn_one(None)


def test_threads_take_turns():
    shared = model().partial_fit(ROWS[:10])
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(shared.partial_fit, [ROWS] * 8))
    assert releases(shared) == releases(model().partial_fit(np.vstack([ROWS[:10], *[ROWS] * 8])))


def test_a_failed_first_batch_does_not_fix_the_width():
    fresh = model(bounds=(0, 1), horizon=10)
    with pytest.raises(InputError, match="horizon"):
        fresh.partial_fit(np.zeros((11, 5)))
    assert fresh.partial_fit(ROWS[:10]).cluster_centers_.shape == (3, 2)


@pytest.mark.parametrize("profile", ["practical", "paper-tuned", "paper"])
def test_there_are_k_centers_from_before_the_first_step(profile):
    fresh = model(profile=profile, horizon=2, bounds=([10, 0], [20, 1]))
    with warnings.catch_warnings(action="ignore", category=VacuousGuaranteeWarning):
        before = fresh.cluster_centers_
        assert (fresh.predict(before[:1])[0], fresh.n_changes_) == (0, 0)
        fresh.learn_one([11, 0.5])
    assert (fresh.cluster_centers_ == before).all()
    assert before.shape == (3, 2)
    assert before[0].tolist() == [15, 0.5]
    assert (fresh.n_changes_, fresh.history_[0].step) == (3, 1)
    assert fresh.budget_.epsilon <= 1


def test_paper_warns_when_vacuous_and_refuses_what_cannot_finish():
    with pytest.warns(VacuousGuaranteeWarning):
        model(profile="paper", horizon=3).partial_fit(ROWS[:3])
    with pytest.raises(InfeasibleError, match="hours"):
        model(profile="paper", horizon=10**8).partial_fit(ROWS[:3])


@pytest.mark.parametrize("delta", [0, 1e-6])
def test_paper_tuned_finds_planted_clusters(delta):
    rows = planted(20_000, spread=0.08)
    tuned = model(profile="paper-tuned", horizon=len(rows), delta=delta).partial_fit(rows)
    assert ratio(rows, tuned.cluster_centers_) < 2
    assert (tuned.budget_.epsilon <= 1, tuned.budget_.delta) == (True, 0)


def test_changes_are_those_of_the_centers_seen_after_each_step():
    watched, last, changes = model(), np.empty((0, 2)), 0
    for row in ROWS:
        watched.learn_one(row)
        changes += count_changes(last, last := watched.cluster_centers_)
    assert watched.n_changes_ == changes > 3


@pytest.mark.filterwarnings("ignore:these columns are not in the order")
def test_every_shape_of_row_gives_the_same_releases():
    rows = ROWS.copy()
    rows[:3] = rows[40, 1] = np.nan
    expected = releases(model().partial_fit(rows))
    frame = pd.DataFrame({"note": "text", "y": rows[:, 1], "x": rows[:, 0]})
    lists = [None if np.isnan(row).any() else row.tolist() for row in rows]
    for bounds, table in [
        (NAMED, frame),
        (NAMED, frame.convert_dtypes()),
        (NAMED, frame.convert_dtypes().astype(object)),
        (NAMED, pa.table(frame)),
        (NAMED, frame.to_dict("records")),
        (NAMED, rows),
        ((0, 1), frame[["x", "y"]]),
        ((0, 1), np.ma.masked_equal(np.nan_to_num(rows, nan=-1), -1)),
        ((0, 1), lists),
    ]:
        assert releases(model(bounds=bounds).partial_fit(table)) == expected
    by_dict = model()
    for step, row in enumerate(lists):
        pairs = row and [("x", row[0]), ("y", row[1])]
        by_dict.learn_one(pairs and dict(pairs if step < 10 else pairs[::-1]))
    assert releases(by_dict) == expected
    with pytest.raises(InputError, match="column 'y' is missing"):
        by_dict.learn_one({"x": 0.5, "Y": 0.5})


def test_rows_outside_the_bounds_are_clamped():
    wild = np.where(ROWS > 0.8, np.inf, np.where(ROWS < 0.2, -1e300, ROWS))
    assert releases(model().fit(wild)) == releases(model().fit(wild.clip(0, 1)))


def test_a_reused_buffer_does_not_change_rows_that_wait():
    reusing, buffer = model(), np.empty(2)
    for buffer[:] in ROWS:
        reusing.learn_one(buffer)
    assert releases(reusing) == releases(model().partial_fit(ROWS))


@pytest.mark.parametrize("rows", [ROWS[:1], np.tile(ROWS[0], (3, 1)), np.full((9, 2), np.nan)])
def test_tiny_streams_give_k_centers_in_the_box(rows):
    centers = model(n_clusters=5).fit(rows).cluster_centers_
    assert centers.shape == (5, 2)
    assert ((centers >= 0) & (centers <= 1)).all()


@pytest.mark.parametrize("p", [1, 2, 32])
def test_identical_points_are_found(p):
    centers = model(p=p).fit(np.tile([0.3, 0.9], (5000, 1))).cluster_centers_
    assert np.linalg.norm(centers - [0.3, 0.9], axis=1).min() < 0.005


def test_scaled_columns_let_a_narrow_one_count():
    rows = planted(8000, centers=np.array([[0.5, 0.1], [0.5, 0.9]])) * [1000, 1]
    scaled = model(n_clusters=2, bounds=([0, 0], [1000, 1]), scale_columns=True).fit(rows)
    assert sorted(scaled.cluster_centers_[:, 1]) == pytest.approx([0.1, 0.9], abs=0.02)
    assert len(set(scaled.predict(rows[rows[:, 1] < 0.5]))) == 1


def test_flush_publishes_once():
    """Step 3,007 is inside a round, which has 31 rows by then. So only a flush releases there."""
    flushed = model(epsilon=2).partial_fit(np.tile([0.9, 0.9], (3007, 1)))
    before = releases(flushed)[3]
    once = releases(flushed.flush())
    assert set(once[3][len(before) :]) == {3007}
    assert releases(flushed.flush()) == once


def test_unseeded_runs_differ_and_a_generator_is_a_seed():
    assert releases(model(random_state=None).fit(ROWS)) != releases(
        model(random_state=None).fit(ROWS)
    )
    first, second = (model(random_state=np.random.default_rng(1)).fit(ROWS) for _ in range(2))
    assert releases(first) == releases(second)


def test_another_online_algorithm_plugs_in():
    @frozen
    class Heaviest:
        centers: np.ndarray
        weight: int = 0

        def insert(self, arrivals):
            row = arrivals.weights.argmax()
            if arrivals.weights[row] <= self.weight:
                return self
            return evolve(self, centers=arrivals.points[[row]], weight=arrivals.weights[row])

    for profile in ("practical", "paper-tuned"):
        plugged = model(
            n_clusters=1, profile=profile, horizon=3000, clusterer=Heaviest(np.zeros((1, 2)))
        )
        coreset = plugged.fit(ROWS).coreset_
        assert (plugged.cluster_centers_ == coreset.points[coreset.weights.argmax()]).all()
    with pytest.raises(InputError, match=r"shape \(3, 2\)"):
        model(clusterer=Heaviest(np.zeros((1, 2)))).fit(ROWS)


def test_scikit_learn_conventions():
    fitted = model().fit(ROWS)
    assert is_clusterer(fitted)
    assert clone(fitted).get_params() == fitted.get_params()
    assert clone(fitted).n_steps_ == 0
    assert releases(fitted.fit(ROWS)) == releases(clone(fitted).fit(ROWS))
    distances = np.linalg.norm(ROWS[:, None] - fitted.cluster_centers_, axis=2)
    assert fitted.transform(ROWS) == pytest.approx(distances)
    assert (fitted.predict(ROWS) == distances.argmin(axis=1)).all()
    assert fitted.score(ROWS) == pytest.approx(-(distances.min(axis=1) ** 2).sum())
    assert fitted.predict([[np.nan, 0], None]).tolist() == [-1, -1]
    pipeline = make_pipeline(FunctionTransformer(np.sqrt), model()).fit(ROWS**2)
    assert len(set(pipeline.predict(PLANTED**2))) == 3
    search = GridSearchCV(model(), {"n_clusters": [1, 3]}, cv=2).fit(ROWS)
    assert search.best_params_ == {"n_clusters": 3}


def test_the_core_imports_no_optional_library():
    optional = {"sklearn", "river", "narwhals", "pandas", "polars", "matplotlib"}
    used = "dpstream.PrivateClustering(bounds=(0, 1)).fit([[0, 1]]).transform([[1, 1]])"
    code = f"import sys, dpstream.cli; {used}; print({optional} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_parameters_cannot_change_during_a_run():
    running = model().partial_fit(ROWS).set_params(epsilon=5)
    with pytest.raises(StateError, match="epsilon changed"):
        running.partial_fit(ROWS)
    assert running.set_params(epsilon=1.0).partial_fit(ROWS).n_steps_ == 6000
    assert running.set_params(epsilon=5).fit(ROWS).budget_.epsilon == 5


def test_new_parameters_change_nothing_that_a_run_shows():
    def shown(of):
        return of.inertia_, of.score(ROWS), of.transform(ROWS[:1]).to_dict()

    fitted = model(p=Fraction(3, 2)).set_output(transform="pandas").fit(ROWS[:900])
    expected, early = shown(fitted), copy.copy(fitted)
    for changed in (fitted, early):
        changed.set_params(p=1, n_clusters=5)
        assert shown(changed) == shown(copy.copy(changed)) == expected
    assert early.fit(ROWS[:900]).score(ROWS) == pytest.approx(
        -early.transform(ROWS).min(axis=1).sum()
    )


def test_a_loaded_model_has_every_parameter(tmp_path):
    given = {"n_clusters": 2, "epsilon": 3, "delta": 0, "bounds": NAMED, "p": 1, "horizon": 9}
    given |= {"random_state": 4, "scale_columns": True, "max_rows_per_person": 5, "tolerance": 0}
    model(**given).save(tmp_path / "state")
    loaded = PrivateClustering.load(tmp_path / "state").get_params()
    assert loaded == given | {"profile": "practical", "clusterer": None}


def test_returned_arrays_cannot_corrupt_the_state():
    fitted = model().fit(ROWS)
    expected = releases(fitted), fitted.cluster_centers_.tolist()
    for array in (fitted.cluster_centers_, fitted.coreset_.points, fitted.history_[-1].centers):
        array.setflags(write=True)
        array[:] = 0
    assert (releases(fitted), fitted.cluster_centers_.tolist()) == expected


@pytest.mark.parametrize("profile", ["practical", "paper-tuned"])
@pytest.mark.parametrize(
    "duplicate", [copy.copy, copy.deepcopy, lambda m: pickle.loads(pickle.dumps(m))]
)
def test_a_copy_predicts_and_refuses_to_learn(profile, duplicate, tmp_path):
    original = model(profile=profile, horizon=4000).partial_fit(ROWS)
    twin = duplicate(original)
    assert (releases(twin), twin.n_steps_) == (releases(original), 3000)
    assert (twin.predict(ROWS) == original.predict(ROWS)).all()
    assert twin.random_state is None
    for call in (twin.flush, lambda: twin.learn_one(None), lambda: twin.save(tmp_path / "s")):
        with pytest.raises(StateError, match="released values only"):
            call()
    assert original.partial_fit(ROWS[:5]).n_steps_ == 3005


def test_a_pickle_depends_on_nothing_that_is_unreleased():
    """Two keys and two sets of rows that have released the same give the same bytes."""
    first, second = (
        model(epsilon=0.01, random_state=s).partial_fit(planted(99, s)) for s in (1, 2)
    )
    assert pickle.dumps(first) == pickle.dumps(second)


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("call", ["learn_one", "partial_fit", "flush", "save"])
def test_a_forked_process_cannot_go_on(call, tmp_path):
    arguments = {"learn_one": [ROWS[0]], "partial_fit": [ROWS], "save": [tmp_path / "state"]}
    parent = model().partial_fit(ROWS)
    if (child := os.fork()) == 0:
        try:
            getattr(parent, call)(*arguments.get(call, ()))
        except StateError:
            os._exit(7)
        finally:
            os._exit(0)
    assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == 7
