"""The steps of spec/consistent-clustering.md, each checked with plain arithmetic of its own."""

import itertools
import math
from collections import Counter
from unittest.mock import patch

import numpy as np
import pytest
from attrs import evolve
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule

from dpstream.consistent import ConsistentClustering, robust, snap
from dpstream.consistent.epochs import Epochs, reconcile
from dpstream.consistent.local_search import local_search
from dpstream.consistent.robust import Record, descend, robustify
from dpstream.consistent.summary import Event
from dpstream.geometry import WeightedSet, count_changes, to_lattice
from dpstream_spec import consistency_bounds as bounds

ROUNDING = 1 + 1e-9

powers = st.sampled_from([1, 1.5, 2, 3])
seeds = st.integers(0, 2**32)
weights = st.one_of(st.integers(1, 5), st.integers(1, 3000), st.integers(1, 10**12))


def distances(points, centers):
    return np.linalg.norm(points[:, None] - centers[None], axis=2)


def norm(centers, data, p):
    return float(data.weights @ distances(data.points, centers).min(axis=1) ** p) ** (1 / p)


def clumps(seed, count, clusters=4):
    """Distinct weighted points, clustered at every scale, so that robust centers have to move."""
    rng = np.random.default_rng(seed)
    sites = rng.uniform(-0.3, 0.3, (clusters, 2))[rng.integers(clusters, size=count)]
    offsets = rng.uniform(-1, 1, (count, 2)) * 10 ** rng.uniform(-5, -1.3, (count, 1))
    return WeightedSet(to_lattice(sites + offsets), 2 ** rng.integers(0, 12, count)).merged()


def some_points(data, k, seed):
    return data.points[np.random.default_rng(seed).choice(len(data), k, replace=False)]


def events(seed, count):
    """Each point of a clumped set arrives, or doubles its weight, in random order."""
    points, counts = clumps(seed, count).points, Counter()
    for index in np.random.default_rng(seed).integers(len(points), size=2 * count).tolist():
        counts[index] = 2 * counts[index] or 1
        yield Event(points[index], WeightedSet(points[list(counts)], list(counts.values())))


class Insertions(RuleBasedStateMachine):
    @initialize(
        k=st.integers(1, 3),
        p=powers,
        slack=st.sampled_from([1.05, 2.2, 3.0]),
        total_weight=st.sampled_from([50, 10**6, 10**14]),
        seed=seeds,
    )
    def start(self, k, p, slack, total_weight, seed):
        self.k, self.p, self.slack, self.total_weight = k, p, slack, total_weight
        self.pool = clumps(seed, 30).points
        self.seen = WeightedSet.empty(2)
        self.state = ConsistentClustering.start(
            k=k, dimension=2, p=p, total_weight=total_weight, seed=seed, slack=slack, failure=0.5
        )

    @rule(rows=st.lists(st.tuples(st.integers(0, 29), weights), min_size=1, max_size=3))
    def insert(self, rows):
        arrivals = WeightedSet(
            [self.pool[i % len(self.pool)] for i, _ in rows], [w for _, w in rows]
        )
        before, self.state = self.state, self.state.insert(arrivals)
        self.seen += arrivals
        unchanged = count_changes(before.centers, self.state.centers) == 0
        assert (self.state.centers is before.centers) == unchanged

    @rule(row=st.tuples(st.integers(0, 29), weights))
    def overflow(self, row):
        """So few points would never force a rebuild on their own."""
        attempt = self.state.attempt
        self.state = evolve(self.state, summary=evolve(self.state.summary, moved=math.inf))
        self.insert([row])
        assert self.state.attempt > attempt

    @invariant()
    def counts_add_up_and_round_down(self):
        counts, rounded = self.state.summary.tally.counts, self.state.summary.weighted.weights
        assert counts.sum() == self.state.inputs.counts.sum() == self.seen.total
        assert ((counts < 2 * rounded) & (rounded <= counts) & (rounded & (rounded - 1) == 0)).all()

    @invariant()
    def caps_hold(self):
        guess = self.state.compression.guess(self.state.attempt)
        assert self.state.summary.moved <= 4 * (1 + 2**self.p + 3**self.p) * guess
        size = len(self.state.summary.weighted)
        assert size <= bounds.summary_capacity(self.k, self.p, self.total_weight)

    @invariant()
    def moved_pays_for_the_summary(self):
        """The norms on the input and on the counts differ by moved^(1/p) at most."""
        inputs, tally = self.state.inputs, self.state.summary.tally
        for centers in (self.state.centers, self.pool[:1], tally.points):
            if len(centers):
                on_input = norm(centers, WeightedSet(inputs.points, inputs.counts), self.p)
                on_counts = norm(centers, WeightedSet(tally.points, tally.counts), self.p)
                gap = self.state.summary.moved ** (1 / self.p)
                assert max(on_input, on_counts) <= (min(on_input, on_counts) + gap) * ROUNDING

    @invariant()
    def centers_stay_within_the_slack(self):
        assert self.state.centers.shape == (self.k, 2)
        actual = norm(self.state.centers, self.state.summary.weighted, self.p)
        assert actual <= self.slack * self.state.epochs.scale * ROUNDING

    @invariant()
    def scale_is_near_the_optimum(self):
        data = self.state.summary.weighted
        choices = itertools.combinations(range(len(data)), self.k)
        if len(data) <= 10:
            best = min((norm(data.points[list(c)], data, self.p) for c in choices), default=0)
            assert self.state.epochs.scale <= bounds.local_search_ratio(self.p) * best


