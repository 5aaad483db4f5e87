"""What the summary says of given centers: their cost, and how many of them the data supports."""

import numpy as np

from dpstream.arrays import Floats, Ints
from dpstream.geometry import Points, nearest, power, squared_distances
from dpstream.practical.boundary import tuning
from dpstream.practical.public.clumps import Clumps


def cost(clumps: Clumps, centers: Points, p: float) -> float:
    """Σ dist^p over the rows.

    A clump that is far more blurred than its center's rows usually are tells nothing of its own
    rows' cost. They are given the usual one, or a few early clumps would be most of the estimate.
    """
    owners, squared, usual = _around(clumps, centers)
    is_blurred = clumps.spreads > tuning.CLEAR**2 * usual[owners]
    return float(clumps.weights @ power(np.where(is_blurred, usual[owners], squared), p))


def supported(clumps: Clumps, centers: Points, full_cell: float) -> int:
    """The centers that have a full cell of rows, and are not a blurred view of another center."""
    owners, _, usual = _around(clumps, centers)
    rows = np.bincount(owners, clumps.weights, len(centers))
    blurs = np.bincount(owners, clumps.weights * clumps.spreads, len(centers)) / (rows + 1e-300)
    (full,) = (rows >= full_cell).nonzero()
    kept: list[int] = []
    for center in full[usual[full].argsort()].tolist():
        if kept:
            gaps = squared_distances(centers[[center]], centers[kept])[0]
            is_within_blur = gaps.min() < tuning.CLEAR**2 * blurs[center]
            if is_within_blur and blurs[center] > tuning.CLEAR**4 * usual[kept[gaps.argmin()]]:
                continue
        kept.append(center)
    return len(kept)


def _around(clumps: Clumps, centers: Points) -> tuple[Ints, Floats, Floats]:
    """Each clump's center and mean square from it, and each center's geometric mean of those."""
    owners, squared = nearest(clumps.points, centers)
    squared += clumps.spreads
    rows = np.bincount(owners, clumps.weights, len(centers))
    logs = np.bincount(owners, clumps.weights * np.log(squared + 1e-300), len(centers))
    return owners, squared, np.exp(logs / (rows + 1e-300))
