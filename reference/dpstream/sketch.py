"""Algorithm 2: the private Meyerson sketch.

Points far from the published centers are likely to be sampled into a secret set S. A private
counter watches S grow, and each time it has grown by τ, a private dense-ball routine publishes
centers near S's dense balls. Lemma 27 gives the privacy, and Lemma 10 the accuracy.

Two repairs to the paper's text (see spec/errata.md): the first step publishes R₀ = {0}, and L ≥ 1.
"""

from typing import Self

import numpy as np
from attrs import evolve, field, frozen

from dpstream import budget
from dpstream.arrays import Floats, frozen_floats
from dpstream.errors import InputError
from dpstream.geometry import Point, Points, WeightedSet, nearest, power
from dpstream.noise import Gate, Label
from dpstream.protocols import Counters, DenseBall
from dpstream_spec.constants import ring_count

__all__ = ["PrivateSketch", "SketchSettings"]


@frozen
class SketchSettings:
    """`threshold` is τ, `calls` is Ψ, and `estimate` is the guess of opt."""

    horizon: int
    k: int
    dimension: int
    p: float
    threshold: int
    calls: int
    estimate: float

    def __attrs_post_init__(self) -> None:
        for name in ("horizon", "k", "dimension", "p", "threshold", "calls"):
            if not getattr(self, name) >= 1:
                raise InputError(f"{name} must be at least 1, got {getattr(self, name)}")
        if not self.estimate > 0:
            raise InputError(f"estimate must be positive, got {self.estimate}")

    @property
    def capacity(self) -> int:
        return self.calls * self.threshold

    @property
    def rings(self) -> int:
        """L."""
        return ring_count(self.horizon, self.estimate, self.p)


@frozen(eq=False)
class PrivateSketch:
    name: tuple[str | int, ...]
    settings: SketchSettings
    counter: Counters
    dense_ball: DenseBall
    centers: Points = field(converter=frozen_floats)
    """R so far. Public."""
    sample: WeightedSet = field(repr=False)
    """S. Secret."""
    calls_made: int = 0
    """The paper's j − 1. Public."""
    steps: int = 0

    @classmethod
    def start(
        cls,
        name: tuple[str | int, ...],
        settings: SketchSettings,
        counter: Counters,
        dense_ball: DenseBall,
    ) -> Self:
        origin = np.zeros((1, settings.dimension))
        nothing = WeightedSet.empty(settings.dimension)
        return cls(name, settings, counter, dense_ball, origin, nothing)

    @property
    def budget(self) -> budget.Budget:
        """Lemma 27. At the cap a point displaces another, so S changes by two."""
        call = budget.group("one call, on samples two apart", self.dense_ball.budget, 2)
        calls = budget.repeated("dense-ball calls", call, self.settings.calls)
        return budget.basic("sketch", self.counter.budget, calls)

    def chances(self, points: Points) -> Floats:
        """λ for each row; 0 for ⊥."""
        s = self.settings
        costs = np.nan_to_num(power(nearest(points, self.centers)[1], s.p))
        return np.minimum(1, s.threshold * s.k * s.rings / s.estimate * costs)

    def step(self, point: Point | None, gate: Gate) -> tuple[Self, Points]:
        row = np.full((1, self.settings.dimension), np.nan) if point is None else point[None]
        drawn = gate.coins(Label(self.steps + 1, (*self.name, "coin")), self.chances(row))
        sample = self.sample
        if drawn[0] and len(sample) < self.settings.capacity:
            sample += WeightedSet.of(row)
        counter, count = self.counter.step(drawn.astype(np.int64), gate)
        after = evolve(self, counter=counter, sample=sample, steps=self.steps + 1)
        after, found = after.publish_if_due(int(count[0]), gate)
        return after, after.centers if self.steps == 0 else found

    @property
    def next_call_at(self) -> float:
        """The count that sets off the next dense-ball call."""
        if self.calls_made == self.settings.calls:
            return float("inf")
        return (self.calls_made + 1) * self.settings.threshold

    def publish_if_due(self, count: int, gate: Gate) -> tuple[Self, Points]:
        if count < self.next_call_at:
            return self, self.centers[:0]
        found = self.dense_ball.centers(self.sample, gate, Label(self.steps, (*self.name, "dense")))
        centers = np.concatenate([self.centers, found])
        return evolve(self, centers=centers, calls_made=self.calls_made + 1), found
