"""A hash chain over the input, one link per round.

A round's noise is keyed by its link. So if a saved run is resumed on different rows, they meet
different noise; and a rerun can tell whether its input starts as the saved run's did.
"""

from bisect import bisect_left
from collections.abc import Callable
from hashlib import sha256
from typing import Self

import numpy as np
from attrs import field, frozen

from dpstream.arrays import frozen_floats
from dpstream.geometry import Points


@frozen
class Links:
    """The links of consecutive rounds, by each round's last step."""

    ends: list[int]
    links: list[bytes] = field(repr=False)

    def at(self, step: int) -> bytes:
        return self.links[bisect_left(self.ends, step)]


@frozen(eq=False)
class InputDigest:
    """Secret: it holds raw rows, and even a link would confirm a guess of the input."""

    finished: int
    """The steps in finished rounds."""
    link: bytes = field(repr=False)
    open_rows: Points = field(converter=frozen_floats, repr=False)
    """The rows since."""

    @classmethod
    def start(cls, dimension: int) -> Self:
        return cls(0, bytes(32), np.empty((0, dimension)))

    @property
    def steps(self) -> int:
        return self.finished + len(self.open_rows)

    @property
    def value(self) -> bytes:
        """Covers every step so far."""
        return _linked(self.link, self.open_rows)

    def extended(
        self, points: Points, round_end: Callable[[int], int]
    ) -> tuple[Self, Points, Links]:
        """Also returns the rows of the rounds that are now finished, and their links."""
        rows = np.concatenate([self.open_rows, points]) if len(self.open_rows) else points
        ends, links, link, done = [], [], self.link, 0
        while (stop := round_end(self.finished + done + 1) - self.finished) <= len(rows):
            link, done = _linked(link, rows[done:stop]), stop
            ends.append(self.finished + done)
            links.append(link)
        return type(self)(self.finished + done, link, rows[done:]), rows[:done], Links(ends, links)


def _linked(link: bytes, rows: Points) -> bytes:
    hasher = sha256(link)
    # Single precision holds a lattice coordinate exactly.
    hasher.update(rows.T.astype("<f4", order="C").ravel().data)
    return hasher.digest()
