"""All that leaves the secret room: the gate's answers and public coins, as integers."""

from typing import Self

from attrs import field, frozen

from dpstream.arrays import Ints, frozen_ints
from dpstream.geometry import LATTICE, WeightedSet


@frozen(eq=False)
class Release:
    """Either `Copies`, or the practical profile's `Close`."""

    step: int


@frozen(eq=False)
class Copies(Release):
    """A step of Algorithm 5: some private centers, in lattice steps, and what each count gained."""

    places: Ints = field(converter=frozen_ints)
    gains: Ints = field(converter=frozen_ints)

    @classmethod
    def of(cls, step: int, points: WeightedSet) -> Self:
        return cls(step, points.points * LATTICE, points.weights)

    @property
    def points(self) -> WeightedSet:
        return WeightedSet(self.places / LATTICE, self.gains)
