"""From counts to a lower bound on ε.

(ε, δ)-DP says p ≤ e^ε·q + δ for the chances p and q of any event on two neighbors. So whenever
p ≥ p̲ and q ≤ q̄, ε ≥ ln((p̲ − δ)/q̄). The limits are Clopper and Pearson's, exact at every size.
"""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betaincinv

from dpstream.arrays import Floats


def least_chance(hits: ArrayLike, runs: int, risk: float) -> Floats:
    """Exceeds the true chance with probability at most `risk`."""
    hits = np.asarray(hits)
    return np.where(hits > 0, betaincinv(np.maximum(hits, 1), runs - hits + 1, risk), 0.0)


def greatest_chance(hits: ArrayLike, runs: int, risk: float) -> Floats:
    """Falls short of the true chance with probability at most `risk`."""
    return 1 - least_chance(runs - np.asarray(hits), runs, risk)


def epsilon_bound(more: int, fewer: int, runs: int, delta: float, risk: float) -> float:
    """Exceeds the true ε with probability at most `risk`, if the event was fixed beforehand.

    Which side counts as `more` is part of the event. Each side had `runs` independent runs.
    """
    excess = float(least_chance(more, runs, risk / 2)) - delta
    return math.log(max(1.0, excess / float(greatest_chance(fewer, runs, risk / 2))))


def runs_to_refute(epsilon: float, delta: float, risk: float) -> int:
    """About how many a side a total leak needs to refute the claim, with half as many to spare."""
    return math.ceil(1.5 * math.log(2 / risk) * (math.exp(min(epsilon, 40)) + 1) / (1 - delta))
