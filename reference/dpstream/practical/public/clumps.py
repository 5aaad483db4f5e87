"""Released points that remember how blurred they are, and a bounded summary made of them."""

from functools import cached_property
from typing import Self

import numpy as np
from attrs import field, frozen

from dpstream.arrays import Floats, Ints, frozen_floats
from dpstream.geometry import Points, nearest, power, squared_distances, squared_norms

_REACH = 4.5
"""A clump's points are taken to lie within √(this × its spread) of it."""
_SHARPER = 15
"""A clump is sharper than another if its spread is this many times smaller."""
_DRAINED = 1e-3
_ROUNDING = 2.0**-50
"""Keeps a squared distance positive when its terms cancel."""
_BLOCK = 256
"""Pairwise tables have this many rows at a time."""


@frozen(eq=False)
class Clumps:
    points: Points = field(converter=frozen_floats)
    weights: Floats = field(converter=frozen_floats)
    spreads: Floats = field(converter=frozen_floats)
    """The mean squared distance from each to the points that it stands for, noise included."""

    @classmethod
    def empty(cls, dimension: int) -> Self:
        return cls(np.empty((0, dimension)), np.empty(0), np.empty(0))

    def __len__(self) -> int:
        return len(self.weights)

    def __add__(self, other: "Clumps") -> "Clumps":
        return Clumps(
            np.concatenate([self.points, other.points]),
            np.concatenate([self.weights, other.weights]),
            np.concatenate([self.spreads, other.spreads]),
        )

    @cached_property
    def total(self) -> float:
        return float(self.weights.sum())

    @property
    def mean_spread(self) -> float:
        return float(self.weights @ self.spreads) / self.total

    @cached_property
    def lifted(self) -> Floats:
        """A column for each clump: its place, 1, and the mean squared norm of its points."""
        norms = squared_norms(self.points) + self.spreads + _ROUNDING
        return np.concatenate([self.points.T, [np.ones(len(self)), norms]])

    def squares(self, centers: Floats) -> Floats:
        """The mean squared distance from each center, on the leading axes, to each clump."""
        flat = centers.reshape(-1, centers.shape[-1])
        forms = np.empty((len(flat), len(self.lifted)))
        forms[:, :-2], forms[:, -2], forms[:, -1] = -2 * flat, squared_norms(flat), 1
        table: Floats = (forms @ self.lifted).reshape(*centers.shape[:-1], len(self))
        return table

    def sizes(self, centers: Points) -> Floats:
        """The weight that is nearest to each center."""
        owners = nearest(self.points, centers)[0]
        return np.bincount(owners, self.weights, len(centers)).astype(np.float64, copy=False)

    def shares(self, centers: Points) -> Floats:
        return self.sizes(centers) / self.total

    def cost(self, centers: Points, p: float) -> float:
        return float(self.weights @ power(self.squares(centers).min(axis=0), p))

    def mean_square(self, centers: Points) -> float:
        return self.cost(centers, 2) / self.total

    def costs(self, centers: Points, p: float) -> Floats:
        """One row per center: what each clump would cost there."""
        return power(self.squares(centers), p) * self.weights

    def refined_by(self, later: "Clumps", centers: Points) -> "Clumps":
        """Both together, with blurred clumps handing weight to sharp later ones within reach.

        Early epochs have wide cells, whose means can lie between real clusters. Left alone, they
        would drag the centers for ever. Blur counts only beside the mean cost of `centers`,
        or beside the later clumps' own blur, while the early ones still make up that cost.
        """
        if len(self) == 0:
            return later
        typical = min(self.mean_square(centers), 3 * later.mean_spread)
        both = self + later
        weights, gains = both.weights.copy(), np.zeros(len(later))
        least_blur = max(typical / 4, _SHARPER * later.spreads.min())
        for rows in _blocks((both.spreads > least_blur).nonzero()[0]):
            spreads = both.spreads[rows]
            heirs = squared_distances(both.points[rows], later.points) < _REACH * spreads[:, None]
            heirs &= _SHARPER * later.spreads < spreads[:, None]
            evidence = heirs @ later.weights
            blur = (spreads / (spreads + typical)) ** 2
            per_heir_weight = blur * weights[rows] / (evidence + weights[rows] / 2)
            weights[rows] -= per_heir_weight * evidence
            gains += per_heir_weight @ heirs
        weights[len(self) :] += later.weights * gains
        left = weights > _DRAINED
        return Clumps(both.points[left], weights[left], both.spreads[left])

    def compressed(self, size: int, centers: Points) -> "Clumps":
        """Past `size`, merge the cheapest pairs of like clumps until three quarters are left."""
        clumps, goal = self, size * 3 // 4 if len(self) > size else size
        while len(clumps) > goal:
            partners, prices = clumps._partners(centers)
            group, busy, left = list(range(len(clumps))), set(), len(clumps)
            for row in np.argsort(prices)[: 2 * len(clumps) // 3].tolist():
                if left > goal and row not in busy and group[partners[row]] == partners[row]:
                    group[row], left = partners[row], left - 1
                    busy |= {row, partners[row]}
            clumps = clumps._merged(np.unique(group, return_inverse=True)[1])
        return clumps

    def _partners(self, centers: Points) -> tuple[list[int], Floats]:
        """The nearest in place and blur, among those around the same center, and a merge's cost."""
        order = np.argsort(nearest(self.points, centers)[0], kind="stable")
        places = np.column_stack([self.points, np.sqrt(self.spreads)])
        partners, gaps = np.empty(len(self), dtype=np.int64), np.empty(len(self))
        for rows in _blocks(order):
            table = squared_distances(places[rows], places[rows])
            np.fill_diagonal(table, np.inf)
            partners[rows], gaps[rows] = rows[table.argmin(axis=1)], table.min(axis=1)
        other = self.weights[partners]
        return partners.tolist(), gaps * self.weights * other / (self.weights + other)

    def _merged(self, group: Ints) -> "Clumps":
        weights = np.bincount(group, self.weights)
        shares = self.weights / weights[group]
        means = np.array([np.bincount(group, shares * column) for column in self.points.T]).T
        moved = squared_norms(self.points - means[group])
        return Clumps(means, weights, np.bincount(group, shares * (self.spreads + moved)))


def _blocks(rows: Ints) -> list[Ints]:
    return [rows] if len(rows) < _BLOCK else np.array_split(rows, 1 + len(rows) // _BLOCK)
