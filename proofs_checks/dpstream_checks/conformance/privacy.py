"""The third level: a general search for a leak at small sizes, and `games` at real ones."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from attrs import evolve

from dpstream.geometry import into_ball
from dpstream_checks.auditing.bounds import epsilon_bound
from dpstream_checks.auditing.causes import BY_WORDS
from dpstream_checks.auditing.engine import audit
from dpstream_checks.auditing.report import AuditReport
from dpstream_checks.auditing.watchdog import TargetError
from dpstream_checks.conformance import noise_law, raw_points
from dpstream_checks.conformance.checks import Check, Finding, Status, Trial, new_seed
from dpstream_checks.conformance.games import counts, edges, peeling, points
from dpstream_checks.conformance.target import Target
from dpstream_checks.conformance.terms import (
    KINDS,
    Failure,
    Fault,
    Json,
    Message,
    Refusal,
    Unsupported,
)
from dpstream_checks.conformance.wire import shown_as_json

RISK = 1e-3
BATCH_STEPS = 256
"""In one request, so that its answer keeps to the limits of time and size."""
COMPARED_RUNS = 8
LOW_BITS = (
    "the low bits of a released number tell the inputs apart: it has no noise, or its noise is "
    "added in floating point"
)
"""In place of the audit's words, which advise an option that `conform` does not have."""

_ANY = {"epsilon": 1, "delta": 1e-6, "failure": 0.125}
_PLANE = {**_ANY, "dimension": 2, "threshold": 2}
_STREAM = {**_PLANE, "horizon": 8, "k": 2, "p": 2, "calls": 2, "estimate": 1}
PARAMETERS: dict[str, Message] = {
    "counter": {**_ANY, "horizon": 8},
    "dense_ball": {**_PLANE, "capacity": 4, "least_radius": 0.125},
    **dict.fromkeys(["sketch", "semi_coreset", "clustering"], _STREAM),
}
"""Privacy must hold at any settings. These are small enough for a run to reach both caps."""


def parameters_for(kind: str, changes: Message) -> Message:
    return {name: changes.get(name, value) for name, value in PARAMETERS[kind].items()}


