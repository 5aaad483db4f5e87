"""The audit: choose a candidate and a few events, then count those events on fresh runs."""

import math
from collections.abc import Iterable
from typing import Any

from attrs import evolve

from dpstream.errors import InputError
from dpstream.parameters import whole_number
from dpstream_checks.auditing import final, power
from dpstream_checks.auditing.bounds import runs_to_refute
from dpstream_checks.auditing.budget import MOST_RUNS, Budget
from dpstream_checks.auditing.findings import Finding, Power
from dpstream_checks.auditing.game import Adversary, Mechanism
from dpstream_checks.auditing.report import AuditReport
from dpstream_checks.auditing.runner import Runner, Target
from dpstream_checks.auditing.setting import Setting, number_below, positive_number
from dpstream_checks.auditing.streams import StreamSearch
from dpstream_checks.auditing.targets import name_of, reproduction
from dpstream_checks.auditing.vectors.search import VectorSearch
from dpstream_checks.auditing.workers import progress_bar, workers

FEWEST_RUNS, USUAL_RUNS = 20, 100_000
TIMEOUT, SHORTEST_TIMEOUT = 30.0, 10.0
RISK_OF_A_CRASH = 0.25
SHARE_OF_A_CRASH, SHARE_OF_A_CRASH_AT_MOST = 0.25, 0.8
"""Of the budget that the search has left."""


def audit(
    mechanism: Mechanism,
    *,
    inputs: str = "points",
    dimension: int | None = None,
    horizon: int = 64,
    neighbors: str | None = None,
    epsilon: float,
    delta: float = 0.0,
    runs: int | None = None,
    seconds: float | None = None,
    timeout: float | None = None,
    seed: int = 0,
    confidence: float = 0.95,
    pairs: Iterable[Iterable[Iterable[Any]]] = (),
    adversaries: Iterable[Adversary] = (),
    search: bool = True,
    float_bits: bool | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: bool = False,
) -> AuditReport:
    """Search for evidence that `mechanism` is not (`epsilon`, `delta`)-differentially private.

    A mechanism that keeps its claim is accused with probability at most 1 − `confidence`, provided
    that its runs are independent. Finding nothing proves nothing: see the report's `power`.

    Args:
        mechanism: `mechanism(stream, rng)` returns a list of releases. Or an object whose
            `start(rng)` returns a function from an item to a release, which adaptive adversaries
            need. Or one whose `run_many(streams, rng)` returns, for each stream, its releases or
            an exception. An exception that ends a run is an output like any other. On vectors:
            `mechanism(x, rng)`, or an object whose `sample(x, n, rng)` returns n rows.
        inputs: Streams of "bits" (0 or 1) or "points" (an array in the ball of radius 1/2, or
            None); or one "vector".
        dimension: Of the points or the vector; 2 unless given.
        horizon: The length of every stream.
        neighbors: For streams "add-remove" (the default) or "replace". For vectors "l1" (the
            default) or "linf", at distance 1.
        runs: The most runs in all. Without `seconds` it is 100,000.
        seconds: A budget of CPU time, summed over all workers.
        timeout: The seconds of wall time after which a run counts as hung: 30, or `seconds` if
            that is less, but at least 10. `math.inf` is no limit.
        pairs: Pairs of neighboring inputs to try as well.
        adversaries: Generator functions `adversary(horizon, rng)` to try as well. Each yields the
            items, one of them as a `Challenge`, and is sent the releases.
        search: Whether to try the shipped pairs and adversaries, and to improve the winner.
        float_bits: Whether events may look at the low bits of floats. By default, on streams only.
        jobs: Local processes; −1 is one per core.
        scheduler: The address of a Dask scheduler, to run there instead.
        progress: Whether to show a progress bar on standard error.

    Raises:
        InputError: On a bad argument, if every one of the first runs raises, or if a run hangs.
    """
    from threadpoolctl import threadpool_limits

    setting = Setting.checked(inputs, dimension, horizon, epsilon, delta, float_bits, neighbors)
    seed, confidence = (
        whole_number("seed", seed, 0, 2**128),
        number_below("confidence", confidence, 1),
    )
    if whole_number("jobs", jobs, -1, 4096) == 0:
        raise InputError("jobs must be positive, or -1 for one per core, got 0")
    if callable(adversaries):
        raise InputError("adversaries must be a list of adversaries, not a single one")
    own_pairs, own_adversaries = list(pairs), list(adversaries)
    kind = VectorSearch if setting.vectors else StreamSearch
    supplied = kind.supplied(mechanism, setting, own_pairs, own_adversaries)
    if not (search or supplied):
        raise InputError("without the search, give at least one pair or adversary")
    limits = _limits(USUAL_RUNS if runs is None and seconds is None else runs, seconds, timeout)
    if limits.get("runs", MOST_RUNS) < (least := FEWEST_RUNS * len(supplied)):
        raise InputError(f"{len(supplied)} pairs and adversaries need at least {least} runs")
    budget = Budget(limits.get("runs"), limits.get("seconds"))
    usual_timeout = max(SHORTEST_TIMEOUT, min(TIMEOUT, budget.seconds))
    target = Target(mechanism, setting, seed, limits.get("timeout", usual_timeout))
    # One thread, since the order of a threaded sum would tie the result to the machine.
    with workers(jobs, scheduler) as spread, progress_bar(progress) as show, threadpool_limits(1):
        runner = Runner(target, kind.observe, budget, spread, show)
        searcher = kind(runner, supplied, search)
        finding, also, strength = _examine(runner, searcher, 1 - confidence)
    options = {**limits, "seed": seed, "confidence": confidence}
    return AuditReport(
        target=name_of(mechanism),
        setting=setting,
        confidence=confidence,
        seed=seed,
        runs=budget.spent,
        candidates=searcher.tried,
        witness=finding.witness,
        pair=finding.pair,
        events=finding.events,
        raised=runner.log.raised,
        first_error=runner.log.first_error,
        command=reproduction(mechanism, setting, options, search, bool(own_pairs), own_adversaries),
        power=strength,
        cause=finding.cause,
        also=also,
    )


