"""The secret half of the paper's profiles."""

from typing import Self

from attrs import frozen

from dpstream.boundary.release import Copies
from dpstream.budget import Budget, for_a_person
from dpstream.geometry import Points
from dpstream.noise import KeyedGate
from dpstream.secret import batched
from dpstream.semi_coreset import PrivateSemiCoreset

_MOST_ROWS = 4096
"""Bounds the work that an interrupt can undo."""


@frozen(eq=False)
class EveryStep:
    """Algorithm 5, which can release at any step and holds nothing back."""

    semi_coreset: PrivateSemiCoreset
    steps: int = 0
    rows_per_person: int | None = None

    @property
    def budget(self) -> Budget:
        return for_a_person(self.semi_coreset.budget, self.rows_per_person)

    def round_around(self, step: int) -> tuple[int, int]:
        return step, step

    def advance(self, points: Points, gate: KeyedGate) -> tuple[Self, list[Copies]]:
        """Some of the rows."""
        points = points[:_MOST_ROWS]
        take = batched.advance if len(points) > 2 else batched.step_by_step
        after, gains = take(self.semi_coreset, points, gate)
        releases = [Copies.of(self.steps + row + 1, gain) for row, gain in gains]
        return type(self)(after, self.steps + len(points), self.rows_per_person), releases

    def flush(self, gate: KeyedGate) -> tuple[Self, list[Copies]]:
        return self, []
