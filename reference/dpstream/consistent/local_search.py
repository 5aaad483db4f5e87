"""Offline (k, p)-clustering by single swaps, with centers among the data's own points."""

from typing import NamedTuple

import numpy as np

from dpstream.arrays import Floats, Ints
from dpstream.geometry import Points, WeightedSet, nearest, power, squared_distances
from dpstream_spec.consistency_bounds import SWAP_GAIN

CANDIDATES_AT_ONCE = 32


class Service(NamedTuple):
    """For each point: its nearest center, its dist^p to it, and to the next nearest."""

    owner: Ints
    first: Floats
    second: Floats


def prices(centers: Points, points: Points, p: float) -> Floats:
    """dist^p, with one row per center and one column per point."""
    return power(squared_distances(centers, points), p)


def service(centers: Points, points: Points, p: float) -> Service:
    table = squared_distances(centers, points)
    owner, first = table.argmin(axis=0), table.min(axis=0)
    table[owner, np.arange(len(points))] = np.inf
    return Service(owner, power(first, p), power(table.min(axis=0), p))


def local_search(data: WeightedSet, k: int, p: float, start: Points) -> Points:
    """k of the data's points, such that no swap saves over SWAP_GAIN/k of their cost.

    The data must list more than k points, all distinct. The search begins near `start`.
    """
    centers = _seeded(data, k, p, start)
    blocks = np.array_split(data.points, -(-len(data) // CANDIDATES_AT_ONCE))
    served = service(centers, data.points, p)
    turn = idle = 0
    while idle < len(blocks):
        candidates = blocks[turn % len(blocks)]
        costs = _swap_costs(candidates, data, served, k, p)
        entering, leaving = np.unravel_index(costs.argmin(), costs.shape)
        if costs[entering, leaving] < (1 - SWAP_GAIN / k) * (served.first @ data.weights):
            centers[leaving] = candidates[entering]
            served, idle = service(centers, data.points, p), 0
        else:
            turn, idle = turn + 1, idle + 1
    return centers


def _seeded(data: WeightedSet, k: int, p: float, start: Points) -> Points:
    """The data points nearest to `start`, and then the costliest ones, up to k."""
    chosen = list(dict.fromkeys(nearest(start, data.points)[0].tolist()))
    while len(chosen) < k:
        squared = nearest(data.points, data.points[chosen])[1]
        chosen.append(int((data.weights * power(squared, p)).argmax()))
    return data.points[chosen]


def _swap_costs(candidates: Points, data: WeightedSet, served: Service, k: int, p: float) -> Floats:
    """The cost after each candidate (row) replaces each center (column)."""
    offered = prices(candidates, data.points, p)
    if_owner_stays = np.minimum(offered, served.first)
    loss_if_it_leaves = np.minimum(offered, served.second) - if_owner_stays
    weights = data.weights.astype(np.float64)
    losses = [np.bincount(served.owner, weights * loss, k) for loss in loss_if_it_leaves]
    costs: Floats = (if_owner_stays @ weights)[:, None] + losses
    return costs
