import math

import numpy as np
import pytest
from attrs import evolve
from scipy import stats
from sklearn.cluster import KMeans

from dpstream.consistent import ConsistentClustering
from dpstream.errors import InputError
from dpstream.geometry import WeightedSet, count_changes, to_lattice
from dpstream_spec import consistency_bounds as bounds

SITES = np.array([[-0.3, 0.0], [0.3, 0.1], [0.0, -0.3], [0.05, 0.3]])


def start(**changes):
    settings = {"k": 4, "dimension": 2, "p": 2, "total_weight": 10**6, "seed": 0}
    return ConsistentClustering.start(**settings | changes)


def planted(count, seed=0, heaviest=200):
    """The clusters arrive one after another, so the centers have to follow."""
    rng = np.random.default_rng(seed)
    points = SITES.repeat(count // 4, axis=0) + rng.normal(0, 0.02, (count, 2))
    return WeightedSet(to_lattice(points), rng.integers(1, heaviest, count))


def line():
    """More heavy points than a summary for k = 1 may hold."""
    points = np.random.default_rng(0).uniform(-0.5, 0.5, (800, 1))
    return WeightedSet(to_lattice(points), [1000] * 800)


def rows(data):
    return [WeightedSet(data.points[[i]], data.weights[[i]]) for i in range(len(data))]


def test_centers_start_at_the_origin_and_then_repeat_the_few_points():
    state = start()
    assert state.centers.tolist() == [[0, 0]] * 4
    assert state.insert(WeightedSet.empty(2)).centers is state.centers
    assert state.insert(WeightedSet([[0.25, 0]], [0])).centers is state.centers
    two = state.insert(WeightedSet([[0.25, 0], [-0.25, 0], [0.25, -0.0]], [5, 5, 5]))
    assert sorted(two.centers.tolist()) == [[-0.25, 0]] + [[0.25, 0]] * 3
    assert not two.centers.flags.writeable


@pytest.mark.parametrize("p", [1, 1.5, 2, 4])
@pytest.mark.parametrize("slack", [1.05, 3])
def test_planted_clusters_are_found_with_few_changes(p, slack):
    state, changes = start(p=p, slack=slack), 0
    for row in rows(planted(400, heaviest=2000)):
        before, state = state, state.insert(row)
        changes += count_changes(before.centers, state.centers)
    assert np.linalg.norm(SITES[:, None] - state.centers, axis=2).min(axis=1).max() < 0.08
    assert changes < 100


def test_a_tight_slack_ends_near_offline_k_means():
    rng = np.random.default_rng(1)
    data = WeightedSet(to_lattice(rng.uniform(-0.35, 0.35, (500, 2))), rng.integers(1, 900, 500))
    offline = KMeans(8, n_init=5, random_state=0).fit(data.points, sample_weight=data.weights)
    assert data.cost(start(k=8, slack=1.05).insert(data).centers, 2) < 1.15 * offline.inertia_


def test_steps_are_pure_and_ignore_how_rows_are_cut():
    data, first = line(), start(k=1, dimension=1, p=1)
    state = first
    for row in rows(data):
        state = state.insert(row)
    whole = first.insert(data)
    assert whole.attempt == state.attempt > 0
    assert whole.summary.moved == state.summary.moved
    assert sorted(whole.centers.tolist()) == sorted(state.centers.tolist())


def test_the_coins_come_from_the_seed():
    moved = [start(seed=seed).insert(planted(40)).summary.moved for seed in (0, 0, 1)]
    assert moved[0] == moved[1] != moved[2]


@pytest.mark.parametrize("total_weight", [1, 1000, 10**15, 10**60])
def test_huge_weights_work_whatever_total_was_promised(total_weight):
    data = planted(40, heaviest=10**12)
    state = start(total_weight=total_weight).insert(data)
    assert state.summary.tally.counts.sum() == data.total
    if total_weight > 1:
        assert data.cost(state.centers, 2) < 3 * data.cost(SITES, 2)


def test_overflow_raises_the_guess_but_not_past_twice_the_optimum():
    data = line()
    state = start(k=1, dimension=1, p=1).insert(data)
    assert 1 < state.compression.guess(state.attempt) <= 2 * data.cost(np.zeros((1, 1)), 1)
    assert len(state.summary.weighted) <= bounds.summary_capacity(1, 1, 10**6)
    assert abs(state.centers[0, 0]) < 0.1


def test_a_summary_overflows_on_either_cap():
    summary = start().insert(planted(40)).summary
    assert not summary.overflows
    assert evolve(summary, moved=4 * 14 + 0.1).overflows
    assert evolve(summary, rules=evolve(summary.rules, most_points=3)).overflows


@pytest.mark.parametrize("pieces", [[6], [1] * 6, [2, 4]])
def test_a_weighted_insertion_has_the_law_of_single_ones(pieces):
    """The copies that join the old point are a geometric variable, cut off at 6."""
    compression, runs = start(k=1, total_weight=8).compression, 2000
    chance = 0.25**2 * 4  # z^p/f, with f = 1/(kL) and L = 4
    joined = []
    for seed in range(runs):
        summary, _ = evolve(compression, seed=seed).empty_summary(0).insert(np.zeros(2), 1)
        for copies in pieces:
            summary, _ = summary.insert(np.array([0.25, 0]), copies)
        joined.append(summary.tally.counts[summary.tally.find(np.zeros(2))] - 1)
        assert summary.moved == joined[-1] * 0.25**2
    law = [(1 - chance) ** i * chance for i in range(6)] + [(1 - chance) ** 6]
    assert stats.chisquare(np.bincount(joined), runs * np.array(law)).pvalue > 1e-3


def test_each_change_of_the_rounded_weights_is_one_event():
    summary, known = start().summary, {}
    data = planted(200, heaviest=20)
    for point, copies in zip(data.points, data.weights.tolist(), strict=True):
        summary, events = summary.insert(point, copies)
        for at, weighted in events:
            now = dict(zip(map(tuple, weighted.points), weighted.weights, strict=True))
            assert [key for key in now if now[key] != known.get(key)] == [tuple(at)]
            known = now
        assert sum(known.values()) == summary.weighted.total


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"k": 0}, "n_clusters"),
        ({"p": 0.5}, "p must"),
        ({"total_weight": 0}, "total weight"),
        ({"slack": 1}, "slack"),
        ({"slack": math.nan}, "slack"),
        ({"failure": 1}, "failure"),
    ],
)
def test_bad_parameters_are_named(change, cause):
    with pytest.raises(InputError, match=cause):
        start(**change)


