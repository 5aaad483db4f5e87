"""Runs `trace` on a subject that writes its noise calls to a tape."""

from collections.abc import Callable
from functools import partial
from typing import Any

from dpstream_checks.conformance.checks import Finding, Status, Trial, new_seed
from dpstream_checks.conformance.privacy import as_items, parameters_for
from dpstream_checks.conformance.terms import Json, Message, Unsupported
from dpstream_checks.suites.subject import Step, plain
from dpstream_checks.tracing.engine import trace
from dpstream_checks.tracing.tape import Tape

SIZES = (32, 512)
"""Of the streams. The first reaches every cap often, and the second passes a practical release."""
Start = Callable[[Message, Tape], Step]


def check(kind: str, start: Start, trial: Trial) -> Finding:
    false_alarm, efforts, blind = 0.0, [], []
    for size in SIZES:
        sizes = {"horizon": size, "capacity": size, "threshold": size // 4}
        given = parameters_for(kind, sizes)
        try:
            start(dict(given), Tape(0))
        except NotImplementedError as declined:
            raise Unsupported(f"declined: {declined}") from None
        report = trace(
            partial(_releases, kind, start, given),
            inputs="bits" if kind == "counter" else "points",
            dimension=given.get("dimension"),
            horizon=size,
            epsilon=given["epsilon"],
            delta=given["delta"],
            seed=new_seed(trial.rng),
            neighbors=trial.scaled(1000 if size == SIZES[0] else 200, least=20),
            runs=trial.scaled(40_000 // size, least=4),
            seconds=trial.scaled(30, least=2),
        )
        false_alarm += report.false_alarm
        if report.violated:
            lines = [["Trace", line] for line in str(report).splitlines()]
            evidence = {"parameters": given, "facts": lines}
            return Finding(Status.FAILED, report.verdict, false_alarm, evidence)
        efforts.append(report.effort)
        blind += [report.blind_because] * report.blind
    if len(blind) == len(SIZES):
        return Finding(Status.VACUOUS, f"the trace was blind: {blind[-1]}", false_alarm)
    return Finding(Status.PASSED, f"no violation found: {'; then '.join(efforts)}", false_alarm)


def _releases(kind: str, start: Start, given: Message, stream: list[Any], tape: Tape) -> Json:
    step = start(dict(given), tape)
    return [plain(step(item)) for item in as_items(kind, stream)]
