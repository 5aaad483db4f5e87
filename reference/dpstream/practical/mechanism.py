"""The practical mechanism: route each point, test the trigger each round, close an epoch on a yes.

All that is secret is in `Epoch`, and a close forgets it. So each point pays for its own epoch's
trigger and for one release, and no horizon is needed.
"""

from typing import Self

import numpy as np
from attrs import evolve, field, frozen

from dpstream.arrays import Ints, frozen_floats, frozen_ints
from dpstream.budget import Budget
from dpstream.geometry import LATTICE, Point, Points, WeightedSet
from dpstream.noise import Gate, Gaussian, Label, Laplace, Threshold, public_generator
from dpstream.practical import batch_routing, estimates, routing
from dpstream.practical.outlook import Outlook
from dpstream.practical.rules import UNIT, Rules
from dpstream.protocols import Emission

__all__ = ["Practical"]


@frozen(eq=False, repr=False)
class Epoch:
    threshold: Threshold
    pressure: int
    """The sum of the trigger terms."""
    totals: Ints = field(converter=frozen_ints)
    """Per center and cell, the sum of the entries."""
    held: Points = field(converter=frozen_floats)
    """Never capped: a cap would let one point displace another."""

    def plus(self, pressure: int, totals: Ints, held: Points) -> "Epoch":
        held = np.concatenate([self.held, held])
        return Epoch(self.threshold, self.pressure + pressure, self.totals + totals, held)


@frozen(eq=False)
class Practical:
    rules: Rules
    outlook: Outlook
    """A function of earlier releases and public coins."""
    epoch: Epoch | None = None
    """None from a close until the next step."""
    steps: int = 0

    @classmethod
    def start(cls, rules: Rules) -> Self:
        return cls(rules, Outlook.start(rules))

    @property
    def budget(self) -> Budget:
        return self.rules.budget

    @property
    def centers(self) -> Points:
        return self.outlook.published.centers

    def step(self, point: Point | None, gate: Gate) -> tuple[Self, WeightedSet]:
        """The plain step, which `advance` must equal."""
        layout, epoch = self.outlook.layout, self._open(gate)
        route = None if point is None else routing.route(point, layout, self.rules)
        coins, index = self._next_coin()
        (holds,) = gate.coins(coins, np.array([route.hold_chance if route else 0.0]), index)
        if point is not None and route is not None:
            totals = np.zeros_like(epoch.totals)
            if not holds:
                offset, radius = point - layout.centers[route.center], layout.radii[route[:2]]
                totals[route[:2]] = routing.entry(offset, radius, self.rules.norm)
            epoch = epoch.plus(route.trigger_term, totals, point[None][: int(holds)])
        after, emissions = self._tested(epoch, self.steps + 1, gate)
        return after, emissions[0].points if emissions else WeightedSet.empty(layout.dimension)

    def advance(self, points: Points, gate: Gate) -> tuple[Self, list[Emission]]:
        """One step per row, a round at a time. There is one emission for each close."""
        state, emissions = self, []
        while len(points):
            count = min(state.round_end(state.steps + 1) - state.steps, len(points))
            epoch, layout = state._open(gate), state.outlook.layout
            sums = batch_routing.route_all(
                points[:count], layout, state.rules, gate, *state._next_coin()
            )
            state, closed = state._tested(epoch.plus(*sums), state.steps + count, gate)
            emissions += closed
            points = points[count:]
        return state, emissions

    def flush(self, gate: Gate) -> tuple[Self, list[Emission]]:
        return (self, []) if self.epoch is None else self._closed(self.epoch, gate)

    def round_end(self, step: int) -> int:
        return self.rules.round_around(step)[1]

    def _open(self, gate: Gate) -> Epoch:
        if self.epoch is not None:
            return self.epoch
        layout = self.outlook.layout
        threshold = gate.threshold(Label(self.steps + 1, ("threshold",)), self.rules.trigger)
        totals = np.zeros((*layout.radii.shape, 2 + layout.dimension))
        return Epoch(threshold, 0, totals, layout.centers[:0])

    def _next_coin(self) -> tuple[Label, int]:
        """Each round has a row of uniforms, one per step."""
        first = self.rules.round_around(self.steps + 1)[0]
        return Label(first, ("hold",)), self.steps + 1 - first

    def _tested(self, epoch: Epoch, step: int, gate: Gate) -> tuple[Self, list[Emission]]:
        after = type(self)(self.rules, self.outlook, epoch, step)
        if step == self.round_end(step):
            level = UNIT * self.rules.level(epoch.threshold.label.step)
            if gate.reaches(Label(step, ("trigger",)), epoch.threshold, epoch.pressure, level):
                return after._closed(epoch, gate)
        return after, []

    def _closed(self, epoch: Epoch, gate: Gate) -> tuple[Self, list[Emission]]:
        rules, label = self.rules, Label(self.steps, ("close",))
        cells = _noisy(gate, label.child("cells"), epoch.totals, rules.cell_noise)
        tree = rules.tree.leaves(WeightedSet.of(epoch.held), gate, label.child("tree"))
        radii = np.linalg.norm(tree.half_widths + 1 / LATTICE, rules.norm, axis=1)
        exact = batch_routing.leaf_totals(
            epoch.held, tree.of_point, tree.centers, radii, rules.norm
        )
        leaves = _noisy(gate, label.child("leaves"), exact, rules.leaf_noise)

        # From here on, only released values are used.
        found = estimates.from_cells(cells, self.outlook.layout, rules)
        found += estimates.from_leaves(leaves, tree.centers, tree.half_widths, radii, rules)
        generator = public_generator(gate, label.child("solver"))
        after = evolve(
            self, epoch=None, outlook=self.outlook.seeing(found, rules, self.steps, generator)
        )
        return after, [
            Emission(self.steps, WeightedSet(found.points, found.weights), after.centers)
        ]


def _noisy(gate: Gate, label: Label, totals: Ints, law: Laplace | Gaussian) -> Ints:
    if isinstance(law, Laplace):
        return gate.laplace(label, totals, law)
    return gate.gaussian(label, totals, law)
