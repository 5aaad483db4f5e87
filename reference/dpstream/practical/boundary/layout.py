"""An epoch's public map of space: working centers, the cells around each, and the regions."""

from typing import Self

import numpy as np
from attrs import field, frozen

from dpstream.arrays import Bools, Floats, frozen_floats
from dpstream.geometry import RADIUS, Points, squared_norms, to_lattice
from dpstream.practical.boundary.boxes import Boxes

PLANES = 3
NEAR_CELLS = 2**PLANES
CELLS_PER_CENTER = NEAR_CELLS + 2
"""The near cells, then two far ones, which the first plane parts."""
NO_CUT = 1.0
"""Beyond any normal·x, so that the plane parts nothing."""
ALWAYS = -1.0
"""Below any distance, so that a center holds all its points."""
NEVER = 1e6
"""Beyond any distance, so that no point is far or held."""
_TINY = 1e-300
"""Dividing by this cannot overflow."""


@frozen(eq=False)
class Layout:
    """Privacy holds for any layout that can be built, so it never rests on the planner."""

    centers: Points = field(converter=frozen_floats)
    """Y."""
    far_from: Floats = field(converter=frozen_floats)
    """R_y, in the clipping norm: beyond it a point is far."""
    held_from: Floats = field(converter=frozen_floats)
    """H_y, likewise: beyond it a point is held, and joins no cell."""
    radii: Floats = field(converter=frozen_floats)
    """Per center and cell, the positive length to which offsets are clipped."""
    normals: Points = field(converter=frozen_floats)
    """One per plane, shared by all centers."""
    cuts: Floats = field(converter=frozen_floats)
    """Per plane and center, the value of normal·x at which cells part."""
    novelty: Floats = field(converter=frozen_floats)
    """What one more point at each center adds to the trigger."""
    full_cost: float
    """f: a point that costs this much adds a whole term to the trigger."""
    regions: Boxes
    """Each has a pool, in which held points wait. A pool keeps its place in this list."""

    def __attrs_post_init__(self) -> None:
        vectors = np.concatenate([self.centers, self.normals])
        numbers = (vectors, self.far_from, self.held_from, self.radii, self.cuts, self.novelty)
        count, d = self.centers.shape
        if not (
            # With a row too few, only a point at the last center would raise an error.
            self.far_from.shape == self.held_from.shape == self.novelty.shape == (count,)
            and self.radii.shape == (count, CELLS_PER_CENTER)
            and (self.normals.shape, self.cuts.shape) == ((PLANES, d), (PLANES, count))
            and self.regions.middles.shape == self.regions.reaches.shape == (len(self.regions), d)
            and all(np.isfinite(array).all() for array in numbers)
            and (vectors == to_lattice(vectors)).all()
            and squared_norms(vectors).max() <= RADIUS**2
            and self.radii.min() >= _TINY
            and self.full_cost >= _TINY
            and self.novelty.min() >= 0
            and len(self.regions) > 0
            and self.regions.reaches.min() >= 0
        ):
            raise ValueError("this layout would not bound what one point contributes")

    @classmethod
    def holding_everything(cls, half_widths: Floats) -> Self:
        """Before anything is known: the whole box is one region."""
        origin = np.zeros((1, len(half_widths)))
        return cls(
            centers=origin,
            far_from=[0.0],
            held_from=[ALWAYS],
            radii=np.ones((1, CELLS_PER_CENTER)),
            normals=origin.repeat(PLANES, axis=0),
            cuts=np.full((PLANES, 1), NO_CUT),
            novelty=[1.0],
            full_cost=1.0,
            regions=Boxes.around(origin, half_widths[None]),
        )

    @property
    def dimension(self) -> int:
        return int(self.centers.shape[1])

    @property
    def reachable(self) -> Bools:
        """Per center and cell, whether any point can fall there. Planes are used in order."""
        planes = (self.cuts != NO_CUT).sum(axis=0)[:, None]
        near, far = np.arange(NEAR_CELLS) < 2**planes, np.arange(2) <= planes
        near &= (self.held_from >= 0)[:, None]
        far &= (self.held_from > self.far_from)[:, None]
        return np.concatenate([near, far], axis=1)
