"""Neighbors, and how far apart they drive the inputs of the private subroutines.

Each claim compares two runs that share their coins and their public transcript: the second run
is given the first one's released counts and centers. These are the steps of Lemmas 27 and 32 that
concern the algorithms; the rest is composition.
"""

from typing import Any

import numpy as np
from attrs import frozen

from dpstream_spec.domain import INPUT, OUTPUT, Floats, Weighted, failing_malformed, present
from dpstream_spec.verdicts import Verdict, all_of, at_most, besides, fails, holds, implies

SAMPLE_SENSITIVITY = 2


@frozen
class Neighbors:
    """Two streams agree at all steps but one, where one has ⊥; with `substitution`, any point."""

    substitution: bool = False

    def check(self, stream: Any, other: Any) -> Verdict:
        first, second = read_pair(stream, other)
        if len(first) != len(second):
            return fails("the lengths differ", {"lengths": (len(first), len(second))})
        steps = differing_steps(first, second)
        if len(steps) > 1:
            return fails("the streams differ at several steps", {"steps": steps})
        if not self.substitution and present(first).sum() == present(second).sum() and steps:
            return fails("neither stream has ⊥ where they differ", {"steps": steps})
        return holds()


@frozen
class NeighborSensitivity:
    """Lemma 27, (a) and (b), for Algorithm 2 on neighbors.

    (a) The bits fed to the counter differ only at the step where the streams do.
    (b) The run with the extra point x holds nothing more than one copy of x. The other holds at
    most one point more, which x displaced at the cap. So the samples are at most 2 apart.

    Each argument is a pair, one entry per run. A run's `samples` lists S at each dense-ball call,
    or at each step. The slack is 2 less the largest distance between samples.
    """

    @failing_malformed
    def check(self, streams: Any, bits: Any, samples: Any) -> Verdict:
        rows = read_pair(*INPUT.each("the streams", streams, 2))
        return implies(Neighbors().check(*rows), lambda: self._compare(rows, bits, samples))

    def _compare(self, rows: tuple[Floats, Floats], bits: Any, samples: Any) -> Verdict:
        steps, (length, dimension) = differing_steps(*rows), rows[0].shape
        fed = [OUTPUT.bits("the bits", run, length) for run in OUTPUT.each("the bits", bits, 2)]
        held = [
            [OUTPUT.multiset("a sample", s, dimension) for s in OUTPUT.each("the samples", run)]
            for run in OUTPUT.each("the samples", samples, 2)
        ]
        if len(held[0]) != len(held[1]):
            calls = {"calls": [len(run) for run in held]}
            return fails("one transcript led to different numbers of calls", calls)
        fuller = int(present(rows[1]).sum() > present(rows[0]).sum())
        extra = Weighted.of(rows[fuller][[step - 1 for step in steps]])
        pairs = enumerate(zip(held[fuller], held[1 - fuller], strict=True), 1)
        close = all_of(_samples_are_close(call, *pair, extra) for call, pair in pairs)
        return besides(close, _differ_only_at(steps, np.abs(fed[0] - fed[1])))


@frozen
class CounterSensitivity:
    """Lemma 32, for Algorithm 5 on neighbors: one bit of one counter differs, at most.

    Each argument is a pair. A run's `bits` lists, for each step, the bit fed to every counter.
    """

    @failing_malformed
    def check(self, streams: Any, bits: Any) -> Verdict:
        rows = read_pair(*INPUT.each("the streams", streams, 2))
        return implies(Neighbors().check(*rows), lambda: self._compare(rows, bits))

    def _compare(self, rows: tuple[Floats, Floats], bits: Any) -> Verdict:
        runs = [OUTPUT.each("bits", run, len(rows[0])) for run in OUTPUT.each("bits", bits, 2)]
        changed = []
        for step, (one, other) in enumerate(zip(*runs, strict=True), 1):
            fed = OUTPUT.bits(f"the bits at step {step}", one)
            changed.append((fed != OUTPUT.bits(f"the bits at step {step}", other, len(fed))).sum())
        few = at_most("the number of bits that differ", int(sum(changed)), 1)
        return besides(few, _differ_only_at(differing_steps(*rows), np.array(changed)))


def read_pair(stream: Any, other: Any) -> tuple[Floats, Floats]:
    """Read together, so that a stream of ⊥ alone gets its dimension from the other."""
    first, second = INPUT.each("a stream", stream), INPUT.each("a stream", other)
    rows = INPUT.stream(first + second)
    return rows[: len(first)], rows[len(first) :]


def differing_steps(first: Floats, second: Floats) -> list[int]:
    same = (first == second).all(axis=1) | ~(present(first) | present(second))
    return [int(index) + 1 for index in np.flatnonzero(~same)]


def _differ_only_at(steps: list[int], differences: Floats) -> Verdict:
    stray = [int(index) + 1 for index in np.flatnonzero(differences) if index + 1 not in steps]
    return fails("bits differ where the streams agree", {"steps": stray}) if stray else holds()


def _samples_are_close(call: int, fuller: Weighted, other: Weighted, extra: Weighted) -> Verdict:
    gained, lost = fuller.counter() - other.counter(), other.counter() - fuller.counter()
    if gained - extra.counter() or lost.total() > extra.total:
        witness = {"sample": call, "gained": dict(gained), "lost": dict(lost)}
        return fails("the samples differ by more than the point and one it displaced", witness)
    return holds(SAMPLE_SENSITIVITY - gained.total() - lost.total())