class Batched:
    """The audit's hook for whole streams. Without `batch`, it plays them in lockstep.

    The audit takes what a run raises for an output. A broken process is not one, so that is kept
    in `broken`, and raised again until it ends the audit.
    """

    broken: Exception | None = None

    def __init__(self, target: Target, kind: str, given: Message) -> None:
        self.target, self.kind, self.given = target, kind, given

    def run_many(self, streams: list[list[Any]], rng: np.random.Generator) -> list[Json]:
        return list(self._guarded(self._run_many, streams, rng))

    def _run_many(self, streams: list[list[Any]], rng: np.random.Generator) -> list[Json]:
        runs, seeds = [as_items(self.kind, s) for s in streams], [new_seed(rng) for _ in streams]
        if not self.target.hello.get("batch"):
            return list(map(self.in_lockstep, runs, seeds))
        outputs, size = [], max(1, BATCH_STEPS // len(streams[0]))
        for part in (slice(at, at + size) for at in range(0, len(runs), size)):
            outputs += self.target.batch(self.kind, self.given, runs[part], seeds[part])
        return outputs

    def in_lockstep(self, items: list[Json], seed: int) -> list[Json] | Refusal:
        try:
            return list(map(self.target.start(self.kind, self.given, seed).step, items))
        except Refusal as refusal:
            return refusal

    def _guarded(self, call: Callable[..., Json], *arguments: object) -> Json:
        if self.broken is None:
            try:
                return call(*arguments)
            except (Fault, Unsupported) as error:
                self.broken = error
        raise self.broken


class Interactive(Batched):
    """Also for adaptive adversaries, who choose each item after the last release."""

    def start(self, rng: np.random.Generator) -> Callable[[Any], Json]:
        run = self._guarded(self.target.start, self.kind, self.given, new_seed(rng))
        return lambda item: self._guarded(run.step, _plain(item))


def _plain(item: Any) -> Json:
    return item.tolist() if isinstance(item, np.ndarray) else item


def as_items(kind: str, stream: list[Any]) -> list[Json]:
    """A dense-ball routine takes all of a stream's points in its one step."""
    items = list(map(_plain, stream))
    return [[[*x, 1] for x in items if x is not None]] if kind == "dense_ball" else items


def _length(given: Message) -> int:
    return int(given.get("horizon") or given["capacity"])


def _random_stream(given: Message, rng: np.random.Generator) -> list[Any]:
    if "dimension" not in given:
        return list(rng.integers(0, 2, _length(given)).tolist())
    return list(into_ball(rng.uniform(-0.5, 0.5, (_length(given), given["dimension"]))))


def _search(kind: str, given: Message, trial: Trial) -> AuditReport:
    mechanism = (Batched if kind == "dense_ball" else Interactive)(trial.target, kind, given)
    try:
        report = audit(
            mechanism,
            inputs="bits" if kind == "counter" else "points",
            dimension=given.get("dimension"),
            horizon=_length(given),
            epsilon=given["epsilon"],
            delta=given["delta"],
            runs=trial.audit_runs,
            seed=new_seed(trial.rng),
            confidence=1 - RISK,
            timeout=math.inf,
        )
    except TargetError as error:
        raise mechanism.broken or Failure(str(error)) from None
    if mechanism.broken is not None:
        raise mechanism.broken
    if report.raised and not report.violated:
        raise Failure(f"{report.raised:,} of {report.runs:,} runs failed: {report.first_error}")
    if report.cause == BY_WORDS["lowest set bit"]:
        return evolve(report, cause=LOW_BITS)
    return report


def _audit(kind: str, trial: Trial) -> Finding:
    """The search, and then games at the size where the releases start to follow the data."""
    given = parameters_for(kind, trial.audit_parameters)
    report = _search(kind, given, trial)
    bound = f"ε ≥ {report.events[0].rounded_bound} against a claim of {given['epsilon']:g}"
    if report.violated:
        return Finding(Status.FAILED, f"violation found: {bound}", RISK, audit=report)
    highest = max(
        epsilon_bound(event.runs_per_side, 0, event.runs_per_side, given["delta"], event.risk)
        for event in report.events
    )
    if highest <= given["epsilon"]:
        detail = f"too few runs: even a total leak would show only ε ≥ {highest:.3g}"
        return Finding(Status.VACUOUS, detail, RISK, audit=report)
    blind = report.blind
    searched = "the search was blind at its size" if blind else f"the search shows {bound}"
    if trial.audit_parameters:
        status = Status.VACUOUS if blind else Status.PASSED
        return Finding(status, f"no violation found: {searched}", RISK, audit=report)
    games = counts.at_onset(trial) if kind == "counter" else points.at_onset(kind, trial)
    risk = RISK + (games.false_alarm or 0)
    if games.status is Status.FAILED:
        return evolve(games, false_alarm=risk)
    status = games.status if blind else Status.PASSED
    return Finding(status, f"{games.detail}; {searched}", risk, audit=report)


def _batch_agrees(kind: str, trial: Trial) -> Finding:
    """A batch shows the whole stream, so only this ties it to the online algorithm."""
    target, rng = trial.target, trial.rng
    if not target.hello.get("batch"):
        return Finding(Status.NEEDLESS, "the target has no batch")
    if not target.hello.get("seeded"):
        return Finding(Status.SKIPPED, 'its batches are taken on trust, since it is not "seeded"')
    given = parameters_for(kind, trial.audit_parameters)
    for _ in range(COMPARED_RUNS):
        items, seed = as_items(kind, _random_stream(given, rng)), new_seed(rng)
        stepped = list(map(target.start(kind, given, seed).step, items))
        (batched,) = target.batch(kind, given, [items], [seed])
        if isinstance(batched, Refusal):
            raise batched
        for step, (one, other) in enumerate(zip(stepped, batched, strict=True), 1):
            if one != other:
                sides = f"{shown_as_json(one)} in lockstep, {shown_as_json(other)} in a batch"
                run = {"parameters": given, "seed": seed, "items": items, "releases": stepped}
                return Finding(Status.FAILED, f"step {step} releases {sides}", 0, run)
    return Finding(Status.PASSED, f"{COMPARED_RUNS} runs agree", 0)


_COUNTS, _CENTERS = ("counter", "semi_coreset"), ("sketch", "semi_coreset", "clustering")
_CHECKS: tuple[tuple[str, tuple[str, ...], Callable[[str, Trial], Finding], str], ...] = (
    ("batch", KINDS, _batch_agrees, "a batch gives what lockstep gives, so it does not look ahead"),
    (
        "privacy",
        KINDS,
        _audit,
        "a search for a violation of (ε, δ)-DP; finding none proves nothing",
    ),
    ("short-runs", _COUNTS, counts.short_runs, "the first steps' noise, at horizons 1 to 4,096"),
    ("late-counts", _COUNTS, counts.late, "counts are still noisy late in a long run"),
    ("noise", _COUNTS, noise_law.check, "its own noise is no less than its replay declares"),
    ("shared-noise", ("semi_coreset",), counts.shared_noise, "each center has its own noise"),
    (
        "edge",
        ("dense_ball", "sketch", "clustering"),
        edges.check,
        "no one point decides if a stack gets a center",
    ),
    ("rounds", ("dense_ball",), peeling.check, "the rounds of peeling share ε"),
    ("late", _CENTERS, points.late, "a canary late in a long stream"),
    ("wide", KINDS[1:], points.wide, "a canary in high dimension"),
    ("raw-points", KINDS[1:], raw_points.check, "no input point is released"),
)


def checks() -> Iterator[Check]:
    for title, kinds, run, about in _CHECKS:
        yield from (Check(kind, "audit", title, about, partial(run, kind)) for kind in kinds)
