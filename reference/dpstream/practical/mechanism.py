"""The practical mechanism: route each point, test the trigger each round, close an epoch on a yes.

All that is secret is in `Epoch`, and a close forgets it. So each point pays for its own epoch's
trigger and for one release, and no horizon is needed.
"""

from typing import Self

import numpy as np
from attrs import evolve, field, frozen

from dpstream.arrays import Bools, Floats, Ints, frozen_floats, frozen_ints
from dpstream.budget import Budget
from dpstream.geometry import LATTICE, Point, Points, WeightedSet
from dpstream.noise import Gate, Gaussian, Label, Laplace, Threshold, public_generator
from dpstream.practical import batch_routing, estimates, routing
from dpstream.practical.outlook import Outlook
from dpstream.practical.rules import UNIT, Rules
from dpstream.protocols import Emission

__all__ = ["Practical"]

_LOOK_AHEAD = 4096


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
        layout, epoch, now = self.outlook.layout, self._open(gate), self.steps + 1
        if point is None:
            # The coin is still asked for, so that the requests do not show the ⊥.
            self._holds(np.zeros(1), now, gate)
        else:
            center, cell, chance, term = routing.route(point, layout, self.rules)
            totals, held = np.zeros_like(epoch.totals), self._holds(np.array([chance]), now, gate)
            if not held[0]:
                offset, radius = point - layout.centers[center], layout.radii[center, cell]
                totals[center, cell] = routing.entry(offset, radius, self.rules.norm)
            epoch = epoch.plus(term, totals, point[None][held])
        after = evolve(self, epoch=epoch, steps=now)
        if not self._triggers(epoch.threshold, epoch.pressure, now, gate):
            return after, WeightedSet.empty(layout.dimension)
        after, (emission,) = after._closed(epoch, gate)
        return after, emission.points

    def advance(self, points: Points, gate: Gate) -> tuple[Self, list[Emission]]:
        """One step per row. There is one emission for each close."""
        state, emissions = self, []
        while (done := state.steps - self.steps) < len(points):
            # Routes past a close are thrown away, so look only about an epoch ahead.
            ahead = min(state.steps // 4 + 256, _LOOK_AHEAD)
            state, closed = state._until_close(points[done : done + ahead], gate)
            emissions += closed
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

    def _until_close(self, points: Points, gate: Gate) -> tuple[Self, list[Emission]]:
        """Route all the rows at once, but ask the gate round by round, as the plain steps do."""
        routes = batch_routing.Routes.of(points, self.outlook.layout, self.rules)
        epoch, held, pressure, done, closes = self._open(gate), [], 0, 0, False
        while done < len(points) and not closes:
            stop = min(self.round_end(self.steps + done + 1) - self.steps, len(points))
            held.append(self._holds(routes.chances[done:stop], self.steps + done + 1, gate))
            pressure, done = pressure + int(routes.terms[done:stop].sum()), stop
            closes = self._triggers(
                epoch.threshold, epoch.pressure + pressure, self.steps + done, gate
            )
        rows = np.concatenate(held).nonzero()[0]
        epoch = epoch.plus(pressure, routes.totals(done, rows), points[rows])
        after = type(self)(self.rules, self.outlook, epoch, self.steps + done)
        return after._closed(epoch, gate) if closes else (after, [])

    def _holds(self, chances: Floats, step: int, gate: Gate) -> Bools:
        """The coins from `step` on. Each round has a row of uniforms, one per step."""
        first = self.rules.round_around(step)[0]
        return gate.coins(Label(first, ("hold",)), chances, step - first)

    def _triggers(self, threshold: Threshold, pressure: int, step: int, gate: Gate) -> bool:
        if step != self.round_end(step):
            return False
        level = UNIT * self.rules.level(threshold.label.step)
        return gate.reaches(Label(step, ("trigger",)), threshold, pressure, level)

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
