"""The trace on neighbors that differ by a whole person (spec/people.md).

It drives a live run, so the ids' spellings, the rows that wait and the saved counts are all on
trial. Each pair is priced by what it really spends, and no declared cost or cap is trusted.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from attrs import frozen

from dpstream.arrays import Floats, Ints
from dpstream.boundary.settings import Settings
from dpstream.bounds import Box
from dpstream.live_run import LiveRun
from dpstream.parameters import Parameters
from dpstream.rows import Schema
from dpstream.run import Run
from dpstream.state.format import decode, encode
from dpstream_checks.proving.results import Result
from dpstream_checks.proving.watching import exactly
from dpstream_checks.tracing import calls
from dpstream_checks.tracing.composition import spent
from dpstream_checks.tracing.gate import TapeGate
from dpstream_checks.tracing.pricing import parting, priced
from dpstream_checks.tracing.tape import Stop, Tape

_CAP = 2
"""The least at which a share can be wrong, and where one row too many shows most."""
_SPELLINGS = (7, 7.0, "7", np.int64(7), " 007", "7.0")
_ROUNDING = 1e-9


class _Stream(NamedTuple):
    rows: Floats
    ids: list[Any]


@frozen
class TracedPeople:
    profile: str
    dimension: int
    epsilon: float
    delta: float
    steps: int
    neighbors: int

    def discharge(self, seed: int = 0) -> Result:
        def result(passed: bool, detail: str) -> Result:
            claim = f"trace of `{self.profile}` at ε = {self.epsilon:g}, δ = {self.delta:g}"
            return Result("Cap on a person's rows", claim, passed, detail)

        budget, dearest = self._start().budget, 0.0
        epsilon, delta = float(budget.epsilon), float(budget.delta)
        for number, (whole, without) in enumerate(self._pairs(np.random.default_rng(seed))):
            recorded = self._run(whole, Tape(seed + number))
            replayed = self._run(without, Tape(seed + number, recorded))
            if (parted := parting(recorded, replayed)) is not None:
                return result(False, f"{parted.kind}: {parted.words}")
            dearest = max(dearest, spent(priced(recorded, replayed), delta))
            if not dearest <= min(epsilon, self.epsilon) * (1 + _ROUNDING):
                return result(False, f"one person spends ε = {dearest:.4g}")
        if epsilon > self.epsilon or delta > self.delta:
            return result(False, f"the budget is more than was asked for: {budget}")
        if dearest <= epsilon / _CAP:
            return result(False, "vacuous: no person spends more than one row may")
        return result(True, f"{self.steps:,} steps, {self.neighbors} people; spent ε {dearest:.4g}")

    def _pairs(self, rng: np.random.Generator) -> Iterator[tuple[_Stream, _Stream]]:
        """Among others who have about two rows each, so that many of them reach the cap too."""
        sites = rng.random((4, self.dimension))
        for number in range(self.neighbors):
            rows = rng.normal(sites[rng.integers(len(sites), size=self.steps)], 0.03)
            ids = rng.integers(100, 100 + self.steps // 2, size=self.steps).tolist()
            theirs, without = self._places(number, rng), rows.copy()
            # Equal rows push one sum in one direction, which is the dearest case.
            rows[theirs] = rng.choice([sites[0], rng.integers(2, size=self.dimension)])
            without[theirs] = np.nan
            for turn, place in enumerate(theirs):
                ids[place] = _SPELLINGS[turn % len(_SPELLINGS)]
            nameless = [None if place in theirs else id_ for place, id_ in enumerate(ids)]
            yield _Stream(rows, ids), _Stream(without, nameless if number % 2 else ids)

    def _places(self, number: int, rng: np.random.Generator) -> Ints:
        """In turn: across the resume, in a burst, scattered, and first, to displace others."""
        count, last = 4 * _CAP, self.steps - 4 * _CAP
        if (first := (last // 2, rng.integers(last), None, 0)[number % 4]) is None:
            return np.sort(rng.choice(self.steps, count, replace=False))
        return np.arange(first, first + count)

    def _run(self, stream: _Stream, tape: Tape) -> calls.Run:
        gate, middle = TapeGate(tape), self.steps // 2
        live = _under(gate, self._start())
        try:
            for start, stop in pairwise(self._cuts()):
                if start == middle:
                    live = _under(gate, LiveRun.of(decode(encode(live.saved()))))
                live.learn(stream.rows[start:stop], person=stream.ids[start:stop])
            live.learn(flush=True)
        except Stop:
            return tape.finished([], None)
        shown = live.published.history, live.published.coreset()
        return tape.finished([hash(exactly(shown))], None)

    def _cuts(self) -> list[int]:
        """Batches, then single rows around the resume. The paper's batched path has no trace."""
        size, middle = 97 if self.profile == "practical" else 1, self.steps // 2
        return sorted({*range(0, self.steps, size), *range(middle - 20, middle + 20), self.steps})

    def _start(self) -> LiveRun:
        parameters = Parameters.checked(
            k=4,
            dimension=self.dimension,
            epsilon=self.epsilon,
            delta=self.delta,
            horizon=self.steps,
            max_rows_per_person=_CAP,
        )
        settings = Settings(self.profile, parameters, Box.cube(self.dimension), seed=0)
        return LiveRun(Run.start(settings), Schema(self.dimension))


def _under(gate: TapeGate, live: LiveRun) -> LiveRun:
    """A run has no way to take another gate, as it should not. So reach into its frozen key."""
    object.__setattr__(live.saved().run.secret.key, "gate", gate)
    return live
