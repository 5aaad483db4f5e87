"""How a cluster's spread is shared among the columns, which decides how much noise it meets."""

import math
from typing import NamedTuple, Self

import numpy as np

from dpstream.arrays import Floats

_ROUNDED = math.sqrt(2 / math.pi)
"""An offset's L1 length, over that of a box's diagonal with the same proportions."""


class Shape(NamedTuple):
    sides: Floats
    """A typical offset, at length 1."""
    breadth: float
    """Their sum: 1 for a line, and √d for a ball."""
    stretch: float
    """A typical offset's length in the clipping norm, over its Euclidean length."""

    @classmethod
    def of(cls, deviations: Floats, norm: int) -> Self:
        sides = deviations / math.sqrt(deviations @ deviations)
        breadth = float(np.sum(sides))
        return cls(sides, breadth, max(1.0, _ROUNDED * breadth) if norm == 1 else 1.0)
