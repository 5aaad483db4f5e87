"""The final test: the only runs that a bound rests on.

Everything about it is fixed before its first run, also the sample sizes at which it may stop.
Each of those has its own share of the risk, so the bound holds wherever the clock stops it.
"""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from attrs import frozen

from dpstream.arrays import Floats, Ints
from dpstream_checks.auditing.bins import Bins
from dpstream_checks.auditing.bounds import epsilon_bound
from dpstream_checks.auditing.causes import explain
from dpstream_checks.auditing.events import Event
from dpstream_checks.auditing.findings import EventCount, Finding
from dpstream_checks.auditing.runner import Runner, Source
from dpstream_checks.auditing.table import Table

EARLY_STOPS = (1 / 256, 1 / 64, 1 / 16, 1 / 4, 1 / 2, 0.7, 0.85)
"""As shares of the planned sample."""
RISK_OF_EARLY_STOPS = 0.3
STRETCH = 0.03
"""The share of the seconds between two looks at the clock."""


@frozen(eq=False)
class Plan:
    """What a search hands over."""

    witness: str
    pair: tuple[tuple[Any, ...], tuple[Any, ...]] | None
    arms: tuple[Any, Any]
    """Without the canary, and with it."""
    events: Mapping[Event, float]
    """Each with its share of the risk. The shares add up to 1."""
    seen: Sequence[Floats]
    """Each event's statistic on some of the search's runs. It only lays out the figures."""
    table: Table
    """Some of the search's runs, as many without the canary as then with it. It only explains."""
    enough: int | None = None
    """Runs a side, if the leak is so plain that more would add nothing."""


def test(runner: Runner, plan: Plan, risk: float, until: float) -> Finding:
    """Runs until the share `until` of the budget is used."""
    budget, bins = runner.budget, list(map(Bins.around, plan.events, plan.seen))
    if budget.is_timed:
        _set_the_pace(runner, plan, bins)
    planned = max(1, budget.share(until, less_what_is_used=True) // 2)
    stops = stopping_points(min(planned, plan.enough or planned), budget.is_timed)
    runs, tallies = _until_stopped(runner, plan, bins, list(stops), until + STRETCH)
    counts = {
        layout.event: _counted(
            layout, tally, runs, runner.setting.delta, risk * stops[runs] * share
        )
        for layout, tally, share in zip(bins, tallies, plan.events.values(), strict=True)
    }
    ranked = sorted(counts, key=lambda event: -counts[event].epsilon_lower_bound)
    violated = counts[ranked[0]].epsilon_lower_bound > runner.setting.epsilon
    cause = explain(plan.table, ranked[0], counts[ranked[0]], runner.setting) if violated else None
    return Finding(plan.witness, plan.pair, tuple(counts[event] for event in ranked), cause)


def stopping_points(planned: int, may_stop_early: bool) -> dict[int, float]:
    """Ascending runs a side, each with its share of the risk. The shares add up to 1."""
    early = sorted({int(share * planned) for share in EARLY_STOPS if may_stop_early} - {0})
    shares = {runs: RISK_OF_EARLY_STOPS / len(early) for runs in early}
    return shares | {planned: 1 - sum(shares.values())}


def hits(runner: Runner, arms: Sequence[Any], event: Event, runs: int) -> list[int]:
    """How often `event` holds in `runs` fresh runs of each arm."""
    (tally,) = _tallies(runner, arms, [Bins.around(event, np.empty(0))], runs)
    return list(map(int, tally[:, 0]))


def _set_the_pace(runner: Runner, plan: Plan, bins: list[Bins]) -> None:
    """On runs that are thrown away. The search's pace is slower, so once is too rough."""
    for _ in range(2):
        runs = min(runner.budget.share(0.005), plan.enough or runner.budget.runs) // 2
        with runner.budget.timing():
            _tallies(runner, plan.arms, bins, runs)


def _until_stopped(
    runner: Runner, plan: Plan, bins: list[Bins], stops: list[int], deadline: float
) -> tuple[int, list[Ints]]:
    """The last stop that was reached, and the tallies there. The first always is."""
    budget, done, tallies = runner.budget, 0, _tallies(runner, plan.arms, bins, 0)
    reached = None
    for stop in stops:
        while done < stop:
            if reached and budget.is_past(deadline):
                return reached
            runs = stop - done
            if budget.is_timed:
                runs = min(runs, max(1, budget.share(STRETCH) // 2))
            more = _tallies(runner, plan.arms, bins, runs)
            done, tallies = done + runs, list(map(np.add, tallies, more))
        reached = stop, tallies
    return done, tallies


def _tallies(runner: Runner, arms: Sequence[Any], bins: list[Bins], runs: int) -> list[Ints]:
    """For each event, a row for each arm: the runs in the event, then those in each bin."""
    size = runner.runs_per_job
    sizes = [min(size, runs - done) for done in range(0, runs, size)]
    total = _no_runs(arms, bins)
    for part in runner.run((partial(_tally, arms, bins, n), len(arms) * n) for n in sizes):
        total = list(map(np.add, total, part))
    return total


def _no_runs(arms: Sequence[Any], bins: list[Bins]) -> list[Ints]:
    return [np.zeros((len(arms), len(layout.cuts) + 2), np.int64) for layout in bins]


def _tally(arms: Sequence[Any], bins: list[Bins], runs: int, source: Source) -> list[Ints]:
    tallies, statistics = _no_runs(arms, bins), {layout.event.statistic for layout in bins}
    for side, sample in source.in_turns(arms, runs):
        with np.errstate(all="ignore"):
            measured = {statistic: statistic.of(sample) for statistic in statistics}
        for layout, tally in zip(bins, tallies, strict=True):
            values = measured[layout.event.statistic]
            tally[side, 0] += np.count_nonzero(layout.event.holds(values))
            tally[side, 1:] += layout.count(values)
    return tallies


def _counted(layout: Bins, tally: Ints, runs: int, delta: float, risk: float) -> EventCount:
    absent, present = tally[:, 0].tolist()
    more, fewer = (present, absent) if layout.event.favors_canary else (absent, present)
    bound = epsilon_bound(more, fewer, runs, delta, risk)
    shape = layout.filled(tally[0, 1:], tally[1, 1:])
    return EventCount(str(layout.event), runs, absent, present, risk, bound, shape)
