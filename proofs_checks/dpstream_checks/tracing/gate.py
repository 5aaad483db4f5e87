"""The reference on a tape: a `Gate` that declares each request, and draws with the real gate."""

import math
from typing import Any, NamedTuple, TypeVar

import numpy as np

from dpstream.arrays import Bools, Floats, Ints
from dpstream.noise import (
    Gaussian,
    KeyedGate,
    Label,
    Laplace,
    Scores,
    Selection,
    SparseVector,
    SplitRule,
    Threshold,
)
from dpstream_checks.tracing.calls import Call, Law, packed
from dpstream_checks.tracing.tape import Tape, caller

Answer = TypeVar("Answer")


class Request(NamedTuple):
    method: str
    label: Label
    public: tuple[Any, ...]
    """The law comes first, if there is one."""
    private: Any
    answer: Any


class TapeGate:
    """Coins come from the tape's seed, so a replay meets the same uniforms."""

    def __init__(self, tape: Tape) -> None:
        self._tape, self._real = tape, KeyedGate.seeded(tape.seed)
        self.requests: list[Request] = []
        """With the labels and declared sensitivities, which the tape does not know of."""

    def coins(self, label: Label, chances: Floats, first: int = 0) -> Bools:
        heads = self._real.coins(label, chances, first)
        return self._noted("coins", label, (first, len(chances)), chances.copy(), heads)

    def laplace(self, label: Label, values: Ints, law: Laplace) -> Ints:
        declared = Law("laplace", float(law.scale), values.shape, True)
        call, true = Call(declared, _named(caller(), label), packed(values)), values.copy()
        noisy = self._tape.ask(call, lambda: self._real.laplace(label, values, law))
        return self._noted("laplace", label, (law,), true, noisy)

    def gaussian(self, label: Label, values: Ints, law: Gaussian) -> Ints:
        declared = Law("gaussian", math.sqrt(law.variance), values.shape, True)
        call, true = Call(declared, _named(caller(), label), packed(values)), values.copy()
        noisy = self._tape.ask(call, lambda: self._real.gaussian(label, values, law))
        return self._noted("gaussian", label, (law,), true, noisy)

    def threshold(self, label: Label, law: SparseVector) -> Threshold:
        return self._noted("threshold", label, (law,), None, self._real.threshold(label, law))

    def reaches(self, label: Label, threshold: Threshold, value: int, level: int) -> bool:
        scale = float(threshold.law.noise.scale)
        declared = Law("reaches", scale, (), True, str(threshold.label), scale)
        call = Call(declared, _named(caller(), label), packed(value - level))
        yes = self._tape.ask(call, lambda: self._real.reaches(label, threshold, value, level))
        return self._noted("reaches", label, (threshold.law, threshold.label, level), value, yes)

    def split(self, label: Label, counts: Ints, depth: int, law: SplitRule) -> Bools:
        excess = np.maximum(counts - depth * law.bias - law.threshold, -law.bias)
        declared = Law("split", float(law.scale), counts.shape, True)
        call = Call(declared, _named(caller(), label), packed(excess))
        splits = self._tape.ask(call, lambda: self._real.split(label, counts, depth, law))
        return self._noted("split", label, (law, depth), counts.copy(), splits)

    def select(self, label: Label, scores: Scores, law: Selection) -> tuple[int, ...] | None:
        scale, values = float(1 / law.epsilon), scores.values.tolist()
        listed: list[tuple[int, ...] | None] = [*map(tuple, scores.candidates.tolist())]
        if law.delta:
            listed, values = (
                [*listed, None],
                [*values, 1 + scale * math.log(law.touched / law.delta)],
            )
        declared = Law("select", scale, size=0 if law.delta else float(math.prod(law.shape)))
        call = Call(declared, _named(caller(), label), packed(values), None, listed)
        chosen = self._tape.ask(call, lambda: self._real.select(label, scores, law))
        return self._noted("select", label, (law,), scores, chosen)

    def public_integers(self, label: Label, bound: int, count: int) -> Ints:
        drawn = self._real.public_integers(label, bound, count)
        return self._noted("public_integers", label, (bound, count), None, drawn)

    def _noted(
        self, method: str, label: Label, public: tuple[Any, ...], private: Any, answer: Answer
    ) -> Answer:
        self.requests.append(Request(method, label, public, private, answer))
        return answer


def _named(line: str, label: Label) -> str:
    """One line can serve several purposes, which the words of its labels tell apart."""
    return f"{line} {'/'.join([name for name in label.path if isinstance(name, str)])}".rstrip()
