"""Public boxes on the lattice: a layout's regions, and the leaves of a tree."""

from typing import Self

import numpy as np
from attrs import field, frozen

from dpstream.arrays import Bools, Floats, Ints, frozen_ints
from dpstream.geometry import LATTICE, Points, lengths

_SIGNS = np.array([[-1.0], [1.0]])


@frozen(eq=False)
class Boxes:
    """One row for each, in lattice steps."""

    middles: Ints = field(converter=frozen_ints)
    reaches: Ints = field(converter=frozen_ints)

    @classmethod
    def around(cls, centers: Points, half_widths: Floats) -> Self:
        return cls(centers * LATTICE, np.ceil(half_widths * LATTICE))

    def __len__(self) -> int:
        return len(self.middles)

    def __getitem__(self, rows: Ints | Bools) -> Self:
        return type(self)(self.middles[rows], self.reaches[rows])

    def __add__(self, other: "Boxes") -> "Boxes":
        middles, reaches = [self.middles, other.middles], [self.reaches, other.reaches]
        return Boxes(np.concatenate(middles), np.concatenate(reaches))

    @property
    def centers(self) -> Points:
        return self.middles / LATTICE

    @property
    def half_widths(self) -> Floats:
        """With a step to spare, since the middles are rounded."""
        return (self.reaches + 1) / LATTICE

    @property
    def corners(self) -> Floats:
        """Per box, the lowest corner and the highest."""
        corners: Floats = self.centers[:, None] + _SIGNS * self.half_widths[:, None]
        return corners

    def radii(self, norm: int) -> Floats:
        """From the middle to a corner."""
        return lengths(self.half_widths, norm)

    def containing(self, points: Points) -> Bools:
        """Per point and box, whether the box holds it, faces included."""
        # The points are many, so they go along the contiguous axis.
        columns = np.ascontiguousarray(points.T)[:, None]
        low, high = self.corners.transpose(1, 2, 0)[..., None]
        inside: Bools = np.logical_and.reduce((low <= columns) & (columns <= high))
        return inside.T
