"""Successive halving: many candidates get a few runs each, and the best of them get more."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import TypeAlias

from dpstream_checks.auditing.candidates import Catalog
from dpstream_checks.auditing.features import SHORT
from dpstream_checks.auditing.game import AdaptiveArm, Arm, FixedArm, Player
from dpstream_checks.auditing.pairs import Pair
from dpstream_checks.auditing.runner import Runner
from dpstream_checks.auditing.study import Study
from dpstream_checks.auditing.table import Table

Candidate: TypeAlias = Pair | Player

FIRST_ROUND, LATER_ROUNDS, WINNER = 0.12, 0.22, 0.10
"""Shares of the budget. What they leave goes to the final test."""
FEWEST_RUNS, MOST_FIRST_RUNS = 8, 64
"""Per arm, in the first round."""
MOST_ARMS = 4000
THINNING = 4
MOST_CELLS = 30_000_000
"""Feature values drawn in one round. It bounds the memory."""
DECISIVE = 1.0
"""An estimate this far above the claim ends the search."""
SIZE_PENALTY = 0.02
"""For a full background, so that the smaller of two equally good pairs wins."""


def arms(candidate: Candidate) -> tuple[Arm, Arm]:
    """Without the canary, and with it."""
    if isinstance(candidate, Player):
        return AdaptiveArm(candidate, False), AdaptiveArm(candidate, True)
    focus = candidate.position if len(candidate.without) > SHORT else 0
    return (
        FixedArm(candidate.without, candidate.canary, focus),
        FixedArm(candidate.with_canary, candidate.canary, focus),
    )


class Pool:
    """The search's runs so far, by arm."""

    def __init__(self, runner: Runner) -> None:
        self.runner = runner
        self.tables: dict[Arm, Table] = {}
        self.tried: set[Candidate] = set()

    def share(self, fraction: float) -> int:
        width = max((len(table.features) for table in self.tables.values()), default=1)
        return min(int(fraction * self.runner.budget), MOST_CELLS // width)

    def affordable(self, candidates: Iterable[Candidate], allowance: int) -> int:
        """The most runs that all arms can be brought up to."""
        held = sorted(map(self._held, {arm for c in candidates for arm in arms(c)}))
        return min((allowance + sum(held[:count])) // count for count in range(1, len(held) + 1))

    def fill(self, candidates: Sequence[Candidate], runs: int) -> None:
        self.tried.update(candidates)
        wanted = {arm: max(0, runs - self._held(arm)) for c in candidates for arm in arms(c)}
        for arm, table in self.runner.draw(wanted).items():
            self.tables[arm] = Table.joined([self.tables[arm], table]) if self._held(arm) else table

    def keep(self, candidates: Iterable[Candidate]) -> None:
        kept = {arm for candidate in candidates for arm in arms(candidate)}
        self.tables = {arm: table for arm, table in self.tables.items() if arm in kept}

    def study(self, candidate: Candidate, most_runs: int | None = None) -> Study:
        sides = [self.tables[arm] for arm in arms(candidate)]
        runs = min(sides[0].runs, sides[1].runs, most_runs or sides[0].runs)
        return Study(Table.joined([side.first(runs) for side in sides]), self.runner.setting)

    def _held(self, arm: Arm) -> int:
        return self.tables[arm].runs if arm in self.tables else 0


def search(
    pool: Pool, supplied: Sequence[Candidate], shipped: Iterator[Candidate], catalog: Catalog | None
) -> Candidate:
    """The candidate that seems to leak most. `catalog`, if given, suggests variants on the way."""
    alive = _entrants(supplied, shipped, pool.share(FIRST_ROUND))
    if len(alive) == 1:
        return alive[0]
    # Small samples cannot show a leak that is spread over many steps, and these pairs often do.
    favorites = alive[: len(supplied) + 2]
    rounds = max(1, math.ceil(math.log(len(alive) / 2, THINNING)))
    runs = min(MOST_FIRST_RUNS, pool.affordable(alive, pool.share(FIRST_ROUND)))
    pool.fill(alive, runs)
    for rounds_left in range(rounds, -1, -1):
        merits = {candidate: _merit(pool, candidate) for candidate in alive}
        ranked = sorted(alive, key=lambda candidate: -merits[candidate])
        if rounds_left == 0 or merits[ranked[0]] > pool.runner.setting.epsilon + DECISIVE:
            break
        alive = ranked[: 2 * THINNING ** (rounds_left - 1)]
        allowance = pool.share(LATER_ROUNDS / rounds)
        if rounds_left > 1:
            alive = list(dict.fromkeys(alive + favorites[: len(alive) // 2]))
        if rounds_left > 2 and catalog is not None:
            alive += _new_variants(pool, catalog, alive)
        pool.keep(alive)
        pool.fill(alive, pool.affordable(alive, allowance))
    pool.keep(ranked[:1])
    return ranked[0]


def _entrants(
    supplied: Sequence[Candidate], shipped: Iterator[Candidate], allowance: int
) -> list[Candidate]:
    entrants = dict.fromkeys(supplied)
    used = {arm for candidate in entrants for arm in arms(candidate)}
    for candidate in shipped:
        used.update(arms(candidate))
        if entrants and len(used) > min(MOST_ARMS, allowance // FEWEST_RUNS):
            break
        entrants[candidate] = None
    return list(entrants)


def _merit(pool: Pool, candidate: Candidate) -> float:
    fullness = (
        len(candidate.occupied) / len(candidate.without) if isinstance(candidate, Pair) else 1
    )
    return pool.study(candidate).best.merit - SIZE_PENALTY * fullness


def _new_variants(pool: Pool, catalog: Catalog, leaders: Sequence[Candidate]) -> list[Candidate]:
    variants = (v for pair in leaders if isinstance(pair, Pair) for v in catalog.variants(pair))
    fresh = (variant for variant in variants if variant not in pool.tried)
    return list(dict.fromkeys(islice(fresh, len(leaders) // 3)))
