"""One of our mechanisms as a subject of the trace, and the verdict on it."""

from collections.abc import Callable, Hashable
from fractions import Fraction
from hashlib import sha256
from typing import Any, TypeAlias

import numpy as np
from attrs import frozen

from dpstream.arrays import Floats
from dpstream.geometry import Points
from dpstream.noise import Gate
from dpstream_checks.proving.results import Result
from dpstream_checks.proving.trace.premises import Premises
from dpstream_checks.proving.watching import exactly
from dpstream_checks.tracing.calls import Run
from dpstream_checks.tracing.engine import Effort, examine
from dpstream_checks.tracing.gate import TapeGate
from dpstream_checks.tracing.pricing import parting
from dpstream_checks.tracing.streams import Domain, Neighbors
from dpstream_checks.tracing.tape import Stop, Tape

Feed: TypeAlias = Callable[[Any, Points, Gate], list[Any]]
"""Gives a mechanism a whole stream, and returns all that it output."""
_MOST_RECORDS, _ROWS_PER_RECORD = 20, 10


@frozen(eq=False)
class Traced:
    statement: str
    claim: str
    start: Callable[[Gate], Any]
    """A mechanism with a `budget`."""
    asked: tuple[Fraction, Fraction]
    """The (ε, δ) that the mechanism was built for. Its budget may not be more."""
    feed: Feed
    domain: Domain
    effort: Effort
    must_move: frozenset[str]
    """What some neighbor must reach, out of `Premises.moved`, or the trace shows too little."""
    displaces: bool = False

    def run(self, stream: Floats, seed: int, recorded: Run | None = None) -> Run:
        tape = Tape(seed, recorded)
        gate = TapeGate(tape)
        try:
            releases = [_Exact(exactly(one)) for one in self.feed(self.start(gate), stream, gate)]
        except Stop:
            releases = []
        return tape.finished(releases, None)._replace(log=gate.requests)

    def discharge(self, seed: int = 0) -> Result:
        def result(passed: bool, detail: str) -> Result:
            return Result(self.statement, self.claim, passed, detail)

        budget = self.start(TapeGate(Tape(seed))).budget
        if budget.epsilon > self.asked[0] or budget.delta > self.asked[1]:
            return result(False, f"the budget is more than was asked for: {budget}")
        premises = Premises(budget, self.displaces)
        claim = float(budget.epsilon), float(budget.delta)
        report = examine(self.claim, self, self.domain, claim, self.effort, seed, premises.broken)
        if report.violated:
            return result(False, "; ".join(map(str, report.findings)))
        if report.blind:
            return result(False, f"blind: {report.blind_because}")
        if broken := self._seek_the_rest(premises, seed):
            return result(False, broken)
        if idle := self.must_move - premises.moved:
            return result(False, f"vacuous: no neighbor reaches {', '.join(sorted(idle))}")
        spent = f"spent ε {report.epsilon_spent:.4g}, charged {premises.dearest}"
        return result(True, f"{self.domain.horizon:,} steps, {report.effort}; {spent}")

    def _seek_the_rest(self, premises: Premises, seed: int) -> str | None:
        """The search follows cost, and may miss some of `must_move`. Then take out single rows."""
        rng, rows = np.random.default_rng([2, seed]), self.domain.backgrounds[0]
        for record in rng.integers(2**53, size=_MOST_RECORDS).tolist():
            recorded = None
            for place in [len(rows) - 1, *rng.permutation(len(rows))[:_ROWS_PER_RECORD].tolist()]:
                if self.must_move <= premises.moved:
                    return None
                recorded = recorded or self.run(rows, record)
                without = Neighbors(rows, place, rows[place]).stream(with_canary=False)
                replayed = self.run(without, record, recorded)
                if parted := parting(recorded, replayed):
                    return f"{parted.kind}: {parted.words}"
                if broken := premises.broken(replayed, recorded, place + 1):
                    return f"premise: {broken}"
        return None


@frozen
class _Exact:
    """A release to the bit. A finding shows its checksum, since its bytes would say nothing."""

    key: Hashable

    def __str__(self) -> str:
        return f"of checksum {sha256(repr(self.key).encode()).hexdigest()[:12]}"
