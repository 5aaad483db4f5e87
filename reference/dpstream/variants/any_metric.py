"""Algorithm 2 over any metric of diameter at most 1, given a private dense-ball routine for it.

Points are any frozen values. With the Euclidean metric this is `dpstream.sketch`, step for step,
and Lemmas 10 and 27 hold unchanged: their proofs use only the triangle inequality.
"""

from typing import Generic, Protocol, Self, TypeVar

import numpy as np
from attrs import evolve, field, frozen

from dpstream import budget
from dpstream.noise import Gate, Label
from dpstream.protocols import Counters, Private
from dpstream.sketch import SketchSettings

P = TypeVar("P")


class Metric(Protocol[P]):
    @property
    def origin(self) -> P:
        """R₀: any point that does not depend on the data."""

    def distance(self, one: P, other: P) -> float:
        """At most 1. Raises InputError for what is not a point."""


class MetricDenseBall(Private, Protocol[P]):
    """Definition 7, private for adding or removing one entry of `sample`."""

    def centers(self, sample: tuple[P, ...], gate: Gate, label: Label) -> tuple[P, ...]:
        """They must not depend on the order of `sample`."""


@frozen(eq=False)
class MetricSketch(Generic[P]):
    name: tuple[str | int, ...]
    settings: SketchSettings
    """Its `dimension` is not used."""
    metric: Metric[P]
    counter: Counters
    dense_ball: MetricDenseBall[P]
    centers: tuple[P, ...]
    """R so far. Public."""
    sample: tuple[P, ...] = field(default=(), repr=False)
    """S. Secret."""
    calls_made: int = 0
    steps: int = 0

    @classmethod
    def start(
        cls,
        name: tuple[str | int, ...],
        settings: SketchSettings,
        metric: Metric[P],
        counter: Counters,
        dense_ball: MetricDenseBall[P],
    ) -> Self:
        return cls(name, settings, metric, counter, dense_ball, (metric.origin,))

    @property
    def budget(self) -> budget.Budget:
        """Lemma 27."""
        call = budget.group("one call, on samples two apart", self.dense_ball.budget, 2)
        calls = budget.repeated("dense-ball calls", call, self.settings.calls)
        return budget.basic("sketch", self.counter.budget, calls)

    def chance(self, point: P | None) -> float:
        """λ."""
        if point is None:
            return 0.0
        s, gap = self.settings, min(self.metric.distance(point, c) for c in self.centers)
        return min(1.0, s.threshold * s.k * s.rings / s.estimate * float(gap**s.p))

    def step(self, point: P | None, gate: Gate) -> tuple[Self, tuple[P, ...]]:
        """Also returns the centers that this step adds. The first step adds R₀."""
        s, now = self.settings, self.steps + 1
        drawn = gate.coins(Label(now, (*self.name, "coin")), np.array([self.chance(point)]))
        sample = self.sample
        if point is not None and drawn[0] and len(sample) < s.capacity:
            sample += (point,)
        counter, count = self.counter.step(drawn.astype(np.int64), gate)
        after = evolve(self, counter=counter, sample=sample, steps=now)
        if self.calls_made < s.calls and count[0] >= (self.calls_made + 1) * s.threshold:
            found = self.dense_ball.centers(sample, gate, Label(now, (*self.name, "dense")))
            after = evolve(after, centers=self.centers + found, calls_made=self.calls_made + 1)
        return after, after.centers[len(self.centers) if self.steps else 0 :]
