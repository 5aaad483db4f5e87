"""A non-private (k, p)-clustering solver for clumps: greedy seeding, then Lloyd's iteration."""

import numpy as np

from dpstream.arrays import Bools
from dpstream.geometry import LATTICE, Points, nearest, power, squared_norms
from dpstream.public.clumps import Clumps

_TRIES = 3
_CONVERGED = 1e-3
_SMOOTHING = 1 / LATTICE**2


def solve(
    clumps: Clumps, k: int, p: float, rng: np.random.Generator, warm: Points, restarts: int
) -> Points:
    """The best of one start from `warm` and several from nothing. Few clumps give fewer than k."""
    starts = [seeded(clumps, start, k, p, rng) for start in [warm, *[warm[:0]] * restarts]]
    solutions = (improved(clumps, start, p, rounds=20) for start in starts)
    return min(solutions, key=lambda centers: clumps.cost(centers, p))


def seeded(clumps: Clumps, start: Points, count: int, p: float, rng: np.random.Generator) -> Points:
    """Grow `start` to `count` centers, each the best of a few clumps drawn by their cost."""
    points, weights, norms = clumps.points, clumps.weights, squared_norms(clumps.points)
    across = -2 * points.T
    gaps = nearest(points, start)[1] if len(start) else np.full(len(points), 4 * norms.max() + 1)
    costs, chosen = power(gaps, p), []
    for draws in rng.random((max(count - len(start), 0), _TRIES)):
        running = (costs * weights).cumsum()
        if running[-1] <= 0:
            break
        tried = running.searchsorted(draws * running[-1])
        squared = points[tried] @ across + norms + norms[tried, None]
        # Off the lattice, a point's distance to itself is not quite zero.
        squared[squared < _SMOOTHING] = 0
        options = np.minimum(power(squared, p), costs)
        best = (options @ weights).argmin()
        costs = options[best]
        chosen.append(tried[best])
    return np.concatenate([start, points[chosen]])


def improved(
    clumps: Clumps, centers: Points, p: float, rounds: int, movable: Bools | bool = True
) -> Points:
    """For p ≠ 2 each step is reweighted, as Weiszfeld's is, and damped above p = 2."""
    last, each = np.inf, np.arange(len(clumps))
    for _ in range(rounds):
        owner, squared = nearest(clumps.points, centers)
        squared += clumps.spreads + _SMOOTHING
        costs = clumps.weights * power(squared, p)
        if (total := costs.sum()) > last * (1 - _CONVERGED):
            break
        last = total
        pulls = np.zeros((len(centers), len(clumps)))
        pulls[owner, each] = costs / squared
        strength = pulls.sum(axis=1)
        rate = movable / (np.maximum(strength, 1e-300) * max(1, p - 1))
        centers = centers + rate[:, None] * (pulls @ clumps.points - strength[:, None] * centers)
    return centers