def _limits(runs: int | None, seconds: float | None, timeout: float | None) -> dict[str, Any]:
    """Those that are set, checked."""
    limits: dict[str, Any] = {}
    if runs is not None:
        limits["runs"] = whole_number("runs", runs, FEWEST_RUNS, MOST_RUNS)
    if seconds is not None:
        limits["seconds"] = positive_number("seconds", seconds)
    if timeout is not None:
        limits["timeout"] = timeout if timeout == math.inf else positive_number("timeout", timeout)
    return limits


def _examine(
    runner: Runner, searcher: StreamSearch | VectorSearch, risk: float
) -> tuple[Finding, Finding | None, Power]:
    """The main finding, the other one if some inputs crash, and the power."""
    plan, crash_plan = searcher.plans()
    budget, crash = runner.budget, None
    if crash_plan is not None:
        needed = 2 * runs_to_refute(runner.setting.epsilon, runner.setting.delta, risk / 8)
        share = min(max(SHARE_OF_A_CRASH, needed / max(budget.left, 1)), SHARE_OF_A_CRASH_AT_MOST)
        until = budget.used + share * (1 - budget.used)
        crash = final.test(runner, crash_plan, risk * RISK_OF_A_CRASH, until)
        risk *= 1 - RISK_OF_A_CRASH
    reserved = power.reserve(runner, risk)
    finding = final.test(runner, plan, risk, 1 - reserved)
    if finding.epsilon_lower_bound > runner.setting.epsilon:
        return finding, crash, power.CAUGHT_AS_IT_IS
    if runner.log.raised == budget.spent and not (crash and crash.cause):
        raise runner.nothing_ran()
    controls = searcher.controls(saw_a_leak=finding.epsilon_lower_bound > 0)
    strength = power.measure(runner, controls, finding.events[0], reserved)
    if crash is not None and crash.epsilon_lower_bound > runner.setting.epsilon:
        return crash, finding, evolve(strength, words=f"past the crash, {strength.words}")
    return finding, crash, strength
