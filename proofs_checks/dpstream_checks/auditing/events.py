"""Events, and the scan that tries every threshold and every repeated value of every statistic.

The scan's figures are optimistic, since it reports the best of many. They only steer the search.
"""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np
from attrs import frozen

from dpstream.arrays import Bools, Floats, Ints
from dpstream_checks.auditing.bounds import least_chance
from dpstream_checks.auditing.setting import Setting
from dpstream_checks.auditing.table import Feature

Merit: TypeAlias = Callable[[Ints, Ints], Floats]
"""How good an event looks, from its counts on the likelier and on the other side."""

RELATIONS = {"=": np.equal, "≤": np.less_equal, "≥": np.greater_equal}
SCANNED_AT_ONCE = 2**17
HUGE = np.finfo(np.float64).max


class Statistic(Protocol):
    """A number for each run. `str` gives it in words."""

    def of(self, sample: Any, /) -> Floats: ...


@frozen
class Event:
    statistic: Statistic
    relation: str
    level: float
    favors_canary: bool
    """Whether it is expected more often with the canary than without."""

    def holds(self, values: Floats) -> Bools:
        return np.asarray(RELATIONS[self.relation](values.clip(-HUGE, HUGE), self.level))

    def __str__(self) -> str:
        level = f"{self.level:.0f}" if self.level % 1 == 0 and abs(self.level) < 1e15 else None
        return f"{self.statistic} {self.relation} {level or f'{self.level:.6g}'}"


class Lead(NamedTuple):
    merit: float
    event: Event


def cautious_bound(runs: int, delta: float, risk: float) -> Merit:
    """The bound on ε that the counts would give. It goes on below 0, to rank weak events too."""
    numerators, denominators = _log_limits(runs, delta, risk)
    return lambda more, fewer: numerators[more] - denominators[fewer]


@lru_cache(maxsize=64)
def _log_limits(runs: int, delta: float, risk: float) -> tuple[Floats, Floats]:
    least = least_chance(np.arange(runs + 1), runs, risk)
    return np.log(np.maximum(least - delta, least / 1000 + 1e-300)), np.log1p(-least[::-1])


def excess(runs: int, setting: Setting) -> Merit:
    """By how many standard errors the counts exceed the claim. It favors rare, one-sided events."""
    factor, allowed = math.exp(min(setting.epsilon, 30)), setting.delta * runs
    return lambda more, fewer: (
        (more - factor * fewer - allowed)
        / np.sqrt(more * (1 - more / runs) + factor**2 * fewer * (1 - fewer / runs) + 1)
    )


def scan(statistics: Sequence[Statistic], values: Floats, merit: Merit, keep: int) -> list[Lead]:
    """The best event on each of the `keep` best statistics. In a tie, the earlier one wins.

    `values` has a row per statistic: the runs without the canary, then as many with it.
    """
    ordered = np.array([not isinstance(s, Feature) or s.is_ordered for s in statistics])

    def cuts(top: int, height: int) -> _Cuts:
        return _Cuts(values[top : top + height], ordered[top : top + height])

    height = max(1, SCANNED_AT_ONCE // values.shape[1])
    best = np.concatenate([cuts(top, height).best(merit) for top in range(0, len(values), height)])
    rows = np.argsort(-best, kind="stable")[:keep]
    return [cuts(row, 1).lead(statistics[row], merit) for row in rows[np.isfinite(best[rows])]]


class _Cuts:
    """For each distinct value of each row, the runs of either side that are ≤, ≥ and = to it."""

    def __init__(self, values: Floats, ordered: Bools) -> None:
        self.height, width = values.shape
        keys = np.where(np.isnan(values), np.inf, values.clip(-HUGE, HUGE))
        order = keys.argsort(axis=1)
        keys = np.take_along_axis(keys, order, axis=1)
        with_canary = (order >= width // 2).cumsum(axis=1)
        is_last = np.isfinite(keys)
        is_last[:, :-1] &= keys[:, :-1] != keys[:, 1:]
        self.rows, ranks = np.nonzero(is_last)
        self.levels = keys[is_last]
        self.firsts = np.flatnonzero(np.diff(self.rows, prepend=-1))
        lengths = np.diff(self.firsts, append=len(self.rows))
        present = with_canary[is_last]
        up_to = np.stack([ranks + 1 - present, present])
        below = np.roll(up_to, 1, axis=1)
        below[:, self.firsts] = 0
        totals = up_to[:, self.firsts + lengths - 1].repeat(lengths, axis=1)
        equal, has_order = up_to - below, ordered[self.rows]
        self.counts = {"=": equal, "≤": up_to, "≥": totals - below}
        if not ordered.all():
            self.counts = {r: np.where(has_order, c, equal) for r, c in self.counts.items()}

    def best(self, merit: Merit) -> Floats:
        merits = np.full(len(self.rows), -np.inf)
        for counts in self.counts.values():
            np.maximum(merits, merit(counts.max(axis=0), counts.min(axis=0)), out=merits)
        best = np.full(self.height, -np.inf)
        best[self.rows[self.firsts]] = np.maximum.reduceat(merits, self.firsts)
        return best

    def lead(self, statistic: Statistic, merit: Merit) -> Lead:
        leads = []
        for relation in RELATIONS:
            counts = self.counts[relation]
            merits = merit(counts.max(axis=0), counts.min(axis=0))
            at = int(merits.argmax())
            favors_canary = bool(counts[1, at] > counts[0, at])
            event = Event(statistic, relation, float(self.levels[at]), favors_canary)
            leads.append(Lead(float(merits[at]), event))
        return max(leads, key=lambda lead: lead.merit)
