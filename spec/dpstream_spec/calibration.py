"""The constants of Lemma 29, Lemma 30, Theorem 31 and Theorem 9, from public parameters alone.

spec/paper-profile.md derives them. Those of Theorems 24 and 26 are in `ball_bounds`. Results are
integers and fractions, since at some parameters they pass the range of floats.
"""

import math
from fractions import Fraction

from attrs import evolve, frozen

from dpstream_spec import constants, rationals
from dpstream_spec.ball_bounds import BallProblem, log, peeling_error, peeling_rounds

SUBROUTINE_FAILURE = Fraction(1, 8)
"""In one sketch: the chance allowed to its counter, and to all its dense-ball calls together."""
RIGHT_GUESS_SUCCESS = 1 - Fraction(2, constants.MARKOV_FACTOR) - 2 * SUBROUTINE_FAILURE
"""Lemma 10's 1/2."""
_LARGEST_APPROXIMATE_EPSILON = 100
"""Past this ε for one dense-ball call, group privacy leaves it no δ worth having."""


@frozen
class Task:
    """n, k, d and p, and the privacy to spend."""

    horizon: int
    k: int
    dimension: int
    p: float
    epsilon: Fraction
    delta: Fraction


@frozen
class GuessConstants:
    """Lemma 29. For a fixed t, Algorithm 4 is an (`alpha`, `beta`)-prefix-approximation with
    probability at least `success`. `calls` is Ψ and `threshold` is τ."""

    task: Task
    calls: int
    threshold: int
    counter_epsilon: Fraction
    dense_ball: BallProblem
    """One call, at the smallest guess. Other guesses differ in `least_radius` alone."""
    success: Fraction
    alpha: Fraction
    beta: Fraction

    @property
    def centers_per_call(self) -> int:
        return peeling_rounds(self.dense_ball.capacity, self.threshold)


@frozen
class BoostedConstants:
    """Theorem 31: the union of the copies has one copy's (α, β), for all t at once."""

    copies: int
    copy: GuessConstants

    @property
    def size(self) -> int:
        """The most distinct centers ever published. The copies share the origin."""
        return 1 + self.copies * self.copy.calls * self.copy.centers_per_call


@frozen
class SemiCoresetConstants:
    """Theorem 9. All of it holds at once, but for the failure probability that was asked for."""

    sketch: BoostedConstants
    counter_epsilon: Fraction
    count_error: int
    kappa: Fraction
    eta_1: Fraction
    eta_2: Fraction
    reachable_calls: int
    """The most dense-ball calls that a copy makes within the horizon."""
    total_weight: int
    """The most weight released."""


def guesses(horizon: int) -> list[float]:
    """Algorithm 4's powers of two, rising. A horizon of 1 gets those of 2."""
    bits = max(1, (horizon - 1).bit_length())
    return [2.0**exponent for exponent in range(-bits, bits)]


def guess_success(horizon: int) -> Fraction:
    """Lemma 29's q."""
    return RIGHT_GUESS_SUCCESS / len(guesses(horizon))


def most_rings(horizon: int, p: float) -> int:
    """L at the smallest guess."""
    return constants.ring_count(horizon, guesses(horizon)[0], p)


def sketch_calls(horizon: int, k: int, p: float) -> int:
    """Ψ = D·k·L·(1 + opt/estimate), where the right guess has opt/estimate ≤ 2."""
    return math.ceil(3 * k * most_rings(horizon, p) * Fraction(constants.capacity_constant(p)))


def boosting_copies(horizon: int, success: Fraction, failure: Fraction) -> int:
    """Lemma 30's R, which makes horizon·(1 − success)^R at most `failure`."""
    return math.ceil(rationals.log(horizon / failure).high / success)


