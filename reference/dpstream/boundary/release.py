"""All that leaves the secret room: the gate's answers and public coins, as integers."""

from typing import Self, TypeAlias

from attrs import field, frozen

from dpstream.arrays import Ints, frozen_ints
from dpstream.boundary.boxes import Boxes
from dpstream.geometry import LATTICE, WeightedSet


@frozen(eq=False)
class Close:
    """The end of one of the practical profile's epochs. A total is (count, room, offset)."""

    step: int
    cells: Ints = field(converter=frozen_ints)
    """The noisy total of each center's each cell."""
    boxes: Boxes
    """The leaves of the trees, which grew in the regions whose pools were ripe."""
    regions: Ints = field(converter=frozen_ints)
    """The region of each box."""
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
