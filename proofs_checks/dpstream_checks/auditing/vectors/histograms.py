"""A statistic's counts on both sides, in fixed memory, and the best event that they show.

A value's *cell* is the top 16 bits of its distance from a center, as a 32-bit float. That costs a
few nanoseconds, keeps the order, and resolves 1% of the distance at every scale. So whole numbers
near the center, sentinels and NaN each get a cell of their own.
"""

import math
from collections.abc import Callable
from functools import cached_property
from typing import TypeAlias

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from dpstream.arrays import Floats, Ints
from dpstream_checks.auditing.events import HUGE, Event, Lead, Statistic, excess
from dpstream_checks.auditing.setting import Setting
from dpstream_checks.auditing.vectors.sampling import Block
from dpstream_checks.auditing.vectors.statistics import CELLS, Pattern

Cells: TypeAlias = NDArray[np.uint16]
Judge: TypeAlias = Callable[[Ints, Ints, int], Floats]
"""How good events look, from their counts on both sides and the number of independent rivals."""

MOST_RUNS = 2**32 - 1
"""A side, in one histogram."""
LOWEST, HIGHEST = 0x007F, 0xFF80
"""The cells of −∞ and ∞. NaN lies beyond them."""


def cells_of(statistic: Statistic, center: float, values: Floats) -> Cells:
    if isinstance(statistic, Pattern):
        return values.astype(np.uint16)
    top = ((values - center).astype(np.float32).view(np.int32) >> 16).astype(np.int16)
    return (top ^ ((top >> 15) | np.int16(-0x8000))).view(np.uint16)


def rough_bound(runs: int, delta: float, caution: float) -> Judge:
    """The bound on ε from Wilson's limits at `caution` standard errors. It goes on below 0."""

    def limit(hits: Ints, z: float) -> Floats:
        reach = z * np.sqrt(hits * (1 - hits / runs) + z**2 / 4)
        return np.asarray((hits + z**2 / 2 + reach) / (runs + z**2))

    def judge(more: Ints, fewer: Ints, rivals: int) -> Floats:
        z = math.sqrt(caution**2 + math.log(rivals))
        least = np.maximum(limit(more, -z), 1e-300)
        return np.asarray(np.log(np.maximum(least - delta, least / 1000) / limit(fewer, z)))

    return judge


def surprise(runs: int, setting: Setting) -> Judge:
    """By how many standard errors the counts exceed the claim, less what chance gives."""
    merit = excess(runs, setting)
    return lambda more, fewer, rivals: merit(more, fewer) + 2 - math.sqrt(4 + 2 * math.log(rivals))


@frozen
class Between:
    statistic: Statistic
    low: float
    high: float

    def of(self, block: Block) -> Floats:
        values = self.statistic.of(block)
        return ((self.low <= values) & (values <= self.high)).astype(np.float64)

    def __str__(self) -> str:
        return f"whether {self.statistic} is between {self.low:.6g} and {self.high:.6g}"


class Histogram:
    def __init__(self, statistic: Statistic, center: float, with_levels: bool = False) -> None:
        """`with_levels` also keeps each cell's least and greatest value, which an event needs."""
        self.statistic, self.center = statistic, center
        self.counts = np.zeros((2, CELLS), np.uint32)
        self.extremes = np.full((2, CELLS), -np.inf) if with_levels else None

    def add(self, side: int, block: Block) -> Cells:
        values = self.statistic.of(block)
        cells = cells_of(self.statistic, self.center, values)
        places = cells.astype(np.intp)
        np.add.at(self.counts[side], places, np.uint32(1))
        if self.extremes is not None:
            np.maximum.at(self.extremes[0], places, -values)
            np.maximum.at(self.extremes[1], places, values)
        return cells

    @cached_property
    def occupied(self) -> tuple[Ints, Ints]:
        """The cells that hold a run, and their counts on each side. For when all are added."""
        cells = np.flatnonzero((self.counts[0] | self.counts[1]) > 0)
        return cells, self.counts.take(cells, axis=1).astype(np.int64)

    def best(self, judge: Judge) -> Lead:
        cells, equal = self.occupied
        relations = {"=": equal}
        if not isinstance(self.statistic, Pattern):
            equal = equal * ((cells >= LOWEST) & (cells <= HIGHEST))
            up_to = equal.cumsum(axis=1)
            relations = {"=": equal, "≤": up_to, "≥": up_to[:, -1:] - up_to + equal}
        leads = []
        for relation, counts in relations.items():
            # Nested events rise and fall together, so only single cells count as rivals.
            rivals = len(cells) if relation == "=" else 1
            merits = judge(np.maximum(*counts), np.minimum(*counts), rivals)
            at = int(np.where(equal[0] | equal[1], merits, -np.inf).argmax())
            event = self._event(relation, int(cells[at]), bool(counts[1, at] > counts[0, at]))
            leads.append(Lead(float(merits[at]), event))
        return max(leads, key=lambda lead: lead.merit)

    def _event(self, relation: str, cell: int, favors_canary: bool) -> Event:
        if self.extremes is None:
            return Event(self.statistic, relation, self.center, favors_canary)
        low, high = np.nan_to_num(self.extremes[:, cell] * [-1, 1]).clip(-HUGE, HUGE).tolist()
        if relation == "=" and low != high:
            return Event(Between(self.statistic, low, high), "=", 1, favors_canary)
        return Event(self.statistic, relation, high if relation == "≤" else low, favors_canary)
