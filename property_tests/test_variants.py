"""The footnotes' variants. Substitution's privacy claim is in test_privacy.py."""

from fractions import Fraction

import numpy as np
import pytest
from attrs import frozen
from hypothesis import given
from hypothesis import strategies as st

from dpstream import budget
from dpstream.counting import TreeCounters
from dpstream.dense_balls.one_cluster import OneCluster
from dpstream.dense_balls.peeling import Peeling
from dpstream.errors import InputError
from dpstream.geometry import WeightedSet
from dpstream.noise import KeyedGate, Label
from dpstream.parameters import Parameters
from dpstream.semi_coreset import PrivateSemiCoreset
from dpstream.sketch import PrivateSketch
from dpstream.variants import (
    FiniteMetric,
    HistogramDenseBall,
    MetricSketch,
    OnePointAtATime,
    for_substitution,
    substitution_budget,
)
from dpstream_checks.binomial import happens_with, holds_with
from dpstream_checks.properties import for_all
from dpstream_checks.stand_ins import WorstCounters, WorstDenseBall
from dpstream_checks.strategies import finite_metrics, items, point_sets, seeds, streams
from dpstream_spec import PrefixApproximation, SketchIsAccurate, Weighted
from dpstream_spec.approximation import arrival_distances
from dpstream_spec.footnotes import OnePointPerStep, SketchIsAccurateInAnyMetric
from dpstream_spec.verdicts import all_of, besides
from dpstream_spec.weights import CountedCentersAreSemiCoreset
from property_tests.runs import (
    NOISELESS,
    ChosenCoins,
    Script,
    habits,
    kept_bits,
    run,
    settings_of,
    small_sketches,
)

APART = 1 - np.eye(4)


@for_all(
    share=0.6, effort=0.5, stream=streams(2, 50, 60, 3), late=point_sets(2, 1, 2), habit=habits()
)
def test_one_point_per_step_is_still_a_semi_coreset(stream, late, habit):
    early = np.vstack([np.zeros(2), WeightedSet.of(stream).merged().points])
    centers = [late if t == len(stream) - 1 else early for t in range(len(stream))]
    source = PrivateSemiCoreset.start(Script(tuple(centers)), WorstCounters.none_yet(1, habit), 2)
    slowed = run(OnePointAtATime.start(source, 2), stream)[1]
    assert max(release.total for release in slowed) <= 1
    claim = OnePointPerStep(len(np.unique(np.vstack(centers), axis=0)), count_error=1)
    points = [release.points[0] if release.total else None for release in slowed]
    prefix = PrefixApproximation(1, 1, 0, arrival_distances(stream, centers).sum())
    semi_coreset = claim.conclusion(CountedCentersAreSemiCoreset(prefix, 1))
    good = semi_coreset.check(WeightedSet.of(stream), Weighted.union(slowed))
    return besides(claim.check(run(source, stream)[1], points, dimension=2), good)


def test_a_stalled_queue_or_an_invented_point_fails():
    claim, releases = OnePointPerStep(centers=1, count_error=1), [[[0.5]] * 3, [[0.5]]]
    assert claim.check(releases, [[0.5], [0.5]], dimension=1).holds
    assert claim.check(releases, [[0.5], None], dimension=1).fails
    assert claim.check(releases, [[0.5], [0.25]], dimension=1).fails


@given(st.floats(1e-3, 1e3), st.sampled_from([0, 1e-9, 0.3]))
def test_the_halved_budget_meets_the_request_under_substitution(epsilon, delta):
    asked = Parameters.checked(k=2, dimension=2, epsilon=epsilon, delta=delta)
    halved = for_substitution(asked)
    spent = substitution_budget(budget.approximate("run", halved.epsilon, halved.delta))
    assert spent.epsilon == asked.epsilon
    assert (0.99 * delta if epsilon <= 200 else 0) <= spent.delta <= asked.delta


@frozen
class Plane:
    origin = np.zeros(2)

    def distance(self, one, other):
        return float(np.linalg.norm(one - other))


@frozen
class OnTuples:
    inner: object

    @property
    def budget(self):
        return self.inner.budget

    def centers(self, sample, gate, label):
        return tuple(self.inner.centers(WeightedSet.of(np.reshape(sample, (-1, 2))), gate, label))


