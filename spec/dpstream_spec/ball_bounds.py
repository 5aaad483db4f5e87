"""The numbers behind 1-Cluster (Theorem 26) and the dense-ball routine (Theorem 24).

spec/one-cluster.md and spec/dense-balls.md derive them. Errors are whole numbers of points, and
stay exact at any ε.
"""

import math
from fractions import Fraction

from attrs import evolve, frozen

from dpstream_spec import rationals

STEPS = 2**24
"""Lattice steps per unit of distance. Radii are in steps wherever a name says so."""
GROWTH = 1.1
"""The ratio of one radius of the ladder to the one before."""
SLACK = 0.8
"""η: a grid for radius r has a point within η·r of every center."""
FINE_SLACK = 0.1
"""η on the high-dimensional route."""
BLOW_UP = 4
"""Definition 7's Υ, for N ≥ τ/4."""


@frozen
class BallProblem:
    """The public side of a call: d, r_min, N, its privacy cost, and its chance of failure."""

    dimension: int
    least_radius: float
    capacity: int
    epsilon: Fraction
    delta: Fraction
    failure: Fraction


def log(value: Fraction | int) -> float:
    """The natural logarithm, also of fractions outside the range of floats."""
    return math.log(value.numerator) - math.log(value.denominator)


def squared_lattice_reaches(dimension: int, least_radius: float, slack: float) -> range:
    """The ladder's foot: ⌊(2r)²⌋, in steps, for radii r too small for a grid of their own."""
    least, first_with_grid = min(least_radius, 1) * STEPS, math.sqrt(dimension) / slack
    if least >= first_with_grid:
        return range(0)
    return range(math.floor(4 * least**2), math.floor(4 * first_with_grid**2) + 1)


def radii_in_steps(dimension: int, least_radius: float, slack: float) -> list[float]:
    """The rest of the ladder. It ends at the radius of the whole domain."""
    radii = [min(max(least_radius * STEPS, math.sqrt(dimension) / slack), STEPS / 2)]
    while radii[-1] < STEPS / 2:
        radii.append(min(radii[-1] * GROWTH, STEPS / 2))
    return radii


def ladder_size(dimension: int, least_radius: float, slack: float) -> int:
    ladder = dimension, least_radius, slack
    return len(squared_lattice_reaches(*ladder)) + len(radii_in_steps(*ladder))


def absorbs_rounding(dimension: int, radius_in_steps: float) -> bool:
    """Whether rounding a center to the lattice costs about 1% of the radius, or less."""
    return radius_in_steps >= 100 * math.sqrt(dimension)


def grid_spacing(dimension: int, radius_in_steps: float, slack: float) -> int:
    """In steps. Where rounding matters, only points inside the domain count: twice as dense."""
    diagonal = (2 if absorbs_rounding(dimension, radius_in_steps) else 1) * slack * radius_in_steps
    return max(1, math.floor(diagonal / math.sqrt(dimension)))


def search_margin(tests: int, epsilon: Fraction, failure: Fraction) -> int:
    """a: but for `failure`, an ε-DP sparse vector errs only on values within a of its bar.

    By Chernoff's bound on the difference of two draws, at 0.9 of their rate ε/2.
    """
    return _whole_points(log(28 * tests / failure), Fraction(9, 10) * epsilon / 2)


def selection_loss(problem: BallProblem, slack: float) -> int:
    """How far below the best score the selection can land, on any grid of the ladder."""
    d = problem.dimension
    if problem.delta == 0:
        finest = grid_spacing(d, radii_in_steps(d, problem.least_radius, slack)[0], slack)
        log_rivals = d * math.log(STEPS / finest + 2)
    else:
        log_touched = d * math.log(4 * (1 + slack) / slack * math.sqrt(d) + 2)
        log_rivals = log_touched + log(problem.capacity + 1 / problem.delta)
    loss = _whole_points(log_rivals - log(problem.failure), problem.epsilon)
    # In the sparse variant ⊥ competes as a score of 1.
    return loss + (problem.delta > 0)


def one_cluster_half(problem: BallProblem) -> BallProblem:
    """The search and the selection each get this. Only the selection uses its δ."""
    return evolve(problem, epsilon=problem.epsilon / 2, failure=problem.failure / 2)


