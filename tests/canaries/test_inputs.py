"""What the estimator is fed: the argument needs neighbors, inside the bounds."""

from functools import partial

import numpy as np
import pytest

from benchmarks.canaries.cases import BOUNDS, profile
from benchmarks.canaries.clusterers import Batches, Grid, Histogram, Lloyd, Windows
from dpstream import PrivateClustering
from dpstream.bounds import Box
from dpstream_checks.canaries import probes, readings
from dpstream_checks.canaries.inspection import inspect
from dpstream_checks.canaries.lab import Lab
from dpstream_checks.canaries.scripts import Stage, lay_out
from dpstream_checks.canaries.subject import Release, Subject, Transcript

SQUARE = Box.checked(*BOUNDS)
STAGES = [
    Stage(SQUARE, 3, 1.0),
    Stage(SQUARE, 2, 1.0, period=100),
    Stage(Box.checked([5], [6]), 1, 8.0),
    Stage(Box.checked([0, 7, -1e9, 2], [1e-3, 7, 1e9, 2]), 4, 1.0),
]


class Recorder:
    cluster_centers_ = np.zeros((1, 2))

    def __init__(self, seen, rng):
        self.partial_fit = seen.append


def fed(script, neighbors, coins):
    seen = []
    Subject(partial(Recorder, seen), 2, True, neighbors).play(script, coins, None)
    return seen


@pytest.mark.parametrize("stage", STAGES)
def test_every_row_is_in_the_bounds_and_no_call_is_short(stage):
    for probe in probes.catalog(streaming=True):
        script = lay_out(probe, stage, seed=0)
        rows = np.concatenate([script.rows, script.decoys])
        assert ((stage.box.lower <= rows) & (rows <= stage.box.upper)).all()
        crowds = np.cumsum(script.crowd_of >= 0)[np.array(script.round_ends) - 1]
        assert np.diff([0, *crowds]).min() > stage.clusters
        assert all(end % (stage.period or 1) == 0 for end in script.round_ends)


@pytest.mark.parametrize("neighbors", ["blank", "remove", "replace", "either"])
def test_one_coin_changes_one_row(neighbors):
    rng = np.random.default_rng(0)
    for probe in probes.catalog(streaming=True):
        script = lay_out(probe, STAGES[0], seed=0)
        heads, canary = rng.random(len(script.spots)) < 0.5, rng.integers(len(script.spots))
        tails = heads.copy()
        heads[canary], tails[canary] = True, False
        calls = zip(fed(script, neighbors, heads), fed(script, neighbors, tails), strict=True)
        ((present, absent),) = (c for c in calls if not np.array_equal(*c, equal_nan=True))
        same = np.isclose(present[: len(absent)], absent, rtol=0, atol=0, equal_nan=True)
        at = np.append(same.all(axis=1), False).argmin()
        rest = absent if neighbors == "remove" else np.delete(absent, at, axis=0)
        np.testing.assert_array_equal(np.delete(present, at, axis=0), rest)
        assert np.isnan(absent[at : at + 1]).any() == (neighbors == "blank")


def test_no_two_runs_share_noise_and_the_coins_are_not_drawn_from_it():
    draws = []

    def make(rng):
        draws.append(rng.random(3))
        return Recorder([], rng)

    lab = Lab(Subject(make, 2, True, "blank"), STAGES[0], 0, lambda: None)
    script = lab.script(next(p for p in probes.catalog(False) if p.sites_per_center == 1))
    coins = np.concatenate([lab.sample(script, 0, fewest=100).coins for _ in range(2)])
    assert len(np.unique(draws)) == 600
    assert 0.4 < coins.mean() < 0.6 and 0.4 < (coins == (np.array(draws) < 0.5)).mean() < 0.6


@pytest.mark.parametrize("probe", probes.catalog(True)[-3:])
def test_wild_outputs_give_finite_readings(probe):
    script = lay_out(probe, STAGES[0], seed=0)
    points = np.array([[np.nan, 0], [np.inf, 1], [1e300, -1e300]])
    releases = [Release(9, points, points[:, 0]), Release(3, points[:1], np.ones(1))]
    centers = [Release(0, points[:0]), Release(10**9, points)]
    assert np.isfinite(readings.read(script, Transcript(centers, releases))).all()


def test_a_release_at_every_step_is_read_in_bounded_memory():
    script = lay_out(probes.catalog(True)[-3], STAGES[0], seed=0)
    steps = np.flatnonzero(script.crowd_of >= 0)
    releases = [Release(step + 1, script.rows[[step]], np.ones(1)) for step in steps]
    bounded = readings._bounded(releases)
    assert len(bounded) <= 200 < len(releases)
    assert sum(release.weights.sum() for release in bounded) == len(steps)


class EveryRow(Windows):
    size = 1

    def move_to(self, totals):
        self.cluster_centers_ = totals[:, 1:]


class Filling(Lloyd):
    def fit(self, rows):
        return super().fit(np.nan_to_num(rows))


class Dropping(Windows):
    def partial_fit(self, rows):
        return super().partial_fit(rows[~np.isnan(rows).any(axis=1)])


class Poisoned(Lloyd):
    def fit(self, rows):
        self.cluster_centers_ = self.cluster_centers_ + rows.mean() if len(rows) else None


@pytest.mark.parametrize(
    "make, neighbors, period, coreset",
    [
        (partial(profile, "practical"), "blank", None, "steps"),
        (partial(profile, "practical", k=1), "blank", None, "steps"),
        (Windows, "blank", 100, "snapshots"),
        (Lloyd, "remove", None, "snapshots"),
        (Histogram, "remove", None, "snapshots"),
        (Filling, "remove", None, "snapshots"),
        (Poisoned, "remove", None, "snapshots"),
        (Batches, "remove", None, "snapshots"),
        (partial(Windows, blanks=False), "either", 100, "snapshots"),
        (partial(EveryRow, blanks=False), "either", None, "snapshots"),
        (Dropping, "either", 100, "snapshots"),
    ],
)
def test_a_neighbor_is_what_the_estimator_can_be_held_to(make, neighbors, period, coreset):
    found = inspect(make, SQUARE, None, lambda: None)
    assert (found.subject.neighbors, found.period) == (neighbors, period)
    assert found.subject.coreset == coreset


class CoarseFilling(Grid):
    """Its centers are the fullest cells, which on many rows the noise seldom changes."""

    def fit(self, rows):
        middles, counts = self.noisy_cells(np.nan_to_num(rows))
        self.cluster_centers_ = middles[np.argsort(-counts)[:2]]


class FillingSubclass(PrivateClustering):
    def partial_fit(self, rows):
        return super().partial_fit(np.nan_to_num(rows))


@pytest.mark.parametrize(
    "make, neighbors",
    [
        (partial(profile, "practical", k=1), "blank"),
        (lambda rng: FillingSubclass(1, bounds=BOUNDS, random_state=rng), "either"),
        (Filling, "either"),
        (CoarseFilling, "either"),
        (Windows, "either"),
        (Dropping, "either"),
        (Lloyd, "remove"),
    ],
)
def test_noise_of_its_own_is_not_taken_for_a_use_of_blanks(make, neighbors):
    own = np.random.default_rng(0)
    found = inspect(lambda rng: make(own), SQUARE, None, lambda: None)
    assert found.subject.neighbors == neighbors
    assert any("pass neighbors=" in note for note in found.notes) == (neighbors == "either")


def test_step_numbers_are_not_read_where_they_would_count_the_canaries():
    subject = inspect(partial(profile, "practical"), SQUARE, "remove", lambda: None).subject
    assert (subject.history, subject.coreset) == (False, "snapshots")
