"""Dense-ball coverage (Definition 7, Theorem 24)."""

from collections.abc import Iterator
from fractions import Fraction
from functools import cache

import numpy as np
from hypothesis import strategies as st

from dpstream.geometry import into_ball
from dpstream_checks import strategies
from dpstream_checks.conformance import scenery
from dpstream_checks.conformance.checks import Trial
from dpstream_checks.conformance.lemmas.cases import (
    FAILURE,
    HUGE_EPSILON,
    NOISELESS,
    Case,
    in_each_dimension,
    on_cases,
)
from dpstream_checks.conformance.lemmas.shrinking import for_all
from dpstream_checks.conformance.playing import Play, gap
from dpstream_checks.conformance.terms import Json, Message
from dpstream_spec import DenseBallsAreCovered, Verdict, Weighted
from dpstream_spec.ball_bounds import BLOW_UP, BallProblem, peeling_error
from dpstream_spec.constants import COVERAGE_FACTOR
from dpstream_spec.coverage import DenseBallsAreFew
from dpstream_spec.verdicts import at_most, besides, vacuous

BALLS = NOISELESS | {
    "dimension": 2,
    "epsilon": 16,
    "threshold": 1000,
    "capacity": 4000,
    "least_radius": 2**-6,
}


def balls_are_covered(run: Play) -> Verdict:
    covered = DenseBallsAreCovered(run.given["threshold"], run.given["least_radius"])
    return _with_few_centers(run, covered.check(_sample(run), run.releases[0]))


def stacks_are_covered(run: Play) -> Verdict:
    """Only the balls about the rows themselves, which any dimension can decide."""
    worst = max(gap(row[:-1], run.releases[0]) for row in run.items[0])
    reach = COVERAGE_FACTOR * run.given["least_radius"]
    return _with_few_centers(run, at_most("a stack's distance to the centers", worst, reach))


def _with_few_centers(run: Play, covered: Verdict) -> Verdict:
    given, blow_up = run.given, run.claim.get("blow_up", BLOW_UP)
    few = DenseBallsAreFew(given["threshold"], given["capacity"], blow_up)
    verdict = besides(covered, few.check(_sample(run), run.releases[0]))
    allowed = blow_up * given["capacity"] / given["threshold"]
    return unless_a_grid_fits(verdict, allowed, given["least_radius"], given["dimension"])


def unless_a_grid_fits(verdict: Verdict, allowed: float, radius: float, dimension: int) -> Verdict:
    """By volume, fewer centers than this cannot cover the whole domain within 3·r_min."""
    if verdict.holds and allowed >= (2 * COVERAGE_FACTOR * radius) ** -dimension:
        return vacuous(f"{allowed:g} centers are allowed, so a fixed grid might pass")
    return verdict


def _sample(run: Play) -> Weighted:
    table = np.array(run.items[0], dtype=np.float64)
    return Weighted(table[:, :-1], table[:, -1])


def affordable_radius(dimension: int) -> float:
    """An r_min. A routine may hold a whole grid of (1/r_min)^d points."""
    return 2**-7 if dimension <= 2 else 2**-5


@cache
def sufficient_threshold(
    dimension: int, radius: float, stacks: int, epsilon: Fraction, failure: float
) -> int:
    """A τ that meets Theorem 24 at N = `stacks`·τ. With δ = 0 the error does not depend on N."""
    problem = BallProblem(dimension, radius, stacks, epsilon, Fraction(0), Fraction(failure))
    return max(1, 2 * peeling_error(problem, 1))


def _given(dimension: int, radius: float, stacks: int, epsilon: int, least: int = 1) -> Message:
    threshold = sufficient_threshold(dimension, radius, stacks, Fraction(epsilon), FAILURE)
    threshold = max(least, threshold)
    sizes = {"threshold": threshold, "capacity": stacks * threshold, "least_radius": radius}
    return NOISELESS | {"dimension": dimension, "epsilon": epsilon, **sizes}


def _three_balls(given: Message, rng: np.random.Generator) -> Case:
    """Three balls of τ points, tight and wide, among nearly as many scattered points."""
    sites, threshold = scenery.ring(3, rng.random()), given["threshold"]
    spreads = np.array([0, 1, 3]) * given["least_radius"]
    balls = [scenery.around(u, r, 4, rng) for u, r in zip(sites, spreads, strict=True)]
    rows = [[*x, -(-threshold // 4)] for x in np.vstack(balls).tolist()]
    share = (given["capacity"] - sum(row[-1] for row in rows)) // 10
    rows += [[*x, share] for x in scenery.around(np.zeros(2), 0.5, 10, rng).tolist()]
    return Case(given, [rows], balls_are_covered)


def _coverage(trial: Trial) -> Iterator[Case]:
    return (_three_balls(BALLS, trial.rng) for _ in range(6))


def _real_epsilon(trial: Trial) -> Iterator[Case]:
    """At Theorem 24's own τ. A full sample needs a round for each stack."""
    for _ in range(trial.scaled(8, least=2)):
        yield _three_balls(_given(2, 2**-6, 4, epsilon=1), trial.rng)
        full = _given(2, 2**-8, 12, epsilon=1)
        rows = [[*x, full["threshold"]] for x in scenery.ring(12, trial.rng.random()).tolist()]
        yield Case(full, [rows], balls_are_covered)


def _stacks(trial: Trial) -> Iterator[Case]:
    """A radius that is too large removes the second stack without covering it."""
    rng = trial.rng
    for number in range(trial.scaled(300, least=90)):
        dimension, radius = (1, 2, 1)[number % 3], float(rng.choice([2**-6, 2**-8, 0.01]))
        given = _given(dimension, radius, 2, HUGE_EPSILON, least=8)
        middle = rng.uniform(0.2, 0.4) * scenery.direction(dimension, rng)
        half = rng.uniform(1, 4) * radius * scenery.direction(dimension, rng)
        pair = into_ball(np.array([middle - half, middle + half])).tolist()
        yield Case(given, [[[*x, given["threshold"]] for x in pair]], balls_are_covered)


def _in_dimension(dimension: int, rng: np.random.Generator) -> Case:
    given = _given(dimension, affordable_radius(dimension), 2, HUGE_EPSILON, least=8)
    rows = [[*x, given["threshold"]] for x in scenery.twins(dimension, rng)]
    return Case(given, [rows], stacks_are_covered)


@st.composite
def _any_case(draw: st.DrawFn, epsilon: int) -> Case:
    """Stacks of exactly τ are the hardest to see, and several lighter ones make a wide ball."""
    dimension, radius = draw(strategies.dimensions(2)), draw(st.sampled_from([2**-8, 2**-6]))
    points: list[Json] = draw(strategies.point_sets(dimension)).tolist()
    given = _given(dimension, radius, len(points), epsilon, draw(st.sampled_from([6, 1, 70_000])))
    rows = [[*x, -(-given["threshold"] // draw(st.integers(1, 3)))] for x in points]
    return Case(given, [rows], balls_are_covered)


CHECKS = (
    on_cases("dense_ball", "coverage", "Definition 7 at ε = 16", _coverage),
    on_cases("dense_ball", "stacks", "Definition 7 on two stacks, 2 to 8 radii apart", _stacks),
    on_cases("dense_ball", "real-epsilon", "Theorem 24 at ε = 1", _real_epsilon),
    in_each_dimension("dense_ball", _in_dimension),
    for_all(
        "dense_ball",
        "Definition 7 on any weighted set",
        [_any_case(HUGE_EPSILON), _any_case(1)],
        60,
    ),
)
