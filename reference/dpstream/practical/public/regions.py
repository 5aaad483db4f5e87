"""Post-processing: regions are cut finer toward the centers, so their size follows their distance.

Only a region whose pool has just been released is cut. So no waiting point ever changes its box.
"""

import math
from typing import NamedTuple

import numpy as np

from dpstream.arrays import Floats, Ints
from dpstream.geometry import LATTICE, Points
from dpstream.practical.boundary.boxes import Boxes

_MOST_REGIONS = 256
"""Each costs a test at every close."""
_FINEST, _THRIFT = 2, 48
"""Cuts stop at this many of a center's RMS radii, which doubles for every so many regions."""
_FIRST_REGIONS, _EXTRA_CUTS, _GRADE = 40, 2, 0.6
"""The first regions are the largest. They are cut twice more, while wide beside their distance."""
_CUT_RANGE = 0.4, 0.6
"""A cut at a round number would often part a cluster."""


class _Center(NamedTuple):
    """In lattice steps."""

    place: list[float]
    finest: float


class _Piece(NamedTuple):
    region: int
    inside: list[_Center]
    beside: _Center
    extra_cuts: int


def refined(
    regions: Boxes, ripe: Ints, centers: Points, rms: Floats, rng: np.random.Generator
) -> Boxes:
    """The lower piece keeps its region's place in the list, and the upper one is appended."""
    if len(regions) >= _MOST_REGIONS or len(ripe) == 0:
        return regions
    finest = _FINEST * 2 ** (len(regions) / _THRIFT) * rms
    pieces = _too_coarse(regions, np.unique(ripe), centers, finest)
    if not pieces:
        return regions
    middles, reaches = regions.middles.tolist(), regions.reaches.tolist()
    # The list grows as it is read, so the largest pieces come first.
    for region, inside, beside, extra_cuts in pieces:
        middle, reach = middles[region], reaches[region]
        radius = math.hypot(*reach)
        inside = [center for center in inside if radius > center.finest]
        is_wide = len(middles) < _FIRST_REGIONS and radius > _GRADE * math.dist(
            middle, beside.place
        )
        if len(middles) == _MOST_REGIONS or not (inside or (extra_cuts > 0 and is_wide)):
            continue
        axis = reach.index(max(reach))
        low, high = middle[axis] - reach[axis], middle[axis] + reach[axis]
        cut = low + 2 * round(reach[axis] * rng.uniform(*_CUT_RANGE))
        if not low < cut < high:
            continue
        below = [center for center in inside if center.place[axis] <= cut]
        above = [center for center in inside if center.place[axis] > cut]
        middles.append(middle.copy())
        reaches.append(reach.copy())
        left = (inside[0], _EXTRA_CUTS) if inside else (beside, extra_cuts - 1)
        for place, a, b, ours in (region, low, cut, below), (len(middles) - 1, cut, high, above):
            middles[place][axis], reaches[place][axis] = (a + b) // 2, (b - a) // 2
            pieces.append(_Piece(place, ours, *left))
    return Boxes(middles, reaches)


def _too_coarse(regions: Boxes, ripe: Ints, centers: Points, finest: Floats) -> list[_Piece]:
    boxes, pieces = regions[ripe], []
    coarse = boxes.containing(centers) & (boxes.radii(2) > finest[:, None])
    for column in np.flatnonzero(coarse.any(axis=0)).tolist():
        rows = coarse[:, column]
        places, sizes = (centers[rows] * LATTICE).tolist(), (finest[rows] * LATTICE).tolist()
        inside = list(map(_Center, places, sizes))
        pieces.append(_Piece(int(ripe[column]), inside, inside[0], 0))
    return pieces