def one_cluster_margin(problem: BallProblem, slack: float = SLACK) -> int:
    half = one_cluster_half(problem)
    tests = ladder_size(problem.dimension, problem.least_radius, slack)
    return search_margin(tests, half.epsilon, half.failure)


def one_cluster_error(problem: BallProblem, slack: float = SLACK) -> int:
    """Theorem 26's t, on the grid route."""
    return 2 * one_cluster_margin(problem, slack) + selection_loss(one_cluster_half(problem), slack)


def composition_share(epsilon: Fraction, spare: Fraction, times: int) -> tuple[Fraction, Fraction]:
    """The ε of each of `times` parts, and the δ it takes: `spare` if advanced composition wins."""
    if spare > 0:
        deviation = rationals.sqrt(2 * times * rationals.log(1 / spare).high).high
        root = 2 * epsilon / (deviation + rationals.sqrt(deviation**2 + 2 * times * epsilon).high)
        # Leave room for the accountant, which rounds up.
        advanced = rationals.round_down(root * (1 - Fraction(1, 10**9)))
        if advanced > epsilon / times:
            return advanced, spare
    return epsilon / times, Fraction(0)


@frozen
class HighDimensionParts:
    """The three stages of the high-dimensional route, each with a third of ε."""

    projected: BallProblem
    block: BallProblem
    blocks: int
    composition_delta: Fraction
    radius_epsilon: Fraction
    radius_margin: int

    @property
    def center_error(self) -> int:
        """The points lost before the radius is chosen."""
        missed = selection_loss(self.block, FINE_SLACK)
        return one_cluster_error(self.projected, FINE_SLACK) + 20 * missed

    @property
    def error(self) -> int:
        """Theorem 26's t, on this route."""
        return self.center_error + 2 * self.radius_margin


def high_dimension_parts(problem: BallProblem, block_size: int) -> HighDimensionParts:
    blocks = -(-problem.dimension // block_size)
    least = max(problem.least_radius, 1000 * math.sqrt(blocks * block_size) / STEPS)
    third, failure = problem.epsilon / 3, problem.failure / 4
    projected = BallProblem(block_size, least / 2, problem.capacity, third, Fraction(0), failure)
    each, spent = composition_share(third, problem.delta, blocks)
    block = evolve(
        projected, least_radius=least / math.sqrt(blocks), epsilon=each, failure=failure / blocks
    )
    tests = math.ceil(math.log(max(1 / least, 1), GROWTH)) + 1
    margin = search_margin(tests, third, failure)
    return HighDimensionParts(projected, block, blocks, spent, third, margin)


def proven_block_size(problem: BallProblem) -> int:
    """From here on, projection and rotation distort squared lengths by at most 10%."""
    return math.ceil(800 * log(16 * problem.capacity**2 * problem.dimension / problem.failure))


def peeling_rounds(capacity: int, threshold: int) -> int:
    """Algorithm 3's K."""
    return -(-2 * capacity // threshold)


def peeling_share(problem: BallProblem, rounds: int) -> tuple[BallProblem, Fraction]:
    """What one round of Algorithm 3 gets, and the δ that composing the rounds takes."""
    epsilon, spent = composition_share(problem.epsilon, problem.delta / 2, rounds)
    delta, failure = (problem.delta - spent) / rounds, problem.failure / rounds
    return evolve(problem, epsilon=epsilon, delta=delta, failure=failure), spent


def peeling_error(problem: BallProblem, threshold: int, block_size: int | None = None) -> int:
    """t of one round. Theorem 24 holds when it is at most τ/2."""
    one_round, _ = peeling_share(problem, peeling_rounds(problem.capacity, threshold))
    if block_size is None:
        return one_cluster_error(one_round)
    return high_dimension_parts(one_round, block_size).error


def dense_ball_threshold(problem: BallProblem, block_size: int | None = None) -> int:
    """Theorem 24's τ: it meets t ≤ τ/2, and τ − 1 does not."""

    def suffices(threshold: int) -> bool:
        return 2 * peeling_error(problem, threshold, block_size) <= threshold

    low, high = 0, 1
    while not suffices(high):
        low, high = high, 2 * high
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if suffices(middle) else (middle, high)
    return high


def _whole_points(surprise: float, rate: Fraction) -> int:
    """An m with exp(−rate·(m + 1)) ≤ exp(−surprise). The factor covers rounding in `surprise`."""
    return math.floor(Fraction(surprise * (1 + 1e-9)) / rate)
