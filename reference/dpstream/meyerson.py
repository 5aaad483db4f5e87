"""Algorithm 1: Meyerson's sketch. It is NOT private: its centers are input points.

It is here to be read beside Algorithm 2, which keeps its coin and replaces its centers.
"""

import math
from typing import Self

import numpy as np
from attrs import evolve, field, frozen

from dpstream.arrays import frozen_floats
from dpstream.errors import InputError
from dpstream.geometry import Point, Points, nearest, power
from dpstream.noise import Gate, Label

__all__ = ["MeyersonSketch"]


@frozen(eq=False)
class MeyersonSketch:
    name: tuple[str | int, ...]
    horizon: int
    k: int
    p: float
    estimate: float
    """The guess of opt."""
    centers: Points = field(converter=frozen_floats, repr=False)
    """S."""
    steps: int = 0

    @classmethod
    def start(
        cls,
        name: tuple[str | int, ...],
        *,
        horizon: int,
        k: int,
        dimension: int,
        p: float,
        estimate: float,
    ) -> Self:
        for what, value in [("horizon", horizon), ("k", k), ("dimension", dimension), ("p", p)]:
            if not value >= 1:
                raise InputError(f"{what} must be at least 1, got {value}")
        if not estimate > 0:
            raise InputError(f"estimate must be positive, got {estimate}")
        return cls(name, horizon, k, p, estimate, np.empty((0, dimension)))

    def chance(self, point: Point | None) -> float:
        """λ, with the paper's log n taken to base 2."""
        if point is None:
            return 0.0
        if len(self.centers) == 0:
            return 1.0
        cost = float(power(nearest(point[None], self.centers)[1], self.p)[0])
        return min(1.0, self.k * math.log2(self.horizon) / self.estimate * cost)

    def step(self, point: Point | None, gate: Gate) -> tuple[Self, Points]:
        """Also returns the center that this step opens, if any."""
        if self.steps == self.horizon:
            raise InputError(f"step {self.horizon + 1} is past the horizon of {self.horizon}")
        if point is not None and point.shape != self.centers.shape[1:]:
            raise InputError(
                f"expected a point of width {self.centers.shape[1]}, got {point.shape}"
            )
        label = Label(self.steps + 1, (*self.name, "coin"))
        drawn = gate.coins(label, np.array([self.chance(point)]))[0]
        opened = point[None] if drawn and point is not None else self.centers[:0]
        centers = np.concatenate([self.centers, opened])
        return evolve(self, centers=centers, steps=self.steps + 1), opened
