"""The high-dimensional route, at block sizes far below the proven one."""

from collections import Counter
from fractions import Fraction

import numpy as np
import pytest
from attrs import evolve

from dpstream.dense_balls.high_dimension import HighDimensionalOneCluster
from dpstream.dense_balls.peeling import Peeling
from dpstream.errors import InputError
from dpstream.geometry import WeightedSet, nearest, to_lattice
from dpstream.noise import KeyedGate, Label
from dpstream.parameters import MAX_DIMENSION
from dpstream_spec import ball_bounds
from dpstream_spec.ball_bounds import BallProblem
from tests.test_one_cluster import RecordingGate, as_table, directions, shell

PURE = BallProblem(21, 0.01, 10**10, Fraction(1), Fraction(0), Fraction(1, 100))
APPROXIMATE = evolve(PURE, dimension=200, delta=Fraction(1, 10**6))
both = pytest.mark.parametrize("problem", [PURE, APPROXIMATE], ids=["pure", "approximate"])


@both
@pytest.mark.parametrize("block_size", [1, 2, 3])
def test_a_planted_ball_is_found_among_far_points(problem, block_size):
    rng, d, threshold = np.random.default_rng(block_size), problem.dimension, 10**9
    center = 0.3 * directions(rng, 1, d)[0]
    sample = shell(rng, center, 0.01, 5, threshold // 10) + shell(rng, 0 * center, 0.5, 3, 10**6)
    finder = HighDimensionalOneCluster.calibrated(problem, threshold, block_size)
    ball = finder.find(sample, KeyedGate.seeded(0), Label(1))
    assert ball.holds(sample.points).tolist() == [True] * 10 + [False] * 6
    assert np.linalg.norm(ball.center - center) <= 2 * 0.01
    assert np.array_equal(ball.center, to_lattice(ball.center))


def test_the_ratio_holds_where_nothing_is_distorted():
    """On a line, the projection and the rotation keep all lengths."""
    finder = HighDimensionalOneCluster.calibrated(evolve(PURE, dimension=1), 10**9, 1)
    for seed, radius in enumerate(np.geomspace(0.01, 0.4, 25)):
        sample = shell(np.random.default_rng(seed), np.array([0.1]), radius, 1, 10**9 // 2)
        gate = RecordingGate(seed)
        ball = finder.find(sample, gate, Label(1))
        assert ball.holds(sample.points).all() and ball.radius <= 1.83 * radius
        assert Label(1, ("radius", 1)) not in gate.requests


def test_the_count_holds_even_where_the_projection_misleads():
    threshold, rng, grew = 10**9, np.random.default_rng(0), False
    error = ball_bounds.high_dimension_parts(PURE, 1).error
    finder = HighDimensionalOneCluster.calibrated(PURE, threshold, 1)
    for seed in range(10):
        sample, gate = shell(rng, np.zeros(21), 0.4, 4, threshold // 2), RecordingGate(seed)
        ball = finder.find(sample, gate, Label(1))
        assert sample.weights[ball.holds(sample.points)].sum() >= threshold - error
        grew |= Label(1, ("radius", 1)) in gate.requests
    assert grew


@both
def test_too_few_points_give_no_ball(problem):
    finder = HighDimensionalOneCluster.calibrated(problem, 10**9, 2)
    for weight in (0, 10**8):
        sample = WeightedSet(np.zeros((1, problem.dimension)), [weight])
        assert finder.find(sample, KeyedGate.seeded(0), Label(1)) is None


def test_the_pure_budget_is_what_the_gate_is_asked_for():
    finder, gate = HighDimensionalOneCluster.calibrated(PURE, 10**9, 2), RecordingGate(0)
    finder.find(WeightedSet(np.zeros((1, 21)), [10**9]), gate, Label(1))
    assert gate.spent() == finder.budget.guarantee == (1, 0)


def test_with_delta_the_error_grows_as_the_root_of_the_dimension():
    def growth(problem):
        small, large = (
            ball_bounds.high_dimension_parts(evolve(problem, dimension=d), 2).error
            for d in (256, 4096)
        )
        return large / small

    assert 3.5 < growth(APPROXIMATE) < 5 and growth(PURE) > 15
    spent = HighDimensionalOneCluster.calibrated(APPROXIMATE, 10**9, 2).budget
    assert 0.999 < spent.epsilon <= 1 and spent.delta == APPROXIMATE.delta


def test_one_more_point_raises_every_score_by_at_most_one():
    rng = np.random.default_rng(0)
    center = 0.3 * directions(rng, 1, 21)[0]
    off_lattice = center + 0.005 * directions(rng, 41, 21)
    finder = HighDimensionalOneCluster.calibrated(PURE, 10**6, 2)
    tables = []
    for rows in (40, 41):
        gate, weights = RecordingGate(0), np.append(np.full(40, 10**6), 1)
        finder.find(WeightedSet(off_lattice[:rows], weights[:rows]), gate, Label(1))
        tables.append([Counter(as_table(scores)) for scores, _ in gate.of_kind("select")])
    assert len(tables[0]) == 1 + finder.blocks
    for before, after in zip(*tables, strict=True):
        assert not before - after
        assert set((after - before).values()) == {1}


@both
def test_peeling_finds_each_planted_ball(problem):
    rng, problem = np.random.default_rng(0), evolve(problem, dimension=12)
    threshold = ball_bounds.dense_ball_threshold(problem, block_size=2)
    planted = 0.4 * directions(rng, 3, 12)
    balls = [shell(rng, center, 0.005, 4, -(-threshold // 8)) for center in planted]
    peeling = Peeling.calibrated(problem, threshold, block_size=2)
    found = peeling.centers(sum(balls[1:], balls[0]), RecordingGate(0), Label(1))
    assert len(found) == 3 and nearest(planted, found)[1].max() <= (3 * 0.01) ** 2
    assert peeling.budget.epsilon <= 1 and peeling.budget.delta <= problem.delta


def test_the_proven_block_size_exceeds_every_dimension_that_a_profile_accepts():
    easiest = evolve(PURE, capacity=88, dimension=1, failure=Fraction(1, 8))
    assert ball_bounds.proven_block_size(easiest) > MAX_DIMENSION


def test_a_block_size_of_zero_is_refused():
    with pytest.raises(InputError, match="block_size"):
        Peeling.calibrated(PURE, 10**9, block_size=0)
