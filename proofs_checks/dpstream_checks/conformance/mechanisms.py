"""The reference as each kind of target: the paper's algorithms, assembled from their parameters.

Seeded and scripted runs take the same steps. They differ in the gate, and in the three subroutines
that the paper leaves open: 1-Cluster, the sketch's dense-ball routine, and the final clusterer.
"""

from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache

import numpy as np
from attrs import evolve

from dpstream.consistent import ConsistentClustering
from dpstream.counting import TreeCounters
from dpstream.dense_balls.one_cluster import OneCluster
from dpstream.dense_balls.peeling import Peeling
from dpstream.errors import InputError
from dpstream.geometry import Point, WeightedSet, into_ball
from dpstream.noise import Gate, KeyedGate, Label
from dpstream.protocols import DenseBall
from dpstream.semi_coreset import PrivateSemiCoreset
from dpstream.sketch import PrivateSketch, SketchSettings
from dpstream_checks.conformance.scripted import (
    ScriptedDenseBall,
    ScriptedGate,
    ScriptedOneCluster,
    rows_of,
)
from dpstream_checks.conformance.terms import Json, Message
from dpstream_spec import constants
from dpstream_spec.ball_bounds import BallProblem

Step = Callable[[Json, Gate], Json]
"""From an item to a release. It keeps the mechanism's latest state."""

_calibrated = lru_cache(maxsize=64)(Peeling.calibrated)


def start(kind: str, parameters: Message, seed: int | None) -> Callable[[Message], Message]:
    """A run, as a function from a `step` request to its answer. With no seed, it is scripted."""
    step = STARTERS[kind](parameters, seed)
    if seed is not None:
        keyed = KeyedGate.seeded(seed)
        return lambda request: {"release": step(request["item"], keyed)}

    def scripted(request: Message) -> Message:
        gate = ScriptedGate(request["script"])
        return {"release": step(request["item"], gate), "asked": gate.asked}

    return scripted


def _counter(given: Message, seed: int | None) -> Step:
    counter = TreeCounters.start(("count",), given["horizon"], Fraction(given["epsilon"]))

    def step(bit: Json, gate: Gate) -> Json:
        nonlocal counter
        if bit not in (0, 1):
            raise InputError("a bit must be 0 or 1")
        counter, estimates = counter.step(np.array([int(bit)]), gate)
        return estimates.item()

    return step


def _dense_ball(given: Message, seed: int | None) -> Step:
    peeling = _peeling(given, given["least_radius"], given["capacity"], Fraction(given["epsilon"]))
    if seed is None:
        assert isinstance(peeling.one_cluster, OneCluster)
        peeling = evolve(peeling, one_cluster=ScriptedOneCluster.replacing(peeling.one_cluster))
    unused = [peeling]

    def step(rows: Json, gate: Gate) -> Json:
        if not unused:
            raise InputError("a dense-ball run has one step")
        table = np.array(rows, dtype=np.float64).reshape(len(rows), given["dimension"] + 1)
        sample = WeightedSet(into_ball(table[:, :-1]), table[:, -1])
        return unused.pop().centers(sample, gate, Label(1)).tolist()

    return step


def _sketch(given: Message, seed: int | None) -> Step:
    sketch = _algorithm_2(given, Fraction(given["epsilon"]), scripted=seed is None)

    def step(item: Json, gate: Gate) -> Json:
        nonlocal sketch
        sketch, found = sketch.step(_point(item, given["dimension"]), gate)
        return found.tolist()

    return step


def _semi_coreset(given: Message, seed: int | None) -> Step:
    step = _algorithm_5(given, scripted=seed is None)
    return lambda item, gate: rows_of(step(item, gate))


def _clustering(given: Message, seed: int | None) -> Step:
    """Corollary 11: Algorithm 5, then Theorem 6 on what it releases."""
    summarize = _algorithm_5(given, scripted=seed is None)
    clusterer = ConsistentClustering.start(
        k=given["k"],
        dimension=given["dimension"],
        p=given["p"],
        total_weight=2**40,
        seed=int(KeyedGate.seeded(seed or 0).public_integers(Label(0), 2**62, 1)[0]),
    )

    def step(item: Json, gate: Gate) -> Json:
        nonlocal clusterer
        arrivals = summarize(item, gate)
        if isinstance(gate, ScriptedGate):
            return gate.answer("clusterer", rows_of(arrivals))
        clusterer = clusterer.insert(arrivals) if arrivals else clusterer
        return clusterer.centers.tolist()

    return step


def _algorithm_2(given: Message, epsilon: Fraction, scripted: bool) -> PrivateSketch:
    names = ("horizon", "k", "dimension", "p", "threshold", "calls", "estimate")
    settings = SketchSettings(**{name: given[name] for name in names})
    counter_epsilon, call_epsilon = constants.sketch_split(epsilon, settings.calls)
    radius = constants.least_radius(settings.horizon, settings.estimate, settings.p)
    real = _peeling(given, radius, settings.capacity, call_epsilon)
    dense_ball: DenseBall = ScriptedDenseBall(real.budget) if scripted else real
    counter = TreeCounters.start(("count",), settings.horizon, counter_epsilon)
    return PrivateSketch.start((), settings, counter, dense_ball)


def _algorithm_5(given: Message, scripted: bool) -> Callable[[Json, Gate], WeightedSet]:
    sketch_epsilon, weights_epsilon = constants.semi_coreset_split(Fraction(given["epsilon"]))
    counters = TreeCounters.start(("weights",), given["horizon"], weights_epsilon, width=0)
    sketch = _algorithm_2(given, sketch_epsilon, scripted)
    semi_coreset = PrivateSemiCoreset.start(sketch, counters, given["dimension"])

    def step(item: Json, gate: Gate) -> WeightedSet:
        nonlocal semi_coreset
        semi_coreset, release = semi_coreset.step(_point(item, given["dimension"]), gate)
        return release

    return step


def _peeling(given: Message, radius: float, capacity: int, epsilon: Fraction) -> Peeling:
    failure = Fraction(given["failure"])
    problem = BallProblem(given["dimension"], radius, capacity, epsilon, Fraction(0), failure)
    return _calibrated(problem, given["threshold"])


def _point(item: Json, dimension: int) -> Point | None:
    return None if item is None else into_ball(np.array(item, dtype=np.float64).reshape(dimension))


STARTERS: dict[str, Callable[[Message, int | None], Step]] = {
    "counter": _counter,
    "dense_ball": _dense_ball,
    "sketch": _sketch,
    "semi_coreset": _semi_coreset,
    "clustering": _clustering,
}
