"""What an audit may spend: runs, seconds of CPU time, or whichever ends first.

The search plans in runs. Seconds become runs at the pace of the last stretch that was timed.
"""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager

MOST_RUNS = 10**12
WALL_PER_CPU = 10
"""A target that sleeps, or works in another process, still uses up its seconds: a tenth as fast."""


class Budget:
    def __init__(self, runs: int | None, seconds: float | None) -> None:
        self.runs, self.seconds = runs or MOST_RUNS, seconds or math.inf
        self.spent = 0
        self.on_workers = 0.0
        """CPU time in other processes."""
        self._pace = 1e-9
        self._began = time.process_time(), time.monotonic()

    @property
    def is_timed(self) -> bool:
        return self.seconds < math.inf

    @property
    def elapsed(self) -> float:
        cpu, wall = time.process_time() - self._began[0], time.monotonic() - self._began[1]
        return max(cpu + self.on_workers, wall / WALL_PER_CPU)

    @property
    def used(self) -> float:
        """The share that is gone."""
        return max(self.spent / self.runs, self.elapsed / self.seconds)

    @property
    def left(self) -> int:
        """In runs."""
        return self.share(1, less_what_is_used=True)

    def share(self, fraction: float, less_what_is_used: bool = False) -> int:
        """The runs that `fraction` of the budget buys."""
        runs = fraction * self.runs - less_what_is_used * self.spent
        if self.is_timed:
            seconds = fraction * self.seconds - less_what_is_used * self.elapsed
            runs = min(runs, seconds / self._pace)
        return max(0, min(int(runs), self.runs - self.spent))

    @property
    def total(self) -> float:
        """In runs, at the present pace."""
        return min(self.runs, self.seconds / self._pace)

    def is_past(self, fraction: float) -> bool:
        """Whether the clock has overtaken a plan. A budget of runs alone never does."""
        return self.elapsed > fraction * self.seconds

    @contextmanager
    def timing(self) -> Iterator[None]:
        elapsed, spent = self.elapsed, self.spent
        yield
        if self.spent > spent:
            self._pace = max(1e-9, (self.elapsed - elapsed) / (self.spent - spent))
