"""What a run needs from a profile's mechanism."""

from typing import Protocol, Self

from attrs import frozen

from dpstream import batched
from dpstream.budget import Budget
from dpstream.geometry import Points
from dpstream.noise import KeyedGate
from dpstream.protocols import Emission, Private
from dpstream.semi_coreset import PrivateSemiCoreset


class Engine(Private, Protocol):
    @property
    def steps(self) -> int: ...

    def round_end(self, step: int) -> int:
        """The first step, from this one on, that can release. It depends on no data."""

    def advance(self, points: Points, gate: KeyedGate) -> tuple[Self, list[Emission]]:
        """One step per row."""

    def flush(self, gate: KeyedGate) -> tuple[Self, list[Emission]]:
        """Release whatever is still held back."""


@frozen(eq=False)
class EveryStep:
    """Algorithm 5, which can release at any step and holds nothing back."""

    semi_coreset: PrivateSemiCoreset
    steps: int = 0

    @property
    def budget(self) -> Budget:
        return self.semi_coreset.budget

    def round_end(self, step: int) -> int:
        return step

    def advance(self, points: Points, gate: KeyedGate) -> tuple[Self, list[Emission]]:
        take = batched.advance if len(points) > 2 else batched.step_by_step
        after, releases = take(self.semi_coreset, points, gate)
        emissions = [Emission(self.steps + row + 1, release) for row, release in releases]
        return type(self)(after, self.steps + len(points)), emissions

    def flush(self, gate: KeyedGate) -> tuple[Self, list[Emission]]:
        return self, []
