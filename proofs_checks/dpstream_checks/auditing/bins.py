"""The ranges in which a statistic is counted for the figures. They are fixed beforehand."""

import math
from itertools import pairwise
from typing import Self

import numpy as np
from attrs import frozen

from dpstream.arrays import Floats, Ints
from dpstream_checks.auditing.events import HUGE, Event
from dpstream_checks.auditing.findings import Bin

BINS = 40


@frozen(eq=False)
class Bins:
    event: Event
    cuts: Floats
    """A bin holds its lower cut. The last cut is ∞, and past it are the runs with no value."""

    @classmethod
    def around(cls, event: Event, seen: Floats) -> Self:
        """One for each value, if the search has `seen` few; and none astride the event's edge."""
        present = seen[~np.isnan(seen)].clip(-1e300, 1e300)
        levels = np.unique(present)
        if len(levels) <= min(BINS, len(present) // 2):
            cuts = [*levels, *np.nextafter(levels, np.inf)]
        else:
            low, high = np.quantile(present, [0.002, 0.998])
            cuts = [*np.linspace(low, high, BINS)]
        cuts += [event.level] * (event.relation != "≤")
        cuts += [math.nextafter(event.level, math.inf)] * (event.relation != "≥")
        return cls(event, np.unique([*cuts, math.inf]))

    def count(self, values: Floats) -> Ints:
        # Sorting is many times faster than a search for each value.
        below = np.sort(values.clip(-HUGE, HUGE)).searchsorted(self.cuts)
        return np.diff(below, prepend=0, append=len(values))

    def filled(self, without: Ints, with_canary: Ints) -> tuple[Bin, ...]:
        """In ascending order, less the empty ones."""
        edges = [-math.inf, *self.cuts.tolist()]
        labels = [*(_label(low, high) for low, high in pairwise(edges)), "none"]
        inside = self.event.holds(np.array([*edges[:-1], math.nan]))
        bins = map(Bin, labels, without.tolist(), with_canary.tolist(), inside.tolist())
        return tuple(bin for bin in bins if bin.without_canary or bin.with_canary)


def _label(low: float, high: float) -> str:
    if low == -math.inf:
        return f"< {high:.4g}"
    low = 0.0 if abs(low) < 1e-320 else low
    if high == math.inf:
        return f"≥ {low:.4g}"
    is_point = math.nextafter(low, math.inf) == high
    return f"{low:.4g}" if is_point else f"{low:.4g} to {high:.4g}"