@pytest.mark.parametrize(
    ("points", "weights", "cause"),
    [
        ([[0.1]], [1], "2 coordinates"),
        ([[0.1, math.nan]], [1], "finite"),
        ([[0.1, 0.1]] * 2, [2**62] * 2, "add up"),
    ],
)
def test_bad_arrivals_are_named(points, weights, cause):
    with pytest.raises(InputError, match=cause):
        start().insert(WeightedSet(points, weights))


def test_the_solver_ratio_solves_its_inequality():
    """By hand: r ≤ 5/0.99 for p = 1, and 0.99·r² − 8r − 9 ≤ 0 for p = 2."""
    assert bounds.local_search_ratio(1) == pytest.approx(2 * 5 / 0.99)
    root = (8 + math.sqrt(64 + 36 * 0.99)) / 1.98
    assert bounds.local_search_ratio(2) == pytest.approx(math.sqrt(2) * root)


def test_the_change_bound_is_linear_in_k_and_needs_slack():
    run = {"dimension": 2, "p": 2, "total_weight": 10**6}
    assert bounds.change_bound(k=80, **run) == pytest.approx(10 * bounds.change_bound(k=8, **run))
    assert bounds.change_bound(k=8, slack=2.2, **run) < math.inf
    assert bounds.change_bound(k=8, slack=2.1, **run) == math.inf


@pytest.mark.parametrize("p", [1, 2, 32])
def test_the_guarantee_is_finite_for_every_allowed_power(p):
    assert 1 < bounds.approximation_ratio(p, 1.05) < bounds.approximation_ratio(p) < math.inf
    assert 1 < bounds.additive_error(p) < math.inf
