"""Where a target's answer to a scripted step differs from the expected one."""

import math
from collections import Counter
from collections.abc import Iterator
from itertools import zip_longest
from typing import NamedTuple

from dpstream_checks.conformance.terms import Json, Message
from dpstream_checks.conformance.wire import shown_as_json

TOLERANCE = 1e-9
"""Relative, for a scale, a chance or an ε. Points, weights and counts must be equal."""


class Difference(NamedTuple):
    field: str
    expected: Json
    got: Json
    more_noise: bool = False
    """Whether it is only a larger scale, or a smaller ε."""
    rows: bool = False

    def __str__(self) -> str:
        expected, got, rest = self.expected, self.got, ""
        if self.rows:
            ours, theirs = (Counter(map(tuple, side)) for side in (expected, got))
            expected, got = list((ours - theirs).elements()), list((theirs - ours).elements())
            if same := (ours & theirs).total():
                rest = f", besides {same} equal row{'s' * (same > 1)}"
        return (
            f"in {self.field}: expected {shown_as_json(expected)}, got {shown_as_json(got)}{rest}"
        )


def differences(kind: str, expected: Message, answer: Message) -> Iterator[Difference]:
    """In the order in which a step uses its sources, so that a cause comes before its effects."""
    ours, theirs = expected["asked"], answer.get("asked", {})
    calls = zip_longest(ours.get("one_cluster", []), theirs.get("one_cluster", []))
    for index, (our_call, their_call) in enumerate(calls):
        yield from _call(f"asked.one_cluster[{index}]", our_call, their_call)
    if not _close(ours.get("coin", 0), theirs.get("coin", 0)):
        yield Difference("asked.coin", ours.get("coin"), theirs.get("coin"))
    yield from _scales("asked.count", ours.get("count"), theirs.get("count"))
    yield from _call("asked.dense_ball", ours.get("dense_ball"), theirs.get("dense_ball"))
    yield from _scales("asked.weights", ours.get("weights"), theirs.get("weights"))
    yield from _rows("asked.clusterer", ours.get("clusterer", []), theirs.get("clusterer", []))
    if kind != "counter":
        yield from _rows("release", expected["release"], answer["release"], kind == "semi_coreset")
    elif expected["release"] != answer["release"]:
        yield Difference("release", expected["release"], answer["release"])


def _close(expected: float, got: float) -> bool:
    return math.isclose(expected, got, rel_tol=TOLERANCE)


def _scales(field: str, expected: Json, got: Json) -> Iterator[Difference]:
    if len(expected or []) != len(got or []):
        yield Difference(field, expected, got)
    elif off := [pair for pair in zip(expected or [], got or [], strict=True) if not _close(*pair)]:
        yield Difference(
            field, expected, got, more_noise=all(ours < theirs for ours, theirs in off)
        )


def _call(field: str, expected: Json, got: Json) -> Iterator[Difference]:
    if expected is None or got is None:
        if expected is not got:
            shown = (
                call and call | {"sample": _merged(call["sample"])} for call in (expected, got)
            )
            yield Difference(field, *shown)
        return
    yield from _rows(f"{field}.sample", expected["sample"], got["sample"])
    if not _close(ours := expected["epsilon"], theirs := got["epsilon"]):
        yield Difference(f"{field}.epsilon", ours, theirs, more_noise=0 < theirs < ours)


def _rows(field: str, expected: Json, got: Json, weighted: bool = True) -> Iterator[Difference]:
    ours, theirs = map(_merged if weighted else sorted, (expected, got))
    if ours != theirs:
        yield Difference(field, ours, theirs, rows=True)


def _merged(rows: Json) -> Json:
    """Sorted, with one row for each point of some weight."""
    weights: Counter[tuple[float, ...]] = Counter()
    for *point, weight in rows:
        weights[tuple(point)] += weight
    return sorted([*point, weight] for point, weight in weights.items() if weight)
