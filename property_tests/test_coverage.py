"""Definitions 7 and 25, and Theorems 24 and 26 on the real routines at ε = 1 and their true τ."""

from fractions import Fraction
from functools import cache

import numpy as np
import pytest
from hypothesis import strategies as st

from dpstream.dense_balls.one_cluster import OneCluster
from dpstream.dense_balls.peeling import Peeling
from dpstream.geometry import WeightedSet
from dpstream.noise import KeyedGate, Label
from dpstream_checks.binomial import holds_with
from dpstream_checks.properties import Tally, for_all
from dpstream_checks.stand_ins import WorstDenseBall
from dpstream_checks.strategies import point_sets, seeds, weighted_sets
from dpstream_spec import DenseBallsAreCovered
from dpstream_spec.ball_bounds import BallProblem
from dpstream_spec.coverage import DenseBallsAreFew, PeelingCoversDenseBalls, SolvesOneCluster
from dpstream_spec.verdicts import besides
from property_tests.runs import GATE, in_any_dimension, stacks

RADII = st.sampled_from([1 / 32, 1 / 256])
DELTAS = st.sampled_from([Fraction(0), Fraction(1, 10**6)])
NEVER = Fraction(1, 10**9)
AXIS = np.linspace(-0.5, 0.5, 65)
GRID = np.array([(x, y) for x in AXIS for y in AXIS if x * x + y * y <= 0.25])


def ratios(probes, sample, centers, threshold, least_radius):
    copies = np.repeat(sample.points, sample.weights, axis=0)
    radii = np.sort(np.linalg.norm(probes[:, None] - copies, axis=2))[:, threshold - 1]
    return np.linalg.norm(probes[:, None] - centers, axis=2).min(axis=1) / radii.clip(least_radius)


def test_the_checker_agrees_with_a_grid():
    random, tally, failures = np.random.default_rng(0), Tally(), 0
    for _ in range(60):
        sample = stacks(random.uniform(-0.24, 0.24, (4, 2)), random.integers(1, 4, 4))
        centers = sample.points + random.uniform(-0.001, 0.001, (4, 2)) * random.integers(110)
        verdict = DenseBallsAreCovered(3, 1 / 32).check(sample, centers)
        if verdict.fails:
            failures += 1
            assert ratios(np.array([verdict.witness["center"]]), sample, centers, 3, 1 / 32) > 3
        else:
            tally.record(verdict)
            assert ratios(GRID, sample, centers, 3, 1 / 32).max() <= 3 - (verdict.slack or 0)
    tally.require(20)
    assert failures >= 5


def test_a_ball_between_the_data_points_must_be_covered_too():
    sample, claim = [[0.25, 0.0625], [0.25, -0.0625]], DenseBallsAreCovered(2, 0.01)
    assert claim.check(sample, [[0.125, 0]]).holds
    assert np.allclose(claim.check(sample, [[0.0625, 0]]).witness["center"], [0.25, 0], atol=0.06)


def test_high_dimension_is_decided_when_it_is_clear_and_admits_when_it_is_not():
    axes, claim = np.eye(40), DenseBallsAreCovered(2, 0.01)
    sample = 0.3 * axes[0] + np.outer([1, -1], 0.05 * axes[1])
    assert claim.check(sample, sample[:1]).holds
    assert claim.check(sample, [-0.3 * axes[0]]).fails
    assert claim.check(sample, [0.1 * axes[0]]).undecided


def test_coverage_is_vacuous_without_a_dense_ball_away_from_the_origin():
    assert DenseBallsAreCovered(2, 0.01).check([[0.4]], []).vacuous
    assert DenseBallsAreCovered(1, 0.01).check([[0.01]], [[0.01]]).vacuous


@for_all(
    share=0.4,
    sample=in_any_dimension(weighted_sets, 2, least=3, heaviest=6),
    threshold=st.integers(1, 4),
    radius=RADII,
    seed=seeds(),
)
def test_the_stand_in_meets_the_definition(sample, threshold, radius, seed):
    centers = WorstDenseBall(threshold, radius, seed).centers(sample, GATE, Label(1))
    few = DenseBallsAreFew(threshold, sample.total, threshold).check(sample, centers)
    return besides(DenseBallsAreCovered(threshold, radius).check(sample, centers), few)