TestInsertions = Insertions.TestCase
TestInsertions.settings = settings(stateful_step_count=15)


@given(seeds, st.integers(1, 4), powers, st.sampled_from([1.05, 2.2, 3.0]))
def test_events_keep_the_epoch_invariants(seed, k, p, slack):
    state = Epochs.start(k, 2, p, slack)
    for event in events(seed, 20):
        with patch("dpstream.consistent.epochs.local_search", wraps=local_search) as solver:
            before, state = state, state.step(event)
        assert norm(state.centers, event.weighted, p) <= slack * state.scale * ROUNDING
        assert state.scale >= before.scale
        assert len(np.unique(state.centers, axis=0)) == min(k, len(event.weighted))
        if not solver.called:
            assert count_changes(before.centers, state.centers) <= 1
        erased = [r.level for r in before.records if r and r.covers(event.point)]
        assert len(erased) == len(set(erased))
        for center, record in zip(state.settled, state.records, strict=True):
            if record:
                assert (descend(record, event.weighted, p) == center).all()
            else:
                assert not (solver.called and slack > 13 / 6)


@given(seeds, st.integers(1, 4), powers)
def test_an_event_drops_the_center_that_is_missed_least(seed, k, p):
    data = clumps(seed, 20)
    offered = some_points(data, k + 1, seed)
    state = Epochs(k, p, 3.0, offered[1:], offered[1:], (None,) * k, scale=math.inf)
    best = min(norm(np.delete(offered, i, axis=0), data, p) for i in range(k + 1))
    assert norm(state.step(Event(offered[0], data)).centers, data, p) <= best * ROUNDING


@given(seeds, st.integers(1, 4), powers)
def test_local_search_leaves_no_good_swap(seed, k, p):
    data = clumps(seed, 45)
    centers = local_search(data, k, p, np.zeros((k, 2)))
    assert (distances(centers, data.points).min(axis=1) == 0).all()
    floor = (1 - bounds.SWAP_GAIN / k) * norm(centers, data, p) ** p
    for leaving, entering in itertools.product(range(k), data.points):
        swapped = np.vstack([np.delete(centers, leaving, axis=0), entering])
        assert norm(swapped, data, p) ** p * ROUNDING >= floor


@given(seeds, st.integers(1, 5), powers, st.sampled_from([1.02, 1.5]))
def test_reconciling_costs_at_most_the_tolerance(seed, k, p, tolerance):
    data = clumps(seed, 30)
    old = some_points(data, k, seed)
    new = local_search(data, k, p, old)
    centers = reconcile(old, new, data, p, tolerance)
    assert len(np.unique(centers, axis=0)) == k
    assert norm(centers, data, p) <= tolerance * norm(new, data, p) * ROUNDING


@given(seeds, st.integers(1, 6), powers)
def test_robustify_moves_each_center_once_and_not_far(seed, k, p):
    data = clumps(seed, 40)
    before = some_points(data, k, seed)
    with patch.object(robust, "descend", wraps=descend) as descents:
        after, records = robustify(before, (None,) * k, data, p)
    assert descents.call_count == k
    assert norm(after, data, p) <= 13 / 9 * norm(before, data, p) * ROUNDING
    gaps = np.where(np.eye(k), 1, distances(after, after)).min(axis=1)
    for old, new, record, gap in zip(before, after, records, gaps, strict=True):
        assert math.dist(old, new) <= 4 / 9 * 10.0**record.level
        assert gap / 60 < 10.0**record.level < gap / 2


@given(seeds, powers)
def test_a_record_is_renewed_when_its_neighbor_leaves(seed, p):
    data = clumps(seed, 20)
    center = some_points(data, 1, seed)
    assert robustify(center, (Record(center[0], -2),), data, p)[1][0].level == -1


@given(seeds, powers)
def test_a_robust_center_serves_every_well_separated_offline_center(seed, p):
    """Every point within separation/1200 of it stands in for the offline center in turn."""
    data = clumps(seed, 40, clusters=2)
    old, _ = robustify(some_points(data, 2, seed), (None, None), data, p)
    close = distances(data.points, old[:1])[:, 0] <= math.dist(*old) / 1200
    for offline in data.points[close]:
        assert (reconcile(old, np.array([offline, old[1]]), data, p, 1.5) == old).all()


@pytest.mark.parametrize("p", [1, 2])
def test_a_center_that_is_not_robust_is_replaced(p):
    """The last property would fail without `robustify`."""
    data = WeightedSet(to_lattice(np.array([[0.0], [3e-4], [0.4]])), [1, 1000, 1])
    old, new = data.points[[0, 2]], data.points[[1, 2]]
    assert (reconcile(old, new, data, p, 1.5) == new).all()
    assert (robustify(old, (None, None), data, p)[0] == new).all()


@given(seeds, st.integers(1, 10**9), st.integers(1, 6), powers)
def test_snapping_shrinks_coordinates_and_costs_at_most_one(seed, total_weight, dimension, p):
    points = to_lattice(np.random.default_rng(seed).uniform(-0.2, 0.2, (20, dimension)))
    spacing = bounds.grid_spacing(total_weight, dimension)
    snapped = snap(points, spacing)
    assert (np.abs(snapped) <= np.abs(points)).all()
    assert (snapped % spacing == 0).all()
    assert 1 / spacing < 2 * total_weight * dimension
    worst = total_weight * np.linalg.norm(points - snapped, axis=1).max() ** p
    assert worst <= bounds.snapping_cost(total_weight, dimension, p) * ROUNDING <= ROUNDING
