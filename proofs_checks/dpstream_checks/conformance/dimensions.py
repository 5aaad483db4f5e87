"""Climbs through the dimensions, as far as a target can follow.

A correct routine may take time or rows exponential in d, as the reference's does. So the climb
takes one dimension at a time, and ends at the first whose run is much dearer than the cheapest.
"""

import math
import time
from collections.abc import Callable
from typing import NamedTuple

from dpstream_checks.conformance.playing import Play
from dpstream_checks.conformance.terms import Unsupported

HIGHEST = 16
GROWTH = 4
MOST_EXTRA_SECONDS = 1.0
MANY_ROWS = 48
"""In one release. The next dimension might pass the protocol's limit."""
clock = time.monotonic
"""A target is usually another process, whose CPU time is out of sight."""


class Summit(NamedTuple):
    dimension: int
    """The last that was visited."""
    why: str = ""

    def __str__(self) -> str:
        return f"dimensions up to {self.dimension}{self.why}"


def climb(visit: Callable[[int], Play], negligible: float) -> Summit:
    """A visit of `negligible` seconds is never too dear."""
    cheapest = math.inf
    for dimension in range(1, HIGHEST + 1):
        try:
            seconds, rows = _cost(visit, dimension)
        except Unsupported:
            if dimension == 1:
                continue
            if cheapest == math.inf:
                raise
            return Summit(dimension - 1, ", as it declined the next")
        cheapest = min(cheapest, seconds)
        limit = max(negligible, min(GROWTH * cheapest, cheapest + MOST_EXTRA_SECONDS))
        # More timings keep a busy machine from ending the climb.
        slow = seconds > limit and all(_cost(visit, dimension)[0] > limit for _ in range(2))
        if (slow or rows >= MANY_ROWS) and 2 <= dimension < HIGHEST:
            return Summit(dimension, ", as the next would cost it too much")
    return Summit(HIGHEST)


def _cost(visit: Callable[[int], Play], dimension: int) -> tuple[float, int]:
    began = clock()
    releases = visit(dimension).releases
    return clock() - began, max(map(len, releases))
