"""A target as a subject of the trace: the `trace` request, and the calls in its answer."""

import math
from array import array
from collections.abc import Hashable, Sequence
from functools import lru_cache

import numpy as np
from attrs import frozen

from dpstream.arrays import Floats
from dpstream_checks.conformance import wire
from dpstream_checks.conformance.target import Target
from dpstream_checks.conformance.terms import Fault, Json, Message, Refusal, clipped
from dpstream_checks.tracing.calls import ADDITIVE, Call, Law, Run

MOST_VALUES = 500_000
"""In the calls of one run."""
MOST_SITES = 1000


@frozen
class TracedTarget:
    target: Target
    kind: str
    parameters: Message

    def run(self, stream: Floats, seed: int, recorded: Run | None = None) -> Run:
        items = self.items(stream)
        request = {"op": "trace", "kind": self.kind, "parameters": self.parameters, "seed": seed}
        request |= {"items": items} | ({} if recorded is None else {"results": recorded.notes})
        try:
            answer = self.target.ask(request)
        except Refusal as refusal:
            if recorded is None:
                raise
            # Results that do not fit its calls may well be an error to it.
            return Run([], [], str(refusal))
        releases, listed = answer.get("releases"), answer.get("calls")
        if not (isinstance(releases, list) and len(releases) == len(items)):
            raise Fault(f'malformed trace: expected {len(items)} "releases"')
        if not isinstance(listed, list):
            raise Fault('malformed trace: expected a list of "calls"')
        calls = _calls(listed, recorded)
        results = [call["result"] for call in listed] if recorded is None else None
        return Run(calls, self.comparable(releases), notes=results)

    def items(self, stream: Floats) -> list[Json]:
        present = ~np.isnan(stream[:, 0])
        if self.kind == "counter":
            return list(present.astype(int).tolist())
        if self.kind == "dense_ball":
            points, weights = np.unique(stream[present], axis=0, return_counts=True)
            return [[[*x, w] for x, w in zip(points.tolist(), weights.tolist(), strict=True)]]
        rows = zip(stream.tolist(), present.tolist(), strict=True)
        return [row if there else None for row, there in rows]

    def comparable(self, releases: list[Json]) -> list[Json]:
        """Checked, and sorted, since the order of rows is free."""
        dimension, last = self.parameters.get("dimension", 1), object()
        for release in releases:
            if release != last:
                wire.require_release(self.kind, dimension, last := release)
        return releases if self.kind == "counter" else list(map(sorted, releases))


def _calls(listed: list[Json], recorded: Run | None) -> list[Call]:
    calls = []
    for number, given in enumerate(listed):
        try:
            calls.append(_call(given, recorded, number))
        except (AttributeError, KeyError, OverflowError, TypeError, ValueError) as error:
            cause = wire.objection("noise_call", given) if len(str(given)) < 10_000 else None
            cause = cause or (f"it lacks {error}" if isinstance(error, KeyError) else str(error))
            shown = wire.shown_as_json(given)
            raise Fault(
                f"malformed trace: call {number + 1}: {clipped(cause)}, in {shown}"
            ) from None
    if sum(len(call.value) for call in calls) > 8 * MOST_VALUES:
        raise Fault(f"flooded: the calls of one run have more than {MOST_VALUES:,} values")
    if len({call.site for call in calls}) > MOST_SITES:
        raise Fault(f"flooded: the calls of one run name more than {MOST_SITES:,} sites")
    return calls


def _call(given: Message, recorded: Run | None, number: int) -> Call:
    get, value = given.get, given["value"]
    shape = (len(value),) if type(value) is list else ()
    name, site, data = given["law"], str(get("site", ""))[:200], _packed(value)
    listed: Sequence[Hashable] = ()
    if name == "select":
        listed = [*map(_key, given["candidates"])] if "candidates" in given else range(len(value))
        if not len(set(listed)) == len(listed) == len(value) or 0 < get("size", 0) < len(value):
            raise ValueError("it needs one score for each of its distinct candidates")
        law = _law(name, given["scale"], (), False, None, 0, get("size", 0))
    else:
        against = (given["threshold"], given["threshold_scale"]) if name == "reaches" else (None, 0)
        law = _law(name, given["scale"], shape, get("integer", False), *against, 0)
    if recorded is not None:
        result = recorded.calls[number].result if number < len(recorded.calls) else None
    elif name == "select":
        hash(result := _key(given["result"]))
    elif len(result := _packed(given["result"])) != len(data):
        raise ValueError("its result and its value differ in length")
    return Call(law, site, data, result, listed)


@lru_cache(maxsize=1024)
def _law(
    name: str,
    scale: float,
    shape: tuple[int, ...],
    integer: bool,
    threshold: Hashable,
    threshold_scale: float,
    size: float,
) -> Law:
    if name not in (*ADDITIVE, "reaches", "split", "select") or (name == "reaches" and shape):
        raise ValueError("no such law")
    if not all(0 <= number < math.inf for number in (scale, threshold_scale, size)):
        raise ValueError("scales and sizes must be finite and at least 0")
    if name == "select" and scale == 0:
        raise ValueError("a selection's scale must be positive")
    return Law(
        name, float(scale), shape, bool(integer), threshold, float(threshold_scale), float(size)
    )


def _packed(numbers: Json) -> bytes:
    return array("d", numbers if type(numbers) is list else (numbers,)).tobytes()


def _key(candidate: Json) -> Hashable:
    return tuple(candidate) if type(candidate) is list else candidate
