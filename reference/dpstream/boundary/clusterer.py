"""Where a private mechanism hands over to a clusterer that is not private (Corollary 11)."""

from typing import NamedTuple, Protocol, Self

from dpstream.geometry import Points, WeightedSet


class OnlineClusterer(Protocol):
    """Any non-private online algorithm. It sees only released values (Lemma 20)."""

    @property
    def centers(self) -> Points:
        """Exactly k rows, from the start; repeats are allowed."""

    def insert(self, arrivals: WeightedSet) -> Self:
        """Take one step's weighted insertions."""


class Emission(NamedTuple):
    """One release of a mechanism that takes many steps at once."""

    step: int
    points: WeightedSet
    """Appended to the semi-coreset."""
    centers: Points | None = None
    """The mechanism's own k centers, if it keeps any."""
