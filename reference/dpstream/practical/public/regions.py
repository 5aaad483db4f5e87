"""Regions are cut finer toward the centers, so their size follows their distance.

Only a region whose pool is empty is cut. So no waiting point ever changes its box.
"""

import math

import numpy as np

from dpstream.arrays import Floats, Ints
from dpstream.boundary.tree_shape import CUT_RANGE
from dpstream.geometry import LATTICE, Points
from dpstream.practical.boundary.boxes import Boxes

_MOST_REGIONS = 256
"""Each costs a test at every close."""


def refined(
    regions: Boxes, emptied: Ints, centers: Points, finest: Floats, rng: np.random.Generator
) -> Boxes:
    """Cut those regions, and their pieces, while one holds a center and is wider than its `finest`.

    The lower piece keeps its region's place in the list, and the upper one is appended.
    """
    if len(regions) >= _MOST_REGIONS or len(emptied) == 0:
        return regions
    emptied = np.unique(emptied)
    boxes = regions[emptied]
    coarse = (boxes.containing(centers) & (boxes.radii(2) > finest[:, None])).T
    if not coarse.any():
        return regions
    pieces = [(at, row.nonzero()[0].tolist()) for at, row in zip(emptied, coarse, strict=True)]
    middles, reaches = regions.middles.tolist(), regions.reaches.tolist()
    places, sizes = centers * LATTICE, finest * LATTICE
    # The list grows as it is read, so the largest pieces come first.
    for region, inside in pieces:
        middle, reach = middles[region], reaches[region]
        radius, axis = math.hypot(*reach), reach.index(max(reach))
        inside = [center for center in inside if radius > sizes[center]]
        if not inside or len(middles) == _MOST_REGIONS:
            continue
        low, high = middle[axis] - reach[axis], middle[axis] + reach[axis]
        cut = low + 2 * round(reach[axis] * rng.uniform(*CUT_RANGE))
        if not low < cut < high:
            continue
        below = [center for center in inside if places[center, axis] <= cut]
        above = [center for center in inside if places[center, axis] > cut]
        middles.append(middle.copy())
        reaches.append(reach.copy())
        for place, a, b, ours in (region, low, cut, below), (len(middles) - 1, cut, high, above):
            middles[place][axis], reaches[place][axis] = (a + b) // 2, (b - a) // 2
            pieces.append((place, ours))
    return Boxes(middles, reaches)
