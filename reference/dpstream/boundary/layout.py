"""An epoch's public map of space: working centers, and the cells around each."""

from typing import Self

import numpy as np
from attrs import field, frozen

from dpstream.arrays import Bools, Floats, frozen_floats
from dpstream.geometry import LATTICE, RADIUS, Points, squared_norms, to_lattice

PLANES = 3
NEAR_CELLS = 2**PLANES
CELLS_PER_CENTER = NEAR_CELLS + 2
"""The near cells, then two far ones, which the first plane parts."""
NO_CUT = 1.0
"""Beyond any normal·x, so that the plane parts nothing."""
_TINY = 1e-300
"""Dividing by this cannot overflow."""


@frozen(eq=False)
class Layout:
    """Privacy holds for any layout that can be built, so it never rests on the planner."""

    centers: Points = field(converter=frozen_floats)
    """Y."""
    far_from: Floats = field(converter=frozen_floats)
    """R_y, in the clipping norm: beyond it a point is far."""
    radii: Floats = field(converter=frozen_floats)
    """Per center and cell, the positive length to which offsets are clipped."""
    normals: Points = field(converter=frozen_floats)
    """One per plane, shared by all centers."""
    cuts: Floats = field(converter=frozen_floats)
    """Per plane and center, the value of normal·x at which cells part."""
    novelty: Floats = field(converter=frozen_floats)
    """What one more point at each center adds to the trigger."""
    hold_cost: float
    """f: a far point that costs this much is held for sure."""

    def __attrs_post_init__(self) -> None:
        vectors = np.concatenate([self.centers, self.normals])
        numbers = (vectors, self.far_from, self.radii, self.cuts, self.novelty)
        if not (
            all(np.isfinite(array).all() for array in numbers)
            and (vectors == to_lattice(vectors)).all()
            and squared_norms(vectors).max() <= RADIUS**2
            and self.radii.min() >= _TINY
            and self.hold_cost >= _TINY
            and self.novelty.min() >= 0
        ):
            raise ValueError("this layout would not bound what one point contributes")

    @classmethod
    def holding_everything(cls, dimension: int) -> Self:
        """Before anything is known. Only a point exactly at the origin is near."""
        tiny = 0.5 / LATTICE
        return cls(
            centers=np.zeros((1, dimension)),
            far_from=[tiny],
            radii=np.full((1, CELLS_PER_CENTER), tiny),
            normals=np.zeros((PLANES, dimension)),
            cuts=np.full((PLANES, 1), NO_CUT),
            novelty=[1.0],
            hold_cost=_TINY,
        )

    @property
    def dimension(self) -> int:
        return int(self.centers.shape[1])

    @property
    def reachable(self) -> Bools:
        """Per center and cell, whether any point can fall there. Planes are used in order."""
        planes = (self.cuts != NO_CUT).sum(axis=0)[:, None]
        near, far = np.arange(NEAR_CELLS) < 2**planes, np.arange(2) <= planes
        return np.concatenate([near, far], axis=1)
