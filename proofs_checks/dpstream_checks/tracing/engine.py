"""A whole trace: search the neighbors, record more runs, and test the samplers."""

import math
import time
from collections.abc import Iterator
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from dpstream.errors import InputError
from dpstream.parameters import whole_number
from dpstream_checks.auditing.setting import Setting, number_below
from dpstream_checks.auditing.targets import name_of
from dpstream_checks.tracing.calls import Subject
from dpstream_checks.tracing.function import Function
from dpstream_checks.tracing.report import Finding, TraceReport
from dpstream_checks.tracing.samplers import FALSE_ALARM
from dpstream_checks.tracing.search import Premises, Search
from dpstream_checks.tracing.streams import Domain

FEWEST_DRAWS = 50
"""With fewer, even a sampler that adds no noise might pass."""


class Effort(NamedTuple):
    neighbors: int
    runs: int
    seconds: float = math.inf
    sweep: int = 0
    """The most counts to replay one by one."""


def trace(
    mechanism: Any,
    *,
    inputs: str = "points",
    dimension: int | None = None,
    horizon: int = 2000,
    epsilon: float,
    delta: float = 0.0,
    seed: int = 0,
    neighbors: int = 400,
    runs: int = 20_000,
    seconds: float = 40.0,
    timeout: float = 60.0,
) -> TraceReport:
    """Check that the noise calls of `mechanism` make it (`epsilon`, `delta`)-private.

    Finding nothing proves nothing about the streams that were not tried.

    Args:
        mechanism: `mechanism(stream, tape)` returns a list of releases. Or an object whose
            `start(tape)` returns a function from an item to a release. See `tracing.tape.Tape`.
        inputs: "bits" (0 or 1) or "points" (an array in the ball of radius 1/2, or None).
        dimension: Of the points; 2 unless given.
        horizon: The length of every stream. Make it long enough to pass several releases.
        seed: Fixes the streams and `tape.rng`.
        neighbors: The most pairs of neighbors to try.
        runs: The most runs whose noise is tested. It stops sooner once it has enough draws.
        seconds: The CPU time after which no more runs are begun. The search gets two thirds.
        timeout: The seconds after which one run has hung, which raises an `InputError`.
    """
    if inputs not in ("bits", "points"):
        raise InputError(f"inputs must be 'bits' or 'points', got {inputs!r}")
    setting = Setting.checked(inputs, dimension, horizon, epsilon, delta, True)
    if not (callable(mechanism) or callable(getattr(mechanism, "start", None))):
        raise InputError(f"the mechanism must be callable or have start, got {mechanism!r:.80}")
    seed = whole_number("seed", seed, 0, 2**128)
    effort = Effort(
        whole_number("neighbors", neighbors, 1, 10**9),
        whole_number("runs", runs, 1, 10**9),
        _seconds("seconds", seconds),
        sweep=5 * neighbors,
    )
    timeout = _seconds("timeout", timeout)
    domain = Domain.of(setting, np.random.default_rng(seed))
    subject, claim = Function(mechanism, setting.bits, timeout), (setting.epsilon, setting.delta)
    return examine(name_of(mechanism), subject, domain, claim, effort, seed)


def _seconds(name: str, value: float) -> float:
    if value != math.inf and number_below(name, value, math.inf) == 0:
        raise InputError(f"{name} must be positive, got {value}")
    return float(value)


def examine(
    name: str,
    subject: Subject,
    domain: Domain,
    claim: tuple[float, float],
    effort: Effort,
    seed: int,
    premises: Premises | None = None,
) -> TraceReport:
    """`trace`, for any subject."""
    rng, began = np.random.default_rng([1, seed]), time.process_time()
    search = Search(subject, domain, claim, rng, premises)

    def in_time(share: float = 1) -> bool:
        return time.process_time() - began < share * effort.seconds

    # A difference may be infinite and a chance 0, and both are meant.
    with np.errstate(all="ignore"):
        search.explore(effort.neighbors, effort.sweep, lambda: in_time(2 / 3))
        hurried, draws = not in_time(2 / 3), search.draws
        for number in count() if search.finding is None and draws.count else ():
            if draws.runs >= effort.runs or draws.full or not in_time():
                break
            # Twice in a row on one stream, in case the noise is a function of the input.
            search.record(domain.backgrounds[number // 2 % len(domain.backgrounds)])
        hurried = hurried or not in_time()
        findings = [search.finding] if search.finding else []
        for kind, words, site, run in draws.flaws(rng):
            findings.append(Finding(kind, words, site, (domain.items(search.streams[run]),)))
    return TraceReport(
        name,
        *claim,
        seed=seed,
        findings=tuple(findings),
        blind_because=_blindness(search),
        notes=tuple(_notes(search, hurried)),
        epsilon_spent=search.spent,
        neighbors=search.tried,
        runs=draws.runs,
        draws=draws.count,
        false_alarm=FALSE_ALARM,
        repeatable=search.unrepeatable is None,
    )


def _blindness(search: Search) -> str | None:
    if all(search.errors):
        return f"every run raised {search.errors[0]}"
    if search.unrepeatable is not None:
        cause = "a run differs from its own replay, so it has randomness or state off the tape"
        return f"{cause}: {search.unrepeatable.words}"
    if search.draws.untested:
        sites = ", ".join(sorted(search.draws.untested))
        return f"tests with under a quarter of their threshold's noise cannot be checked: {sites}"
    if search.draws.count == 0:
        return "it made no noise call, and its releases never depended on the stream"
    if not search.moved:
        return "no neighbor changed any true value"
    if search.draws.count < FEWEST_DRAWS:
        return f"{search.draws.count} draws are too few to test a sampler"
    return None


def _notes(search: Search, hurried: bool) -> Iterator[str]:
    if search.floats:
        yield (
            "floating-point noise is priced as if it were real-valued; "
            "its low bits can leak (Mironov, 2012)"
        )
    for site in sorted(search.draws.foregone):
        yield f"{site} was too seldom in doubt to test its noise"
    if search.coins_shifted:
        yield (
            "how many coins it takes from tape.rng depends on the stream, so some neighbors were "
            "judged only with the canary as the last item; take a coin at ⊥ too"
        )
    if raised := [error for error in search.errors if error]:
        yield f"{len(raised):,} of {len(search.errors):,} runs raised, the first {raised[0]}"
    if hurried:
        yield "the time ran out, so fewer neighbors or runs were tried than were asked for"
