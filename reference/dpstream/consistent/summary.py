"""One attempt at compression: Meyerson's sketch on weighted points, with rounded counts."""

import math
from typing import NamedTuple

import numpy as np
from attrs import frozen

from dpstream.consistent.tally import Tally
from dpstream.geometry import Point, WeightedSet, squared_norms
from dpstream.noise.entropy import LEADING_BITS, Entropy

_POWERS_OF_TWO = 2 ** np.arange(63, dtype=np.int64)


class Event(NamedTuple):
    """The rounded weight of `point` grew, and `weighted` (Q) is the result."""

    point: Point
    weighted: WeightedSet


@frozen
class Rules:
    """What stays fixed during an attempt."""

    p: float
    opening_cost: float
    """f: a copy at distance z opens a summary point with probability min(1, z^p/f)."""
    most_points: float
    most_moved: float
    entropy: Entropy


@frozen(eq=False)
class Summary:
    rules: Rules
    tally: Tally
    moved: float = 0.0
    """Σ dist^p from each copy to the summary point that counts it."""
    draws: int = 0

    @property
    def overflows(self) -> bool:
        return len(self.tally.keys) > self.rules.most_points or self.moved > self.rules.most_moved

    @property
    def weighted(self) -> WeightedSet:
        """Q: the summary points, with their counts rounded down to powers of two."""
        return _rounded(self.tally)

    def insert(self, point: Point, copies: int) -> tuple["Summary", tuple[Event, ...]]:
        """The same in law as `copies` single insertions, for one random draw at most."""
        if (index := self.tally.find(point)) is not None:
            tally, events = _join(self.tally, index, copies)
            return Summary(self.rules, tally, self.moved, self.draws), events
        tally, events, joining, price = self.tally, (), 0, 0.0
        if tally.keys:
            squared = squared_norms(tally.points - point)
            index = int(squared.argmin())
            price = squared.item(index) ** (self.rules.p / 2)
            joining = self._failures(price / self.rules.opening_cost, copies)
            tally, events = _join(tally, index, joining)
        if joining < copies:
            tally = tally.added(point, copies - joining)
            events = (*events, Event(point, _rounded(tally)))
        return Summary(self.rules, tally, self.moved + joining * price, self.draws + 1), events

    def _failures(self, chance: float, trials: int) -> int:
        """How many of the trials fail before the first success."""
        if chance >= 1:
            return 0
        uniform = (self.rules.entropy.fork(self.draws).bits(LEADING_BITS) + 1) / 2**LEADING_BITS
        return math.floor(min(trials, math.log(uniform) / math.log1p(-chance)))


def _join(tally: Tally, index: int, copies: int) -> tuple[Tally, tuple[Event, ...]]:
    count = tally.counts.item(index)
    tally = tally.raised(index, copies)
    if (count + copies).bit_length() == count.bit_length():
        return tally, ()
    return tally, (Event(tally.points[index], _rounded(tally)),)


def _rounded(tally: Tally) -> WeightedSet:
    exponents = _POWERS_OF_TWO.searchsorted(tally.counts, side="right") - 1
    return WeightedSet(tally.points, _POWERS_OF_TWO[exponents])
