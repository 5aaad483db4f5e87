"""A gate that records a run, and one that gives the recorded answers to another."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, TypeVar, cast

from dpstream.arrays import Bools, Floats, Ints
from dpstream.noise import (
    Gate,
    Gaussian,
    Label,
    Laplace,
    Scores,
    Selection,
    SparseVector,
    SplitRule,
    Threshold,
)
from dpstream_checks.proving.watching import Breach, UsedLabels

Answer = TypeVar("Answer")


class Request(NamedTuple):
    method: str
    label: Label
    public: tuple[Any, ...]
    """The law comes first, if there is one. Neighbors must agree on all of it."""
    private: Any = None


class Call(NamedTuple):
    request: Request
    answer: Any


class _Tap(ABC):
    """Turns each method of `Gate` into a `Request`, and a way to put it to a real gate."""

    @abstractmethod
    def _ask(self, request: Request, draw: Callable[[Gate], Answer]) -> Answer: ...

    def coins(self, label: Label, chances: Floats, first: int = 0) -> Bools:
        request = Request("coins", label, (first, len(chances)), chances.copy())
        return self._ask(request, lambda gate: gate.coins(label, chances, first))

    def laplace(self, label: Label, values: Ints, law: Laplace) -> Ints:
        request = Request("laplace", label, (law, values.shape), values.copy())
        return self._ask(request, lambda gate: gate.laplace(label, values, law))

    def gaussian(self, label: Label, values: Ints, law: Gaussian) -> Ints:
        request = Request("gaussian", label, (law, values.shape), values.copy())
        return self._ask(request, lambda gate: gate.gaussian(label, values, law))

    def threshold(self, label: Label, law: SparseVector) -> Threshold:
        request = Request("threshold", label, (law,))
        return self._ask(request, lambda gate: gate.threshold(label, law))

    def reaches(self, label: Label, threshold: Threshold, value: int, level: int) -> bool:
        request = Request("reaches", label, (threshold.law, threshold.label, level), value)
        return self._ask(request, lambda gate: gate.reaches(label, threshold, value, level))

    def split(self, label: Label, counts: Ints, depth: int, law: SplitRule) -> Bools:
        request = Request("split", label, (law, depth, counts.shape), counts.copy())
        return self._ask(request, lambda gate: gate.split(label, counts, depth, law))

    def select(self, label: Label, scores: Scores, law: Selection) -> tuple[int, ...] | None:
        request = Request("select", label, (law,), scores)
        return self._ask(request, lambda gate: gate.select(label, scores, law))

    def public_integers(self, label: Label, bound: int, count: int) -> Ints:
        request = Request("public_integers", label, (bound, count))
        return self._ask(request, lambda gate: gate.public_integers(label, bound, count))


class RecordingGate(_Tap):
    """Also holds the run to the rules that need no neighbor."""

    def __init__(self, source: Gate) -> None:
        self.requests = 0
        self._source, self._labels = source, UsedLabels()
        self._calls: list[Call] = []
        self._open_thresholds: set[Label] = set()

    def new_calls(self) -> list[Call]:
        calls, self._calls = self._calls, []
        return calls

    def _ask(self, request: Request, draw: Callable[[Gate], Answer]) -> Answer:
        if request.method == "coins":
            self._labels.use_coins(request.label, *request.public)
        else:
            self._labels.use(request.label)
        answer = draw(self._source)
        if request.method == "threshold":
            self._open_thresholds.add(request.label)
        if request.method == "reaches":
            if (threshold := request.public[1]) not in self._open_thresholds:
                raise Breach(f"{request.label} tests against {threshold}, which is spent")
            if answer:
                self._open_thresholds.remove(threshold)
        self.requests += 1
        self._calls.append(Call(request, answer))
        return answer


class ReplayingGate(_Tap):
    """Public answers come from the record. Coins come from the same uniforms, by `source`.

    `compare` gets each recorded call, and the private value that this run asks about in its place.
    """

    def __init__(
        self, source: Gate, calls: list[Call], compare: Callable[[Call, Any], None]
    ) -> None:
        self._source, self._compare = source, compare
        self._calls: Iterator[Call] = iter(calls)

    def require_finished(self) -> None:
        if (call := next(self._calls, None)) is not None:
            raise Breach(f"only one neighbor asks for {_named(call.request)}")

    def _ask(self, request: Request, draw: Callable[[Gate], Answer]) -> Answer:
        if (call := next(self._calls, None)) is None:
            raise Breach(f"only one neighbor asks for {_named(request)}")
        if call.request[:3] != request[:3]:
            raise Breach(f"the requests differ: {call.request[:3]} and {request[:3]}")
        self._compare(call, request.private)
        return draw(self._source) if request.method == "coins" else cast(Answer, call.answer)


def _named(request: Request) -> str:
    return f"{request.method} at {request.label}"
