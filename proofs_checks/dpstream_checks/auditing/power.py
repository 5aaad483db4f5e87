"""The positive control: would this audit have caught a leak that was put there on purpose?

The control is a pair that differs m times as much as neighbors may: by m copies of the canary, or
by a distance of m. Its event is chosen on some runs and counted on others, fewer than the audit's
own. So it understates the power. None of this enters the bound.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from dpstream_checks.auditing.bounds import (
    epsilon_bound,
    greatest_chance,
    least_chance,
    runs_to_refute,
)
from dpstream_checks.auditing.events import Event
from dpstream_checks.auditing.final import hits
from dpstream_checks.auditing.findings import EventCount, Power
from dpstream_checks.auditing.runner import Runner
from dpstream_checks.auditing.setting import Setting

RISK = 0.05
SHARE, SHARE_AT_MOST, USUAL_RUNS = 0.05, 0.2, 400
GROWTH = 4

CAUGHT_AS_IT_IS = Power(1, "it caught this leak as it is, with no control")


class Controls(NamedTuple):
    multiples: Sequence[int]
    """Descending."""
    prepare: Callable[[int, int], tuple[Sequence[Any], Event] | None]
    """From m and the runs a side to choose on: the arms and an event, or None if an arm crashes."""


def reserve(runner: Runner, risk: float) -> float:
    """The control's share of the budget. The final test, at `risk`, comes first."""
    budget, setting = runner.budget, runner.setting
    total = budget.total
    wanted = SHARE + max(USUAL_RUNS, 3 * _fewest_runs(setting)) / total
    spare = 1 - budget.used - 2 * runs_to_refute(setting.epsilon, setting.delta, risk) / total
    return max(0, min(wanted, SHARE_AT_MOST, spare, max(SHARE, (1 - budget.used) / 2)))


def measure(runner: Runner, controls: Controls, audited: EventCount, share: float) -> Power:
    """`audited` is the best event of an audit that found no violation."""
    setting = runner.setting
    least, tried, allowance = _least_caught(runner, controls, audited, share)
    if least != 2 and _shows_when_doubled(audited, setting):
        return _caught(2, "two runs, seen together")
    if least is not None:
        return _caught(least, _control(setting, least))
    missed = f"it missed even {_control(setting, tried)}" if tried else "no control could be run"
    return Power(None, f"none: {missed}", _advice(setting, audited, allowance))


def _caught(multiple: int, control: str) -> Power:
    size = f"{multiple} times as large as this pair's"
    return Power(multiple, f"it would have caught a leak {size}: it caught {control}")


def _least_caught(
    runner: Runner, controls: Controls, audited: EventCount, share: float
) -> tuple[int | None, int | None, int]:
    """The least m that was caught, the greatest that was tried, and the runs that were allowed."""
    budget, least, tried = runner.budget, None, None
    allowance = budget.share(share)
    end, deadline = budget.spent + allowance, budget.used + share
    runs = fewest = _fewest_runs(runner.setting)
    for multiple in controls.multiples:
        while True:
            runs = min(runs, (end - budget.spent) // 3)
            if runs < fewest // 2 or (tried and budget.is_past(deadline)):
                return least, tried, allowance
            prepared = controls.prepare(multiple, runs // 2)
            if prepared is None:
                break
            tried = tried or multiple
            if _is_caught(runner, *prepared, runs, audited):
                least = multiple
                break
            runs *= GROWTH
    return least, tried, allowance


def _is_caught(
    runner: Runner, arms: Sequence[Any], event: Event, runs: int, audited: EventCount
) -> bool:
    counts = hits(runner, arms, event, runs)
    fewer, more = counts if event.favors_canary else counts[::-1]
    setting = runner.setting
    refutes = epsilon_bound(more, fewer, runs, setting.delta, RISK) > setting.epsilon
    return refutes and _would_refute(more / runs, fewer / runs, audited, setting)


def _would_refute(more: float, fewer: float, audited: EventCount, setting: Setting) -> bool:
    """Whether an event with these chances would, at the audit's own sample size and risk."""
    runs = audited.runs_per_side
    counts = math.floor(more * runs), math.ceil(fewer * runs)
    return epsilon_bound(*counts, runs, setting.delta, audited.risk) > setting.epsilon


def _shows_when_doubled(audited: EventCount, setting: Setting) -> bool:
    """Two independent runs both fall in the event with the square of its chance.

    This control needs no runs, and works where copies cannot: on one step, or a saturated output.
    """
    runs, risk = audited.runs_per_side, audited.risk / 2
    fewer, more = sorted([audited.without_canary, audited.with_canary])
    least, greatest = least_chance(more, runs, risk), greatest_chance(fewer, runs, risk)
    refutes = least**2 - setting.delta > math.exp(min(setting.epsilon, 700)) * greatest**2
    return (
        audited.epsilon_lower_bound > 0
        and bool(refutes)
        and _would_refute((more / runs) ** 2, (fewer / runs) ** 2, audited, setting)
    )


def _fewest_runs(setting: Setting) -> int:
    return runs_to_refute(setting.epsilon, setting.delta, RISK)


def _control(setting: Setting, multiple: int) -> str:
    if setting.vectors:
        return f"vectors at distance {multiple}"
    return f"{multiple} copies of the canary"


def _advice(setting: Setting, audited: EventCount, allowance: int) -> str:
    runs = audited.runs_per_side
    ceiling = epsilon_bound(runs, 0, runs, setting.delta, audited.risk)
    if ceiling <= setting.epsilon:
        return (
            f"more runs or seconds, or a smaller ε: with {runs:,} runs a side, even a total leak "
            f"would show only ε ≥ {ceiling:.3g}"
        )
    if allowance < 3 * _fewest_runs(setting):
        return "more runs or seconds, or a smaller ε: too few were left for the control"
    closer = (
        "pairs near its thresholds" if setting.vectors else "a longer horizon or lower thresholds"
    )
    if len(audited.distribution) == 1:
        return f"{closer}, and check that the input reaches the output, which never varied"
    clusterer = "; for a clusterer at its real parameters, audit_clustering" * setting.points
    advice = f"more runs or seconds; {closer}; or less noise with a larger claim{clusterer}"
    return f"{advice}. Check too that the input reaches the output"
