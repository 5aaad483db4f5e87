"""Lemma 30: run independent copies of a sketch and publish the union, so that one succeeds."""

from typing import Self

import numpy as np
from attrs import evolve, frozen

from dpstream import budget
from dpstream.geometry import Point, Points
from dpstream.noise import Gate
from dpstream.protocols import Sketch

__all__ = ["BoostedSketch"]


@frozen(eq=False)
class BoostedSketch:
    copies: tuple[Sketch, ...]
    """They need different names, or they would share their noise."""

    @property
    def budget(self) -> budget.Budget:
        costs = [copy.budget for copy in self.copies]
        if all(cost.guarantee == costs[0].guarantee for cost in costs):
            return budget.repeated("boosted sketch", costs[0], len(costs))
        return budget.basic("boosted sketch", *costs)

    def step(self, point: Point | None, gate: Gate) -> tuple[Self, Points]:
        copies, found = zip(*(copy.step(point, gate) for copy in self.copies), strict=True)
        return evolve(self, copies=copies), np.concatenate(found)
