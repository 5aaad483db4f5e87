"""An epoch's public map of space: working centers, and the cells around each."""

from typing import Self

import numpy as np
from attrs import field, frozen

from dpstream.arrays import Bools, Floats, frozen_floats
from dpstream.geometry import LATTICE, Points

PLANES = 3
NEAR_CELLS = 2**PLANES
CELLS_PER_CENTER = NEAR_CELLS + 2
"""The near cells, then two far ones, which the first plane parts."""
NO_CUT = 1.0
"""Beyond any normal·x, so that the plane parts nothing."""


@frozen(eq=False)
class Layout:
    """Privacy holds for any layout whose centers and normals are lattice points of the ball."""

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
            hold_cost=1e-300,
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
