"""Private 1-Cluster on grids: scores, the radius ratio, the count, and what the gate is asked."""

import itertools
import math
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest
from attrs import evolve
from scipy.stats import chisquare, dlaplace

from dpstream.dense_balls.grid import Grid, in_steps, ladder
from dpstream.dense_balls.one_cluster import OneCluster
from dpstream.errors import InputError
from dpstream.geometry import LATTICE, WeightedSet, into_ball, to_lattice
from dpstream.noise import KeyedGate, Label
from dpstream_spec import ball_bounds
from dpstream_spec.ball_bounds import SLACK, BallProblem

PURE = BallProblem(2, 1e-3, 10**4, Fraction(1), Fraction(0), Fraction(1, 100))
APPROXIMATE = evolve(PURE, delta=Fraction(1, 10**6))
both = pytest.mark.parametrize("problem", [PURE, APPROXIMATE], ids=["pure", "approximate"])


class RecordingGate:
    """A seeded gate that keeps its requests, and fails if a label comes twice."""

    def __init__(self, seed):
        self.inner, self.requests = KeyedGate.seeded(seed), {}

    def __getattr__(self, kind):
        def ask(label, *arguments):
            assert label not in self.requests
            self.requests[label] = kind, arguments
            return getattr(self.inner, kind)(label, *arguments)

        return ask

    def of_kind(self, wanted):
        return [arguments for kind, arguments in self.requests.values() if kind == wanted]

    def spent(self):
        """The sums of ε and of δ over the laws that were asked for."""
        searches = [law for (law,) in self.of_kind("threshold")]
        selections = [law for _, law in self.of_kind("select")]
        epsilon = sum(law.epsilon for law in searches + selections)
        return epsilon, sum(law.delta for law in selections)


def directions(rng, count, dimension):
    raw = rng.normal(size=(count, dimension))
    return raw / np.linalg.norm(raw, axis=1, keepdims=True)


def shell(rng, center, radius, pairs, weight=1):
    """Opposite points on a sphere: the hardest way to fill a ball."""
    offsets = radius * directions(rng, pairs, len(center))
    points = into_ball(np.concatenate([center + offsets, center - offsets]))
    return WeightedSet(points, np.full(2 * pairs, weight))


def as_table(scores):
    return dict(zip(map(tuple, scores.candidates.tolist()), scores.values.tolist(), strict=True))


