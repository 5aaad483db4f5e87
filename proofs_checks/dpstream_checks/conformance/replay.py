"""The second level: the same items and the same noise must give the reference's answers.

A *vector* is one scripted run with those answers filled in. The stored ones never change, and each
names a bug that it catches. Fresh ones keep a target from fitting the stored ones alone.
"""

import json
import math
from collections import Counter
from collections.abc import Iterator
from functools import partial
from importlib.resources import files

from dpstream_checks.conformance import mechanisms, wire
from dpstream_checks.conformance.checks import Check, Finding, Status, Trial
from dpstream_checks.conformance.fresh import random_run
from dpstream_checks.conformance.target import Target
from dpstream_checks.conformance.terms import KINDS, Json, Message, Refusal

VECTORS_VERSION = 1
FRESH_RUNS = 20
TOLERANCE = 1e-9
"""Relative, for a scale, a chance or an ε. Points, weights and counts must be equal."""
SOURCES = ("one_cluster", "coin", "count", "dense_ball", "weights", "clusterer")
"""In the order in which a step uses them, so that a cause is reported before its effects."""


def stored(kind: str) -> list[Message]:
    path = files(__package__) / "vectors" / f"v{VECTORS_VERSION}" / f"{kind}.json"
    return list(json.loads(path.read_bytes())["vectors"])


def answered(kind: str, parameters: Message, steps: list[Message]) -> list[Message]:
    """Each step's item and script, with the reference's `asked` and `release`."""
    run = mechanisms.start(kind, parameters, None)
    return [step | run(step) for step in steps]


def first_divergence(
    target: Target, kind: str, parameters: Message, steps: list[Message]
) -> Message | None:
    run = target.start(kind, parameters, None)
    for number, step in enumerate(steps, 1):
        try:
            answer = run.answer({"item": step["item"], "script": step["script"]})
        except Refusal as refusal:
            raise Refusal(f"at step {number}, {refusal}") from None
        wire.require("asked", answer.get("asked", {}))
        for field, expected, got, same in _comparisons(kind, step, answer):
            if not same:
                where = {"step": number, "field": field, "expected": expected, "got": got}
                return where | {"parameters": parameters, "steps": steps[:number]}
    return None


def _comparisons(
    kind: str, step: Message, answer: Message
) -> Iterator[tuple[str, Json, Json, bool]]:
    for source in SOURCES:
        expected, got = step["asked"].get(source), answer.get("asked", {}).get(source)
        if source == "clusterer":
            same = _multiset(expected or []) == _multiset(got or [])
        else:
            same = _agree(expected or None, got or None)
        yield f"asked.{source}", expected, got, same
    expected, got = step["release"], answer["release"]
    if kind == "counter":
        yield "release", expected, got, expected == got
    else:
        weighted = kind == "semi_coreset"
        yield "release", expected, got, _multiset(expected, weighted) == _multiset(got, weighted)


def _agree(expected: Json, got: Json) -> bool:
    """On a number, a subroutine's call, or a list of either."""
    if expected is None or got is None:
        return expected is got
    if isinstance(expected, list):
        return len(expected) == len(got) and all(map(_agree, expected, got))
    if isinstance(expected, dict):
        same_sample = _multiset(expected["sample"]) == _multiset(got["sample"])
        return same_sample and _agree(expected["epsilon"], got["epsilon"])
    return math.isclose(expected, got, rel_tol=TOLERANCE)


def _multiset(rows: list[list[float]], weighted: bool = True) -> dict[tuple[float, ...], int]:
    copies: Counter[tuple[float, ...]] = Counter()
    for row in rows:
        point, weight = (row[:-1], row[-1]) if weighted else (row, 1)
        copies[tuple(point)] += weight  # type: ignore[assignment]
    return {point: weight for point, weight in copies.items() if weight}


def _diverged(divergence: Message) -> Finding:
    expected, got = (wire.shown_as_json(divergence[side]) for side in ("expected", "got"))
    where = f"first divergence at step {divergence['step']}, in {divergence['field']}"
    return Finding(Status.FAILED, f"{where}: expected {expected}, got {got}", 0, divergence)


def _replay_stored(kind: str, vector: Message, trial: Trial) -> Finding:
    if found := first_divergence(trial.target, kind, vector["parameters"], vector["steps"]):
        return _diverged(found)
    return Finding(Status.PASSED, "every step agrees", 0)


def _replay_fresh(kind: str, trial: Trial) -> Finding:
    for _ in range(FRESH_RUNS):
        parameters, steps = random_run(kind, trial.rng)
        expected = answered(kind, parameters, steps)
        if found := first_divergence(trial.target, kind, parameters, expected):
            return _diverged(found)
    return Finding(Status.PASSED, f"{FRESH_RUNS} runs agree", 0)


def checks() -> Iterator[Check]:
    for kind in KINDS:
        for vector in stored(kind):
            about = f"catches this bug: {vector['bug']}"
            yield Check(
                kind, "replay", vector["name"], about, partial(_replay_stored, kind, vector)
            )
        about = "random scripts, against the live reference"
        yield Check(kind, "replay", "fresh", about, partial(_replay_fresh, kind))
