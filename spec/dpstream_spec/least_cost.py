"""opt, the least cost of k centers anywhere in U, between certified bounds.

Up to `EXACT_POINTS` distinct points, or at k = 1, every partition is tried, and the bounds meet
up to the precision of `one_center`. Beyond that, Lloyd's method gives the upper bound, and a
feasible dual solution the lower one.
"""

from functools import cache
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dpstream_spec.domain import INPUT, Floats, Weighted, distance_to, distances
from dpstream_spec.one_center import best_centers, cost_brackets
from dpstream_spec.verdicts import Bracket

EXACT_POINTS = 10
_DUAL_POINTS = 400


def optimum(multiset: Any, k: int, p: float) -> Bracket:
    """
    >>> [round(end, 12) for end in optimum([[-0.5], [0.0], [0.5]], k=2, p=2)]
    [0.125, 0.125]
    """
    if not (isinstance(k, Integral) and k >= 1 and p >= 1):
        raise ValueError(f"k must be a whole number, and k and p at least 1, got {k} and {p}")
    data = INPUT.multiset("the input", multiset).merged()
    if len(data.weights) <= k:
        return Bracket(0.0, 0.0)
    if k == 1:
        low, high = cost_brackets(data.points, data.weights[None], p)
        return Bracket(float(low[0]), float(high[0]))
    if len(data.weights) <= EXACT_POINTS:
        return _over_all_partitions(data, k, p)
    upper = min(data.cost(_lloyd(data, k, p, seed), p) for seed in range(3))
    return Bracket(min(_dual_bound(data, k, p), upper), upper)


def scaled_optimum(alpha: float, beta: float, data: Weighted, k: int, p: float) -> Bracket:
    """α·opt + β."""
    opt = optimum(data, k, p) if alpha else Bracket(0.0, 0.0)
    return opt.through(lambda value: alpha * value + beta)


def _over_all_partitions(data: Weighted, k: int, p: float) -> Bracket:
    count = len(data.weights)
    members = np.arange(1, 2**count)[:, None] >> np.arange(count) & 1
    whole, part = _subset_pairs(count)
    totals = []
    for costs in cost_brackets(data.points, members * data.weights, p):
        best = one_cluster = np.append(0.0, costs)
        for _ in range(k - 1):
            split = one_cluster[part] + best[whole ^ part]
            best = best.copy()
            np.minimum.at(best, whole, split)
        totals.append(float(best[-1]))
    return Bracket(*totals)


@cache
def _subset_pairs(count: int) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Every set of `count` things with every subset of it, as bit masks."""
    masks = np.arange(2**count)
    whole, part = np.nonzero(masks[:, None] & masks == masks)
    return whole, part


def _lloyd(data: Weighted, k: int, p: float, seed: int) -> Floats:
    random = np.random.default_rng(seed)
    centers = data.points[[random.integers(len(data.points))]]
    for _ in range(k - 1):
        odds = data.weights * distance_to(data.points, centers) ** p + 1e-300
        centers = np.vstack([centers, data.points[random.choice(len(odds), p=odds / odds.sum())]])
    for _ in range(6):
        nearest = distances(data.points, centers).argmin(axis=1)
        centers = best_centers(
            data.points, (nearest == np.unique(nearest)[:, None]) * data.weights, p
        )
    return centers


def _dual_bound(data: Weighted, k: int, p: float) -> float:
    """The optima of disjoint parts add up to at most opt.

    Moving each center to a data point multiplies the cost by at most 2^p, or 2 for k-means.
    """
    order = np.random.default_rng(0).permutation(len(data.weights))
    parts = np.array_split(order, -(-len(order) // _DUAL_POINTS))
    tables = (distances(data.points[i], data.points[i]) ** p * data.weights[i] for i in parts)
    return sum(_priced(table, k) for table in tables) / (2.0 if p == 2 else float(2**p))


def _priced(costs: Floats, k: int) -> float:
    """A lower bound on serving each column from one of k rows.

    At any prices, a solution costs at least their sum less what its k rows save on them.
    """
    prices = np.quantile(costs, 1 / (2 * k), axis=0, method="higher")
    best = 0.0
    for rate in np.geomspace(0.4, 0.005, 60):
        savings = (prices - costs).clip(0)
        opened = np.argsort(savings.sum(axis=1))[-k:]
        best = max(best, float(prices.sum() - savings[opened].sum()))
        prices = prices * np.exp(rate * (1 - (savings[opened] > 0).sum(axis=0)).clip(-1))
    return best
