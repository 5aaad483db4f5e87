"""Held points wait in their region's pool, through any number of closes, until it is ripe.

Each pool has a sparse vector of its own. A point is in one pool, so it pays for one.
"""

from typing import NamedTuple, Self

import numpy as np
from attrs import field, frozen

from dpstream.arrays import Bools, Ints, frozen_ints, frozen_view
from dpstream.geometry import Points
from dpstream.noise import Gate, Label, Threshold
from dpstream.practical.boundary.boxes import Boxes
from dpstream.practical.boundary.rules import Rules

_TABLE_CELLS = 2**20


class Ripe(NamedTuple):
    regions: Ints
    """Those whose test said yes. Public."""
    points: Points
    of_point: Ints
    """Each point's place in `regions`."""


@frozen(eq=False, repr=False)
class Pools:
    thresholds: tuple[Threshold | None, ...]
    """One for each region; None until a new pool's first test."""
    points: Points = field(converter=frozen_view)
    """Never capped: a cap would let one point displace another."""
    of_point: Ints = field(converter=frozen_ints)
    """Each point's region."""

    @classmethod
    def empty(cls, dimension: int) -> Self:
        return cls((), np.empty((0, dimension)), np.empty(0))

    def joined(self, held: Points, regions: Boxes) -> Self:
        """With an epoch's held points. A pool whose region has left the list is forgotten."""
        thresholds = (self.thresholds + (None,) * len(regions))[: len(regions)]
        kept = self.of_point < len(regions)
        points = np.concatenate([self.points[kept], held])
        of_point = np.concatenate([self.of_point[kept], region_of(held, regions)])
        return type(self)(thresholds, points, of_point)

    def tested(self, rules: Rules, gate: Gate, label: Label) -> tuple[Self, Ripe]:
        """Test every pool, empty ones too. The ripe ones give up their points and thresholds."""
        counts = np.bincount(self.of_point, minlength=len(self.thresholds)).tolist()
        thresholds: list[Threshold | None] = []
        for region, (threshold, count) in enumerate(zip(self.thresholds, counts, strict=True)):
            threshold = threshold or gate.threshold(label.child(region, "threshold"), rules.pool)
            is_ripe = gate.reaches(label.child(region), threshold, count, rules.pool_level)
            thresholds.append(None if is_ripe else threshold)
        spent = np.array([threshold is None for threshold in thresholds])
        (ripe,), leave = spent.nonzero(), spent[self.of_point]
        left = type(self)(tuple(thresholds), self.points[~leave], self.of_point[~leave])
        return left, Ripe(ripe, self.points[leave], ripe.searchsorted(self.of_point[leave]))


def region_of(points: Points, regions: Boxes) -> Ints:
    """The first region that holds each point, or region 0, if none does."""
    if len(points) > 1 and points.size * len(regions) > _TABLE_CELLS:
        if not (differ := np.ptp(regions.corners, axis=0).any(axis=0)).all():
            return _by_columns_that_differ(points, regions, differ)
        return np.concatenate([region_of(half, regions) for half in np.array_split(points, 2)])
    first: Ints = regions.containing(points).argmax(axis=1)
    return first


def _by_columns_that_differ(points: Points, regions: Boxes, differ: Bools) -> Ints:
    """In many dimensions most columns are never cut, and one test serves all the regions."""
    cut = Boxes(regions.middles[:, differ], regions.reaches[:, differ])
    first, (low, high) = region_of(points[:, differ], cut), regions.corners[0]
    first[~((low <= points) & (points <= high) | differ).all(axis=1)] = 0
    return first