@pytest.mark.parametrize("inside_only", [False, True])
@pytest.mark.parametrize("dimension", [1, 2, 3])
def test_sparse_scores_equal_brute_force(dimension, inside_only):
    rng = np.random.default_rng(dimension)
    grid = evolve(Grid.for_radius(dimension, 0.13 * LATTICE, SLACK), inside_only=inside_only)
    steps = in_steps(rng.uniform(-0.6, 0.6, (30, dimension)))
    weights = rng.integers(1, 10**17, 30)
    expected = {}
    for index in itertools.product(*map(range, grid.shape)):
        position = (np.array(index) - grid.middle) * grid.spacing
        near = ((steps - position) ** 2).sum(axis=1) <= grid.squared_reach
        if near.any() and not (inside_only and position @ position > (LATTICE // 2) ** 2):
            expected[index] = sum(weights[near].tolist())
    assert as_table(grid.scores(steps, weights)) == expected


@pytest.mark.parametrize("dimension", [1, 2, 3])
def test_touched_bounds_what_one_point_raises(dimension):
    rng = np.random.default_rng(0)
    points = in_steps(np.vstack([np.zeros(dimension), rng.uniform(-0.4, 0.4, (6, dimension))]))
    grids = ladder(dimension, 1e-12, SLACK)
    assert len(grids) == ball_bounds.ladder_size(dimension, 1e-12, SLACK)
    for grid in grids:
        raised = max(len(grid.scores(point[None], np.array([1])).values) for point in points)
        assert 1 <= raised <= grid.touched
        assert grid.span <= 4 * (1 + SLACK) / SLACK * math.sqrt(dimension) + 2


def test_a_center_rounded_into_the_domain_keeps_all_that_it_scored():
    angles = 0.7 + np.arange(-600, 600) / LATTICE * 2
    rim = into_ball(np.column_stack([np.cos(angles), np.sin(angles)]))
    for radius in range(142, 172):
        grid = Grid.for_radius(2, radius, SLACK)
        for index in as_table(grid.scores(in_steps(rim), np.ones(len(rim), dtype=np.int64))):
            offsets = in_steps(rim) - (np.array(index) - grid.middle) * grid.spacing
            assert grid.ball(index).holds(rim[(offsets**2).sum(axis=1) <= grid.squared_reach]).all()


@both
def test_the_error_covers_the_exact_tails_of_the_noise(problem):
    finder = OneCluster.calibrated(problem, 1000)
    margin = 1000 - finder.bar
    noise, draws = dlaplace(float(finder.search_epsilon / 2)), np.arange(-500, 500)
    search_fails = len(finder.grids) * noise.pmf(draws) @ noise.sf(margin + draws)
    loss = ball_bounds.one_cluster_error(problem) - 2 * margin
    if problem.delta:
        touched = max(grid.touched for grid in finder.grids)
        rivals, gap = touched * (problem.capacity + 1 / problem.delta), loss
    else:
        rivals, gap = max(math.prod(grid.shape) for grid in finder.grids), loss + 1
    selection_fails = rivals * math.exp(-finder.selection_epsilon * gap)
    assert problem.failure / 100 < search_fails + selection_fails <= problem.failure


def test_a_point_scores_the_same_alone_and_in_a_batch():
    rng = np.random.default_rng(0)
    off_lattice = rng.uniform(-0.7, 0.7, (200, 3))
    grid = Grid.for_radius(3, 0.05 * LATTICE, SLACK)
    alone = Counter()
    for point in off_lattice:
        alone.update(as_table(grid.scores(in_steps(point[None]), np.array([1]))))
    assert as_table(grid.scores(in_steps(off_lattice), np.ones(200, dtype=np.int64))) == alone


@pytest.mark.parametrize("dimension", [1, 2])
@pytest.mark.parametrize("from_origin", [0.2, 0.5], ids=["inside", "on the boundary"])
def test_without_noise_the_ratio_is_at_most_two_down_to_one_lattice_step(dimension, from_origin):
    rng = np.random.default_rng(1)
    for radius in np.geomspace(0.4 / LATTICE, 0.3, 60):
        center = from_origin * directions(rng, 1, dimension)[0]
        points = shell(rng, center, radius, 20).points
        radius = max(np.linalg.norm(points - center, axis=1).max(), 1e-12)
        problem = evolve(
            PURE, dimension=dimension, least_radius=radius / 3, epsilon=Fraction(10**6)
        )
        finder = OneCluster.calibrated(problem, 40)
        ball = finder.find(WeightedSet.of(points), KeyedGate.seeded(0), Label(1))
        assert ball.holds(points).all()
        assert ball.radius <= (2 if radius * LATTICE < 2 else 1.992) * radius
        assert np.array_equal(ball.center, to_lattice(ball.center))
        assert ball.center @ ball.center <= 0.25


@both
def test_a_planted_ball_meets_the_radius_and_count_bounds(problem):
    threshold, error = 1000, ball_bounds.one_cluster_error(problem)
    assert error < threshold / 4
    for seed in range(10):
        rng = np.random.default_rng(seed)
        radius = rng.uniform(0.005, 0.05)
        sample = shell(rng, rng.uniform(-0.3, 0.3, 2), radius, 50, weight=10)
        sample += WeightedSet.of(into_ball(rng.uniform(-0.5, 0.5, (100, 2))))
        finder = OneCluster.calibrated(problem, threshold)
        ball = finder.find(sample, KeyedGate.seeded(seed), Label(1))
        assert ball.radius < 2 * radius
        assert sample.weights[ball.holds(sample.points)].sum() >= threshold - error


@both
def test_exactly_enough_points_are_found_and_too_few_give_no_ball(problem):
    finder = OneCluster.calibrated(problem, 1000)
    too_few = 999 - 2 * ball_bounds.one_cluster_margin(problem)
    for seed, weight in itertools.product(range(15), [0, 1, too_few, 1000]):
        ball = finder.find(WeightedSet([[0.1, 0.2]], [weight]), KeyedGate.seeded(seed), Label(1))
        assert ball.level == 0 if weight == 1000 else ball is None


@both
def test_the_budget_is_what_the_gate_is_asked_for(problem):
    gate, finder = RecordingGate(0), OneCluster.calibrated(problem, 1000)
    finder.find(shell(np.random.default_rng(0), np.zeros(2), 0.1, 5, 100), gate, Label(1))
    assert gate.spent() == finder.budget.guarantee == (problem.epsilon, problem.delta)


def tiny(delta):
    """One radius, three grid points, and a search that always passes."""
    return OneCluster(1, 0.5, -(10**6), Fraction(1), Fraction(1, 2), delta)


def selection_law(finder, sample):
    """The exact distribution that the request to the gate stands for."""
    gate = RecordingGate(0)
    finder.find(sample, gate, Label(1))
    ((scores, law),) = gate.of_kind("select")
    table = as_table(scores)
    if law.delta == 0:
        table = dict.fromkeys(itertools.product(*map(range, law.shape)), 0) | table
    masses = {index: math.exp(law.epsilon * score) for index, score in table.items()}
    if law.delta > 0:
        masses[None] = law.touched * math.exp(law.epsilon) / law.delta
    return Counter({index: mass / sum(masses.values()) for index, mass in masses.items()})


@pytest.mark.parametrize("delta", [Fraction(0), Fraction(1, 10)])
def test_selections_on_neighbors_are_within_the_budget(delta):
    finder, places = evolve(tiny(delta), least_radius=0.15), [[-0.5], [-0.1], [0.05], [0.4]]
    worst = 0
    for weights, extra in itertools.product(itertools.product([0, 1, 9], repeat=4), np.eye(4)):
        laws = [
            selection_law(finder, WeightedSet(places, weights + more))
            for more in (0 * extra, extra)
        ]
        for one, other in (laws, laws[::-1]):
            worst = max(worst, sum(max(one[c] - math.exp(0.5) * other[c], 0) for c in one))
    assert delta / 2 <= worst <= delta + 1e-12


@pytest.mark.parametrize("delta", [Fraction(0), Fraction(1, 2)])
@pytest.mark.parametrize("weights", [[0, 0], [3, 1]], ids=["empty", "four points"])
def test_centers_come_with_the_frequencies_of_that_law(weights, delta):
    finder, sample = tiny(delta), WeightedSet([[-0.4], [0.4]], weights)
    law, gate, runs = selection_law(finder, sample), KeyedGate.seeded(0), 600
    balls = [finder.find(sample, gate, Label(step)) for step in range(runs)]
    seen = Counter(None if ball is None else (int(np.sign(ball.center[0])) + 1,) for ball in balls)
    assert seen.keys() == law.keys()
    if len(law) > 1:
        assert chisquare([seen[c] for c in law], [runs * law[c] for c in law]).pvalue > 1e-3


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"epsilon": Fraction(0)}, "epsilon"),
        ({"delta": Fraction(1)}, "delta"),
        ({"least_radius": math.nan}, "least_radius"),
        ({"failure": Fraction(0)}, "failure"),
        ({"capacity": 0}, "capacity"),
        ({"dimension": 3}, "width 3, got 2"),
    ],
)
def test_bad_input_is_named(change, cause):
    with pytest.raises(InputError, match=cause):
        OneCluster.calibrated(evolve(PURE, **change), 10).find(
            WeightedSet.empty(2), KeyedGate.seeded(0), Label(1)
        )
