"""Lemmas 27 and 32: Algorithm 5 over Algorithm 2, on two neighbors, along one transcript."""

from collections.abc import Sequence
from fractions import Fraction
from string import ascii_lowercase
from typing import Any, NamedTuple, cast

import numpy as np
from attrs import Factory, frozen
from matplotlib.axes import Axes

from dpstream.arrays import Bools, Floats, Ints
from dpstream.counting import TreeCounters
from dpstream.geometry import Points, WeightedSet
from dpstream.noise import Gate, KeyedGate, Label, Laplace
from dpstream.protocols import DenseBall
from dpstream.semi_coreset import PrivateSemiCoreset
from dpstream.sketch import PrivateSketch, SketchSettings
from dpstream_checks.stand_ins import WorstDenseBall
from dpstream_checks.strategies import items
from dpstream_spec import CounterSensitivity, NeighborSensitivity
from dpstream_spec.verdicts import besides

from .canvas import MARKED, PUBLIC, SECRET, Picture, panels

STREAM = np.array([[7], [1], [-8], [8], [0], [6], [-1], [-7], [-6], [5]]) / 16
CHALLENGE = 2
SETTINGS = SketchSettings(len(STREAM), k=1, dimension=1, p=2, threshold=2, calls=2, estimate=0.125)
SEED = 0


@frozen
class _Transcript:
    """A gate and a dense-ball routine. The second world gets the answers that the first got."""

    gate: KeyedGate
    answers: dict[Label, Any] = Factory(dict)

    def coins(self, label: Label, chances: Floats) -> Bools:
        return self.gate.coins(label, chances)

    def laplace(self, label: Label, values: Ints, law: Laplace) -> Any:
        return self.answers.setdefault(label, self.gate.laplace(label, values, law))

    def centers(self, sample: WeightedSet, gate: Gate, label: Label) -> Any:
        found = WorstDenseBall(SETTINGS.threshold, 1 / 32).centers(sample, gate, label)
        return self.answers.setdefault(label, found)


class _Step(NamedTuple):
    coin: int
    sample: WeightedSet
    fed: Ints
    """The bit of each center's counter."""
    estimate: int
    calls: int


def draw() -> Picture:
    without = STREAM.copy()
    without[CHALLENGE] = np.nan
    pair, transcript = (STREAM, without), _Transcript(KeyedGate.seeded(SEED))
    worlds = [_run(stream, transcript) for stream in pair]
    coins = [[step.coin for step in world] for world in worlds]
    samples = [[step.sample for step in world] for world in worlds]
    fed = [[step.fed for step in world] for world in worlds]
    claim = NeighborSensitivity()
    verdict = besides(claim.check(pair, coins, samples), CounterSensitivity().check(pair, fed))

    title = "Two worlds with the same coins and the same releases. All that differs is in orange."
    figure, (table,) = panels({title: 1}, 4.2)
    _draw_table(table, pair, worlds)
    return Picture(figure, type(claim).__name__, verdict)


def _run(stream: Floats, transcript: _Transcript) -> list[_Step]:
    counter = TreeCounters.start(("count",), len(stream), Fraction(8))
    sketch = PrivateSketch.start(("sketch",), SETTINGS, counter, cast(DenseBall, transcript))
    weights = TreeCounters.start(("weights",), len(stream), Fraction(8), width=0)
    before: Any = PrivateSemiCoreset.start(sketch, weights, dimension=1)
    steps = []
    for item in items(stream):
        after, _ = before.step(item, cast(Gate, transcript))
        sketch = after.sketch
        coin, fed = (
            _fed(before.sketch.counter, sketch.counter),
            _fed(before.counters, after.counters),
        )
        estimate = after.sketch.counter.estimates[0]
        steps.append(_Step(coin[0], sketch.sample, fed, estimate, sketch.calls_made))
        before = after
    return steps


def _fed(before: Any, after: Any) -> Ints:
    old, new = before.marks[-1].exact, after.marks[-1].exact
    return cast(Ints, new - np.pad(old, (0, len(new) - len(old))))


def _names(points: Points) -> list[str]:
    """A point is named by its step: a, b, c, …"""
    return [ascii_lowercase[STREAM.tolist().index(point)] for point in points.tolist()]


def _draw_table(axes: Axes, pair: Sequence[Floats], worlds: list[list[_Step]]) -> None:
    secrets = {
        "Point": [[_names(x[None]) if x == x else ["⊥"] for x in stream] for stream in pair],
        "(a) Bit fed to the counter": [[[str(step.coin)] for step in world] for world in worlds],
        f"(b) Sample S, at most {SETTINGS.capacity}": [
            [_names(step.sample.points) for step in world] for world in worlds
        ],
        "Center that counts it": [
            [[f"#{i + 1}" for i in np.flatnonzero(step.fed)] or ["–"] for step in world]
            for world in worlds
        ],
    }
    for block, (title, (first, second)) in enumerate(secrets.items()):
        axes.text(-3.9, 2.6 * block + 0.5, title, va="center")
        axes.axhline(2.6 * block - 0.8, color="#dddddd", lw=1)
        for world, (own, other) in enumerate([(first, second), (second, first)]):
            axes.text(-0.7, 2.6 * block + world, f"world {world}", size=8, ha="right", va="center")
            _draw_row(axes, 2.6 * block + world, own, other)
    axes.axhline(9.6, color="#dddddd", lw=1)
    axes.text(-3.9, 10.9, "Released, in both worlds", color=PUBLIC, va="center")
    calls = np.diff([step.calls for step in worlds[0]], prepend=0)
    for column, (step, call) in enumerate(zip(worlds[0], calls, strict=True)):
        released = f"count {step.estimate}\n{'centers' if call else ''}"
        axes.text(column, 10.9, released, color=PUBLIC, size=9, ha="center", va="center")
    axes.set(xlim=(-4, len(STREAM) - 0.4), ylim=(11.7, -1))
    axes.set_axis_off()


def _draw_row(axes: Axes, y: float, own: list[list[str]], other: list[list[str]]) -> None:
    for column, (cell, twin) in enumerate(zip(own, other, strict=True)):
        for place, word in enumerate(cell):
            x = column + 0.19 * (place - (len(cell) - 1) / 2)
            color, weight = (SECRET, "normal") if word in twin else (MARKED, "bold")
            axes.text(x, y, word, color=color, weight=weight, size=11, ha="center", va="center")
