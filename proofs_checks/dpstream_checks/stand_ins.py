"""Subroutines that are as bad as their contracts allow. They are NOT private.

Lemmas 10 and 34 assume only a contract. With real noise, τ must be so large that no short stream
says anything; with these, τ can be 2.
"""

from typing import Literal, Self

import numpy as np
from attrs import evolve, field, frozen

from dpstream import budget
from dpstream.arrays import Ints, frozen_ints
from dpstream.geometry import LATTICE, Points, WeightedSet, into_ball
from dpstream.noise import Gate, Label
from dpstream_spec.constants import COVERAGE_FACTOR
from dpstream_spec.domain import distances

__all__ = ["HABITS", "WorstCounters", "WorstDenseBall"]

Habit = Literal["late", "early", "jumpy"]
HABITS: tuple[Habit, ...] = ("jumpy", "late", "early")


class _NotPrivate:
    @property
    def budget(self) -> budget.Budget:
        raise TypeError("a stand-in has no privacy to account for")


@frozen(eq=False)
class WorstCounters(_NotPrivate):
    """Always `error` behind; always ahead; or still until it must move, and then far ahead."""

    error: int
    habit: Habit
    counts: Ints = field(converter=frozen_ints, default=(0,))
    estimates: Ints = field(converter=frozen_ints, default=(0,))

    @classmethod
    def none_yet(cls, error: int, habit: Habit) -> Self:
        """For Algorithm 5, which adds one per center."""
        return cls(error, habit, (), ())

    def widened(self, extra: int) -> Self:
        counts, estimates = np.pad(self.counts, (0, extra)), np.pad(self.estimates, (0, extra))
        return evolve(self, counts=counts, estimates=estimates)

    def step(self, bits: Ints, gate: Gate) -> tuple[Self, Ints]:
        counts = self.counts + bits
        lowest, highest = np.maximum(self.estimates, counts - self.error), counts + self.error
        jumpy = np.where(lowest > self.estimates, highest, lowest)
        estimates = {"late": lowest, "early": highest, "jumpy": jumpy}[self.habit]
        return evolve(self, counts=counts, estimates=estimates), estimates


@frozen
class WorstDenseBall(_NotPrivate):
    """Covers as few points as it can, each from as far as it may. Its Υ is at most τ.

    A dense ball of radius r about u that holds x has r ≥ ρ(x)/2, where ρ(x) is the radius that x
    needs for τ points. So a center within 2·max(r_min, ρ(x)/2) of x is within 3r of u. It is
    enough that fewer than τ points lack such a center.
    """

    threshold: int
    least_radius: float
    seed: int = 0

    def centers(self, sample: WeightedSet, gate: Gate, label: Label) -> Points:
        data, found = sample.merged(), np.empty((0, sample.dimension))
        if data.total < self.threshold:
            return found
        table = distances(data.points, data.points)
        enough = (np.cumsum(data.weights[table.argsort(axis=1)], axis=1) < self.threshold).sum(1)
        needed = np.sort(table, axis=1)[np.arange(len(table)), enough]
        allowed = (COVERAGE_FACTOR - 1) * np.maximum(self.least_radius, needed / 2)
        random = np.random.default_rng([self.seed, label.step])
        lacking = np.ones(len(data), dtype=np.bool_)
        while data.weights @ lacking >= self.threshold:
            index = np.where(lacking, allowed, np.inf).argmin()
            direction = random.normal(size=data.dimension)
            # Stay short of the limit by what rounding to the lattice can add.
            reach = max(0, allowed[index] - 2 * np.sqrt(data.dimension) / LATTICE)
            center = into_ball(data.points[index] + reach * direction / np.linalg.norm(direction))
            found = np.vstack([found, center])
            lacking &= distances(data.points, center[None])[:, 0] > allowed
            lacking[index] = False
        return found