def test_the_stand_in_attains_the_factor():
    sample = stacks([[0.25, 0]], [2])
    centers = WorstDenseBall(2, 1 / 32).centers(sample, GATE, Label(1))
    assert DenseBallsAreCovered(2, 1 / 32, factor=2.999).check(sample, centers).fails


def test_too_many_centers_fail():
    assert DenseBallsAreFew(threshold=4, capacity=8, blow_up=1).check([[0]], [[0]] * 3).fails


@cache
def theorem_24(dimension, radius, capacity, delta, failure):
    claim = PeelingCoversDenseBalls(
        BallProblem(dimension, radius, capacity, Fraction(1), delta, failure)
    )
    return claim, claim.threshold, Peeling.calibrated(claim.problem, claim.threshold)


def in_shares_of(threshold, sample):
    """Stacks of exactly τ are the hardest to see, and several lighter ones make a wide ball."""
    return WeightedSet(sample.points, -(-threshold // sample.weights))


@for_all(
    share=0.4,
    shares=in_any_dimension(weighted_sets, 2, least=3, heaviest=3),
    radius=RADII,
    capacity=st.sampled_from([10**5, 10**9]),
    delta=DELTAS,
    seed=seeds(),
)
def test_peeling_covers_every_dense_ball(shares, radius, capacity, delta, seed):
    claim, threshold, peeling = theorem_24(shares.dimension, radius, capacity, delta, NEVER)
    sample = in_shares_of(threshold, shares)
    return claim.check(sample, peeling.centers(sample, KeyedGate.seeded(seed), Label(1)))


def test_peeling_covers_a_full_sample_as_often_as_claimed():
    """N/τ stacks of τ points each, all of which need a round."""
    claim, threshold, peeling = theorem_24(1, 1 / 256, 30_000, Fraction(0), Fraction(1, 20))
    count = claim.problem.capacity // threshold
    assert count >= 4
    sample = stacks(np.linspace(-0.5, 0.5, count)[:, None], [threshold] * count)
    found = (peeling.centers(sample, KeyedGate.seeded(seed), Label(1)) for seed in range(40))
    assert holds_with(0.95, (claim.check(sample, centers) for centers in found)).holds


def one_cluster_verdict(problem, threshold, sample, seed):
    ball = OneCluster.calibrated(problem, threshold).find(sample, KeyedGate.seeded(seed), Label(1))
    answer = (None, None) if ball is None else (ball.center, ball.radius)
    return SolvesOneCluster.privately(problem, threshold).check(sample, *answer)


@for_all(
    share=0.4,
    effort=0.6,
    rows=in_any_dimension(point_sets, 2, least=3),
    needed=st.integers(1, 3),
    radius=RADII,
    delta=DELTAS,
    seed=seeds(),
)
def test_one_cluster_is_small_and_nearly_full(rows, needed, radius, delta, seed):
    problem = BallProblem(rows.shape[1], radius, 10**4, Fraction(1), delta, NEVER)
    return one_cluster_verdict(problem, 1000 * needed, stacks(rows, [1000] * len(rows)), seed)


def test_one_cluster_succeeds_as_often_as_claimed():
    problem = BallProblem(1, 1 / 64, 10**4, Fraction(1), Fraction(0), Fraction(1, 20))
    sample = stacks(np.linspace(-0.5, 0.5, 33)[:, None], [60] * 33)
    assert holds_with(0.95, (one_cluster_verdict(problem, 300, sample, s) for s in range(40))).holds


@pytest.mark.parametrize(
    ("center", "radius"), [([0.25], 0.11), ([0.2], 0.05), (None, None), ([0.25], -1)]
)
def test_one_cluster_fails_when_wide_or_empty(center, radius):
    claim, sample = SolvesOneCluster(2, 0.01, error=0), [[0.2], [0.3], [-0.4]]
    assert claim.check(sample, [0.25], 0.09).holds
    assert claim.check(sample, center, radius).fails
