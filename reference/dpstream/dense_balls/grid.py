"""The grids that 1-Cluster draws its centers from, and their scores.

Everything that touches a data point here is integer arithmetic in lattice steps, or works on one
number at a time. So what a point adds to a score depends on that point alone, bit for bit.
"""

import math
from functools import lru_cache
from typing import Self

import numpy as np
from attrs import field, frozen

from dpstream.arrays import Bools, Floats, Ints, frozen_floats
from dpstream.geometry import LATTICE, Point, Points
from dpstream.noise import Scores
from dpstream_spec import ball_bounds

_HALF = LATTICE // 2


def in_steps(points: Floats) -> Ints:
    """Rows as lattice points of the domain, in steps. Those that already are do not move."""
    steps = np.clip(points * LATTICE, -_HALF, _HALF).astype(np.int64)
    shrink = _HALF / np.maximum(np.sqrt(_squared_lengths(steps)), _HALF)
    inside: Ints = (steps * shrink[:, None]).astype(np.int64)
    return inside


@frozen(eq=False)
class Ball:
    """What 1-Cluster publishes. `level` is the rung of the ladder at which its search stopped."""

    center: Point = field(converter=frozen_floats)
    radius: float
    level: int = 0

    def holds(self, points: Points) -> Bools:
        offsets = in_steps(points) - in_steps(self.center[None])
        held: Bools = np.sqrt(_squared_lengths(offsets)) <= self.radius * LATTICE
        return held


@frozen
class Grid:
    """Multiples of `spacing` across the domain. Each scores the weight within its reach."""

    dimension: int
    spacing: int
    squared_reach: int
    inside_only: bool
    """Whether grid points outside the domain score 0, so that a center needs no rounding."""

    @classmethod
    def for_radius(cls, dimension: int, radius_in_steps: float, slack: float) -> Self:
        """Every ball of this radius lies within the reach of one grid point."""
        spacing = ball_bounds.grid_spacing(dimension, radius_in_steps, slack)
        squared_reach = math.floor(((1 + slack) * radius_in_steps) ** 2 * (1 + 1e-12))
        inside_only = not ball_bounds.absorbs_rounding(dimension, radius_in_steps)
        return cls(dimension, spacing, squared_reach, inside_only)

    @property
    def middle(self) -> int:
        """The index of the origin, on each axis."""
        return (_HALF + self.spacing // 2) // self.spacing

    @property
    def shape(self) -> tuple[int, ...]:
        return (2 * self.middle + 1,) * self.dimension

    @property
    def span(self) -> int:
        """The most grid lines of one axis within a point's reach."""
        return 2 * math.isqrt(self.squared_reach) // self.spacing + 1

    @property
    def touched(self) -> int:
        """The most scores that one point raises."""
        return int(self.span**self.dimension)

    def ball(self, index: tuple[int, ...], level: int = 0) -> Ball:
        """A ball about a lattice point of the domain that holds all that `index` scored."""
        position = (np.array([index]) - self.middle) * self.spacing / LATTICE
        rounding = 0 if self.inside_only else 1.001 * math.sqrt(self.dimension)
        radius = math.sqrt(self.squared_reach) + rounding
        return Ball(in_steps(position)[0] / LATTICE, radius / LATTICE, level)

    def scores(self, steps: Ints, weights: Ints) -> Scores:
        """For points in steps, with positive weights."""
        if len(steps) == 0:
            return Scores(steps, weights)
        rows, cells = self._within_reach(steps)
        order = np.lexsort(cells.T[::-1])
        cells = cells[order]
        is_first = np.ones(len(cells), dtype=bool)
        is_first[1:] = (cells[1:] != cells[:-1]).any(axis=1)
        (starts,) = is_first.nonzero()
        return Scores(cells[starts] + self.middle, np.add.reduceat(weights[rows[order]], starts))

    def _within_reach(self, steps: Ints) -> tuple[Ints, Ints]:
        """All pairs of a row and a grid point in its reach, built an axis at a time."""
        lowest = -((math.isqrt(self.squared_reach) - steps) // self.spacing)
        lines = lowest[:, :, None] + np.arange(self.span)
        squares = (lines * self.spacing - steps[:, :, None]) ** 2
        squares[np.abs(lines) > self.middle] = self.squared_reach + 1
        rows, used = np.arange(len(steps)), np.zeros(len(steps), dtype=np.int64)
        cells = np.empty(steps.shape, dtype=np.int64)
        for axis in range(self.dimension):
            totals = used[:, None] + squares[rows, axis]
            kept, line = (totals <= self.squared_reach).nonzero()
            rows, used, cells = rows[kept], totals[kept, line], cells[kept]
            cells[:, axis] = lines[rows, axis, line]
        if self.inside_only:
            inside = _squared_lengths(cells * self.spacing) <= _HALF**2
            return rows[inside], cells[inside]
        return rows, cells


@lru_cache(maxsize=256)
def ladder(dimension: int, least_radius: float, slack: float) -> tuple[Grid, ...]:
    """The grids that the search tries, by rising radius."""
    reaches = ball_bounds.squared_lattice_reaches(dimension, least_radius, slack)
    radii = ball_bounds.radii_in_steps(dimension, least_radius, slack)
    return (
        *(Grid(dimension, 1, squared_reach, inside_only=True) for squared_reach in reaches),
        *(Grid.for_radius(dimension, radius, slack) for radius in radii),
    )


def _squared_lengths(steps: Ints) -> Ints:
    lengths: Ints = (steps * steps).sum(axis=1)
    return lengths