@given(streams(2, 15, 25), small_sketches(25, calls=(1, 2, 3)), st.booleans(), seeds())
def test_with_the_euclidean_metric_it_is_algorithm_2_step_for_step(stream, claim, private, seed):
    counter = TreeCounters.start(("count",), 25, Fraction(8))
    routine = WorstDenseBall(claim.threshold, claim.least_radius)
    if private:
        routine = Peeling(
            OneCluster(2, 0.3, 1, Fraction(4), Fraction(4), Fraction(1, 10)), rounds=1
        )
    plain = PrivateSketch.start(("s",), settings_of(claim, 2), counter, routine)
    general = MetricSketch.start(("s",), plain.settings, Plane(), counter, OnTuples(routine))
    assert not private or general.budget == plain.budget
    gate = KeyedGate.seeded(seed)
    for row, point in zip(stream, items(stream), strict=True):
        assert general.chance(point) == pytest.approx(plain.chances(row[None])[0], rel=1e-12, abs=0)
        (plain, expected), (general, released) = plain.step(point, gate), general.step(point, gate)
        assert np.array_equal(np.reshape(released, (-1, 2)), expected)
        assert np.array_equal(np.reshape(general.sample, (-1, 2)), plain.sample.points)
        assert general.calls_made == plain.calls_made


def finite_sketch(table, claim, habit):
    metric, capacity = FiniteMetric(table), claim.calls * claim.threshold
    routine = HistogramDenseBall(metric, claim.threshold, claim.least_radius, capacity, NOISELESS)
    counter = WorstCounters(claim.threshold // 2, habit)
    return MetricSketch.start(("s",), settings_of(claim, 1), metric, counter, routine)


@for_all(
    share=0.5,
    effort=0.4,
    table=finite_metrics(3, 4),
    claim=small_sketches(60, calls=(50,)),
    habit=habits(),
    seed=seeds(),
)
def test_rings_get_covered_in_any_metric(table, claim, habit, seed):
    """Each point has a close twin, so that sampling goes on after a center is published."""
    table = np.kron(table, np.ones((2, 2))) + np.kron(np.eye(len(table)), APART[:2, :2] / 512)
    picks = np.random.default_rng(seed).integers(-1, len(table), 60)
    stream = [None if pick < 0 else pick for pick in picks]
    states, releases = run(finite_sketch(table, claim, habit), stream, ChosenCoins(0))
    general, kept = SketchIsAccurateInAnyMetric(claim, table), kept_bits(states)
    return all_of(general.check_rings(stream, kept, releases, c) for c in range(len(table)))


def test_lemma_10_holds_as_often_as_claimed_where_all_distances_are_equal():
    lemma_10 = SketchIsAccurate(1000, k=2, p=2, threshold=2, calls=7000, estimate=1 / 2)
    claim, stream = SketchIsAccurateInAnyMetric(lemma_10, APART), [1, 2] * 500
    sketch = finite_sketch(APART, lemma_10, "late")
    runs = (run(sketch, stream, KeyedGate.seeded(seed))[1] for seed in range(11))
    assert holds_with(lemma_10.SUCCESS, (claim.check(stream, releases) for releases in runs)).holds
    assert claim.check(stream, [[0, 1]] + [[]] * 998 + [[4]]).fails
    assert claim.check(stream, [[0]] + [[]] * 999).fails


@for_all(share=0.3, table=finite_metrics(4, 7), seed=seeds())
def test_the_histogram_covers_dense_balls_at_epsilon_one(table, seed):
    metric = FiniteMetric(table)
    threshold = HistogramDenseBall.least_threshold(metric, Fraction(1), failure=1e-9)
    shares = np.random.default_rng(seed).choice([0, 0.3, 0.5, 1], len(table))
    sample = tuple(np.repeat(np.arange(len(table)), np.ceil(shares * threshold).astype(int)))
    routine = HistogramDenseBall(metric, threshold, 1 / 64, max(len(sample), 1), Fraction(1))
    claim = SketchIsAccurateInAnyMetric(SketchIsAccurate(64, 1, 1, threshold, 1, 1), table)
    assert len(sample) < threshold or claim.check_coverage(sample, []).fails
    return claim.check_coverage(sample, routine.centers(sample, KeyedGate.seeded(seed), Label(1)))


def test_the_histogram_adds_the_noise_that_it_charges_for():
    """A lone point is published when its noise is 0 or more."""
    routine = HistogramDenseBall(FiniteMetric([[0]]), 1, 0.1, 1, Fraction(1, 2))
    published = (routine.centers((0,), KeyedGate.seeded(seed), Label(1)) for seed in range(2500))
    assert happens_with(1 / (1 + np.exp(-float(routine.budget.epsilon))), published).holds


@pytest.mark.parametrize(
    "table",
    [
        [],
        [[0, 2], [2, 0]],
        [[0, 1], [0.5, 0]],
        [[0, -1], [-1, 0]],
        [[0, np.nan]] * 2,
        [[1]],
        [[0, 0.1, 1], [0.1, 0, 0.1], [1, 0.1, 0]],
    ],
)
def test_a_table_that_is_no_metric_is_refused(table):
    with pytest.raises(InputError, match="the distances"):
        FiniteMetric(table)


@pytest.mark.parametrize("point", [-1, 4, 0.5, "1"])
def test_a_point_outside_the_space_is_refused(point):
    with pytest.raises(InputError, match="from 0 to 3"):
        run(finite_sketch(APART, SketchIsAccurate(9, 1, 1, 2, 2, 1), "late"), [point])
