"""Tiny instances of the counter, and of Algorithms 2 and 5 on a line."""

from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import Any

import numpy as np
from attrs import evolve, frozen

from dpstream import budget
from dpstream.counting import TreeCounters
from dpstream.dense_balls.one_cluster import OneCluster
from dpstream.dense_balls.peeling import Peeling
from dpstream.dense_balls.tree import TreeDenseBall
from dpstream.geometry import Points, WeightedSet
from dpstream.noise import Gate, Label, Laplace, SplitRule
from dpstream.protocols import DenseBall
from dpstream.semi_coreset import PrivateSemiCoreset
from dpstream.sketch import PrivateSketch, SketchSettings
from dpstream_checks.proving.exact.gate import Window
from dpstream_checks.proving.exact.proof import ExactProof, Instance, Run, Streams
from dpstream_spec.games import Items

_ONE = Fraction(1)
_POINTS = (-0.5, 0.5, 0.125)
"""While the origin is the only center, two are sampled for sure, and the last with chance 1/2."""


@frozen
class TwoBins:
    """A dense-ball routine that spends all of its ε on any point, so Lemma 27 can be tight."""

    noise: Laplace

    @property
    def budget(self) -> budget.Budget:
        return budget.pure("two bins", self.noise.epsilon)

    def centers(self, sample: WeightedSet, gate: Gate, label: Label) -> Points:
        right = sample.points[:, 0] > 0
        counts = np.array([sample.weights[~right].sum(), sample.weights[right].sum()])
        return np.array([[-0.25], [0.25]])[gate.laplace(label, counts, self.noise) > 0]


BINS = TwoBins(Laplace(1, _ONE))
SPARSE = Peeling(OneCluster(1, 0.5, 1, _ONE / 8, _ONE / 8, Fraction(1, 20)), rounds=1)
TREE = TreeDenseBall([0.5], SplitRule.costing(_ONE, threshold=-2), max_depth=2)


def counter(steps: int, adaptive: bool) -> ExactProof:
    def counting(counters: TreeCounters) -> Run:
        return _stepping(counters, lambda bit: np.array([bit or 0]))

    start = TreeCounters.start(("count",), steps, _ONE)
    sound = Instance(counting(start), start.budget, Streams([1], steps, adaptive))
    if adaptive:
        sound = evolve(sound, windows=_node_window)
    short = Laplace(1, _ONE / (steps.bit_length() - 1))
    broken = evolve(sound, run=counting(evolve(start, node_noise=short)))
    return ExactProof(
        "Theorem 23", _claim("the counter", sound), sound, "a level forgotten", broken
    )


def sketch_with_bins() -> ExactProof:
    start = _sketch(BINS)
    sound = Instance(_on_a_line(start), start.budget, Streams(_POINTS, 2, True), _sketch_windows)
    broken = evolve(sound, budget=budget.basic("sketch", start.counter.budget, BINS.budget))
    claim = _claim("Algorithm 2 with two bins", sound)
    return ExactProof("Lemma 27", claim, sound, "the displaced point not charged", broken)


def sketch_with_one_cluster() -> ExactProof:
    start = _sketch(SPARSE)
    sound = Instance(_on_a_line(start), start.budget, Streams(_POINTS, 2, True), _sketch_windows)
    broken = evolve(sound, budget=budget.pure("sketch", start.budget.epsilon))
    claim = _claim("Algorithm 2 with sparse 1-Cluster", sound)
    return ExactProof("Lemma 27", claim, sound, "δ not charged", broken)


def sketch_with_two_calls() -> ExactProof:
    """The third count adds two nodes, so only a truncated window can hold the second."""
    nodes = {1: Window(0, 2), 2: Window(-3, 2, truncated=True), 3: Window(-1, 5)}
    start = _sketch(TwoBins(Laplace(1, _ONE / 2)), steps=3, calls=2, epsilon=Fraction(6))
    sound = Instance(
        _on_a_line(start),
        start.budget,
        Streams(_POINTS[:2], 3),
        lambda label: nodes[label.step] if "count" in label.path else Window(0, 2),
        allowance=1e-5,
    )
    broken = evolve(sound, budget=evolve(start, settings=evolve(start.settings, calls=1)).budget)
    claim = _claim("Algorithm 2 with two calls", sound)
    return ExactProof("Lemma 27", claim, sound, "one call charged", broken)


def semi_coreset(routine: DenseBall, adaptive: bool = False) -> ExactProof:
    def start(epsilon: Fraction) -> PrivateSemiCoreset:
        weights = TreeCounters.start(("weights",), 2, epsilon, width=0)
        return PrivateSemiCoreset.start(_sketch(routine), weights, 1)

    def windows(label: Label) -> Window | None:
        if "weights" in label.path:
            return _node_window(label) if adaptive else None
        return _sketch_windows(label)

    inputs = Streams(_POINTS[:2] if adaptive else _POINTS, 2, adaptive)
    sound = Instance(_on_a_line(start(Fraction(2))), start(Fraction(2)).budget, inputs, windows)
    broken = evolve(sound, run=_on_a_line(start(Fraction(4))))
    claim = _claim(f"Algorithm 5 with {'the tree' if routine is TREE else 'two bins'}", sound)
    return ExactProof("Lemma 32", claim, sound, "the weights' noise halved", broken)


def _sketch(
    routine: DenseBall, steps: int = 2, calls: int = 1, epsilon: Fraction = _ONE
) -> PrivateSketch:
    settings = SketchSettings(steps, 1, 1, p=1, threshold=1, calls=calls, estimate=0.5)
    count = TreeCounters.start(("count",), steps, epsilon)
    return PrivateSketch.start(("sketch",), settings, count, routine)


def _node_window(label: Label) -> Window:
    return Window(0, label.step & -label.step)


def _sketch_windows(label: Label) -> Window:
    """In two steps each count is a single node, and τ = 1 only asks whether it is positive."""
    return _node_window(label) if "count" in label.path else Window(0, 1)


def _on_a_line(start: PrivateSketch | PrivateSemiCoreset) -> Run:
    return _stepping(start, lambda place: None if place is None else np.array([place]))


def _stepping(start: Any, read: Callable[[Any], object]) -> Run:
    def run(items: Items, gate: Gate) -> Iterator[object]:
        state = start
        for item in items:
            state, output = state.step(read(item), gate)
            yield output

    return run


def _claim(subject: str, instance: Instance) -> str:
    streams = instance.inputs
    assert isinstance(streams, Streams)
    return f"{subject}, {streams.length} {'adaptive ' if streams.adaptive else ''}steps"
