"""The practical profile's secret half: route each point, test the trigger, and close on a yes.

All that is secret is in `Epoch`, and a close forgets it. So each point pays for its own epoch's
trigger and for one release, and no horizon is needed. spec/practical.md has the proof.
"""

from typing import Self

import numpy as np
from attrs import evolve, field, frozen

from dpstream.arrays import Bools, Floats, Ints, frozen_floats, frozen_ints
from dpstream.boundary.layout import Layout
from dpstream.boundary.release import Boxes, Close
from dpstream.boundary.rules import UNIT, Rules
from dpstream.budget import Budget
from dpstream.dense_balls.tree import TreeDenseBall
from dpstream.geometry import Point, Points, WeightedSet
from dpstream.noise import Gate, Gaussian, Label, Laplace, Threshold
from dpstream.secret import batch_routing, routing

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
class Epochs:
    """Each method returns the successor, and the close that it made, if any."""

    rules: Rules
    layout: Layout
    epoch: Epoch | None = None
    """None from a close until the next step."""
    steps: int = 0

    @property
    def budget(self) -> Budget:
        return self.rules.budget

    def round_around(self, step: int) -> tuple[int, int]:
        return self.rules.round_around(step)

    def step(self, point: Point | None, gate: Gate) -> tuple[Self, list[Close]]:
        """The plain step, which `advance` must equal."""
        layout, epoch, now = self.layout, self._open(gate), self.steps + 1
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
        closes = self._triggers(epoch.threshold, epoch.pressure, now, gate)
        return after.flush(gate) if closes else (after, [])

    def advance(self, points: Points, gate: Gate) -> tuple[Self, list[Close]]:
        """Some of the rows, and none past a close: the next epoch needs its layout first.

        They are routed at once, but the gate is asked round by round, as the plain steps do.
        """
        # Routes past a close are thrown away, so look only about an epoch ahead.
        points = points[: min(self.steps // 4 + 256, _LOOK_AHEAD)]
        routes = batch_routing.Routes.of(points, self.layout, self.rules)
        epoch, held, pressure, done, closes = self._open(gate), [], 0, 0, False
        while done < len(points) and not closes:
            stop = min(self.round_around(self.steps + done + 1)[1] - self.steps, len(points))
            held.append(self._holds(routes.chances[done:stop], self.steps + done + 1, gate))
            pressure, done = pressure + int(routes.terms[done:stop].sum()), stop
            closes = self._triggers(
                epoch.threshold, epoch.pressure + pressure, self.steps + done, gate
            )
        rows = np.concatenate(held).nonzero()[0]
        epoch = epoch.plus(pressure, routes.totals(done, rows), points[rows])
        after = type(self)(self.rules, self.layout, epoch, self.steps + done)
        return after.flush(gate) if closes else (after, [])

    def flush(self, gate: Gate) -> tuple[Self, list[Close]]:
        """Close the epoch, if one is open."""
        if (epoch := self.epoch) is None:
            return self, []
        rules, label = self.rules, Label(self.steps, ("close",))
        cells = _noisy(gate, label.child("cells"), epoch.totals, rules.cell_noise)
        tree = TreeDenseBall(rules.tree.half_widths, rules.tree.rule, rules.tree.max_depth)
        grown = tree.leaves(WeightedSet.of(epoch.held), gate, label.child("tree"))
        boxes = Boxes.around(grown.centers, grown.half_widths)
        exact = batch_routing.leaf_totals(epoch.held, grown.of_point, boxes, rules.norm)
        leaves = _noisy(gate, label.child("leaves"), exact, rules.leaf_noise)
        seed = gate.public_integers(label.child("solver"), 2**32, 4)
        return evolve(self, epoch=None), [Close(self.steps, cells, boxes, leaves, seed)]

    def _open(self, gate: Gate) -> Epoch:
        if self.epoch is not None:
            return self.epoch
        threshold = gate.threshold(Label(self.steps + 1, ("threshold",)), self.rules.trigger)
        totals = np.zeros((*self.layout.radii.shape, 2 + self.layout.dimension))
        return Epoch(threshold, 0, totals, self.layout.centers[:0])

    def _holds(self, chances: Floats, step: int, gate: Gate) -> Bools:
        """The coins from `step` on. Each round has a row of uniforms, one per step."""
        first = self.round_around(step)[0]
        return gate.coins(Label(first, ("hold",)), chances, step - first)

    def _triggers(self, threshold: Threshold, pressure: int, step: int, gate: Gate) -> bool:
        if step != self.round_around(step)[1]:
            return False
        level = UNIT * self.rules.level(threshold.label.step)
        return gate.reaches(Label(step, ("trigger",)), threshold, pressure, level)


def _noisy(gate: Gate, label: Label, totals: Ints, law: Laplace | Gaussian) -> Ints:
    if isinstance(law, Laplace):
        return gate.laplace(label, totals, law)
    return gate.gaussian(label, totals, law)
