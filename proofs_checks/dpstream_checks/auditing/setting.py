"""What is audited: the kind of input, its neighbors, and the claim."""

import math
from numbers import Real
from typing import Any, Self, TypeAlias

import numpy as np
from attrs import frozen

from dpstream.errors import InputError
from dpstream.geometry import RADIUS
from dpstream.parameters import MAX_DIMENSION, whole_number

Item: TypeAlias = int | tuple[float, ...] | None
"""A bit or a point. ⊥ is 0 among bits and None among points."""
Stream: TypeAlias = tuple[Item, ...]

MAX_HORIZON = 100_000
ROUNDING = 1e-12
"""A point scaled to the ball's surface in floating point can land just outside it."""
NEIGHBORS = {
    "bits": ("add-remove", "replace"),
    "points": ("add-remove", "replace"),
    "vector": ("l1", "linf"),
}
"""The first is the default."""
CANARY_SIDES = ("without the canary", "with the canary")


@frozen
class Setting:
    inputs: str
    dimension: int
    horizon: int
    epsilon: float
    delta: float
    float_bits: bool = True
    neighbors: str = "add-remove"

    @classmethod
    def checked(
        cls,
        inputs: str,
        dimension: int | None,
        horizon: int,
        epsilon: float,
        delta: float,
        float_bits: bool | None,
        neighbors: str | None = None,
    ) -> Self:
        if not isinstance(inputs, str) or inputs not in NEIGHBORS:
            raise InputError(f"inputs must be 'bits', 'points' or 'vector', got {inputs!r}")
        usual, other = NEIGHBORS[inputs]
        if neighbors not in (None, usual, other):
            raise InputError(
                f"neighbors must be {usual!r} or {other!r} for {inputs}, got {neighbors!r}"
            )
        width = 1 if inputs == "bits" else 2 if dimension is None else dimension
        return cls(
            inputs,
            whole_number("dimension", width, 1, MAX_DIMENSION),
            1 if inputs == "vector" else whole_number("horizon", horizon, 1, MAX_HORIZON),
            number_below("epsilon", epsilon, math.inf),
            number_below("delta", delta, 1),
            inputs != "vector" if float_bits is None else float_bits,
            neighbors or usual,
        )

    @property
    def bits(self) -> bool:
        return self.inputs == "bits"

    @property
    def points(self) -> bool:
        return self.inputs == "points"

    @property
    def vectors(self) -> bool:
        return self.inputs == "vector"

    @property
    def replaces(self) -> bool:
        """Whether one point replaces another. To replace a bit is to add or remove a 1."""
        return self.points and self.neighbors == "replace"

    @property
    def nothing(self) -> Item:
        """⊥. Where points are replaced, every step holds one, and the origin stands in."""
        return 0 if self.bits else (0.0,) * self.dimension if self.replaces else None

    def rival(self, canary: Item) -> Item:
        """What the other side holds in the canary's place: ⊥, or the opposite point."""
        if not (self.replaces and isinstance(canary, tuple)):
            return self.nothing
        return tuple(0.0 - x for x in canary) if any(canary) else (RADIUS, *canary[1:])

    @property
    def sides(self) -> tuple[str, str]:
        return ("on x", "on x′") if self.vectors else CANARY_SIDES

    @property
    def claim(self) -> str:
        neighbors = "" if self.neighbors == "add-remove" else f", for {self.neighbors} neighbors"
        return f"ε = {self.epsilon:g}, δ = {self.delta:g}{neighbors}"

    def item(self, value: Any) -> Item:
        """A user's item. The claim covers only the domain, so nothing outside it may be played."""
        if value is None:
            return self.nothing
        if self.bits:
            if not isinstance(value, int | float | np.number | np.bool_) or value not in (0, 1):
                raise InputError(f"a bit must be 0 or 1, got {value!r}")
            return int(value)
        try:
            point = np.asarray(value, dtype=np.float64)
        except (TypeError, ValueError):
            raise InputError(f"a point must be a vector of numbers, got {value!r}") from None
        if point.shape != (self.dimension,):
            raise InputError(f"a point must have {self.dimension} coordinates, got {value!r}")
        coordinates = tuple(point.tolist())
        if not math.hypot(*coordinates) <= RADIUS + ROUNDING:
            raise InputError(f"a point must lie in the ball of radius 1/2, got {value!r}")
        return coordinates


def positive_number(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise InputError(f"{name} must be a positive, finite number, got {value!r}")
    return float(value)


def number_below(name: str, value: object, limit: float) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) < limit:
        rest = "finite" if limit == math.inf else f"below {limit}"
        raise InputError(f"{name} must be a number, at least 0 and {rest}, got {value!r}")
    return float(value)
