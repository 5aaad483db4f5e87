"""A non-private solver for clumps. It adds centers where the cost is, and merges the least useful.

Doing one and then the other frees centers from the local optima of Lloyd's iteration, as in
breathing k-means (Fritzke, 2020). The planner uses the same two moves for its working centers.
"""

import numpy as np

from dpstream.arrays import Bools
from dpstream.geometry import LATTICE, Points, into_ball, power, squared_distances
from dpstream.practical.boundary import tuning
from dpstream.practical.public import summary
from dpstream.practical.public.clumps import Clumps

_SMOOTHING = 1 / LATTICE**2


def solve(
    clumps: Clumps, k: int, p: float, rng: np.random.Generator, known: Points, tries: int
) -> Points:
    """The best of `known` and of tries that vary it, on the lattice.

    They are fewer than k if the clumps are, or if some cannot be told apart.
    """
    best = improved(clumps, resized(clumps, known, k, p, rng), p)
    least = clumps.cost(best, p)
    for extra in rng.integers(k, size=tries if len(clumps) > k else 0).tolist():
        more = improved(clumps, resized(clumps, best, k + 1 + extra, p, rng), p)
        tried = improved(clumps, resized(clumps, more, k, p, rng), p)
        if (cost := clumps.cost(tried, p)) < least:
            best, least = tried, cost
    return into_ball(_distinct(clumps, best))


def resized(
    clumps: Clumps, centers: Points, count: int, p: float, rng: np.random.Generator
) -> Points:
    """So many centers, or one for each clump, made from these."""
    if len(clumps) <= count:
        return clumps.points
    centers = centers if len(centers) else clumps.points[[clumps.weights.argmax()]]
    while len(centers) < count:
        # Draw clumps by what a center there would save. At most double, since draws may coincide.
        savings = power(clumps.squares(centers).min(axis=0), p) - power(clumps.spreads, p)
        waits = rng.exponential(size=len(clumps)) / np.maximum(savings * clumps.weights, 1e-300)
        drawn = waits.argsort()[: min(count - len(centers), len(centers))]
        centers = np.concatenate([centers, clumps.points[drawn]])
    if len(centers) == count:
        return centers
    # Merging is priced by weight × distance², so these weights rank pairs by weight × distance^p.
    weights = clumps.sizes(centers) ** (2 / p) + 1e-100
    return summary.compressed(Clumps(centers, weights, 0 * weights), count).points


def improved(clumps: Clumps, centers: Points, p: float, movable: Bools | bool = True) -> Points:
    """A few steps of Lloyd's iteration. Above p = 2 a whole step would overshoot."""
    rate = np.asarray(movable)[..., None] / max(1, p - 1)
    for _ in range(tuning.ROUNDS):
        table = clumps.squares(centers)
        squared = table.min(axis=0)
        # Under these weights a step for k-means is one for this p, as in Weiszfeld's iteration.
        pulls = clumps.weights if p == 2 else clumps.weights * power(squared + _SMOOTHING, p - 2)
        sums = np.multiply(table == squared, pulls, out=table) @ clumps.lifted[:-1].T
        strength = sums[:, -1:]
        centers = centers + rate * (sums[:, :-1] - strength * centers) / (strength + 1e-300)
    return centers


def _distinct(clumps: Clumps, centers: Points) -> Points:
    """Without any center that is far nearer to a heavier one than a cut of its rows would put it.

    Two such centers are one place, seen twice through noise. The real rows would all go to either.
    """
    owners = clumps.squares(centers).argmin(axis=0)
    rows = np.bincount(owners, clumps.weights, len(centers))
    spreads = np.bincount(owners, clumps.weights * clumps.spreads, len(centers)) / (rows + 1e-300)
    order = np.argsort(-rows, kind="stable")
    gaps = squared_distances(centers[order], centers[order])
    blurs = np.maximum(spreads[order], spreads[order, None])
    is_twin = np.tril(gaps < blurs / (tuning.CLEAR * centers.shape[1]), -1).any(axis=1)
    kept: Points = centers[np.sort(order[~is_twin])]
    return kept
