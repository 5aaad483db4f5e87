"""All that leaves the secret room: the gate's answers and public coins, as integers."""

from typing import Self, TypeAlias

import numpy as np
from attrs import field, frozen

from dpstream.arrays import Floats, Ints, frozen_ints
from dpstream.geometry import LATTICE, Points, WeightedSet


@frozen(eq=False)
class Boxes:
    """A tree's leaves, in lattice steps. They follow from its noisy splits and its public cuts."""

    middles: Ints = field(converter=frozen_ints)
    reaches: Ints = field(converter=frozen_ints)

    @classmethod
    def around(cls, centers: Points, half_widths: Floats) -> Self:
        return cls(centers * LATTICE, np.ceil(half_widths * LATTICE))

    @property
    def centers(self) -> Points:
        return self.middles / LATTICE

    @property
    def half_widths(self) -> Floats:
        return self.reaches / LATTICE

    def radii(self, norm: int) -> Floats:
        """To the corners, and a step beyond, since the middles are rounded."""
        radii: Floats = np.linalg.norm((self.reaches + 1) / LATTICE, norm, axis=1)
        return radii


@frozen(eq=False)
class Close:
    """The end of one of the practical profile's epochs. A total is (count, room, offset)."""

    step: int
    cells: Ints = field(converter=frozen_ints)
    """The noisy total of each center's each cell."""
    boxes: Boxes
    leaves: Ints = field(converter=frozen_ints)
    """The noisy total of each box."""
    seed: Ints = field(converter=frozen_ints)
    """Public coins for the solver and the planner, which have no gate."""


@frozen(eq=False)
class Copies:
    """A step of Algorithm 5: some private centers, in lattice steps, and what each count gained."""

    step: int
    places: Ints = field(converter=frozen_ints)
    gains: Ints = field(converter=frozen_ints)

    @classmethod
    def of(cls, step: int, points: WeightedSet) -> Self:
        return cls(step, points.points * LATTICE, points.weights)

    @property
    def points(self) -> WeightedSet:
        return WeightedSet(self.places / LATTICE, self.gains)


Release: TypeAlias = Close | Copies
