"""How a lemma is tried on a target: how often, and so with what chance of a false alarm."""

from collections.abc import Callable, Iterable
from typing import TypeAlias

import numpy as np
from attrs import Factory, define, evolve, frozen

from dpstream_checks.conformance.checks import Check, Finding, Status, Trial
from dpstream_checks.conformance.dimensions import climb
from dpstream_checks.conformance.playing import Items, Play, play
from dpstream_checks.conformance.terms import Message, Unsupported
from dpstream_spec import Outcome, Verdict
from dpstream_spec.verdicts import all_of

FAILURE = 1e-9
"""γ: the chance allowed to a counter, or to one dense-ball call."""
HUGE_EPSILON = 2**40
NOISELESS: Message = {"epsilon": HUGE_EPSILON, "delta": 1e-6, "failure": FAILURE}
"""Here τ can be tiny, so a short stream says much."""


@frozen
class Case:
    """An input and its judge. It fails only if all `tries` runs fail, each on fresh noise."""

    given: Message
    items: Items
    judge: Callable[[Play], Verdict]
    tries: int = 1
    miss: float = 0
    """The chance that a run misses the claim although no subroutine fails."""

    @property
    def false_alarm(self) -> float:
        """The subroutines are each dense-ball call, the sample's counter and the weights'."""
        subroutines = self.given["calls"] + 2 if "calls" in self.given else 1
        return float(self.miss + subroutines * self.given["failure"]) ** self.tries


@define
class Tally:
    """Plays cases, and keeps what a finding needs."""

    trial: Trial
    kind: str
    verdicts: list[Verdict] = Factory(list)
    false_alarm: float = 0
    claims: list[Message] = Factory(list)
    """The target's own, one for each verdict."""
    declined: list[Unsupported] = Factory(list)
    failure: Finding | None = None

    def add(self, case: Case) -> Play:
        """Returns the case's last run."""
        for _ in range(case.tries):
            run = play(self.trial, self.kind, case.given, case.items)
            if not (verdict := case.judge(run)).fails:
                break
        self.verdicts.append(verdict)
        self.claims.append(run.claim)
        self.false_alarm += case.false_alarm
        if verdict.fails:
            when = f"all {case.tries} tries" if case.tries > 1 else f"run {len(self.verdicts)}"
            detail = f"{when}: {verdict}{_own(run.claim)}"
            self.failure = Finding(Status.FAILED, detail, self.false_alarm, run.evidence)
        return run

    def finding(self, scope: str) -> Finding:
        if self.failure is not None:
            return self.failure
        if self.declined:
            return Finding(Status.SKIPPED, f"{len(self.verdicts)} inputs ran; {self.declined[0]}")
        verdict = all_of(self.verdicts)
        status = Status.PASSED if verdict.outcome is Outcome.HOLDS else Status(verdict.outcome)
        return Finding(status, f"{scope}: {verdict}{_own(self.claims[-1])}", self.false_alarm)


def _own(claim: Message) -> str:
    listed = ", ".join(f"{name} = {value:g}" for name, value in claim.items())
    return f" (the target's own claim: {listed})" if listed else ""


Cases: TypeAlias = Callable[[Trial], Iterable[Case]]


def on_cases(kind: str, title: str, about: str, cases: Cases) -> Check:
    def run(trial: Trial) -> Finding:
        tally = Tally(trial, kind)
        for case in cases(trial):
            try:
                tally.add(case)
            except Unsupported as declined:
                tally.declined.append(declined)
            if tally.failure is not None:
                break
        return tally.finding(f"{len(tally.verdicts)} input{'s' * (len(tally.verdicts) > 1)}")

    return Check(kind, "lemmas", title, about, run)


def in_each_dimension(kind: str, case: Callable[[int, np.random.Generator], Case]) -> Check:
    class BrokenError(Exception):
        pass

    def run(trial: Trial) -> Finding:
        tally = Tally(trial, kind)

        def visit(dimension: int) -> Play:
            last = tally.add(case(dimension, np.random.default_rng([seed, dimension])))
            if tally.failure is not None:
                where = f"in dimension {dimension}, {tally.failure.detail}"
                tally.failure = evolve(tally.failure, detail=where)
                raise BrokenError
            return last

        seed = int(trial.rng.integers(2**32))
        try:
            return tally.finding(str(climb(visit, negligible=0.05 if trial.quick else 0.2)))
        except BrokenError:
            return tally.finding("")

    about = "two stacks that differ in the last coordinate alone, in dimensions 1 to 16"
    return Check(kind, "lemmas", "dimensions", about, run)
