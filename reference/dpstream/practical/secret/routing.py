"""What one point contributes. It depends on that point and on public values alone."""

import math
from typing import NamedTuple

import numpy as np

from dpstream.arrays import Floats, Ints
from dpstream.geometry import Point, nearest, power
from dpstream.practical.boundary.layout import NEAR_CELLS, Layout
from dpstream.practical.boundary.rules import COUNT_UNIT, UNIT, Rules

INSIDE = UNIT * (1 - 2.0**-30)
"""Short of `UNIT` by far more than floating point can add."""


class Route(NamedTuple):
    center: int
    cell: int
    is_held: bool
    """If so, it joins no cell."""
    trigger_term: int
    """In [0, UNIT]."""


def route(point: Point, layout: Layout, rules: Rules) -> Route:
    (center,), squared = nearest(point[None], layout.centers)
    surprise = float(power(squared, rules.p)[0]) / layout.full_cost
    term = math.floor(min(surprise + layout.novelty[center], 1) * UNIT)
    sides = [int(side) for side in layout.normals @ point > layout.cuts[:, center]]
    size = length(point - layout.centers[center], rules.norm)
    near_cell = sum(side << plane for plane, side in enumerate(sides))
    cell = NEAR_CELLS + sides[0] if size > layout.far_from[center] else near_cell
    return Route(center, cell, size > layout.held_from[center], term)


def entry(offset: Floats, radius: float, norm: int) -> Ints:
    """(count, room, offset), where the offset is clipped to the radius and room is what it leaves.

    Room and offset together have length at most `UNIT`, so the room, which tells how spread the
    cell is, costs no budget. Rounding toward zero can only shorten them.
    """
    size = length(offset, norm)
    scale = INSIDE / max(size, radius)
    return np.trunc([COUNT_UNIT, INSIDE - size * scale, *(offset * scale)]).astype(np.int64)


def length(offset: Floats, norm: int) -> float:
    return float(np.abs(offset).sum()) if norm == 1 else math.sqrt(offset @ offset)
