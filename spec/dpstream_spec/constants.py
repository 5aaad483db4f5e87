"""The numbers behind the paper's O(·), and its budget splits.

The algorithms, `dpstream plan`, the checks and the z3 proofs all call these functions. Those
typed `Number` use only +, −, × and ÷, so they accept fractions, floats and z3 terms alike.
"""

import math
from typing import Any, TypeAlias

Number: TypeAlias = Any

COVERAGE_FACTOR = 3
"""Definition 7's Ϝ."""


def triangle_constant(p: float, xi: float = 1.0) -> float:
    """Lemma 12: the least ϑ with (a+b)^p ≤ (1+ξ)·a^p + ϑ·b^p."""
    if p == 1:
        return 1.0
    try:
        return float(convexity_weight(1 - (1 + xi) ** (-1 / (p - 1)), p))
    except ZeroDivisionError:
        return math.inf


def convexity_weight(share: Number, p: float) -> Number:
    """(a+b)^p ≤ w(s)·a^p + w(1−s)·b^p for 0 < s < 1, with equality at a : b = s : 1−s."""
    return 1 / share ** (p - 1)


def approximation_from_semi_coreset(
    alpha: Number, beta: Number, kappa: Number, eta_1: Number, eta_2: Number
) -> tuple[Number, Number]:
    """Lemma 5: (α′, β′) on the input, from (α, β) on its (κ, η₁, η₂)-semi-coreset."""
    return alpha * kappa * kappa + eta_1 * kappa, kappa * (alpha + 1) * eta_2 + kappa * beta


def semi_coreset_from_transport(
    alpha: Number, beta: Number, theta: Number
) -> tuple[Number, Number, Number]:
    """Lemma 14: (κ, η₁, η₂) from a transport cost of α·opt + β, where ϑ ≥ 1 is taken at ξ = 1."""
    return 2 + theta * alpha, theta * alpha / 2, theta * beta


def ring_count(horizon: int, estimate: float, p: float) -> int:
    """Algorithm 2's L = ⌈log₂(1/r_min)⌉, but at least 1."""
    return max(1, math.ceil(math.log2(horizon / estimate) / p))


def least_radius(horizon: int, estimate: float, p: float) -> float:
    """Algorithm 2's r_min."""
    return float((estimate / horizon) ** (1 / p))


def ring_factors(coverage: Number = COVERAGE_FACTOR) -> tuple[Number, Number]:
    """Lemma 10, in a covered ring: dist(x, R) ≤ 7·dist(x, c*), or ≤ 8·r_min in the innermost."""
    return 1 + 2 * coverage, 2 + 2 * coverage


def expected_prefix_cost(opt: Number, estimate: Number, tau_k_l: Number, p: float) -> Number:
    """Lemma 10: a bound on E Σ dist(x_t, R)^p. `tau_k_l` is the product τ·k·L."""
    outer, inner = ring_factors()
    return outer**p * opt + (inner**p + 3) * estimate + 3 * tau_k_l


MARKOV_FACTOR = 8
"""Lemma 10 bounds one run by this many times its expectation."""


def capacity_constant(p: float) -> Number:
    """Lemma 10's D."""
    return MARKOV_FACTOR * (ring_factors()[1] ** p + 3)


def sketch_split(epsilon: Number, calls: Number) -> tuple[Number, Number]:
    """Algorithm 4: (ε of the counter, ε of each of the Ψ dense-ball calls)."""
    return epsilon / 2, epsilon / (4 * calls)


def dense_ball_delta(delta: Number, calls: Number, growth: Number) -> Number:
    """Algorithm 4: δ of each dense-ball call. `growth` is at least exp(2·ε of one call)."""
    return delta / (8 * calls * growth)


def semi_coreset_split(epsilon: Number) -> tuple[Number, Number]:
    """Theorem 9: (ε of the prefix-approximation, ε of the counters)."""
    return epsilon / 2, epsilon / 2


def tree_levels(horizon: int) -> int:
    """Theorem 23: the most nodes of the binary tree that one step lies in."""
    return horizon.bit_length()


def count_accuracy(horizon: int, epsilon: float, failure: float) -> int:
    """Theorem 23: with probability 1 − failure, all `horizon` counts are within this of the truth.

    A count sums at most m = `tree_levels` draws of scale m/ε.
    """
    levels = tree_levels(horizon)
    return noise_sum_bound(levels, levels / epsilon, horizon, failure)


def noise_sum_bound(terms: int, scale: float, sums: int, failure: float) -> int:
    """With probability 1 − failure, `sums` sums of up to m = `terms` draws are all within this.

    A discrete Laplace draw of scale b has a moment generating function of at most 1/(1 − b²s²).
    By Chernoff's bound at s = u/b, and a union over sums and signs, any 0 < u < 1 gives the error
    b·(ℓ − m·ln(1 − u²))/u, where ℓ = ln(2·sums/failure). Errors are integers and the bound is
    strict, so it rounds down.
    """
    surprise = math.log(2 * sums) - math.log(failure)
    spread = min(
        (surprise - terms * math.log1p(-u * u)) / u for u in (i / 64 for i in range(1, 64))
    )
    return math.floor(scale * spread * (1 + 1e-9))


def sketch_privacy(
    counter: tuple[Number, Number], call: tuple[Number, Number], calls: Number, growth: Number
) -> tuple[Number, Number]:
    """Lemma 27: Algorithm 2's (ε, δ) from its parts, where `growth` ≥ exp(2·ε of one call)."""
    return counter[0] + 2 * calls * call[0], counter[1] + 2 * growth * calls * call[1]


def semi_coreset_privacy(
    sketch: tuple[Number, Number], counter_epsilon: Number
) -> tuple[Number, Number]:
    """Lemma 32: Algorithm 5's (ε, δ), however many counters it starts."""
    return sketch[0] + counter_epsilon, sketch[1]
