"""A clump is a released point that knows how spread its rows are. The summary is made of them."""

from functools import cached_property
from typing import Self

import numpy as np
from attrs import field, frozen

from dpstream.arrays import Floats, frozen_floats
from dpstream.geometry import LATTICE, Points, nearest, power, squared_norms

LEAST_SPREAD = (32 / LATTICE) ** 2
"""Every released clump has this much more, or the lattice's rounding would pass for structure."""
_NEGLIGIBLE = 1e-3
"""Of one row."""
_ROUNDING = 2.0**-50
"""Keeps a squared distance positive when its terms cancel."""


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

    def weighty(self, least: float = _NEGLIGIBLE) -> "Clumps":
        if (kept := self.weights >= least).all():
            return self
        return Clumps(self.points[kept], self.weights[kept], self.spreads[kept])

    def weighing(self, total: float) -> "Clumps":
        """With all weights scaled alike."""
        return Clumps(self.points, self.weights * (total / (self.total or 1)), self.spreads)

    @cached_property
    def total(self) -> float:
        return float(self.weights.sum())

    @property
    def blurs(self) -> Floats:
        """The spreads without `LEAST_SPREAD`, to tell which of two is the sharper."""
        blurs: Floats = np.maximum(self.spreads - LEAST_SPREAD, 0) + 1 / LATTICE**2
        return blurs

    @property
    def mean_spread(self) -> float:
        return float(self.weights @ self.spreads) / self.total

    @cached_property
    def lifted(self) -> Floats:
        """A column for each clump: its place, 1, and the mean squared norm of its points."""
        norms = squared_norms(self.points) + self.spreads + _ROUNDING
        return np.concatenate([self.points.T, [np.ones(len(self)), norms]])

    def squares(self, centers: Points) -> Floats:
        """The mean squared distance from each center (row) to each clump's points (column)."""
        forms = np.empty((len(centers), len(self.lifted)))
        forms[:, :-2], forms[:, -2], forms[:, -1] = -2 * centers, squared_norms(centers), 1
        return forms @ self.lifted

    def sizes(self, centers: Points) -> Floats:
        """The weight that is nearest to each center."""
        owners = nearest(self.points, centers)[0]
        return np.bincount(owners, self.weights, len(centers)).astype(np.float64, copy=False)

    def costs(self, centers: Points, p: float) -> Floats:
        """One row per center: what each clump would cost there."""
        return power(self.squares(centers), p) * self.weights

    def cost(self, centers: Points, p: float) -> float:
        return float(self.weights @ power(self.squares(centers).min(axis=0), p))

    def capped_cost(self, centers: Points, p: float, rows: float) -> float:
        """The cost C if no row counts for over C/rows, so a few blurred ones cannot swell it."""
        costs, rows = power(self.squares(centers).min(axis=0), p), min(rows, self.total / 2)
        order = costs.argsort()
        cheap = (self.weights * costs)[order].cumsum()
        uncapped = 1 - (self.total - self.weights[order].cumsum()) / rows
        return float((cheap[uncapped > 0] / uncapped[uncapped > 0]).min())
