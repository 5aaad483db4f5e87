"""The trace level: `dpstream_checks.tracing`, on a target that reports its noise calls."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from dpstream.arrays import Floats
from dpstream_checks.auditing.setting import Setting
from dpstream_checks.conformance.checks import Check, Finding, Status, Trial, new_seed
from dpstream_checks.conformance.terms import KINDS, Message, Unsupported
from dpstream_checks.conformance.traced_runs import TracedTarget
from dpstream_checks.conformance.wire import shown_as_json
from dpstream_checks.tracing.engine import Effort, examine
from dpstream_checks.tracing.outcomes import doubts
from dpstream_checks.tracing.report import TraceReport
from dpstream_checks.tracing.samplers import FALSE_ALARM
from dpstream_checks.tracing.streams import Domain

_ANY = {"epsilon": 1, "delta": 1e-6, "failure": 0.125}
_BALL = _ANY | {"dimension": 2, "least_radius": 0.125}
_STREAM = _ANY | {"dimension": 2, "k": 2, "p": 2, "calls": 2}


class Size(NamedTuple):
    parameters: Message
    neighbors: int
    runs: int
    sweep: int = 0


def _short(kind: str) -> Iterator[Size]:
    """Small enough for many neighbors, and for a sample to fill and displace a point."""
    if kind == "counter":
        yield Size(_ANY | {"horizon": 1}, 4, 4000)
        yield Size(_ANY | {"horizon": 8, "epsilon": 0.5, "delta": 0}, 60, 1000, 8)
        yield Size(_ANY | {"horizon": 150, "epsilon": 4}, 200, 300, 150)
    elif kind == "dense_ball":
        yield Size(_BALL | {"threshold": 2, "capacity": 4, "dimension": 3}, 60, 100, 4)
        small = {"threshold": 12, "capacity": 24, "dimension": 1, "epsilon": 64, "delta": 0}
        yield Size(_BALL | small, 200, 400, 24)
    else:
        tiny = {"horizon": 16, "threshold": 2, "estimate": 1, "dimension": 3, "p": 1}
        yield Size(_STREAM | tiny, 60, 100, 16)
        yield Size(
            _STREAM | {"horizon": 200, "threshold": 20, "estimate": 4, "epsilon": 8}, 160, 0, 40
        )


def _short_and_doubtful(kind: str, trial: Trial) -> Iterator[Size]:
    yield from _short(kind)
    if kind != "counter":
        yield from _least_certain(kind, trial)


def _long(kind: str, trial: Trial) -> Iterator[Size]:
    horizon = 256 if trial.quick else 4096
    if kind == "counter":
        yield Size(_ANY | {"horizon": horizon}, 56, 0)
    elif kind == "dense_ball":
        yield Size(_BALL | {"threshold": horizon // 4, "capacity": horizon // 2}, 100, 300)
    else:
        given = {"horizon": horizon, "threshold": horizon // 8, "estimate": horizon // 64}
        yield Size(_STREAM | given, 28, 0)


def _least_certain(kind: str, trial: Trial) -> Iterator[Size]:
    """A test that is far from its level answers alike with noise and without. So climb a ladder of
    parameters, and take the rungs at which tests, and selections, are most in doubt."""
    rungs = [2 ** (rung / 2) for rung in range(0, 25, 3 if trial.quick else 1)]
    if kind == "dense_ball":
        ladder = [
            _BALL | dict.fromkeys(["threshold", "capacity"], round(n + 1)) for n in rungs[:-3]
        ]
    else:
        small = _STREAM | {"horizon": 48, "threshold": 16, "estimate": 1, "dimension": 1}
        ladder = [small | {"epsilon": round(epsilon, 2)} for epsilon in rungs]
    doubts = np.array([_doubts(TracedTarget(trial.target, kind, at), trial.rng) for at in ladder])
    for rung in sorted({int(each.argmax()) for each in doubts.T if each.any()}):
        yield Size(ladder[rung], 40, 1500 if kind == "dense_ball" else 600)


def _doubts(subject: TracedTarget, rng: np.random.Generator) -> Floats:
    streams = _domain(subject, rng).backgrounds[1 : 4 if subject.kind == "dense_ball" else 6]
    try:
        return sum((doubts(subject.run(rows, new_seed(rng))) for rows in streams), np.zeros(2))
    except Unsupported:
        return np.zeros(2)


def _domain(subject: TracedTarget, rng: np.random.Generator) -> Domain:
    given, inputs = subject.parameters, "bits" if subject.kind == "counter" else "points"
    length = given.get("horizon") or given["capacity"]
    return Domain.of(Setting.checked(inputs, given.get("dimension"), length, 1, 0, True), rng)


def _trace(kind: str, sizes: Callable[[str, Trial], Iterator[Size]], trial: Trial) -> Finding:
    reports, declined = [], None
    for given, neighbors, runs, sweep in sizes(kind, trial):
        subject, claim = TracedTarget(trial.target, kind, given), (given["epsilon"], given["delta"])
        effort = Effort(
            trial.scaled(neighbors, 4), trial.scaled(runs, 4), sweep=trial.scaled(sweep, 0)
        )
        try:
            domain = _domain(subject, trial.rng)
            report = examine(kind, subject, domain, claim, effort, new_seed(trial.rng))
        except Unsupported as unsupported:
            declined = unsupported
            continue
        if report.violated or not report.repeatable:
            return _failure(report, given)
        reports.append(report)
    if not reports:
        raise declined or Unsupported("no parameters to try")
    return _success(reports)


def _failure(report: TraceReport, given: Message) -> Finding:
    evidence = {"parameters": given, "trace": report.as_dict()}
    facts = [["Parameters", shown_as_json(given)]]
    if not report.violated:
        detail = f"its trace does not explain its run: {report.blind_because}"
        return Finding(Status.FAILED, detail, 0, evidence | {"facts": facts})
    first, *others = report.findings
    facts += [["Neighbors", first.between]] * bool(first.between)
    facts += [["Also", str(finding)] for finding in others]
    detail = f"{first.kind}: {first.message}"
    return Finding(Status.FAILED, detail, report.false_alarm, evidence | {"facts": facts})


def _success(reports: list[TraceReport]) -> Finding:
    risk = len(reports) * FALSE_ALARM
    if not (seeing := [report for report in reports if not report.blind]):
        return Finding(Status.VACUOUS, f"blind: {reports[-1].blind_because}", risk)
    neighbors, draws = (
        sum(getattr(one, name) for one in seeing) for name in ("neighbors", "draws")
    )
    share = max(report.epsilon_spent / report.epsilon for report in seeing)
    detail = (
        f"{neighbors:,} neighbors spend at most {share:.0%} of ε; {draws:,} draws fit their laws"
    )
    notes = [note for note in seeing[-1].notes if all(note in one.notes for one in seeing)]
    return Finding(Status.PASSED, "; ".join([detail, *notes]), risk)


def _same_run(kind: str, trial: Trial) -> Finding:
    """A trace vouches only for the code that it ran, and shows that code the whole stream."""
    if not trial.target.hello.get("seeded"):
        return Finding(Status.SKIPPED, 'its traces are taken on trust, since it is not "seeded"')
    compared, declined = 0, Unsupported()
    for given, *_ in [*_short(kind), *_long(kind, trial)]:
        subject, seed = TracedTarget(trial.target, kind, given), new_seed(trial.rng)
        stream = _domain(subject, trial.rng).backgrounds[2]
        try:
            traced, run = subject.run(stream, seed), trial.target.start(kind, given, seed)
        except Unsupported as unsupported:
            declined = unsupported
            continue
        items = subject.items(stream)
        stepped = subject.comparable(list(map(run.step, items)))
        for step, (one, other) in enumerate(zip(stepped, traced.releases, strict=True), 1):
            if one != other:
                sides = f"{shown_as_json(one)} in lockstep, {shown_as_json(other)} when traced"
                evidence = {"parameters": given, "seed": seed, "items": items, "releases": stepped}
                return Finding(Status.FAILED, f"step {step} releases {sides}", 0, evidence)
        compared += 1
    if not compared:
        raise declined
    return Finding(Status.PASSED, f"{compared} runs agree", 0)


def checks() -> Iterator[Check]:
    about = "sensitivity, budget, control flow and samplers, by its noise calls on {} streams"
    for kind in KINDS:
        yield Check(
            kind,
            "trace",
            "short",
            about.format("short"),
            partial(_trace, kind, _short_and_doubtful),
        )
        yield Check(kind, "trace", "long", about.format("long"), partial(_trace, kind, _long))
        same = "a traced run releases what the same seed does in lockstep"
        yield Check(kind, "trace", "same-run", same, partial(_same_run, kind))
