"""How the paper's algorithms take one another as subroutines.

Each is a frozen value. An online one has a pure `step`: it returns its successor and its release.
"""

from typing import Protocol, Self

from dpstream.arrays import Ints
from dpstream.boundary.clusterer import Emission as Emission  # Stored pickles look for it here.
from dpstream.boundary.clusterer import OnlineClusterer
from dpstream.budget import Budget
from dpstream.geometry import Point, Points, WeightedSet
from dpstream.noise import Gate, Label

__all__ = ["Counters", "DenseBall", "OnlineClusterer", "SemiCoresetStream", "Sketch"]


class Private(Protocol):
    @property
    def budget(self) -> Budget:
        """The privacy cost of a whole run, derived from its parts."""


class Counters(Private, Protocol):
    """Continual counters on one clock (Theorem 23). One point feeds at most one of them."""

    def widened(self, extra: int) -> Self:
        """With `extra` more counters, which have seen only zeros."""

    def step(self, bits: Ints, gate: Gate) -> tuple[Self, Ints]:
        """Feed one bit to each. The estimates are integers, start at 0 or more, and never fall."""


class DenseBall(Private, Protocol):
    """A one-shot routine for Definition 7, private for adding or removing one copy of a point."""

    def centers(self, sample: WeightedSet, gate: Gate, label: Label) -> Points:
        """Lattice points in the ball, possibly none. Its requests are children of `label`."""


class Sketch(Private, Protocol):
    """An online prefix-approximation: Algorithm 2 or 4, or several of them boosted."""

    def step(self, point: Point | None, gate: Gate) -> tuple[Self, Points]:
        """The centers that this step adds, possibly none."""


class SemiCoresetStream(Private, Protocol):
    """Turns a private stream into a public one (Theorem 9)."""

    def step(self, point: Point | None, gate: Gate) -> tuple[Self, WeightedSet]:
        """The weighted points that this step appends, possibly none."""
