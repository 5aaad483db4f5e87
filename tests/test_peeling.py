"""Algorithm 3: coverage at its derived τ, its size, and its budget."""

from fractions import Fraction

import numpy as np
import pytest
from attrs import evolve

from dpstream.dense_balls.peeling import Peeling
from dpstream.geometry import LATTICE, WeightedSet, into_ball, nearest, to_lattice
from dpstream.noise import KeyedGate, Label
from dpstream_spec import ball_bounds
from dpstream_spec.ball_bounds import BallProblem, dense_ball_threshold
from dpstream_spec.constants import COVERAGE_FACTOR
from tests.test_one_cluster import RecordingGate, shell

PURE = BallProblem(2, 1e-3, 10**10, Fraction(1), Fraction(0), Fraction(1, 100))
APPROXIMATE = evolve(PURE, delta=Fraction(1, 10**6))
both = pytest.mark.parametrize("problem", [PURE, APPROXIMATE], ids=["pure", "approximate"])


def assert_covers(found, sample, threshold, least_radius, probes):
    """Definition 7 at each probe, for the least radius at which its ball is dense."""
    for probe in probes:
        distances = np.linalg.norm(sample.points - probe, axis=1)
        order = distances.argsort()
        dense_at = distances[order][np.searchsorted(sample.weights[order].cumsum(), threshold)]
        gap = np.linalg.norm(found - probe, axis=1).min()
        assert gap <= COVERAGE_FACTOR * max(dense_at, least_radius)


@both
@pytest.mark.parametrize("seed", range(4))
def test_planted_balls_are_covered_at_epsilon_one(problem, seed):
    rng, threshold = np.random.default_rng(seed), dense_ball_threshold(problem)
    planted = into_ball(rng.uniform(-0.33, 0.33, (5, 2)))
    sample = WeightedSet(into_ball(rng.uniform(-0.5, 0.5, (60, 2))), np.full(60, threshold // 25))
    sample += WeightedSet(planted[:1], [10**9])
    for center, radius in zip(planted[1:], [0.0005, 0.002, 0.008, 0.03], strict=True):
        sample += shell(rng, center, radius, 10, -(-threshold // 20))
    assert sample.total <= problem.capacity
    found = Peeling.calibrated(problem, threshold).centers(sample, RecordingGate(seed), Label(1))
    probes = np.vstack([planted, sample.points, into_ball(rng.uniform(-0.5, 0.5, (100, 2)))])
    assert_covers(found, sample, threshold, problem.least_radius, probes)
    assert len(found) <= 2 * sample.total / threshold
    assert np.array_equal(found, to_lattice(found)) and (found**2).sum(axis=1).max() <= 0.25


def test_balls_a_few_lattice_steps_wide_are_covered():
    rng = np.random.default_rng(0)
    problem = evolve(PURE, least_radius=1e-12, capacity=100, epsilon=Fraction(10**6))
    for _ in range(10):
        sample = WeightedSet.of((rng.integers(-6, 7, (30, 2)) + 10**6) / LATTICE)
        found = Peeling.calibrated(problem, 2).centers(sample, KeyedGate.seeded(0), Label(1))
        probes = np.vstack([sample.points, (rng.uniform(-7, 7, (100, 2)) + 10**6) / LATTICE])
        assert_covers(found, sample, 2, 1e-12, probes)


@both
def test_the_derived_threshold_is_the_least_that_halves_the_error(problem):
    threshold = dense_ball_threshold(problem)
    assert 2 * ball_bounds.peeling_error(problem, threshold) <= threshold
    assert 2 * ball_bounds.peeling_error(problem, threshold - 1) > threshold - 1


@pytest.mark.parametrize(("problem", "exponent"), [(PURE, 1 / 2), (APPROXIMATE, 1 / 3)])
def test_the_threshold_grows_as_theorem_24_says(problem, exponent):
    larger = evolve(problem, capacity=10**6 * problem.capacity)
    growth = dense_ball_threshold(larger) / dense_ball_threshold(problem)
    assert 1 < growth / 10 ** (6 * exponent) < 1.5


@pytest.mark.parametrize(
    ("epsilon", "threshold", "rule"),
    [(1, 10**10, "basic"), (1, 10**6, "advanced"), (10**9, 10**6, "basic")],
)
def test_the_better_composition_is_used_and_spends_the_budget(epsilon, threshold, rule):
    spent = Peeling.calibrated(evolve(APPROXIMATE, epsilon=Fraction(epsilon)), threshold).budget
    assert spent.rule.startswith(rule)
    assert 0.999 * epsilon < spent.epsilon <= epsilon and spent.delta == APPROXIMATE.delta


def test_beyond_its_capacity_it_still_keeps_to_its_rounds_and_its_budget():
    problem = evolve(PURE, capacity=2 * 10**6)
    peeling, gate = Peeling.calibrated(problem, 10**6), RecordingGate(0)
    sample = shell(np.random.default_rng(0), np.zeros(2), 0.4, 10, 10**9)
    found = peeling.centers(sample, gate, Label(1))
    assert len(found) == 4 and len(set(nearest(found, sample.points)[0])) == 4
    assert gate.spent() == peeling.budget.guarantee == (1, 0)


@both
def test_it_stops_at_the_first_bottom(problem):
    gate, peeling = RecordingGate(0), Peeling.calibrated(problem, dense_ball_threshold(problem))
    assert peeling.centers(WeightedSet.empty(2), gate, Label(1)).shape == (0, 2)
    assert len(gate.of_kind("threshold")) == 1
