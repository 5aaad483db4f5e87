"""The summary stands for all releases: new clumps sharpen old ones, and like ones are merged."""

import numpy as np

from dpstream.arrays import Floats, Ints
from dpstream.geometry import Points, nearest, squared_distances, squared_norms
from dpstream.practical.boundary import tuning
from dpstream.practical.public.clumps import Clumps

_BLOCK = 256
"""Pairwise tables have this many rows at a time."""


def sharpened(old: Clumps, new: Clumps) -> Clumps:
    """Both together, with each blurred clump handing weight to sharp new ones that explain it.

    Early cells are wide, and their means lie between the real clusters or are mostly noise. Left
    alone, they would drag the centers for ever. Heirs explain a clump if they lie within its blur
    and have about its mean, which keeps a far clump from draining into the crowd beside it.
    """
    both, gains = old + new, np.zeros(len(new))
    weights = both.weights.copy()
    blurs, sharp = both.blurs, new.blurs
    clearly_more = sharp * tuning.SHARPER
    for rows in _blocks((blurs > clearly_more.min()).nonzero()[0]):
        points, spreads = both.points[rows], blurs[rows, None]
        squared = squared_distances(points, new.points)
        within = squared < tuning.REACH * (spreads - sharp)
        heirs = (within & (spreads > clearly_more)) * new.weights
        evidence = heirs.sum(axis=1) + 1e-100
        blur = spreads[:, 0] - heirs @ sharp / evidence
        moved = squared_norms(heirs @ new.points / evidence[:, None] - points)
        agreement = np.exp(-((moved / blur) ** 2))
        # A clump holds out against few heirs, unless they lie where it does.
        own = weights[rows] * np.minimum(np.vecdot(heirs, squared) / evidence / blur, 1)
        handed = agreement * weights[rows] / (evidence + own)
        weights[rows] -= handed * evidence
        gains += handed @ heirs
    weights[len(old) :] += gains
    return Clumps(both.points, weights, both.spreads).weighty()


def compressed(clumps: Clumps, size: int, centers: Points | None = None) -> Clumps:
    """At most `size`, by merging the cheapest pairs. It keeps the weight, mean and mean square.

    With `centers`, a clump's partner is sought first among those around the same one.
    """
    while len(clumps) > size:
        order = np.arange(len(clumps))
        if centers is not None and len(clumps) > _BLOCK:
            order = np.argsort(nearest(clumps.points, centers)[0], kind="stable")
        # Partners must be alike in spread too, or a blurred one could never be sharpened.
        places = np.column_stack([clumps.points, np.sqrt(clumps.spreads)])
        clumps = _merged(clumps, _paired(places, clumps.weights, len(clumps) - size, order))
    return clumps


def _paired(places: Floats, weights: Floats, most: int, order: Ints) -> Ints:
    """A group for each place. Up to `most` join their nearest: those that add least (Ward's)."""
    partners, gaps = np.empty(len(places), dtype=np.int64), np.empty(len(places))
    for rows in _blocks(order):
        table = squared_distances(places[rows], places[rows])
        np.fill_diagonal(table, np.inf)
        nearest_ones = table.argmin(axis=1)
        partners[rows], gaps[rows] = rows[nearest_ones], table[np.arange(len(rows)), nearest_ones]
    prices = gaps / (1 / weights + 1 / weights[partners])
    # The dearest third waits for a later round, in which it may not be needed.
    cheapest = prices.argsort()[: min(2 * most, 2 * len(places) // 3)]
    joining: dict[int, int] = {}
    hosts = set()
    for row, partner in zip(cheapest.tolist(), partners[cheapest].tolist(), strict=True):
        if len(joining) < most and row not in hosts and partner not in joining:
            joining[row] = partner
            hosts.add(partner)
    groups = np.arange(len(places))
    groups[list(joining)] = list(joining.values())
    numbers: Ints = (groups == np.arange(len(groups))).cumsum() - 1
    return numbers[groups]


def _merged(clumps: Clumps, groups: Ints) -> Clumps:
    weights, order = np.bincount(groups, clumps.weights), groups.argsort()
    shares = clumps.weights / weights[groups]
    starts = groups[order].searchsorted(np.arange(len(weights)))
    means = np.add.reduceat((shares[:, None] * clumps.points)[order], starts)
    moved = squared_norms(clumps.points - means[groups])
    return Clumps(means, weights, np.bincount(groups, shares * (clumps.spreads + moved)))


def _blocks(rows: Ints) -> list[Ints]:
    return [rows] if len(rows) <= _BLOCK else np.array_split(rows, -(-len(rows) // _BLOCK))
