"""What the summary says of given centers: their sizes, their cost, and how many it supports.

Early clumps are blurred by noise, and not all are sharpened later. Taken as they stand, a few of
them would be most of the cost, and would pass for clusters wherever centers are to spare.
"""

from typing import NamedTuple, Self

import numpy as np

from dpstream.arrays import Bools, Floats, Ints
from dpstream.geometry import Points, nearest, power, squared_distances
from dpstream.practical.boundary import tuning
from dpstream.practical.public.clumps import Clumps


class Served(NamedTuple):
    weights: Floats
    squares: Floats
    """Per clump, its rows and their mean squared distance from their center."""
    sizes: Floats
    supported: int
    """The centers that have at least a full cell of rows."""

    @classmethod
    def of(cls, clumps: Clumps, centers: Points, full_cell: float | None) -> Self:
        """Without a `full_cell` the noise is unknown, and the clumps are taken as they stand."""
        weights, (owners, squares) = clumps.weights, nearest(clumps.points, centers)
        rows = np.bincount(owners, weights, len(centers)).astype(np.float64)
        if full_cell is None:
            return cls(weights, squares + clumps.spreads, rows, int((rows >= 1).sum()))

        blurs = clumps.blurs
        squares += blurs

        def mean(values: Floats) -> Floats:
            return np.bincount(owners, weights * values, len(centers)) / (rows + 1e-300)

        # A geometric mean, which a few blurred clumps hardly move.
        usual = np.exp(mean(np.log(squares)))
        owners = _real_places(centers, rows >= full_cell, usual, mean(blurs))[owners]
        # A far more blurred clump tells nothing of its rows' cost, so they get the usual one.
        is_blurred = blurs > tuning.CLEAR**2 * usual[owners]
        sizes = np.bincount(owners, weights, len(centers)).astype(np.float64)
        squares = np.where(is_blurred, usual[owners], squares)
        return cls(weights, squares, sizes, int((sizes >= full_cell).sum()))

    def cost(self, p: float) -> float:
        return float(self.weights @ power(self.squares, p))


def _real_places(centers: Points, is_full: Bools, usual: Floats, blurs: Floats) -> Ints:
    """Each center itself, unless it is a blurred view of its neighbor.

    That is so if it is not clear of the neighbor, whose rows are known far more sharply. The
    farther apart they are, the more sharply.
    """
    places, is_real = np.arange(len(centers)), is_full.copy()
    (suspects,) = (blurs > tuning.CLEAR**2 * usual[is_full].min(initial=np.inf)).nonzero()
    for center in suspects[usual[suspects].argsort()].tolist():
        (sharper,) = (is_real & (usual < usual[center])).nonzero()
        if len(sharper) == 0:
            continue
        gaps = squared_distances(centers[[center]], centers[sharper])[0]
        neighbor, apart = sharper[gaps.argmin()], max(gaps.min() / blurs[center], 1)
        if apart < tuning.CLEAR**2 and blurs[center] > apart * tuning.CLEAR**2 * usual[neighbor]:
            places[center], is_real[center] = neighbor, False
    return places
