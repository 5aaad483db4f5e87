"""How a lemma is tried on a target: how often, and so with what chance of a false alarm."""

from collections.abc import Callable
from typing import TypeAlias

from dpstream_checks.conformance.checks import Finding, Status, Trial, new_seed
from dpstream_checks.conformance.terms import Failure, Json, Message
from dpstream_spec import Outcome, SketchIsAccurate, Verdict
from dpstream_spec.domain import InDomain
from dpstream_spec.verdicts import all_of

FAILURE = 1e-9
"""γ: the chance allowed to a counter, or to one dense-ball call."""
TRIES = 10
RUN_ROWS = 10_000
"""In all of one run's releases. It bounds the work of judging them."""


class Player:
    """Plays runs in lockstep, and remembers the last."""

    def __init__(self, trial: Trial, kind: str, given: Message) -> None:
        self.rng, self._target, self._kind, self.given = trial.rng, trial.target, kind, given
        self.claim: Message = {}
        self.last: Message = {}

    @property
    def bad_luck(self) -> float:
        """In one run: every dense-ball call, the sample's counter, and the weights' counters."""
        return FAILURE * int(self.given["calls"] + 2 if "calls" in self.given else 1)

    def play(self, items: list[Json]) -> list[Json]:
        seed = new_seed(self.rng)
        run = self._target.start(self._kind, self.given, seed)
        releases, rows = [], 0
        for step, item in enumerate(items, 1):
            releases.append(run.step(item))
            if self._kind != "counter":
                self._require_promised_form(step, releases[-1])
                if (rows := rows + len(releases[-1])) > RUN_ROWS:
                    raise Failure(f"flooded: one run released more than {RUN_ROWS:,} rows")
        self.claim = run.claim
        self.last = {"parameters": self.given, "seed": seed, "items": items, "releases": releases}
        return releases

    def _require_promised_form(self, step: int, rows: list[Json]) -> None:
        """No chance excuses these, so another try must not hide them."""
        dimension = self.given["dimension"]
        if self._kind == "clustering" and len(rows) != self.given["k"]:
            raise Failure(f"step {step} has {len(rows)} centers, but k is {self.given['k']}")
        if rows and InDomain(dimension).check([row[:dimension] for row in rows]).fails:
            raise Failure(f"step {step} releases a point outside the ball of radius 1/2")


Attempt: TypeAlias = Callable[[Player, int], Verdict]
"""Plays the run with this number, and judges it."""
Repeat: TypeAlias = Callable[[Attempt, Player], Finding]


def every_time(runs: int) -> Repeat:
    """For a claim that holds unless a subroutine fails."""

    def repeat(attempt: Attempt, player: Player) -> Finding:
        verdicts, false_alarm = [], runs * player.bad_luck
        for number in range(runs):
            verdicts.append(attempt(player, number))
            if verdicts[-1].fails:
                return _finding(verdicts[-1], f"run {number + 1}", false_alarm, player)
        return _finding(all_of(verdicts), f"{runs} runs", false_alarm, player)

    return repeat


def at_least_once(attempt: Attempt, player: Player) -> Finding:
    """For a claim that then holds with probability 3/4."""
    false_alarm = (1 - SketchIsAccurate.SUCCESS + player.bad_luck) ** TRIES
    for number in range(TRIES):
        if not (verdict := attempt(player, number)).fails:
            return _finding(verdict, f"try {number + 1} of {TRIES}", false_alarm, player)
    return _finding(verdict, f"all {TRIES} tries", false_alarm, player)


def _finding(verdict: Verdict, when: str, false_alarm: float, player: Player) -> Finding:
    named = {Outcome.HOLDS: Status.PASSED, Outcome.FAILS: Status.FAILED}
    status = named.get(verdict.outcome) or Status(verdict.outcome)
    own = ", ".join(f"{name} = {value:g}" for name, value in player.claim.items())
    detail = f"{when}: {verdict}" + (f" (the target's own claim: {own})" if own else "")
    return Finding(status, detail, false_alarm, player.last if verdict.fails else None)
