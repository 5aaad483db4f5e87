"""The audit's work on streams: the candidates, the plan of the final test, and the controls."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import zip_longest
from typing import Any

import numpy as np

from dpstream.errors import InputError
from dpstream_checks.auditing import adversaries as shipped_adversaries
from dpstream_checks.auditing import search as searching
from dpstream_checks.auditing.candidates import Catalog
from dpstream_checks.auditing.events import Event
from dpstream_checks.auditing.features import measure
from dpstream_checks.auditing.final import Plan
from dpstream_checks.auditing.game import (
    Adversary,
    Arm,
    FixedArm,
    Mechanism,
    Player,
    is_batched,
    is_interactive,
    play,
)
from dpstream_checks.auditing.pairs import Pair
from dpstream_checks.auditing.pool import Candidate, Pool, arms
from dpstream_checks.auditing.power import Controls
from dpstream_checks.auditing.runner import Observed, Runner, Target
from dpstream_checks.auditing.setting import Setting
from dpstream_checks.auditing.shrink import shrink
from dpstream_checks.auditing.study import Study
from dpstream_checks.auditing.targets import name_of

STEPS_PER_JOB, RUNS_PER_JOB = 2**15, 500
SECOND_LOOK = 0.04
"""The share of the budget that checks a shrunk pair before it replaces the winner."""
RUNS_FOR_A_PLAIN_LEAK = 5000
"""A side. More would only add to a bound that is already far above the claim."""
RUNS_FOR_A_CRASH, MOST_RUNS_FOR_A_CONTROL = 32, 900
"""A side, to choose the event on."""


class StreamSearch:
    def __init__(self, runner: Runner, supplied: Sequence[Any], search: bool) -> None:
        self.runner, self.pool, self.own = runner, Pool(runner), supplied
        self.catalog = Catalog(runner.setting, np.random.default_rng(runner.target.seed))
        self.search, self.tried = search, 0
        most = max(1, min(RUNS_PER_JOB, STEPS_PER_JOB // runner.setting.horizon))
        runner.batch = runner.runs_per_job = most

    @staticmethod
    def supplied(
        mechanism: Mechanism, setting: Setting, pairs: Iterable[Any], adversaries: list[Adversary]
    ) -> list[Any]:
        if not (callable(mechanism) or is_interactive(mechanism) or is_batched(mechanism)):
            hint = "; sample is for inputs='vector'" * hasattr(mechanism, "sample")
            raise InputError(
                f"a mechanism must be a function, or have a start or run_many method{hint}"
            )
        if adversaries and not is_interactive(mechanism):
            raise InputError("an adaptive adversary needs a mechanism with a start(rng) method")
        players = [Player(adversary, name_of(adversary)) for adversary in adversaries]
        return [*(Pair.checked(pair, setting) for pair in pairs), *players]

    @staticmethod
    def observe(target: Target, arm: Arm, runs: range) -> Observed:
        work = partial(play, target.mechanism, target.setting, arm, target.seed, runs)
        plays = target.limited(work, arm, len(runs) if is_batched(target.mechanism) else 1)
        errors = [play.transcript.exception for play in plays if play.transcript.error]
        table = measure(plays, target.setting, arm.focus if isinstance(arm, FixedArm) else 0)
        return Observed(table, len(errors), errors[0] if errors else None)

    def plans(self) -> tuple[Plan, Plan | None]:
        """For the candidate that seems to leak most, and for one that crashes, if any does."""
        pool, catalog = self.pool, self.catalog if self.search else None
        probes = [*self.own, *self.catalog.on_every_background() * self.search]
        self.runner.probe([arm for candidate in probes for arm in arms(candidate)[::-1]])
        winner, crasher = searching.search(pool, self.own, self._shipped(), catalog)
        crash = None
        if crasher is not None:
            pool.fill(
                [crasher], min(RUNS_FOR_A_CRASH, pool.affordable([crasher], pool.share(0.04)))
            )
            crash = _plan(crasher, pool.study(crasher), RUNS_FOR_A_PLAIN_LEAK)
        self.winner, study = self._settled(winner)
        self.tried = len(pool.tried)
        enough = max(RUNS_FOR_A_PLAIN_LEAK, study.runs) if study.decisive else None
        return _plan(self.winner, study, enough), crash

    def controls(self, saw_a_leak: bool) -> Controls:
        """On the winner, unless it was a blind choice and the plainest pair can be run."""
        pair = next(self.catalog.pairs())
        if isinstance(self.winner, Pair) and (
            saw_a_leak or self.runner.log.raised or not self.search
        ):
            pair = self.winner
        horizon = self.runner.setting.horizon
        multiples = {horizon, *(2**power for power in range(horizon.bit_length()))} - {1}
        return Controls(sorted(multiples, reverse=True), partial(self._control, pair))

    def _control(self, pair: Pair, copies: int, runs: int) -> tuple[Sequence[Arm], Event] | None:
        control, pool = pair.with_copies(copies), self.pool
        pool.keep([])
        pool.fill([control], min(runs, MOST_RUNS_FOR_A_CONTROL))
        return None if pool.crashes(control) else (arms(control), pool.study(control).best.event)

    def _shipped(self) -> Iterator[Candidate]:
        if not self.search:
            return
        pairs, players = self.catalog.pairs(), []
        if is_interactive(self.runner.target.mechanism):
            players = shipped_adversaries.shipped(self.runner.setting, self.catalog.canaries[0])
        for row in zip_longest(pairs, pairs, pairs, players):
            yield from filter(None, row)

    def _settled(self, winner: Candidate) -> tuple[Candidate, Study]:
        """The winner with enough runs to choose its events; shrunk, if it seems to violate."""
        pool, epsilon = self.pool, self.runner.setting.epsilon
        share = max(searching.WINNER, searching.SEARCH_AT_LEAST - self.runner.budget.used)
        with self.runner.budget.timing():
            first = min(pool.affordable([winner], pool.share(share)), RUNS_FOR_A_PLAIN_LEAK // 5)
            before = self.runner.budget.spent
            pool.fill([winner], first)
        study = pool.study(winner)
        if not study.decisive:
            rest = pool.share(share) - (self.runner.budget.spent - before)
            if (runs := pool.affordable([winner], max(rest, 0))) > study.runs:
                pool.fill([winner], runs)
                study = pool.study(winner)
        if self.search and isinstance(winner, Pair) and winner.occupied:
            return self._shrunk(winner, study) if study.best.merit > epsilon else (winner, study)
        return winner, study

    def _shrunk(self, winner: Pair, study: Study) -> tuple[Pair, Study]:
        pool, epsilon = self.pool, self.runner.setting.epsilon
        smaller = shrink(pool, winner, study)
        if smaller == winner:
            return winner, study
        pool.fill([smaller], min(study.runs, pool.affordable([smaller], pool.share(SECOND_LOOK))))
        second_look = pool.study(smaller)
        holds_up = second_look.best.merit > epsilon + min(0.5, (study.best.merit - epsilon) / 2)
        return (smaller, second_look) if holds_up else (winner, study)


def _plan(candidate: Candidate, study: Study, enough: int | None) -> Plan:
    pair = (candidate.without, candidate.with_canary) if isinstance(candidate, Pair) else None
    events = study.events()
    seen = [event.statistic.of(study.table) for event in events]
    return Plan(str(candidate), pair, arms(candidate), events, seen, study.table, enough)
