"""The audit: choose a candidate and a few events, then count those events on fresh runs."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import zip_longest
from typing import Any

import numpy as np

from dpstream.errors import InputError
from dpstream.parameters import whole_number
from dpstream_checks.auditing import adversaries as shipped_adversaries
from dpstream_checks.auditing import search as searching
from dpstream_checks.auditing.bounds import epsilon_bound
from dpstream_checks.auditing.candidates import Catalog
from dpstream_checks.auditing.events import Event
from dpstream_checks.auditing.game import Adversary, Mechanism, Player, is_batched, is_interactive
from dpstream_checks.auditing.pairs import Pair
from dpstream_checks.auditing.report import AuditReport, EventCount, distribution
from dpstream_checks.auditing.runner import Runner, progress_bar, workers
from dpstream_checks.auditing.search import Candidate, Pool, arms
from dpstream_checks.auditing.setting import Setting, number_below
from dpstream_checks.auditing.shrink import shrink
from dpstream_checks.auditing.targets import name_of, reproduction

FEWEST_RUNS = 20
SECOND_LOOK = 0.04
"""The share of the budget that checks a shrunk pair before it replaces the winner."""
RUNS_FOR_A_PLAIN_LEAK = 5000
"""A side. More would only add to a bound that is already far above the claim."""


def audit(
    mechanism: Mechanism,
    *,
    inputs: str = "points",
    dimension: int | None = None,
    horizon: int = 64,
    epsilon: float,
    delta: float = 0.0,
    runs: int = 100_000,
    seed: int = 0,
    confidence: float = 0.95,
    pairs: Iterable[Iterable[Iterable[Any]]] = (),
    adversaries: Iterable[Adversary] = (),
    search: bool = True,
    float_bits: bool = True,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: bool = False,
) -> AuditReport:
    """Search for evidence that `mechanism` is not (`epsilon`, `delta`)-differentially private.

    A mechanism that keeps its claim is accused with probability at most 1 − `confidence`, provided
    that its runs are independent. Finding nothing proves nothing.

    Args:
        mechanism: `mechanism(stream, rng)` returns a list of releases. Or an object whose
            `start(rng)` returns a function from an item to a release, which adaptive adversaries
            need. Or one whose `run_many(streams, rng)` returns, for each stream, its releases or
            an exception. An exception that ends a run is an output like any other.
        inputs: "bits" (0 or 1) or "points" (an array in the ball of radius 1/2, or None).
        dimension: Of the points; 2 unless given.
        horizon: The length of every stream.
        runs: The most runs in all, search and final test together.
        pairs: Pairs of neighboring streams to try as well.
        adversaries: Generator functions `adversary(horizon, rng)` to try as well. Each yields the
            items, one of them as a `Challenge`, and is sent the releases.
        search: Whether to try the shipped pairs and adversaries, and to shrink the winner.
        float_bits: Whether events may look at the low bits of floats.
        jobs: Local processes; −1 is one per core.
        scheduler: The address of a Dask scheduler, to run there instead.
        progress: Whether to show a progress bar on standard error.
    """
    from threadpoolctl import threadpool_limits

    setting = Setting.checked(inputs, dimension, horizon, epsilon, delta, float_bits)
    runs, seed = (
        whole_number("runs", runs, FEWEST_RUNS, 10**10),
        whole_number("seed", seed, 0, 2**128),
    )
    confidence = number_below("confidence", confidence, 1)
    if whole_number("jobs", jobs, -1, 4096) == 0:
        raise InputError("jobs must be positive, or -1 for one per core, got 0")
    if callable(adversaries):
        raise InputError("adversaries must be a list of adversaries, not a single one")
    own_adversaries = list(adversaries)
    supplied = _supplied(mechanism, setting, pairs, own_adversaries, runs)
    if not (search or supplied):
        raise InputError("without the search, give at least one pair or adversary")
    # One thread, since the order of a threaded sum would tie the result to the machine.
    with (
        workers(jobs, scheduler) as spread,
        progress_bar(runs, progress) as advance,
        threadpool_limits(1),
    ):
        runner = Runner(mechanism, setting, runs, seed, spread, advance)
        pool = Pool(runner)
        catalog = Catalog(setting, np.random.default_rng(seed)) if search else None
        winner = searching.search(pool, supplied, _shipped(mechanism, catalog), catalog)
        winner, events, final_runs = _plan(pool, winner, may_shrink=search)
        tested = _test(runner, winner, events, final_runs, 1 - confidence)
    options = {"runs": runs, "seed": seed, "confidence": confidence}
    has_pairs = any(isinstance(candidate, Pair) for candidate in supplied)
    return AuditReport(
        target=name_of(mechanism),
        setting=setting,
        confidence=confidence,
        seed=seed,
        runs=runner.spent,
        candidates=len(pool.tried),
        witness=str(winner),
        pair=(winner.without, winner.with_canary) if isinstance(winner, Pair) else None,
        events=tuple(sorted(tested, key=lambda count: -count.epsilon_lower_bound)),
        raised=runner.raised,
        first_error=runner.first_error,
        command=reproduction(mechanism, setting, options, search, has_pairs, own_adversaries),
    )


def _supplied(
    mechanism: Mechanism,
    setting: Setting,
    pairs: Iterable[Iterable[Iterable[Any]]],
    adversaries: Sequence[Adversary],
    runs: int,
) -> list[Candidate]:
    if not (callable(mechanism) or is_interactive(mechanism) or is_batched(mechanism)):
        raise InputError("a mechanism must be a function, or have a start or run_many method")
    if adversaries and not is_interactive(mechanism):
        raise InputError("an adaptive adversary needs a mechanism with a start(rng) method")
    supplied: list[Candidate] = [Pair.checked(pair, setting) for pair in pairs]
    supplied += [Player(adversary, name_of(adversary)) for adversary in adversaries]
    if runs < FEWEST_RUNS * len(supplied):
        least = FEWEST_RUNS * len(supplied)
        raise InputError(f"{len(supplied)} pairs and adversaries need at least {least} runs")
    return supplied


def _shipped(mechanism: Mechanism, catalog: Catalog | None) -> Iterator[Candidate]:
    if catalog is None:
        return
    pairs = catalog.pairs()
    interactive = is_interactive(mechanism)
    players = (
        shipped_adversaries.shipped(catalog.setting, catalog.canaries[0]) if interactive else []
    )
    for row in zip_longest(pairs, pairs, pairs, players):
        yield from filter(None, row)


def _plan(
    pool: Pool, winner: Candidate, may_shrink: bool
) -> tuple[Candidate, dict[Event, float], int]:
    """Everything about the final test: the candidate, the events and the runs a side."""
    epsilon = pool.runner.setting.epsilon
    share = max(
        searching.WINNER, searching.SEARCH_AT_LEAST - pool.runner.spent / pool.runner.budget
    )
    runs = pool.affordable([winner], pool.share(share))
    pool.fill([winner], min(runs, RUNS_FOR_A_PLAIN_LEAK // 5))
    study = pool.study(winner)
    if not study.decisive and study.runs < runs:
        pool.fill([winner], runs)
        study = pool.study(winner)
    if may_shrink and isinstance(winner, Pair) and winner.occupied and study.best.merit > epsilon:
        smaller = shrink(pool, winner, study)
        if smaller != winner:
            pool.fill(
                [smaller], min(study.runs, pool.affordable([smaller], pool.share(SECOND_LOOK)))
            )
            second_look = pool.study(smaller)
            if second_look.best.merit > epsilon + min(0.5, (study.best.merit - epsilon) / 2):
                winner, study = smaller, second_look
    final_runs = pool.runner.left // 2
    if study.decisive:
        final_runs = min(final_runs, max(RUNS_FOR_A_PLAIN_LEAK, study.runs))
    return winner, study.events(), final_runs


def _test(
    runner: Runner, candidate: Candidate, events: Mapping[Event, float], runs: int, risk: float
) -> list[EventCount]:
    """The only runs that the bound rests on. The events' risks add up to `risk`."""
    drawn = runner.draw(dict.fromkeys(arms(candidate), runs), [e.statistic for e in events])
    without, with_canary = (drawn[arm].values for arm in arms(candidate))
    counts = []
    for (event, share), *sides in zip(events.items(), without, with_canary, strict=True):
        absent, present = (int(event.holds(side).sum()) for side in sides)
        more, fewer = (present, absent) if event.favors_canary else (absent, present)
        bound = epsilon_bound(more, fewer, runs, runner.setting.delta, share * risk)
        shape = distribution(event, *sides)
        counts.append(EventCount(str(event), runs, absent, present, share * risk, bound, shape))
    return counts
