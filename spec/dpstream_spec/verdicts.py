"""What a check answers, and the few ways in which answers combine.

Real numbers are compared up to a relative `TOLERANCE`, so that a tight case survives rounding.
Integers are compared exactly.
"""

import math
from collections.abc import Callable, Iterable
from enum import StrEnum
from typing import NamedTuple

from attrs import evolve, frozen

TOLERANCE = 1e-9


class Outcome(StrEnum):
    HOLDS = "holds"
    FAILS = "fails"
    VACUOUS = "vacuous"
    """A hypothesis is unmet, or an answer that ignores the data would have passed too."""
    UNDECIDED = "undecided"
    """Neither a certificate nor a witness was found."""


@frozen
class Verdict:
    """It has no truth value, so that `assert check(...)` cannot pass by accident.

    >>> print(at_most("the error", 3, 5))
    holds with slack 2
    >>> print(at_most("the error", 7, 5, witness={"step": 4}))
    fails: the error is 7, above 5; witness {'step': 4}
    """

    outcome: Outcome
    reason: str = ""
    slack: float | None = None
    """When it holds: the bound could drop by at least this much and still hold."""
    witness: object = None
    """When it fails: where to look. Steps count from 1."""

    @property
    def holds(self) -> bool:
        return self.outcome is Outcome.HOLDS

    @property
    def fails(self) -> bool:
        return self.outcome is Outcome.FAILS

    @property
    def vacuous(self) -> bool:
        return self.outcome is Outcome.VACUOUS

    @property
    def undecided(self) -> bool:
        return self.outcome is Outcome.UNDECIDED

    def __bool__(self) -> bool:
        raise TypeError("a verdict has four outcomes: ask for .holds or .fails")

    def __str__(self) -> str:
        if self.holds:
            return f"holds with slack {self.slack:.6g}"
        witness = "" if self.witness is None else f"; witness {self.witness}"
        return f"{self.outcome}: {self.reason}{witness}"


class Bracket(NamedTuple):
    """low ≤ a number that we cannot compute exactly ≤ high."""

    low: float
    high: float

    def through(self, increasing: Callable[[float], float]) -> "Bracket":
        return Bracket(increasing(self.low), increasing(self.high))


def holds(slack: float = 0.0) -> Verdict:
    return Verdict(Outcome.HOLDS, slack=max(0.0, float(slack)))


def fails(reason: str, witness: object) -> Verdict:
    return Verdict(Outcome.FAILS, reason, witness=witness)


def vacuous(reason: str) -> Verdict:
    return Verdict(Outcome.VACUOUS, reason)


def undecided(reason: str) -> Verdict:
    return Verdict(Outcome.UNDECIDED, reason)


def widened(bound: float) -> float:
    return bound + TOLERANCE * abs(bound)


def at_most(
    what: str,
    value: float | Bracket,
    bound: float | Bracket,
    *,
    trivial: float = math.inf,
    witness: object = None,
) -> Verdict:
    """value ≤ bound. A bracket must hold at its less favorable end, and fail at the other.

    `trivial` is the value that an answer which ignores the data would have.
    """
    least, most = value if isinstance(value, Bracket) else (value, value)
    low, high = bound if isinstance(bound, Bracket) else (bound, bound)
    allowed = (low, high) if isinstance(value, int) else (widened(low), widened(high))
    if least > allowed[1]:
        found = {what: float(least)} if witness is None else witness
        return fails(f"{what} is {least:.10g}, above {high:.10g}", found)
    if not most <= allowed[0]:
        return undecided(f"{what} may be {most:.6g}, and its bound may be {low:.6g}")
    if low >= trivial:
        return vacuous(f"the bound on {what}, {low:.6g}, is no better than {trivial:.6g}")
    return holds(low - most)


def all_of(verdicts: Iterable[Verdict]) -> Verdict:
    """The first failure; else any doubt; else the least slack. Vacuous only if all are."""
    seen = []
    for verdict in verdicts:
        if verdict.fails:
            return verdict
        seen.append(verdict)
    if doubts := [verdict for verdict in seen if verdict.undecided]:
        return doubts[0]
    if slacks := [verdict.slack for verdict in seen if verdict.slack is not None]:
        return holds(min(slacks))
    return seen[-1] if seen else vacuous("there is nothing to check")


def at_every_step(verdicts: Iterable[Verdict]) -> Verdict:
    """`all_of`, with the step added to the witness."""
    return all_of(
        evolve(verdict, witness={"step": step, "at": verdict.witness}) if verdict.fails else verdict
        for step, verdict in enumerate(verdicts, 1)
    )


def besides(main: Verdict, *sides: Verdict) -> Verdict:
    """All must be true, but the slack is `main`'s, and so is any vacuity."""
    together = all_of([main, *sides])
    return together if together.fails or together.undecided else main


def implies(hypothesis: Verdict, conclusion: Callable[[], Verdict]) -> Verdict:
    """`hypothesis` comes from a definition, whose *vacuous* means trivially true."""
    if hypothesis.fails:
        return vacuous(f"a hypothesis is unmet: {hypothesis.reason}")
    if hypothesis.undecided:
        return undecided(f"a hypothesis is in doubt: {hypothesis.reason}")
    return conclusion()
