"""The rows that a run has taken: the latest ones raw, and a hash chain over the rounds before.

The chain lets a rerun tell whether its input starts as the saved run's did. No noise depends on it.
"""

from collections.abc import Callable
from hashlib import sha256
from typing import Self, TypeAlias

import numpy as np
from attrs import frozen

from dpstream.geometry import Points

RoundAround: TypeAlias = Callable[[int], tuple[int, int]]


@frozen(eq=False, repr=False)
class Intake:
    """Secret: even a link would confirm a guess of the input."""

    finished: int
    """The steps in the chain."""
    link: bytes
    open_rows: Points
    """The rows since."""

    @classmethod
    def start(cls, dimension: int) -> Self:
        return cls(0, bytes(32), np.empty((0, dimension)))

    @property
    def steps(self) -> int:
        return self.finished + len(self.open_rows)

    def plus(self, points: Points) -> Self:
        rows = np.concatenate([self.open_rows, points]) if len(self.open_rows) else points
        return type(self)(self.finished, self.link, rows)

    def between(self, start: int, stop: int) -> Points:
        """The rows after step `start`, up to step `stop`."""
        return self.open_rows[start - self.finished : stop - self.finished]

    def forgetting(self, until: int, round_around: RoundAround) -> Self:
        """Move the rounds that end by this step into the chain."""
        link, done = self.link, self.finished
        while (stop := round_around(done + 1)[1]) <= until:
            link, done = _linked(link, self.between(done, stop)), stop
        rest = self.between(done, self.steps)
        # A view would keep the whole batch alive.
        return type(self)(done, link, rest.copy() if self.steps < stop else rest)

    def digest(self, round_around: RoundAround) -> bytes:
        """Covers every step so far."""
        chained = self.forgetting(self.steps, round_around)
        return _linked(chained.link, chained.open_rows)


def _linked(link: bytes, rows: Points) -> bytes:
    hasher = sha256(link)
    # Single precision holds a lattice coordinate exactly.
    hasher.update(rows.T.astype("<f4", order="C").ravel().data)
    return hasher.digest()
