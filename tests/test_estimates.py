"""`cluster_sizes_` and `inertia_`, the end of `fit`, and the manual's way to choose k."""

import pickle
import re
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from attrs import frozen

from dpstream import PrivateClustering, VacuousGuaranteeWarning
from dpstream.bounds import Box
from dpstream.geometry import count_changes
from tests.compatibility.test_stored import stored
from tests.streams import PLANTED, planted, ratio, releases

# The clusters are unequal, so that sizes in the wrong order show.
ROWS = planted(12_000, centers=PLANTED[[0, 0, 0, 1, 1, 2]])


def make(k=3, **options):
    return PrivateClustering(k, **{"bounds": (0, 1), "random_state": 0, **options})


def estimates(model):
    return model.cluster_sizes_.tolist(), model.inertia_


def past_estimates(model):
    return [(entry.step, entry.sizes.tolist(), entry.inertia) for entry in model.history_]


def assert_near(sizes, inertia, rows, centers, p=2):
    distances = np.linalg.norm(rows[:, None] - centers, axis=2)
    counts = np.bincount(distances.argmin(axis=1), minlength=len(centers))
    assert np.abs(sizes - counts).sum() < 0.08 * len(rows)
    assert 0.7 < inertia / (distances.min(axis=1) ** p).sum() < 1.5


def assert_those_of_the_coreset(sizes, inertia, coreset, centers, step=np.inf):
    weights = coreset.weights * (coreset.steps <= step)
    squared = ((coreset.points[:, None] - centers) ** 2).sum(axis=2)
    assert sizes.tolist() == np.bincount(squared.argmin(axis=1), weights, len(centers)).tolist()
    assert inertia == pytest.approx(weights @ squared.min(axis=1), rel=1e-3, abs=1e-6)


@pytest.mark.parametrize("p", [1, 2])
@pytest.mark.parametrize(("unit", "origin"), [(1, 0), (5000, -70_000), (1e-4, 3)])
def test_estimates_are_near_the_truth_in_the_users_units(p, unit, origin):
    rows = ROWS * unit + origin
    model = make(p=p, bounds=(origin, origin + unit)).fit(rows)
    assert_near(model.cluster_sizes_, model.inertia_, rows, model.cluster_centers_, p)
    assert (model.cluster_sizes_.dtype, type(model.inertia_)) == (np.int64, float)


@pytest.mark.parametrize("p", [1, 2])
def test_scaled_columns_give_inertia_in_the_units_of_score(p):
    units = np.array([0.01, 300])
    model = make(p=p, bounds=([0, 0], units), scale_columns=True).fit(ROWS * units)
    centers = model.cluster_centers_ / units * 300
    assert_near(model.cluster_sizes_, model.inertia_, ROWS * 300, centers, p)
    assert 0.7 < model.inertia_ / -model.score(ROWS * units) < 1.5


def test_an_entry_keeps_the_estimates_of_its_step():
    model = make(tolerance=0).partial_fit(ROWS)
    assert past_estimates(model)[0] == (1, [0, 0, 0], 0)
    for step, *then in past_estimates(model)[-3:]:
        assert estimates(make(tolerance=0).partial_fit(ROWS[:step])) == tuple(then)
    last = model.history_[-1]
    assert_near(last.sizes, last.inertia, ROWS[: last.step], last.centers)


def test_rows_that_cause_no_release_change_nothing():
    model = make().fit(ROWS)
    before = estimates(model), past_estimates(model), releases(model)
    model.partial_fit(ROWS[:200]).learn_one([1, 1])
    model.learn_one(None)
    model.cluster_sizes_[:] = 0
    assert (estimates(model), past_estimates(model), releases(model)) == before
    assert model.partial_fit(ROWS[:2000]).flush().cluster_sizes_.sum() > sum(before[0][0]) + 1500


def test_before_the_first_row():
    assert estimates(make(bounds=([0, 0], [1, 1]))) == ([0, 0, 0], 0)
    assert not hasattr(make(), "cluster_sizes_") and not hasattr(make(), "inertia_")
    assert estimates(make().fit([[np.nan, np.nan]])) == ([0, 0, 0], 0)


@pytest.mark.parametrize("p", [1, 2])
def test_a_pickle_and_a_state_keep_the_estimates(p, tmp_path):
    model = make(p=p).partial_fit(ROWS)
    model.save(tmp_path / "state")
    for copy in (pickle.loads(pickle.dumps(model)), PrivateClustering.load(tmp_path / "state")):
        assert (estimates(copy), past_estimates(copy)) == (estimates(model), past_estimates(model))


