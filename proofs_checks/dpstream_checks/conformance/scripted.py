"""Scripted noise: the gate and the subroutines that a replay runs under. They are NOT private.

One step's *script* holds an answer for each source of randomness, by name, whether or not it comes
to be used. What the mechanism wanted of each source is noted in `asked`. So a replay sees a wrong
scale or a wrong sample, which no release would show.
"""

from typing import NoReturn, Self

import numpy as np
from attrs import Factory, astuple, frozen

from dpstream.arrays import Bools, Floats, Ints
from dpstream.budget import Budget
from dpstream.dense_balls.grid import Ball
from dpstream.dense_balls.one_cluster import OneCluster
from dpstream.errors import InputError
from dpstream.geometry import Points, WeightedSet
from dpstream.noise import Gate, Label, Laplace
from dpstream_checks.conformance.terms import Json, Message


@frozen
class ScriptedGate:
    """For one step. The last name in a label's path is the source's name in the script."""

    script: Message
    asked: Message = Factory(dict)

    def answer(self, source: str, request: Json) -> Json:
        if source in self.asked:
            raise InputError(f"the noise for {source!r} was asked for twice in one step")
        if source not in self.script:
            raise InputError(f"the script has no {source!r}")
        self.asked[source] = request
        return self.script[source]

    def coins(self, label: Label, chances: Floats, first: int = 0) -> Bools:
        chance = chances.item()
        return np.array([self.answer(str(label.path[-1]), chance) < chance])

    def laplace(self, label: Label, values: Ints, law: Laplace) -> Ints:
        noise = self.answer(str(label.path[-1]), [float(law.scale)] * len(values))
        if len(noise) < len(values):
            raise InputError(f"the script has too little noise for {label}")
        return values + np.array(noise[: len(values)], dtype=np.int64)

    def _unscripted(self, label: Label, *_: object, **__: object) -> NoReturn:
        raise InputError(f"{label} belongs inside a subroutine, which a script answers as a whole")

    gaussian = threshold = reaches = split = select = public_integers = _unscripted


@frozen
class ScriptedDenseBall:
    """Stands in for a real routine, whose budget it reports."""

    budget: Budget

    def centers(self, sample: WeightedSet, gate: Gate, label: Label) -> Points:
        assert isinstance(gate, ScriptedGate)
        found = gate.answer("dense_ball", _call(sample, self.budget))
        return np.array(found, dtype=np.float64).reshape(-1, sample.dimension)


@frozen
class ScriptedOneCluster(OneCluster):
    @classmethod
    def replacing(cls, real: OneCluster) -> Self:
        return cls(*astuple(real))

    def find(
        self, sample: WeightedSet, gate: Gate, label: Label, first_level: int = 0
    ) -> Ball | None:
        assert isinstance(gate, ScriptedGate)
        calls = gate.asked.setdefault("one_cluster", [])
        calls.append(_call(sample, self.budget))
        ball = gate.script["one_cluster"][len(calls) - 1]
        return None if ball is None else Ball(ball["center"], ball["radius"])


def rows_of(multiset: WeightedSet) -> list[list[float]]:
    """As the protocol writes it: each point with its weight appended."""
    pairs = zip(multiset.points.tolist(), multiset.weights.tolist(), strict=True)
    return [[*point, weight] for point, weight in pairs]


def _call(sample: WeightedSet, budget: Budget) -> Message:
    return {"sample": rows_of(sample.merged()), "epsilon": float(budget.epsilon)}
