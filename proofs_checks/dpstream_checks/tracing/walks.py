"""Walks from the empty stream to a full one, a point at a time, all under one record.

Every stream on the way must make the same calls and releases, and neighbors on it must be cheap. So
a walk finds what a sample of neighbors would miss: a branch at one count, or one dear step among
thousands. It only proposes neighbors, which are then tried with a record of their own.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np

from dpstream.arrays import Floats
from dpstream_checks.tracing.calls import Run, Subject
from dpstream_checks.tracing.pricing import parting, priced
from dpstream_checks.tracing.streams import Neighbors

_MOST_CALLS = 200_000
"""In all the replays of one sweep."""


class Walk:
    def __init__(
        self, subject: Subject, background: Floats, seed: int, recorded: Run, outputs: bool
    ) -> None:
        self._subject, self._background, self._seed = subject, background, seed
        self._recorded, self._outputs = recorded, outputs
        self._steps = np.flatnonzero(~np.isnan(background[:, 0]))

    def bisected(self) -> Iterator[Neighbors]:
        """Keep the half that costs more for each of its points."""
        low, high = 0, len(self._steps)
        if high < 2:
            return
        lower, upper = self._replayed(0), self._recorded
        while high - low > 1:
            middle = (low + high) // 2
            run = self._replayed(middle)
            later = self._distance(upper, run) / (high - middle)
            if later == math.inf or later > self._distance(run, lower) / (middle - low):
                low, lower = middle, run
            else:
                high, upper = middle, run
        yield from self._around(low)

    def swept(self, most: int, in_time: Callable[[], bool]) -> Iterator[Neighbors]:
        """Each count in turn, since a branch on one exact count leaves no trace at the others.

        A mechanism with a call at every step gets few, but it passes every count in each run.
        """
        most = min(most, _MOST_CALLS // (len(self._recorded.calls) + 1))
        dearest, before = (-1.0, 0), self._replayed(0)
        for count in range(min(most, len(self._steps))):
            after = self._replayed(count + 1)
            dearest, before = max(dearest, (self._distance(before, after), count)), after
            if dearest[0] == math.inf or not in_time():
                break
        if len(self._steps):
            yield from self._around(dearest[1])

    def _around(self, count: int) -> Iterator[Neighbors]:
        """The point that follows `count` others: as the last, and with the rest behind it."""
        step = int(self._steps[count])
        for rows in (self._prefix(count), self._background):
            yield Neighbors(rows, step, self._background[step])

    def _prefix(self, count: int) -> Floats:
        rows = self._background.copy()
        rows[self._steps[count:]] = np.nan
        return rows

    def _replayed(self, count: int) -> Run:
        return self._subject.run(self._prefix(count), self._seed, self._recorded)

    def _distance(self, one: Run, other: Run) -> float:
        if parting(one, other, self._outputs):
            return math.inf
        bill = priced(one, other)
        return float(bill.sides.max()) + math.sqrt(bill.gaussian)
