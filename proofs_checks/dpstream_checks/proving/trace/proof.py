"""One recorded run and its neighbors, in lockstep, so that no long record is kept."""

from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np
from attrs import define, frozen

from dpstream.budget import Budget
from dpstream.geometry import Point, Points
from dpstream.noise import Gate, KeyedGate
from dpstream_checks.proving.results import Result
from dpstream_checks.proving.trace.gates import Call, RecordingGate, ReplayingGate
from dpstream_checks.proving.trace.ledger import Cost, Ledger
from dpstream_checks.proving.watching import Breach, exactly, stated_rho

Feed: TypeAlias = Callable[[Any, Points, Gate], tuple[Any, object]]
"""Gives a mechanism some rows. Returns its successor, and all that it output."""

_SOURCE = KeyedGate.seeded(0)


@define
class _Neighbor:
    step: int
    row: Point
    state: Any
    ledger: Ledger


@frozen(eq=False)
class Replay:
    statement: str
    claim: str
    start: Callable[[Gate], Any]
    """A mechanism with a `budget`."""
    asked: tuple[Fraction, Fraction]
    """The (ε, δ) that the mechanism was built for. Its budget may not be more."""
    feed: Feed
    stream: Points
    changes: Mapping[int, Point]
    """One neighbor each: a step, and its row there. Either that row or the stream's is ⊥."""
    must_move: frozenset[str]
    """What some neighbor must reach, out of `Ledger.moved`, or the replay shows too little."""
    displaces: bool = False
    batch: int = 1000
    """Not a power of two, so that batches end inside the practical profile's rounds."""

    def discharge(self) -> Result:
        gate = RecordingGate(_SOURCE)
        try:
            mechanism = self.start(gate)
            if mechanism.budget.epsilon > self.asked[0] or mechanism.budget.delta > self.asked[1]:
                raise Breach(f"the budget is more than was asked for: {mechanism.budget}")
            ledgers = self._replayed(mechanism, gate)
            cost = _within(mechanism.budget, ledgers)
            if idle := self.must_move.difference(*(ledger.moved for ledger in ledgers)):
                raise Breach(f"vacuous: no neighbor reaches {', '.join(sorted(idle))}")
        except Breach as breach:
            return Result(self.statement, self.claim, False, str(breach))
        sizes = f"{len(self.stream):,} steps, {gate.requests:,} requests, {len(ledgers)} neighbors"
        return Result(self.statement, self.claim, True, f"{sizes}; {cost}")

    def _replayed(self, state: Any, gate: RecordingGate) -> list[Ledger]:
        """A neighbor joins at the batch where it differs: until then the runs are one."""
        neighbors: list[_Neighbor] = []
        gate.new_calls()
        for done in range(0, len(self.stream), self.batch):
            rows = self.stream[done : done + self.batch]
            joining = (step for step in self.changes if done < step <= done + len(rows))
            neighbors += [self._neighbor(step, state) for step in joining]
            state, outputs = self.feed(state, rows, gate)
            calls, expected = gate.new_calls(), exactly(outputs)
            for neighbor in neighbors:
                try:
                    if exactly(self._follow(neighbor, rows, done, calls)) != expected:
                        raise Breach(f"the outputs differ by step {done + len(rows)}")
                except Breach as breach:
                    raise Breach(f"{breach}, on the neighbor at step {neighbor.step}") from None
        return [neighbor.ledger for neighbor in neighbors]

    def _neighbor(self, step: int, state: Any) -> _Neighbor:
        row, recorded_has_it = self.changes[step], not np.isnan(self.stream[step - 1, 0])
        if recorded_has_it != np.isnan(row[0]):
            raise ValueError(f"exactly one of two neighbors must have ⊥ at step {step}")
        ledger = Ledger(step, recorded_has_it=recorded_has_it, displaces=self.displaces)
        return _Neighbor(step, row, state, ledger)

    def _follow(self, neighbor: _Neighbor, rows: Points, done: int, calls: list[Call]) -> object:
        if neighbor.step > done:
            rows = rows.copy()
            rows[neighbor.step - done - 1] = neighbor.row
        gate = ReplayingGate(_SOURCE, calls, neighbor.ledger.compare)
        neighbor.state, outputs = self.feed(neighbor.state, rows, gate)
        gate.require_finished()
        return outputs


def _within(budget: Budget, ledgers: list[Ledger]) -> str:
    """The dearest neighbor's cost, in words."""
    epsilon, delta, rho = map(max, zip(Cost(), *(one.total for one in ledgers), strict=True))
    if (stated := stated_rho(budget)) is not None:
        limits = [("ρ", rho, stated), ("δ", delta, Fraction(0))]
    elif any("gaussian" in ledger.moved for ledger in ledgers):
        raise Breach("Gaussian noise is used, but the budget is not stated in zCDP")
    else:
        limits = [("ε", epsilon, budget.epsilon), ("δ", delta, budget.delta)]
    words = []
    for name, spent, limit in limits:
        if spent > limit:
            raise Breach(f"one point costs {name} = {float(spent):.6g}, above {float(limit):.6g}")
        words += [f"{name} {float(spent):.4g} of {float(limit):.4g}"] if limit else []
    return ", ".join(words)
