"""What is audited: the kind of stream, and the claim."""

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


@frozen
class Setting:
    inputs: str
    dimension: int
    horizon: int
    epsilon: float
    delta: float
    float_bits: bool = True

    @classmethod
    def checked(
        cls,
        inputs: str,
        dimension: int | None,
        horizon: int,
        epsilon: float,
        delta: float,
        float_bits: bool,
    ) -> Self:
        if inputs not in ("bits", "points"):
            raise InputError(f"inputs must be 'bits' or 'points', got {inputs!r}")
        width = 1 if inputs == "bits" else 2 if dimension is None else dimension
        return cls(
            inputs,
            whole_number("dimension", width, 1, MAX_DIMENSION),
            whole_number("horizon", horizon, 1, MAX_HORIZON),
            number_below("epsilon", epsilon, math.inf),
            number_below("delta", delta, 1),
            float_bits,
        )

    @property
    def bits(self) -> bool:
        return self.inputs == "bits"

    @property
    def nothing(self) -> Item:
        """⊥."""
        return 0 if self.bits else None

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


def number_below(name: str, value: object, limit: float) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) < limit:
        rest = "finite" if limit == math.inf else f"below {limit}"
        raise InputError(f"{name} must be a number, at least 0 and {rest}, got {value!r}")
    return float(value)
