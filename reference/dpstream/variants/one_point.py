"""A semi-coreset stream that releases at most one point per step, through a queue.

The queue holds released values only, so it costs no privacy (Lemma 20).
"""

from typing import Self

from attrs import evolve, frozen

from dpstream.budget import Budget
from dpstream.geometry import Point, WeightedSet
from dpstream.noise import Gate
from dpstream.protocols import SemiCoresetStream


@frozen(eq=False)
class OnePointAtATime:
    source: SemiCoresetStream
    waiting: WeightedSet
    """Oldest first. Public."""

    @classmethod
    def start(cls, source: SemiCoresetStream, dimension: int) -> Self:
        return cls(source, WeightedSet.empty(dimension))

    @property
    def budget(self) -> Budget:
        return self.source.budget

    def step(self, point: Point | None, gate: Gate) -> tuple[Self, WeightedSet]:
        """The release is one copy of one point, or empty."""
        source, released = self.source.step(point, gate)
        queue = self.waiting + released
        points, weights = queue.points[queue.weights > 0], queue.weights[queue.weights > 0]
        weights[:1] -= 1
        after = evolve(self, source=source, waiting=WeightedSet(points, weights))
        return after, WeightedSet.of(points[:1])
