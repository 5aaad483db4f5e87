"""The third level: the privacy audit, with the target as its mechanism."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from attrs import evolve

from dpstream.geometry import into_ball
from dpstream_checks.auditing.watchdog import TargetError
from dpstream_checks.conformance.checks import Check, Finding, Status, Trial, new_seed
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
    """The audit's hook for whole streams. Without `batch`, it plays them in lockstep."""

    def __init__(self, target: Target, kind: str, given: Message) -> None:
        self.target, self.kind, self.given = target, kind, given

    def run_many(self, streams: list[list[Any]], rng: np.random.Generator) -> list[Json]:
        runs, seeds = [_items(self.kind, s) for s in streams], [new_seed(rng) for _ in streams]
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


class Interactive(Batched):
    """Also for adaptive adversaries, who choose each item after the last release.

    The audit takes what a step raises for an output. A broken process is not one, so that is kept
    in `broken`, and raised again until it ends the audit.
    """

    broken: Exception | None = None

    def run_many(self, streams: list[list[Any]], rng: np.random.Generator) -> list[Json]:
        return list(self._guarded(super().run_many, streams, rng))

    def start(self, rng: np.random.Generator) -> Callable[[Any], Json]:
        run = self._guarded(self.target.start, self.kind, self.given, new_seed(rng))
        return lambda item: self._guarded(run.step, _plain(item))

    def _guarded(self, call: Callable[..., Json], *arguments: object) -> Json:
        if self.broken is None:
            try:
                return call(*arguments)
            except (Fault, Unsupported) as error:
                self.broken = error
        raise self.broken


def _plain(item: Any) -> Json:
    return item.tolist() if isinstance(item, np.ndarray) else item


def _items(kind: str, stream: list[Any]) -> list[Json]:
    """A dense-ball routine takes all of a stream's points in its one step."""
    items = list(map(_plain, stream))
    return [[[*x, 1] for x in items if x is not None]] if kind == "dense_ball" else items


def _length(given: Message) -> int:
    return int(given.get("horizon") or given["capacity"])


def _random_stream(given: Message, rng: np.random.Generator) -> list[Any]:
    if "dimension" not in given:
        return list(rng.integers(0, 2, _length(given)).tolist())
    return list(into_ball(rng.uniform(-0.5, 0.5, (_length(given), given["dimension"]))))


def _audit(kind: str, trial: Trial) -> Finding:
    from dpstream_checks.auditing.bounds import epsilon_bound
    from dpstream_checks.auditing.engine import audit

    given = parameters_for(kind, trial.audit_parameters)
    mechanism = (Batched if kind == "dense_ball" else Interactive)(trial.target, kind, given)
    audited = partial(
        audit,
        mechanism,
        inputs="bits" if kind == "counter" else "points",
        dimension=given.get("dimension"),
        horizon=_length(given),
        epsilon=given["epsilon"],
        delta=given["delta"],
        runs=trial.audit_runs,
        seed=new_seed(trial.rng),
        confidence=1 - RISK,
        progress=trial.progress,
    )
    try:
        report = audited()
    except TargetError as error:
        raise getattr(mechanism, "broken", None) or Failure(str(error)) from None
    if isinstance(mechanism, Interactive) and mechanism.broken is not None:
        raise mechanism.broken
    if report.raised and not report.violated:
        raise Failure(f"{report.raised:,} of {report.runs:,} runs failed: {report.first_error}")
    claimed = f"ε ≥ {report.events[0].rounded_bound} against a claim of {given['epsilon']:g}"
    finding = Finding(Status.PASSED, f"{report.verdict}: {claimed}", RISK, audit=report)
    highest = max(
        epsilon_bound(event.runs_per_side, 0, event.runs_per_side, given["delta"], event.risk)
        for event in report.events
    )
    if highest <= given["epsilon"]:
        detail = f"too few runs: even a total leak would show only ε ≥ {highest:.3g}"
        return evolve(finding, status=Status.VACUOUS, detail=detail)
    return evolve(finding, status=Status.FAILED) if report.violated else finding


def _batch_agrees(kind: str, trial: Trial) -> Finding:
    """A batch shows the whole stream, so only this ties it to the online algorithm."""
    target, rng = trial.target, trial.rng
    if not target.hello.get("batch"):
        return Finding(Status.SKIPPED, "not needed: the target has no batch", needless=True)
    if not target.hello.get("seeded"):
        return Finding(Status.SKIPPED, 'its batches are taken on trust, since it is not "seeded"')
    given = parameters_for(kind, trial.audit_parameters)
    for _ in range(COMPARED_RUNS):
        items, seed = _items(kind, _random_stream(given, rng)), new_seed(rng)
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


def checks() -> Iterator[Check]:
    for kind in KINDS:
        about = "a batch gives what lockstep gives, so it does not look ahead"
        yield Check(kind, "audit", "batch", about, partial(_batch_agrees, kind))
        about = "a search for a violation of (ε, δ)-DP; finding none proves nothing"
        yield Check(kind, "audit", "privacy", about, partial(_audit, kind))
