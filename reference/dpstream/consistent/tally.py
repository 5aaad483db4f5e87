"""A weighted set that lists each point once, and finds it again in logarithmic time."""

from bisect import bisect_left
from typing import Self

import numpy as np
from attrs import frozen

from dpstream.arrays import Ints, frozen_floats, frozen_ints
from dpstream.geometry import Point, Points


@frozen(eq=False)
class Tally:
    keys: tuple[bytes, ...]
    """Each point's bytes. All three fields are sorted by them."""
    points: Points
    counts: Ints

    @classmethod
    def empty(cls, dimension: int) -> Self:
        return cls((), frozen_floats(np.empty((0, dimension))), frozen_ints([]))

    def find(self, point: Point) -> int | None:
        key = point.tobytes()
        at = bisect_left(self.keys, key)
        return at if at < len(self.keys) and self.keys[at] == key else None

    def raised(self, index: int, copies: int) -> "Tally":
        counts = self.counts.copy()
        counts[index] += copies
        counts.setflags(write=False)
        return Tally(self.keys, self.points, counts)

    def added(self, point: Point, copies: int) -> "Tally":
        if (index := self.find(point)) is not None:
            return self.raised(index, copies)
        at = bisect_left(self.keys, point.tobytes())
        return Tally(
            (*self.keys[:at], point.tobytes(), *self.keys[at:]),
            frozen_floats(np.insert(self.points, at, point, axis=0)),
            frozen_ints(np.insert(self.counts, at, copies)),
        )
