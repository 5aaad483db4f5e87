"""Successive halving: many candidates get a few runs each, and the best of them get more."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain, islice
from typing import NamedTuple

from dpstream_checks.auditing.candidates import Catalog
from dpstream_checks.auditing.pairs import Pair
from dpstream_checks.auditing.pool import Candidate, Pool, arms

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
LAST_ROUND_BEGINS = 0.45
"""Of the seconds, at the latest."""
SIZE_PENALTY = 0.02
"""For a full background, so that the smaller of two equally good pairs wins."""


def search(
    pool: Pool, supplied: Sequence[Candidate], shipped: Iterator[Candidate], catalog: Catalog | None
) -> tuple[Candidate, Candidate | None]:
    """The candidate that seems to leak most, and one that crashes, if that would hide the others.

    `catalog`, if given, suggests variants on the way.
    """
    budget = pool.runner.budget
    alive = _entrants(pool, supplied, shipped)
    if len(alive) == 1:
        return alive[0], None
    rounds = max(1, round(math.log(len(alive) / FINALISTS, THINNING)))
    usual, most = (
        pool.affordable(alive, pool.share(s)) for s in (FIRST_ROUND, FIRST_ROUND_AT_MOST)
    )
    with budget.timing():
        pool.fill(alive, min(max(usual, USUAL_RUNS), most, MOST_FIRST_RUNS))
        promises, crasher = _promises(pool, alive), _crasher(pool, alive)
    # Small samples show neither a rare leak nor one spread over many steps. These pairs often
    # have them, so they are spared for as long as there is room.
    favorites = list(promises)[: len(supplied) + 2]
    for rounds_left in range(rounds, 0, -1):
        if any(p.decisive for p in promises.values()) or budget.is_past(LAST_ROUND_BEGINS):
            break
        room = FINALISTS * THINNING ** (rounds_left - 1)
        alive = _survivors(promises, favorites[: room // 4 + 2], room)
        if rounds_left > 1 and catalog is not None:
            alive += _new_variants(pool, catalog, alive)
        pool.keep(alive)
        allowance = pool.share(LATER_ROUNDS * (1 + (rounds_left == 1)) / (rounds + 1))
        with budget.timing():
            pool.fill(alive, pool.affordable(alive, allowance))
            promises, crasher = _promises(pool, alive), crasher or _crasher(pool, alive)
    winner = _winner(promises, pool.runner.setting.epsilon)
    pool.keep([winner])
    return winner, None if crasher == winner else crasher


class Promise(NamedTuple):
    """A leak can show in the bulk, in a rare event or in the spread, so each has its ranking."""

    bound: float
    surprise: float
    mismatch: float
    decisive: bool


def _promises(pool: Pool, alive: Sequence[Candidate]) -> dict[Candidate, Promise]:
    """Less the candidates that crash, unless all do."""
    running = [candidate for candidate in alive if not pool.crashes(candidate)]
    return {candidate: _promise(pool, candidate) for candidate in running or alive}


def _crasher(pool: Pool, alive: Sequence[Candidate]) -> Candidate | None:
    """The first that crashes on one side. If both sides do, their messages may still differ."""
    one_sided = (candidate for candidate in alive if pool.crashes(candidate) == 1)
    two_sided = (c for c in alive if pool.crashes(c) and pool.study(c).separation > 10)
    return next(chain(one_sided, two_sided), None)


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
    pool: Pool, supplied: Sequence[Candidate], shipped: Iterator[Candidate]
) -> list[Candidate]:
    first = list(islice(shipped, 1))
    if pool.runner.budget.is_timed:
        # The first time pays for imports and tables.
        for _ in range(2):
            with pool.runner.budget.timing():
                pilot = [*supplied, *first][:1]
                pool.fill(pilot, min(FEWEST_RUNS, pool.runner.budget.runs // 40))
                _promises(pool, pilot)
            pool.keep([])
    most_arms = min(MOST_ARMS, MOST_ITEMS // pool.runner.setting.horizon)
    most_arms = min(most_arms, pool.share(FIRST_ROUND_AT_MOST) // FEWEST_RUNS)
    entrants = dict.fromkeys(supplied)
    used = {arm for candidate in entrants for arm in arms(candidate)}
    for candidate in chain(first, shipped):
        used.update(arms(candidate))
        if entrants and len(used) > most_arms:
            break
        entrants[candidate] = None
    return list(entrants)


def _new_variants(pool: Pool, catalog: Catalog, leaders: Sequence[Candidate]) -> list[Candidate]:
    variants = (v for pair in leaders if isinstance(pair, Pair) for v in catalog.variants(pair))
    fresh = (variant for variant in variants if variant not in pool.tried)
    return list(dict.fromkeys(islice(fresh, len(leaders) // 3)))
