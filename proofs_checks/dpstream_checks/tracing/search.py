"""The search for the dearest neighbors: spread out, bisect, refine around the leaders, sweep."""

import math
from collections.abc import Callable, Iterator
from itertools import chain, islice
from typing import TypeAlias

import numpy as np

from dpstream.arrays import Floats
from dpstream_checks.tracing import composition
from dpstream_checks.tracing.calls import Run, Subject, named, unpacked
from dpstream_checks.tracing.draws import Draws
from dpstream_checks.tracing.pricing import Bill, Parting, parting, priced
from dpstream_checks.tracing.report import Finding, counted
from dpstream_checks.tracing.streams import Domain, Neighbors
from dpstream_checks.tracing.walks import Walk

Premises: TypeAlias = Callable[[Run, Run, int], str | None]
"""More rules for the runs without the canary and with it, given its step. Names a broken one."""

_LEADERS = 6
_SELF_CHECKS = (0, 7, 40, 200)
_CONFIRMATIONS = 12
_TOLERANCE = {False: 1e-6, True: 1e-3}
"""The share by which a cost may pass the claim, by whether floating-point values moved."""


class Search:
    def __init__(
        self,
        subject: Subject,
        domain: Domain,
        claim: tuple[float, float],
        rng: np.random.Generator,
        premises: Premises | None = None,
    ) -> None:
        self._subject, self._domain, self._rng, self._premises = subject, domain, rng, premises
        self._epsilon, self._delta = claim
        self._leaders: list[tuple[float, Neighbors]] = []
        self.draws, self.streams = Draws(), list[Floats]()
        self.finding: Finding | None = None
        self.tried, self.spent, self.moved = 0, 0.0, False
        self.unrepeatable: Parting | None = None
        self.errors: list[str | None] = []
        self.floats = self.coins_shifted = False

    def explore(self, neighbors: int, sweep: int, in_time: Callable[[], bool]) -> None:
        proposals = islice(self._proposals(neighbors), max(neighbors - 2 * bool(sweep), 1))
        for proposal in chain(proposals, self._swept(sweep, in_time)):
            self._try(proposal)
            hopeless = self.unrepeatable is not None and self.unrepeatable.kind != "output"
            if self.finding is not None or hopeless or not in_time():
                return

    def record(self, stream: Floats) -> tuple[Run, int]:
        seed = int(self._rng.integers(2**53))
        run = self._subject.run(stream, seed)
        self.errors.append(run.error)
        if not self.draws.full:
            self.draws.add(run)
            self.streams.append(stream)
            self.floats = self.floats or any(
                not c.law.integer and c.law.name != "select" for c in run.calls
            )
        return run, seed

    def _proposals(self, neighbors: int) -> Iterator[Neighbors]:
        spread, backgrounds = self._domain.spread(self._rng), self._domain.backgrounds
        yield from islice(spread, min(neighbors // 4, 2 * len(backgrounds)))
        # A bisection takes about as many runs as this many neighbors do.
        price = self._domain.horizon.bit_length() // 2 + 1
        occupied = [rows for rows in backgrounds if not np.isnan(rows).all()]
        for background in occupied[: neighbors // (4 * price)]:
            yield from self._walk(background).bisected()
        while True:
            exploring = self.tried < neighbors / 2 or self.tried % 4 == 0 or not self._leaders
            if exploring:
                yield next(spread)
            else:
                leader = self._leaders[self._rng.integers(len(self._leaders))][1]
                yield self._domain.near(leader, self._rng)

    def _swept(self, most: int, in_time: Callable[[], bool]) -> Iterator[Neighbors]:
        if most:
            fullest = min(self._domain.backgrounds, key=lambda rows: int(np.isnan(rows).sum()))
            yield from self._walk(fullest).swept(most, in_time)

    def _walk(self, background: Floats) -> Walk:
        recorded, seed = self.record(background)
        return Walk(self._subject, background, seed, recorded, self.unrepeatable is None)

    def _try(self, neighbors: Neighbors) -> None:
        with_canary = bool(self._rng.integers(2))
        stream, other = neighbors.stream(with_canary), neighbors.stream(not with_canary)
        recorded, seed = self.record(stream)
        if self.tried in _SELF_CHECKS and not self._repeats(stream, seed, recorded):
            self.tried += 1
            return
        replayed = self._subject.run(other, seed, recorded)
        self.tried += 1
        standing = self.spent, list(self._leaders)
        if (objection := self._judged(neighbors, recorded, replayed, with_canary)) is None:
            return
        shifted = any(a != b for a, b in zip(recorded.coins, replayed.coins, strict=False))
        if shifted and not neighbors.canary_is_last:
            # The canary took a coin, so later points met other coins. Try without later points.
            self.coins_shifted, (self.spent, self._leaders) = True, standing
            self._try(neighbors.cut_after_canary())
        elif all(self._repeats(stream, seed, recorded) for _ in range(_CONFIRMATIONS)):
            pair = self._domain.pair(neighbors)
            hint = " (the runs took different numbers of coins from tape.rng)" * shifted
            streams = pair.without, pair.with_canary
            self.finding = Finding(
                objection.kind, objection.words + hint, objection.site, streams, str(pair)
            )
        else:
            self.spent, self._leaders = standing

    def _repeats(self, stream: Floats, seed: int, recorded: Run) -> bool:
        """If a run differs from its own replay, a neighbor's difference proves nothing."""
        again = self._subject.run(stream, seed, recorded)
        parted = parting(recorded, again, outputs=self.unrepeatable is None)
        if parted is None and (charges := priced(recorded, again).charges):
            index = max(charges, key=charges.__getitem__)
            if charges[index] > 1e-9:
                parted = Parting("value", f"the true value changes in {named(recorded, index)}")
        self.unrepeatable = parted or self.unrepeatable
        return parted is None

    def _judged(
        self, neighbors: Neighbors, recorded: Run, replayed: Run, with_canary: bool
    ) -> Parting | None:
        if parted := parting(recorded, replayed, outputs=self.unrepeatable is None):
            return parted
        bill = priced(recorded, replayed)
        self.moved = self.moved or bool(bill.charges)
        rank = composition.rank(bill, self._delta)
        # Pricing under δ is slow, so it waits for a new leader.
        if self._delta == 0 or bill.delta or all(rank > best for best, _ in self._leaders[:1]):
            spent = composition.spent(bill, self._delta)
            self.spent = max(self.spent, spent)
            if spent > self._epsilon * (1 + _TOLERANCE[bill.rounded]) + 1e-9:
                return self._overspent(bill, spent, recorded, replayed)
        if rank > 0:
            ranked = sorted([*self._leaders, (rank, neighbors)], key=lambda leader: -leader[0])
            self._leaders = ranked[:_LEADERS]
        runs = (replayed, recorded) if with_canary else (recorded, replayed)
        broken = self._premises and self._premises(*runs, neighbors.position + 1)
        return Parting("premise", broken) if broken else None

    def _overspent(self, bill: Bill, spent: float, recorded: Run, replayed: Run) -> Parting:
        index = max(bill.charges, key=bill.charges.__getitem__)
        words = f"one item costs ε = {spent:.6g}, above the claim of {self._epsilon:g}"
        if bill.delta > self._delta:
            words = f"one item costs δ = {bill.delta:.3g}, above the claim of {self._delta:g}"
        elif bill.gaussian and not self._delta:
            words += ", since Gaussian noise needs δ > 0"
        count, call = len(bill.charges), recorded.calls[index]
        which = "most of all" if count > 1 else "namely"
        words += f". It moves {counted(count, 'call')}, {which} {named(recorded, index)}"
        if not call.candidates:
            first, second = unpacked(call.value), unpacked(replayed.calls[index].value)
            gaps = np.abs(first - second)
            at = int(gaps.argmax())
            words += f", whose true value is {first[at]:.8g} against {second[at]:.8g}"
            if len(gaps) > 1:
                words += f" at position {at} (L1 {gaps.sum():.6g}, L2 {math.hypot(*gaps):.6g})"
        return Parting("budget", words, call.site)