@pytest.mark.parametrize("family", ["unversioned", "version-1"])
@pytest.mark.parametrize("profile", ["practical", "paper-tuned"])
def test_an_older_pickle_estimates_from_its_coreset(family, profile):
    model = pickle.loads(stored(f"{family}-{profile}.pickle"))
    assert all(entry.sizes is None and entry.inertia is None for entry in model.history_)
    shown = model.cluster_sizes_, model.inertia_, model.coreset_, model.cluster_centers_
    assert_those_of_the_coreset(*shown)
    assert estimates(pickle.loads(pickle.dumps(model))) == estimates(model)


def test_the_tuned_profile_estimates_from_its_coreset():
    model = make(profile="paper-tuned", horizon=6000).fit(ROWS[:6000])
    coreset = model.coreset_
    assert_those_of_the_coreset(
        model.cluster_sizes_, model.inertia_, coreset, model.cluster_centers_
    )
    for entry in model.history_:
        assert_those_of_the_coreset(entry.sizes, entry.inertia, coreset, entry.centers, entry.step)
    assert len(model.history_) > 2


def test_the_paper_profile_counts_only_what_it_has_released():
    with pytest.warns(VacuousGuaranteeWarning):
        model = make(profile="paper", horizon=20).fit(ROWS[:20])
    shown = model.cluster_sizes_, model.inertia_, model.coreset_, model.cluster_centers_
    assert_those_of_the_coreset(*shown)
    assert model.cluster_sizes_.sum() != 20


@frozen(eq=False)
class Fixed:
    centers: np.ndarray

    def insert(self, points):
        return self


def test_a_custom_clusterer_gets_estimates_for_its_own_centers_which_fit_keeps():
    places = PLANTED[::-1] + 0.1
    model = make(clusterer=Fixed(Box.cube(2).to_ball(places))).fit(ROWS)
    assert model.cluster_centers_ == pytest.approx(places, abs=1e-4)
    assert_near(model.cluster_sizes_, model.inertia_, ROWS, places)


def assert_history_adds_up(model):
    history = model.history_
    assert history[0].step == 1
    assert all(earlier.step < later.step for earlier, later in pairwise(history))
    shown = [ROWS[:0], *(entry.centers for entry in history)]
    changes = [count_changes(*pair) for pair in pairwise(shown)]
    assert (sum(changes), min(changes) > 0) == (model.n_changes_, True)
    assert (shown[-1] == model.cluster_centers_).all()


def test_fit_has_one_entry_for_a_step_even_if_that_step_changed_the_centers():
    changes = [entry.step for entry in make(tolerance=0).partial_fit(ROWS[:-500]).history_]
    for steps in (1, 2, changes[1], changes[-1], changes[-1] + 500):
        model = make(tolerance=0).fit(ROWS[:steps])
        assert_history_adds_up(model)
        streamed = make(tolerance=0).partial_fit(ROWS[:steps]).flush()
        assert releases(model)[1:] == releases(streamed)[1:]
        earlier = [entry for entry in releases(streamed)[0] if entry[0] < steps]
        assert [entry for entry in releases(model)[0] if entry[0] < steps] == earlier


def test_fit_ends_with_better_centers_than_a_flush():
    fitted, flushed = make(tolerance=50).fit(ROWS), make(tolerance=50).partial_fit(ROWS).flush()
    assert ratio(ROWS, fitted.cluster_centers_) < 1.05 < ratio(ROWS, flushed.cluster_centers_)
    assert past_estimates(fitted)[-1] == (len(ROWS), *estimates(fitted))


def test_partial_fit_goes_on_from_the_centers_of_fit():
    model = make(tolerance=50).fit(ROWS)
    fitted = releases(model)[0]
    assert releases(model.partial_fit(ROWS[:3000]).flush())[0] == fitted
    model = make().fit(ROWS)
    fitted = releases(model)[0]
    later = releases(model.partial_fit(1 - ROWS).flush())[0]
    assert (later[: len(fitted)], model.n_steps_) == (fitted, 2 * len(ROWS))
    assert len(later) > len(fitted)
    assert_history_adds_up(model)


@pytest.mark.parametrize("k", [2, 3, 4, 6])
def test_the_manuals_example_picks_the_planted_k(k):
    manual = (Path(__file__).parents[1] / "docs/cluster.md").read_text("utf-8")
    example = re.search(r"### Choosing k\n.*?```python\n(.*?)```", manual, re.DOTALL)[1]
    angles = 2 * np.pi * np.arange(k) / k
    sites = 0.5 + 0.35 * np.column_stack([np.cos(angles), np.sin(angles)])
    names = {"rows": planted(20_000, k, sites, 0.02), "bounds": (0, 1), "PrivateClustering": make}
    exec(example, names)
    assert names["best"] == k
