"""Successive halving: many candidates get a few runs each, and the best of them get more."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain, islice
from typing import NamedTuple, TypeAlias

from dpstream_checks.auditing.candidates import Catalog
from dpstream_checks.auditing.features import SHORT
from dpstream_checks.auditing.game import AdaptiveArm, Arm, FixedArm, Player
from dpstream_checks.auditing.pairs import Pair
from dpstream_checks.auditing.runner import Runner
from dpstream_checks.auditing.study import Study
from dpstream_checks.auditing.table import Table

Candidate: TypeAlias = Pair | Player

FIRST_ROUND, LATER_ROUNDS, WINNER = 0.12, 0.26, 0.06
"""Shares of the budget. What they leave goes to the final test."""
FIRST_ROUND_AT_MOST = 0.25
"""A small budget goes further into the first round, rather than leave candidates out."""
SEARCH_AT_LEAST = 0.2
"""With few candidates, the winner gets the rest of this share."""
FEWEST_RUNS, USUAL_RUNS, MOST_FIRST_RUNS = 4, 10, 64
"""Per arm, in the first round."""
MOST_ARMS, MOST_ITEMS = 4000, 20_000_000
"""In the first round: streams, and items in all of them."""
THINNING, FINALISTS = 4, 3
RUNS_FOR_SURPRISES = 16
UNEVEN = 2.0
"""Standard errors between the sides' spreads that earn a candidate another round."""
CLEAR_LEAD = 0.1
"""A leader this far above the claim cannot lose to a long shot."""
MOST_CELLS = 30_000_000
"""Feature values drawn in one round. It bounds the memory."""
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
    most_arms = min(MOST_ARMS, MOST_ITEMS // pool.runner.setting.horizon)
    most_arms = min(most_arms, pool.share(FIRST_ROUND_AT_MOST) // FEWEST_RUNS)
    alive = _entrants(supplied, shipped, most_arms)
    if len(alive) == 1:
        return alive[0]
    # Small samples show neither a rare leak nor one spread over many steps. These pairs often
    # have them, so they are spared for as long as there is room.
    favorites = alive[: len(supplied) + 2]
    rounds = max(1, round(math.log(len(alive) / FINALISTS, THINNING)))
    usual, most = (
        pool.affordable(alive, pool.share(s)) for s in (FIRST_ROUND, FIRST_ROUND_AT_MOST)
    )
    pool.fill(alive, min(max(usual, USUAL_RUNS), most, MOST_FIRST_RUNS))
    for rounds_left in range(rounds, 0, -1):
        promises = {candidate: _promise(pool, candidate) for candidate in alive}
        if any(promise.decisive for promise in promises.values()):
            break
        room = FINALISTS * THINNING ** (rounds_left - 1)
        alive = _survivors(promises, favorites[: room // 4 + 2], room)
        if rounds_left > 1 and catalog is not None:
            alive += _new_variants(pool, catalog, alive)
        pool.keep(alive)
        allowance = pool.share(LATER_ROUNDS * (1 + (rounds_left == 1)) / (rounds + 1))
        pool.fill(alive, pool.affordable(alive, allowance))
    else:
        promises = {candidate: _promise(pool, candidate) for candidate in alive}
    winner = _winner(promises, pool.runner.setting.epsilon)
    pool.keep([winner])
    return winner


class Promise(NamedTuple):
    """A leak can show in the bulk, in a rare event or in the spread, so each has its ranking."""

    bound: float
    surprise: float
    mismatch: float
    decisive: bool


def _promise(pool: Pool, candidate: Candidate) -> Promise:
    study = pool.study(candidate)
    size = len(candidate.occupied) / len(candidate.without) if isinstance(candidate, Pair) else 1
    surprise = study.surprise if study.runs >= RUNS_FOR_SURPRISES else -math.inf
    # On few runs most bounds are 0, or tie because a feature splits the sides by chance.
    gap = 2 * math.log1p(study.separation) / study.runs**0.5
    bound = max(study.best.merit, 0) + gap - SIZE_PENALTY * size**0.5
    return Promise(bound, surprise, study.mismatch, study.decisive)


def _survivors(
    promises: Mapping[Candidate, Promise], favorites: Sequence[Candidate], room: int
) -> list[Candidate]:
    by_bound = sorted(promises, key=lambda candidate: -promises[candidate].bound)
    by_surprise = sorted(by_bound, key=lambda candidate: -promises[candidate].surprise)
    in_turn = list(dict.fromkeys(chain.from_iterable(zip(by_bound, by_surprise, strict=True))))
    by_mismatch = sorted(by_bound, key=lambda candidate: -promises[candidate].mismatch)
    uneven = [c for c in by_mismatch[: room // 6 + 1] if promises[c].mismatch > UNEVEN]
    return list(dict.fromkeys([*in_turn[:room], *uneven, *favorites]))


def _winner(promises: Mapping[Candidate, Promise], epsilon: float) -> Candidate:
    leader = max(promises, key=lambda candidate: promises[candidate].bound)
    outsider = max(promises, key=lambda candidate: promises[candidate].surprise)
    upset = promises[leader].bound <= epsilon + CLEAR_LEAD and promises[outsider].surprise > 0
    return outsider if upset else leader


def _entrants(
    supplied: Sequence[Candidate], shipped: Iterator[Candidate], most_arms: int
) -> list[Candidate]:
    entrants = dict.fromkeys(supplied)
    used = {arm for candidate in entrants for arm in arms(candidate)}
    for candidate in shipped:
        used.update(arms(candidate))
        if entrants and len(used) > most_arms:
            break
        entrants[candidate] = None
    return list(entrants)


def _new_variants(pool: Pool, catalog: Catalog, leaders: Sequence[Candidate]) -> list[Candidate]:
    variants = (v for pair in leaders if isinstance(pair, Pair) for v in catalog.variants(pair))
    fresh = (variant for variant in variants if variant not in pool.tried)
    return list(dict.fromkeys(islice(fresh, len(leaders) // 3)))
