"""Our side of the protocol (docs/protocol.md). A request is written only once the last is answered,
so in lockstep a target has no way to see an item early."""

import json
import math
import time
from collections.abc import Callable, Sequence

from attrs import frozen

from dpstream_checks.conformance import wire
from dpstream_checks.conformance.terms import (
    GREETING,
    Fault,
    Json,
    Message,
    Refusal,
    Unsupported,
    clipped,
)


class Target:
    def __init__(self, exchange: Callable[[bytes], bytes]) -> None:
        self._exchange, self._requests = exchange, 0
        self.allow(math.inf)
        self.hello = self.ask(GREETING)
        wire.require("hello_answer", self.hello)

    def offers(self, kind: str, level: str) -> bool:
        return level in self.hello["kinds"].get(kind, [])

    def allow(self, seconds: float) -> None:
        """For all that follows. It stops a target that answers in time, but only just."""
        self._seconds, self._deadline = seconds, time.monotonic() + seconds

    def ask(self, request: Message) -> Message:
        if time.monotonic() > self._deadline:
            raise Fault(f"too slow: the check passed its time limit of {self._seconds:g} s")
        self._requests += 1
        line = self._exchange(json.dumps({"id": self._requests, **request}).encode())
        answer = wire.parse(line, tame=request["op"] != "trace")
        if isinstance(answer.get("id"), bool) or answer.get("id") != self._requests:
            got = wire.shown_as_json(answer)
            raise Fault(f"out of step: expected an answer with id {self._requests}, got {got}")
        if "error" in answer:
            raise refusal(answer)
        if "unsupported" in answer and request["op"] in ("start", "batch", "trace"):
            raise Unsupported(f"unsupported by the target: {clipped(str(answer['unsupported']))}")
        return answer

    def start(self, kind: str, parameters: Message, seed: int | None) -> "Run":
        """Without a seed, the run is scripted."""
        answer = self.ask({"op": "start", "kind": kind, "parameters": parameters, "seed": seed})
        if "claim" in answer:
            wire.require("claim", answer["claim"])
        return Run(self, kind, parameters.get("dimension", 1), answer.get("claim", {}))

    def batch(
        self, kind: str, parameters: Message, streams: Sequence[list[Json]], seeds: Sequence[int]
    ) -> list[list[Json] | Refusal]:
        runs = [{"seed": seed, "items": items} for seed, items in zip(seeds, streams, strict=True)]
        answer = self.ask({"op": "batch", "kind": kind, "parameters": parameters, "runs": runs})
        results, dimension = _listed(answer, "runs", len(runs)), parameters.get("dimension", 1)
        outputs: list[list[Json] | Refusal] = []
        for result, items in zip(results, streams, strict=True):
            if isinstance(result, dict) and "error" in result:
                outputs.append(refusal(result))
                continue
            outputs.append(releases := _listed(result, "releases", len(items)))
            for release in releases:
                wire.require_release(kind, dimension, release)
        return outputs


@frozen
class Run:
    target: Target
    kind: str
    dimension: int
    claim: Message

    def step(self, item: Json) -> Json:
        return self.answer({"item": item})["release"]

    def answer(self, step: Message) -> Message:
        answer = self.target.ask({"op": "step", **step})
        if "release" not in answer:
            raise Fault(f'malformed answer: no "release" in {wire.shown_as_json(answer)}')
        wire.require_release(self.kind, self.dimension, answer["release"])
        return answer


def refusal(answer: Message) -> Refusal:
    return Refusal(f"the target reports an error: {clipped(str(answer['error']))}")


def _listed(answer: Json, name: str, length: int) -> list[Json]:
    values = answer.get(name) if isinstance(answer, dict) else None
    if not isinstance(values, list) or len(values) != length:
        raise Fault(f'malformed batch: expected {length} "{name}" in {wire.shown_as_json(answer)}')
    return values
