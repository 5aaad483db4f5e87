"""Robust centers: each is near the best for the points around it, at every smaller scale.

Such a center need not move when an offline solution has one close by, so changes are few.
"""

import math
from typing import TypeAlias

import numpy as np
from attrs import field, frozen

from dpstream.arrays import frozen_floats
from dpstream.consistent.local_search import CANDIDATES_AT_ONCE, prices
from dpstream.geometry import Point, Points, WeightedSet, squared_norms


@frozen(eq=False)
class Record:
    """`descend` led from `anchor` to this center, and read only Q within 10^level of `anchor`."""

    anchor: Point = field(converter=frozen_floats)
    level: int

    def covers(self, point: Point) -> bool:
        return math.dist(point.tolist(), self.anchor.tolist()) <= 10.0**self.level


Records: TypeAlias = tuple[Record | None, ...]
"""One for each center; None if it has none that is still valid."""


def robustify(
    centers: Points, records: Records, data: WeightedSet, p: float
) -> tuple[Points, Records]:
    """Give every center a record at a level that suits its separation. Centers are distinct."""
    centers, renewed = centers.copy(), list(records)
    while (index := _first_stale(centers, renewed)) is not None:
        record = Record(centers[index], math.ceil(math.log10(separation(centers, index) / 30)))
        centers[index], renewed[index] = descend(record, data, p), record
    return centers, tuple(renewed)


def descend(record: Record, data: WeightedSet, p: float) -> Point:
    """Visit ever smaller balls, and move to the best center of each that is tightly packed."""
    center, level = record.anchor, record.level
    while True:
        radius = 10.0**level
        squared = squared_norms(data.points - center)
        inside = squared <= radius**2
        if not squared[inside].any():
            return center
        ball = WeightedSet(data.points[inside], data.weights[inside])
        if ball.cost(center[None], p) < ball.total * (radius / 5) ** p:
            center = _best_single_center(ball, p)
        level -= 1


def separation(centers: Points, index: int) -> float:
    """The distance to the nearest other center; the ball's diameter if there is none."""
    others = np.delete(centers, index, axis=0)
    return math.sqrt(squared_norms(others - centers[index]).min(initial=1.0))


def _first_stale(centers: Points, records: list[Record | None]) -> int | None:
    for index, record in enumerate(records):
        if record is None or 10.0**record.level <= separation(centers, index) / 60:
            return index
    return None


def _best_single_center(ball: WeightedSet, p: float) -> Point:
    blocks = np.array_split(ball.points, -(-len(ball) // CANDIDATES_AT_ONCE))
    costs = np.concatenate([prices(block, ball.points, p) @ ball.weights for block in blocks])
    best: Point = ball.points[costs.argmin()]
    return best
