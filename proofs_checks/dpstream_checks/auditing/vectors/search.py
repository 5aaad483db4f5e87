"""Successive halving over pairs of vectors, then a step uphill from the winner."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from itertools import islice
from typing import Any, TypeVar

import numpy as np

from dpstream.errors import InputError
from dpstream_checks.auditing.events import Event
from dpstream_checks.auditing.features import EXCEPTIONS
from dpstream_checks.auditing.final import Plan, hits
from dpstream_checks.auditing.power import Controls
from dpstream_checks.auditing.runner import Refusal, Runner, Source
from dpstream_checks.auditing.setting import Setting
from dpstream_checks.auditing.table import Feature, Table
from dpstream_checks.auditing.vectors import sampling
from dpstream_checks.auditing.vectors.histograms import MOST_RUNS
from dpstream_checks.auditing.vectors.pairs import VectorPair, shipped, variants
from dpstream_checks.auditing.vectors.sampling import VectorArm, can_sample
from dpstream_checks.auditing.vectors.statistics import Summary, measures
from dpstream_checks.auditing.vectors.study import Arms, Screening, Studied, screen, study
from dpstream_checks.auditing.watchdog import TargetError

T = TypeVar("T")

FIRST_ROUND, LATER_ROUNDS, FINALS, UPHILL, WINNER = 0.12, 0.2, 0.12, 0.04, 0.1
"""Shares of the budget. What they leave goes to the final test."""
THINNING, FINALISTS = 3, 4
FEWEST_PAIRS, FEWEST_RUNS = 48, 32
DECISIVE = 1.0
"""An estimate this far above the claim ends the search."""
PLAIN_RUNS, PLAIN_SINGLE_RUNS = 1_000_000, 5000
"""A side. More would only add to a bound that is already far above the claim."""
VALUES_PER_BATCH, BATCHES_PER_JOB, SINGLE_RUNS_PER_JOB = 2**17, 32, 500
MOST_FLIPS = 32
DISTANCES = (64, 32, 16, 8, 4, 2)


class VectorSearch:
    observe = staticmethod(sampling.observe)

    def __init__(self, runner: Runner, supplied: Sequence[Any], search: bool) -> None:
        self.runner, self.budget, self.search = runner, runner.budget, search
        self.singly = not can_sample(runner.target.mechanism)
        self.own: list[VectorPair] = list(dict.fromkeys(supplied))
        self.shipped = shipped(runner.setting, np.random.default_rng(runner.target.seed)) * search
        self.seen: set[VectorPair] = set()
        self.crashers: list[VectorPair] = []

    @staticmethod
    def supplied(
        mechanism: Any, setting: Setting, pairs: Iterable[Any], adversaries: list[Any]
    ) -> list[Any]:
        if not (callable(mechanism) or can_sample(mechanism)):
            raise InputError("a mechanism on vectors must be a function, or have a sample method")
        if adversaries:
            raise InputError("an adaptive adversary needs a stream, not a vector")
        return [VectorPair.checked(pair, setting) for pair in pairs]

    @property
    def tried(self) -> int:
        return len(self.seen)

    def plans(self) -> tuple[Plan, Plan | None]:
        """For the pair that seems to leak most, and for one that crashes, if any does."""
        pairs = list(dict.fromkeys([*self.own, *self.shipped]))
        self._probe(pairs)
        finalists, plain = self._halved(pairs)
        studies = self._each(study, finalists, FINALS, plain)
        if studies and not plain:
            leader = max(studies, key=lambda pair: studies[pair].best.merit)
            uphill = self._uphill(leader, studies[leader].best.event)
            studies = self._each(study, [leader, *uphill], WINNER) or studies
        crash = self._crash()
        if studies:
            self.winner = max(studies, key=lambda pair: studies[pair].best.merit)
            return self._plan(self.winner, studies[self.winner], plain), crash
        if crash is None:
            raise TargetError(f"every pair raised at some point:\n{self.runner.log.traceback}")
        self.winner = self.crashers[0]
        return crash, None

    def controls(self, saw_a_leak: bool) -> Controls:
        pair = self.winner if saw_a_leak or not self.search else self.shipped[0]
        return Controls(DISTANCES, partial(self._control, pair))

    def _control(self, pair: VectorPair, distance: int, runs: int) -> tuple[Arms, Event] | None:
        arms = self._arms(VectorPair.moved(pair.base, distance * pair.move))
        (studied,) = self.runner.run([(partial(study, arms, runs), 2 * runs)])
        return studied and (arms, studied.best.event)

    def _arms(self, pair: VectorPair, singly: bool = False) -> Arms:
        singly |= self.singly
        return VectorArm(pair.without, singly), VectorArm(pair.with_canary, singly)

    def _probe(self, pairs: list[VectorPair]) -> None:
        runner = self.runner
        block = runner.probe([arm for pair in pairs for arm in self._arms(pair, singly=True)])
        width = max(len(block.values), runner.setting.dimension, 4)
        runner.batch = SINGLE_RUNS_PER_JOB if self.singly else max(64, VALUES_PER_BATCH // width)
        runner.runs_per_job = runner.batch * (1 if self.singly else BATCHES_PER_JOB)

    def _each(
        self,
        work: Callable[[Arms, int, Source], T | None],
        pairs: Sequence[VectorPair],
        share: float,
        most_runs: int | None = None,
    ) -> dict[VectorPair, T]:
        """`work` on equal parts of `share`. Pairs that crash are set aside."""
        # A move from a supplied vector may be rounded to a longer one.
        pairs = [pair for pair in pairs if pair.are_neighbors(self.runner.setting)]
        runs = max(1, self.budget.share(share) // (2 * len(pairs) or 1))
        runs = min(runs, most_runs or MOST_RUNS)
        self.seen.update(pairs)
        with self.budget.timing():
            jobs = [(partial(work, self._arms(pair), runs), 2 * runs) for pair in pairs]
            results = dict(zip(pairs, self.runner.run(jobs), strict=True))
        self.crashers += [pair for pair in pairs if results[pair] is None]
        return {pair: result for pair, result in results.items() if result is not None}

    def _entrants(self, pairs: list[VectorPair]) -> list[VectorPair]:
        """As many as can have the runs that a leak of the claimed size needs to show."""
        setting = self.runner.setting
        needed = 4000 / max(setting.epsilon, 0.05) ** 2
        # Under L1, only its own pair shows a fault in one coordinate.
        wanted = FEWEST_PAIRS + setting.dimension * (setting.neighbors == "l1")

        def count() -> int:
            allowance = self.budget.share(FIRST_ROUND) // 2
            least = min(wanted, allowance // FEWEST_RUNS)
            return min(len(pairs), max(int(allowance / needed), least, len(self.own), 1))

        # Each pair has an overhead, so the pace is found at about the size of the first round.
        runs, untried, deadline = 1, list(pairs), self.budget.used + FIRST_ROUND / 3
        while self.budget.is_timed and untried and not self.budget.is_past(deadline):
            runs *= 4
            if not self._each(screen, untried[:1], FIRST_ROUND / 8, runs):
                runs, untried = runs // 4, untried[1:]
            elif runs >= 64 and 8 * runs * count() > self.budget.share(FIRST_ROUND):
                break
        return pairs[: count()]

    def _halved(self, pairs: list[VectorPair]) -> tuple[list[VectorPair], int | None]:
        """The finalists, and if one leaks plainly, the runs a side that are enough for it."""
        alive, setting = self._entrants(pairs), self.runner.setting
        rounds = max(1, round(math.log(len(alive) / FINALISTS, THINNING)))
        share = FIRST_ROUND
        for rounds_left in range(rounds - 1, -1, -1):
            runs = self.budget.share(share) // (2 * len(alive))
            screened = self._each(screen, alive, share)
            leader = max(screened, key=lambda pair: screened[pair].bound, default=None)
            if leader is None:
                return [], None
            if screened[leader].bound > setting.epsilon + DECISIVE:
                return [leader], max(runs, PLAIN_SINGLE_RUNS if self.singly else PLAIN_RUNS)
            out_of_time = self.budget.is_past(FIRST_ROUND + 1.5 * LATER_ROUNDS)
            room = FINALISTS * THINNING ** (rounds_left * (not out_of_time))
            alive = _survivors(screened, room, by_evidence=room // (2 if rounds_left else 4))
            if rounds_left == 0 or out_of_time:
                break
            fresh = (pair for pair in variants(alive, setting) if pair not in self.seen)
            added = [*self.own, *islice(fresh, self.search * len(alive) // 4)]
            alive = [pair for pair in dict.fromkeys(alive + added) if pair not in self.crashers]
            share = LATER_ROUNDS / (rounds - 1)
        return alive, None

    def _uphill(self, pair: VectorPair, event: Event) -> list[VectorPair]:
        """Under L∞: `pair` with every coordinate reversed whose reversal alone helps `event`."""
        setting, move = self.runner.setting, pair.move
        parts = np.array_split(np.arange(len(move)), min(len(move), MOST_FLIPS))
        runs = self.budget.share(UPHILL) // (len(parts) + 1)
        if not (self.search and setting.neighbors == "linf" and len(parts) > 1 and runs):
            return []
        flips = np.zeros((len(parts) + 1, len(move)))
        for flip, part in zip(flips[1:], parts, strict=True):
            flip[part] = np.where(move[part] > 0, -1, 1) - move[part]
        arms = [self._arms(VectorPair.moved(pair.base, move + flip))[1] for flip in flips]
        try:
            counts = np.array(hits(self.runner, arms, event, runs))
        except Refusal:
            return []
        gains = (counts - counts[0]) * (1 if event.favors_canary else -1)
        helps = gains > np.sqrt(counts + counts[0])
        return [VectorPair.moved(pair.base, move + helps @ flips)] * bool(helps.any())

    def _crash(self) -> Plan | None:
        """For a pair that raises on one side only, and that the mechanism should have taken."""
        suspects = [pair for pair in self.crashers if pair.is_plain or pair in self.own]
        raised = Summary(EXCEPTIONS.what)
        for pair in list(dict.fromkeys(suspects))[: self.budget.share(0.1) // 2]:
            arms = self._arms(pair, singly=True)
            blocks = self.runner.run((partial(Source.draw, arm=arm, runs=1), 1) for arm in arms)
            values = np.concatenate(list(map(raised.of, blocks)))
            if values[0] != values[1]:
                events = {Event(raised, "=", 1, favors_canary=bool(values[1])): 1.0}
                seen, table = [values.repeat(2)], Table((EXCEPTIONS,), values[None])
                return Plan(str(pair), pair.both, arms, events, seen, table, PLAIN_SINGLE_RUNS)
        return None

    def _plan(self, pair: VectorPair, studied: Studied, enough: int | None) -> Plan:
        with np.errstate(all="ignore"):
            seen = [event.statistic.of(studied.pilot) for event in studied.events]
            plain = [measure.statistic for measure in measures(studied.pilot, False)]
            values = np.array([statistic.of(studied.pilot) for statistic in plain])
        table = Table(tuple(Feature(str(statistic)) for statistic in plain), values)
        return Plan(str(pair), pair.both, self._arms(pair), studied.events, seen, table, enough)


def _survivors(
    screened: Mapping[VectorPair, Screening], room: int, by_evidence: int
) -> list[VectorPair]:
    """The best bound, then the strongest evidence, then the next bounds.

    Evidence shows a leak on fewer runs, but it favors the bulk over the tails.
    """
    evident = sorted(screened, key=lambda pair: -screened[pair].evidence)
    bounded = sorted(evident, key=lambda pair: -max(screened[pair].bound, 0))
    return list(dict.fromkeys([bounded[0], *evident[:by_evidence], *bounded]))[:room]
