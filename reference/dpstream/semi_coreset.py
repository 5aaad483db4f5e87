"""Algorithm 5: the private semi-coreset.

Each point moves to its nearest published center, and a private counter per center publishes how
many did. Lemma 32 gives the privacy, and Lemma 34 the accuracy.
"""

from typing import Self

import numpy as np
from attrs import evolve, field, frozen

from dpstream import budget
from dpstream.arrays import Ints, frozen_floats, frozen_ints
from dpstream.geometry import Point, Points, WeightedSet, nearest
from dpstream.noise import Gate
from dpstream.protocols import Counters, Sketch

__all__ = ["PrivateSemiCoreset"]


@frozen(eq=False)
class PrivateSemiCoreset:
    sketch: Sketch
    counters: Counters
    centers: Points = field(converter=frozen_floats)
    """Y so far, each listed once. Public."""
    weights: Ints = field(converter=frozen_ints)
    """The copies of each center released so far. Public."""

    @classmethod
    def start(cls, sketch: Sketch, counters: Counters, dimension: int) -> Self:
        """`counters` starts with none: one is added for each center."""
        return cls(sketch, counters, np.empty((0, dimension)), np.empty(0))

    @property
    def budget(self) -> budget.Budget:
        counters = budget.parallel("a counter per center", self.counters.budget)
        return budget.basic("semi-coreset", self.sketch.budget, counters)

    def step(self, point: Point | None, gate: Gate) -> tuple[Self, WeightedSet]:
        sketch, found = self.sketch.step(point, gate)
        grown = self.with_centers(found)
        bits = np.zeros(len(grown.centers), dtype=np.int64)
        if point is not None and len(grown.centers):
            bits[nearest(point[None], grown.centers)[0]] = 1
        counters, weights = grown.counters.step(bits, gate)
        after = evolve(grown, sketch=sketch, counters=counters, weights=weights)
        return after, grown.copies(weights - grown.weights)

    def with_centers(self, found: Points) -> Self:
        """Start a counter for each center that is new."""
        if len(found) == 0:
            return self
        together = np.concatenate([self.centers, found])
        centers = together[np.sort(np.unique(together, axis=0, return_index=True)[1])]
        extra = len(centers) - len(self.centers)
        weights = np.pad(self.weights, (0, extra))
        return evolve(self, counters=self.counters.widened(extra), centers=centers, weights=weights)

    def copies(self, increments: Ints) -> WeightedSet:
        return WeightedSet(self.centers[increments > 0], increments[increments > 0])
