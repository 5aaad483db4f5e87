"""Choosing one probe and one kind of scorer, by giving ever fewer probes ever more time."""

from collections.abc import Sequence
from itertools import chain
from typing import Self

import numpy as np
from attrs import frozen

from dpstream_checks.auditing.watchdog import TargetError
from dpstream_checks.canaries import readings, scorers
from dpstream_checks.canaries.inspection import first_line, traceback_of
from dpstream_checks.canaries.lab import MOST_EXAMPLES, Lab, Timer
from dpstream_checks.canaries.probes import Probe
from dpstream_checks.canaries.scorers import Examples, Kind, Rule
from dpstream_checks.canaries.scripts import Script

_SCREENING = 0.36
_HEATS = ((8, 0.24), (4, 0.2), (2, 0.2))
"""The probes that go on, and their share of the search's time."""
_FAINT = 0.05
"""A merit below this is no sign of the canary."""
_LOUD_COPIES = 16
_SECONDS_FOR_TREES, _EXAMPLES_FOR_TREES = 1.0, 1000
_CALL_IN_ROWS = 300
_RAISED, _ECHO_SHARE = map(readings.NAMES.index, ("raised", "coreset: echo share"))
_ECHOING, _FOR_AN_ECHO = 0.35, 0.12
"""A probe whose crowds come back in this share of the releases gets this share of the time."""


@frozen(eq=False)
class Trial:
    script: Script
    examples: Examples
    kind: Kind
    rules: list[Rule]

    @classmethod
    def of(cls, script: Script, examples: Examples, seconds: float) -> Self:
        """`seconds` is what the examples took. Trees are tried if they cost little beside that."""
        kinds: list[Kind] = ["one reading", "linear"]
        if seconds >= _SECONDS_FOR_TREES and examples.coins.size >= _EXAMPLES_FOR_TREES:
            kinds.append("trees")
        if _echoes(examples):
            kinds += scorers.ECHOES
        trials = (cls(script, examples, kind, scorers.rules(kind, examples)) for kind in kinds)
        return max(trials, key=lambda trial: trial.merit)

    @property
    def merit(self) -> float:
        return self.rules[0].merit

    @property
    def promise(self) -> float:
        return max(rule.promise for rule in self.rules)

    def extended(self, lab: Lab, seconds: float) -> Self:
        more = lab.sample(self.script, 0.85 * seconds)
        kept = max(2, MOST_EXAMPLES // len(self.script.spots))
        joined = (np.concatenate(parts)[-kept:] for parts in zip(self.examples, more, strict=True))
        return self.of(self.script, Examples(*joined), seconds)


@frozen
class Search:
    winner: Trial
    tried: int
    notes: list[str]


def search(lab: Lab, probes: Sequence[Probe], seconds: float, plain: float) -> Search:
    """It ends early once a merit is above `plain`."""
    timer = Timer(seconds)
    trials, notes = _screen(lab, probes, _SCREENING * seconds)
    # A long silence is slow, so its few canaries would lose the first heat whatever they show.
    trials = [
        trial.extended(lab, _FOR_AN_ECHO * seconds) if _echoes(trial.examples) else trial
        for trial in trials
    ]
    screened, shares = trials, sum(share for _, share in _HEATS)
    for size, share in _HEATS:
        if _best(trials).merit > plain:
            trials = [_best(trials).extended(lab, seconds / 20)]
            break
        if timer.left <= 0:
            break
        allowed, shares = Timer(timer.left * share / shares), shares - share
        if (size, share) == _HEATS[-1] and _best(trials).merit < _FAINT:
            trials = _most_responsive(lab, screened, size, 0.6 * allowed.seconds)
        trials = _leaders(trials, size)
        each = allowed.left / len(trials)
        trials = [trial.extended(lab, each) for trial in trials]
    return Search(_best(trials), len(screened), notes)


def _echoes(examples: Examples) -> bool:
    return bool(examples.readings[..., _ECHO_SHARE].mean() > _ECHOING)


def _best(trials: list[Trial]) -> Trial:
    return max(trials, key=lambda trial: trial.merit)


def _leaders(trials: list[Trial], size: int) -> list[Trial]:
    """By merit and by promise in turn, since merit alone would drop probes with few canaries."""
    by_merit = sorted(trials, key=lambda trial: -trial.merit)
    by_promise = sorted(trials, key=lambda trial: -trial.promise)
    return list(dict.fromkeys(chain(*zip(by_merit, by_promise, strict=True))))[:size]


def _most_responsive(lab: Lab, trials: list[Trial], size: int, seconds: float) -> list[Trial]:
    """No probe shows one canary, so keep those that best show many copies of it."""

    def response(trial: Trial) -> float:
        loud = lab.script(trial.script.probe, _LOUD_COPIES)
        return Trial.of(loud, lab.sample(loud, seconds / len(trials), fewest=2), 0).merit

    return sorted(trials, key=response, reverse=True)[:size]


def _screen(lab: Lab, probes: Sequence[Probe], seconds: float) -> tuple[list[Trial], list[str]]:
    """A probe is cut down if it would take too long, or always raises."""
    timer, trials, refused, pace = Timer(seconds), list[Trial](), 0, 0.0
    for done, probe in enumerate(probes):
        if trials and timer.left < -seconds:
            break
        script, each = lab.script(probe), max(timer.left / (len(probes) - done), 0)
        while pace * _size(script) > seconds / 10 and (smaller := script.probe.smaller()):
            script = lab.script(smaller)
        if (accepted := _accepted(lab, script)) is None:
            refused += 1
            continue
        own = Timer(each)
        examples = lab.sample(accepted, 0.8 * each, fewest=2)
        pace = own.spent / len(examples.coins) / _size(accepted)
        trials.append(Trial.of(accepted, examples, 0))
    return trials, _omissions(lab, len(trials), refused, len(probes))


def _accepted(lab: Lab, script: Script) -> Script | None:
    """The script, or a smaller one, on which a run does not raise: there may be a horizon."""
    while all(lab.sample(script, 0).readings[0, 0, _RAISED] for _ in range(3)):
        if (smaller := script.probe.smaller()) is None:
            return None
        script = lab.script(smaller)
    return script


def _omissions(lab: Lab, tried: int, refused: int, total: int) -> list[str]:
    notes = []
    if refused and lab.last_error is not None:
        if not tried:
            raise TargetError(
                f"the estimator raised on every probe:\n{traceback_of(lab.last_error)}"
            )
        notes.append(f"{refused} probes were left out, since every run of them raised.")
    if lab.last_error is not None:
        notes.append(f"{lab.raised:,} runs raised in the search, last {first_line(lab.last_error)}")
    if skipped := total - tried - refused:
        notes.append(f"There was no time for the last {skipped} of {total} probes.")
    return notes


def _size(script: Script) -> int:
    return len(script.rows) + _CALL_IN_ROWS * len(script.round_ends)