def guess_constants(task: Task) -> GuessConstants:
    """A pure dense ball is also approximate: it is used whenever its τ is no larger."""
    calls = sketch_calls(task.horizon, task.k, task.p)
    counter_epsilon, call_epsilon = constants.sketch_split(task.epsilon, calls)
    least_guess = guesses(task.horizon)[0]
    radius = constants.least_radius(task.horizon, least_guess, task.p)
    failure = SUBROUTINE_FAILURE / calls
    options = [BallProblem(task.dimension, radius, calls, call_epsilon, Fraction(0), failure)]
    if task.delta > 0 and call_epsilon <= _LARGEST_APPROXIMATE_EPSILON:
        growth = rationals.exp(2 * call_epsilon).high
        delta = rationals.round_down(constants.dense_ball_delta(task.delta, calls, growth))
        options.append(evolve(options[0], delta=delta))
    least = max(1, 2 * count_error(task.horizon, counter_epsilon, SUBROUTINE_FAILURE))
    call = min((_with_capacity(one, calls, least) for one in options), key=lambda c: c.capacity)
    threshold = call.capacity // calls
    tau_k_l = threshold * task.k * most_rings(task.horizon, task.p)
    alpha, beta = _prefix_approximation(Fraction(least_guess), tau_k_l, task.p)
    success = guess_success(task.horizon)
    return GuessConstants(task, calls, threshold, counter_epsilon, call, success, alpha, beta)


def boosted_constants(task: Task, failure: Fraction) -> BoostedConstants:
    copies = boosting_copies(task.horizon, guess_success(task.horizon), failure)
    share = evolve(task, epsilon=task.epsilon / copies, delta=task.delta / copies)
    return BoostedConstants(copies, guess_constants(share))


def semi_coreset_constants(task: Task, failure: Fraction) -> SemiCoresetConstants:
    """Boosting, the centers' counters and the copies' counters get a third of `failure` each."""
    sketch_epsilon, counter_epsilon = constants.semi_coreset_split(task.epsilon)
    sketch = boosted_constants(evolve(task, epsilon=sketch_epsilon), failure / 3)
    copy, n = sketch.copy, task.horizon
    error = count_error(n, counter_epsilon, failure / (3 * sketch.size))
    kappa, eta_1, eta_2 = constants.semi_coreset_from_transport(
        copy.alpha, copy.beta + sketch.size * error, Fraction(constants.triangle_constant(task.p))
    )
    highest_count = n + count_error(n, copy.counter_epsilon, failure / (3 * sketch.copies))
    calls = min(copy.calls, n, highest_count // copy.threshold)
    weight = n + (1 + sketch.copies * calls * copy.centers_per_call) * error
    return SemiCoresetConstants(sketch, counter_epsilon, error, kappa, eta_1, eta_2, calls, weight)


def count_error(horizon: int, epsilon: Fraction, failure: Fraction) -> int:
    """`count_accuracy`, also where ε or `failure` is too small for a float.

    That bound is proportional to 1/ε, and grows no faster than ln(1/failure).
    """
    rate, surprise = max(epsilon, Fraction(1, 10**100)), -log(failure)
    error = constants.count_accuracy(horizon, float(rate), math.exp(-min(surprise, 700)))
    stretch = rate / epsilon * Fraction(max(surprise / 700, 1))
    return error if stretch == 1 else math.ceil((error + 1) * stretch)


def _with_capacity(call: BallProblem, calls: int, threshold: int) -> BallProblem:
    """With N = Ψτ, for the least τ ≥ `threshold` that meets Theorem 24."""
    while True:
        call = evolve(call, capacity=calls * threshold)
        needed = 2 * peeling_error(call, threshold)
        if needed <= threshold:
            return call
        threshold = needed


def _prefix_approximation(least_guess: Fraction, tau_k_l: int, p: float) -> tuple[Fraction, ...]:
    """Lemma 10's bound is linear, and the right guess is at most opt + the smallest guess."""
    per_opt, per_estimate, per_sample = (
        constants.MARKOV_FACTOR * Fraction(constants.expected_prefix_cost(opt, guess, size, p))
        for opt, guess, size in [(1, 0, 0), (0, 1, 0), (0, 0, 1)]
    )
    return per_opt + per_estimate, per_estimate * least_guess + per_sample * tau_k_l
