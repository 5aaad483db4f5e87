"""The second level: the same items and the same noise must give the reference's answers.

A *vector* is one scripted run with those answers filled in. The stored ones never change, and each
names a bug that it catches. Fresh ones keep a target from fitting the stored ones alone.
"""

import json
from collections.abc import Iterator
from functools import partial
from importlib.resources import files

from dpstream_checks.conformance import conventions, mechanisms, wire
from dpstream_checks.conformance.checks import Check, Finding, Status, Trial
from dpstream_checks.conformance.differences import differences
from dpstream_checks.conformance.fresh import random_run
from dpstream_checks.conformance.target import Target
from dpstream_checks.conformance.terms import KINDS, Message, Refusal

VECTORS_VERSION = 1
FRESH_RUNS = 20


def stored(kind: str) -> list[Message]:
    path = files(__package__) / "vectors" / f"v{VECTORS_VERSION}" / f"{kind}.json"
    return list(json.loads(path.read_bytes())["vectors"])


def answered(kind: str, parameters: Message, steps: list[Message]) -> list[Message]:
    """Each step's item and script, with the reference's `asked` and `release`."""
    run = mechanisms.start(kind, parameters, None)
    return [step | run(step) for step in steps]


def divergence(
    target: Target, kind: str, parameters: Message, steps: list[Message]
) -> Finding | None:
    """The first, and the convention that explains the whole run, if one does."""
    answers, refusal = _answers(target, kind, parameters, steps)
    for number, (step, answer) in enumerate(zip(steps, answers, strict=False), 1):
        if (first := next(differences(kind, step, answer), None)) is None:
            continue
        detail = f"first divergence at step {number}, {first}"
        where = {"step": number, "field": first.field, "expected": first.expected, "got": first.got}
        evidence = where | {"parameters": parameters, "steps": steps[:number]}
        known = None if refusal else conventions.explanation(kind, parameters, steps, answers)
        return Finding(Status.FAILED, detail, 0, evidence, convention=known)
    if refusal is not None:
        raise refusal
    return None


def _answers(
    target: Target, kind: str, parameters: Message, steps: list[Message]
) -> tuple[list[Message], Refusal | None]:
    run, answers = target.start(kind, parameters, None), []
    for number, step in enumerate(steps, 1):
        try:
            answers.append(run.answer({"item": step["item"], "script": step["script"]}))
        except Refusal as refusal:
            return answers, Refusal(f"at step {number}, {refusal}")
        wire.require("asked", answers[-1].get("asked", {}))
    return answers, None


def _replay_stored(kind: str, vector: Message, trial: Trial) -> Finding:
    found = divergence(trial.target, kind, vector["parameters"], vector["steps"])
    return found or Finding(Status.PASSED, "every step agrees", 0)


def _replay_fresh(kind: str, trial: Trial) -> Finding:
    """It goes on past a convention, which must not hide a bug."""
    explained = None
    for _ in range(FRESH_RUNS):
        parameters, steps = random_run(kind, trial.rng)
        found = divergence(trial.target, kind, parameters, answered(kind, parameters, steps))
        if found is not None and found.convention is None:
            return found
        explained = explained or found
    return explained or Finding(Status.PASSED, f"{FRESH_RUNS} runs agree", 0)


def checks() -> Iterator[Check]:
    for kind in KINDS:
        for vector in stored(kind):
            about = f"catches this bug: {vector['bug']}"
            yield Check(
                kind, "replay", vector["name"], about, partial(_replay_stored, kind, vector)
            )
        about = "random scripts, against the live reference"
        yield Check(kind, "replay", "fresh", about, partial(_replay_fresh, kind))
