"""The secret half of a run. Rows and flushes are taken first, and noise is drawn for them later.

Once they are taken, `drawing` is a function of this value alone. So if it is cut short, doing it
again repeats the same release to the bit, and can never make a second one.
"""

from collections.abc import Sequence
from typing import Self, TypeAlias

from attrs import evolve, field, frozen

from dpstream.boundary.release import Release
from dpstream.geometry import Points
from dpstream.noise import KeyedGate
from dpstream.practical.boundary.layout import Layout
from dpstream.practical.secret.epochs import Epochs
from dpstream.practical.secret.passes import pass_over, planned
from dpstream.secret.every_step import EveryStep
from dpstream.secret.intake import Intake
from dpstream.secret.people import Hashes, People

Engine: TypeAlias = Epochs | EveryStep


@frozen(eq=False, repr=False)
class Key:
    """A state file holds only `fixed`. So a secure key is never stored, and each load makes one."""

    fixed: bytes | None = None
    """From a seed, which voids privacy."""
    gate: KeyedGate = field(init=False)

    @gate.default
    def _gate(self) -> KeyedGate:
        return KeyedGate.secure() if self.fixed is None else KeyedGate(self.fixed)


@frozen(eq=False, repr=False)
class SecretRun:
    key: Key
    engine: Engine
    intake: Intake
    flushes: tuple[int, ...] = ()
    """The steps after which a flush is still to be made."""
    people: People | None = None
    """With a cap, the counts of the rows in `intake`. The two change together, or not at all."""
    goal: int = field(init=False)
    """The step to draw up to. Rows wait until their round is complete, or a flush cuts it short."""

    @goal.default
    def _goal(self) -> int:
        return self.flushes[0] if self.flushes else self.engine.round_around(self.steps + 1)[0] - 1

    @property
    def steps(self) -> int:
        return self.intake.steps

    @property
    def is_due(self) -> bool:
        """Whether there is anything to draw."""
        return bool(self.flushes) or self.engine.steps < self.goal

    def taking(self, points: Points, owners: Hashes | None = None) -> Self:
        people = self.people
        if people is not None:
            people, points = people.capping(points, owners)
        return type(self)(self.key, self.engine, self.intake.plus(points), self.flushes, people)

    def flushing(self) -> Self:
        return evolve(self, flushes=(*self.flushes, self.steps))

    def in_passes(self) -> Self:
        """For a run that has `fit`'s rows and has drawn nothing: pass over them, if it can.

        A flush marks where they end, so rows that are taken between two passes wait for the last.
        """
        engine = self.engine
        if engine.steps or self.flushes or not self.steps:
            raise ValueError("passes need rows, and must come before anything else is drawn")
        if isinstance(engine, Epochs) and (shares := engine.rules.pass_shares(self.steps)):
            return evolve(self.flushing(), engine=planned(engine, shares))
        return self

    def drawing(self) -> tuple[Self, tuple[Release, ...]]:
        """One piece of what is due."""
        engine, gate, flushes = self.engine, self.key.gate, self.flushes
        rows = self.intake.between(engine.steps, self.goal)
        releases: Sequence[Release]
        if isinstance(engine, Epochs) and engine.is_in_passes:
            engine, releases = pass_over(engine, rows, gate)
        elif len(rows):
            engine, releases = engine.advance(rows, gate)
        else:
            (engine, releases), flushes = engine.flush(gate), flushes[1:]
        intake = self.intake.forgetting(engine.steps, engine.round_around)
        return type(self)(self.key, engine, intake, flushes, self.people), tuple(releases)

    def under(self, layout: Layout) -> Self:
        """The one way in from the public room."""
        if not isinstance(self.engine, Epochs) or self.engine.epoch is not None:
            raise ValueError("a layout can change only between epochs")
        return evolve(self, engine=evolve(self.engine, layout=layout))
