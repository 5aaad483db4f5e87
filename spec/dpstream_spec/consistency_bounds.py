"""The numbers behind Theorems 6 and 15, as derived in spec/consistent-clustering.md.

A norm is a cost to the power 1/p. `total_weight` (W) bounds the weight of the whole stream, and
`slack` (K) is how far the norm may drift before an epoch ends.
"""

import math

__all__ = [
    "additive_error",
    "approximation_ratio",
    "change_bound",
    "grid_spacing",
    "snapping_cost",
]

FINEST_SPACING = 2.0**-24
"""The lattice that all points already lie on."""
SWAP_GAIN = 0.01
"""Local search takes a swap that saves more than this share of the cost, divided by k."""
KEEP_FACTOR = 3 / 2
"""An old center stays if it serves an offline cluster within this factor, in norm."""
ROBUST_FACTOR = 13 / 9
"""Making the centers robust multiplies their norm by at most this."""
CRITICAL_SLACK = 13 / 6
"""The product of the last two. The change bound needs a slack above it."""
DELETION_FACTOR = 5007
"""Deleting the centers that are not well separated leaves at most this many scales of norm."""


def approximation_ratio(p: float, slack: float = 3.0) -> float:
    """Theorem 6's α: with probability 1 − failure, cost ≤ α·opt + β after every insertion."""
    return float(2 ** (p - 1) * _norm_guarantee(p, slack)[0] ** p)


def additive_error(p: float, slack: float = 3.0) -> float:
    """Theorem 6's β, snapping included."""
    return float(2 ** (p - 1) * _norm_guarantee(p, slack)[1] ** p)


def change_bound(
    *, k: int, dimension: int, p: float, total_weight: int, failure: float = 0.1, slack: float = 3.0
) -> float:
    """With probability 1 − failure, Σ |C_t \\ C_{t−1}| is at most this; ∞ if slack ≤ 13/6."""
    aspect_ratio = 1 / grid_spacing(total_weight, dimension)
    levels = math.ceil(math.log10(aspect_ratio)) + 2
    doublings = 2 + math.log2(total_weight) + math.log2(aspect_ratio)
    events = summary_capacity(k, p, total_weight) * weight_levels(total_weight)
    per_event = newcomers_per_event(p, slack) + levels
    per_attempt = 2 * events + levels * (k * doublings + per_event * events)
    return attempts_per_guess(total_weight, failure) * weight_levels(total_weight) * per_attempt


def grid_spacing(total_weight: int, dimension: int) -> float:
    """Definition 16's 1/(nd), lowered to a power of two, and no finer than the lattice."""
    return max(FINEST_SPACING, 2.0 ** -(total_weight * dimension - 1).bit_length())


def snapping_cost(total_weight: int, dimension: int, p: float) -> float:
    """Lemma 17: a bound, at most 1, on Σ dist(x, x̂)^p for points of the lattice."""
    step = grid_spacing(total_weight, dimension) - FINEST_SPACING
    return float(total_weight * (math.sqrt(dimension) * step) ** p)


def weight_levels(total_weight: int) -> int:
    """L = 1 + ⌈log₂ W⌉."""
    return 1 + (total_weight - 1).bit_length()


def meyerson_constant(p: float) -> float:
    """c: at a guess G ≥ opt, a summary expects at most c·k·L points and c·G of transport."""
    return float(1 + 2**p + 3**p)


def summary_capacity(k: int, p: float, total_weight: int) -> float:
    """The most points that a summary may hold."""
    return 4 * meyerson_constant(p) * k * weight_levels(total_weight)


def transport_capacity(p: float, guess: float) -> float:
    """The most transport cost that a summary may run up."""
    return 4 * meyerson_constant(p) * guess


def attempts_per_guess(total_weight: int, failure: float) -> int:
    """R: how many summaries must overflow before the guess doubles."""
    return math.ceil(math.log2(weight_levels(total_weight) + 1) - math.log2(failure))


def local_search_ratio(p: float) -> float:
    """Single-swap local search against the best k centers anywhere, in norm.

    Against the best k data points, the ratio r has (3 − SWAP_GAIN)·r^p ≤ 1 + 2·(2 + r)^p.
    """
    low, high = 1.0, 6 * p
    for _ in range(60):
        middle = (low + high) / 2
        if middle**-p + 2 * (1 + 2 / middle) ** p >= 3 - SWAP_GAIN:
            low = middle
        else:
            high = middle
    return high * (math.sqrt(2) if p == 2 else 2)


def newcomers_per_event(p: float, slack: float) -> float:
    """4D + 5: the centers that an epoch brings in, per event, unless it doubles the scale."""
    if slack <= CRITICAL_SLACK:
        return math.inf
    return float(4 * (2 * DELETION_FACTOR + slack) ** p / (slack**p - CRITICAL_SLACK**p) + 5)


def _norm_guarantee(p: float, slack: float) -> tuple[float, float]:
    """(a, b) such that the centers' norm on the input is at most a·(the best norm) + b."""
    on_counts = 2 ** (1 / p) * slack * local_search_ratio(p)
    ratio = on_counts + (1 + on_counts) * transport_capacity(p, 2) ** (1 / p)
    return ratio, (1 + on_counts) * transport_capacity(p, 1) ** (1 / p) + 1 + ratio
