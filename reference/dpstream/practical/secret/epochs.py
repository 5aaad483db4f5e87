"""The practical profile's secret half: route each point, test the trigger, and close on a yes.

All that is secret is in `Epoch`, which a close forgets, and in `Pools`, where held points wait for
their release. So each point pays once, and no horizon is needed. spec/practical.md has the proof.
"""

from fractions import Fraction
from typing import Self

import numpy as np
from attrs import evolve, field, frozen

from dpstream.arrays import Ints, frozen_ints, frozen_view
from dpstream.budget import Budget
from dpstream.dense_balls import tree
from dpstream.geometry import Point, Points, WeightedSet
from dpstream.noise import Gate, Gaussian, Label, Laplace, Threshold
from dpstream.practical.boundary.boxes import Boxes
from dpstream.practical.boundary.close import Close
from dpstream.practical.boundary.layout import Layout
from dpstream.practical.boundary.rules import UNIT, Rules
from dpstream.practical.secret import batch_routing, routing
from dpstream.practical.secret.pools import Pools

_LOOK_AHEAD = 8192


@frozen(eq=False, repr=False)
class Epoch:
    threshold: Threshold
    pressure: int
    """The sum of the trigger terms."""
    totals: Ints = field(converter=frozen_ints)
    """Per center and cell, the sum of the entries."""
    held: Points = field(converter=frozen_view)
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
    pools: Pools | None = None
    """None until the first close."""
    shares: tuple[Fraction, ...] = ()
    """Of the passes that take the first steps, if any do. Only `passes.planned` sets them."""
    passed: int = 0
    """How many of those have been made."""

    @property
    def budget(self) -> Budget:
        return self.rules.budget_with(self.shares)

    @property
    def is_in_passes(self) -> bool:
        return self.passed < len(self.shares)

    def round_around(self, step: int) -> tuple[int, int]:
        return self.rules.round_around(step)

    def step(self, point: Point | None, gate: Gate) -> tuple[Self, list[Close]]:
        """The plain step, which `advance` must equal."""
        layout, epoch, now = self.layout, self._open(gate), self.steps + 1
        if point is not None:
            center, cell, is_held, term = routing.route(point, layout, self.rules)
            totals = np.zeros_like(epoch.totals)
            if not is_held:
                offset, radius = point - layout.centers[center], layout.radii[center, cell]
                totals[center, cell] = routing.entry(offset, radius, self.rules.norm)
            epoch = epoch.plus(term, totals, point[None][[is_held]])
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
        epoch, pressure, done, closes = self._open(gate), 0, 0, False
        while done < len(points) and not closes:
            stop = min(self.round_around(self.steps + done + 1)[1] - self.steps, len(points))
            pressure, done = pressure + int(routes.terms[done:stop].sum()), stop
            closes = self._triggers(
                epoch.threshold, epoch.pressure + pressure, self.steps + done, gate
            )
        epoch = epoch.plus(pressure, routes.totals(done), points[routes.held[routes.held < done]])
        after = evolve(self, epoch=epoch, steps=self.steps + done)
        return after.flush(gate) if closes else (after, [])

    def flush(self, gate: Gate) -> tuple[Self, list[Close]]:
        """Close the epoch, if one is open."""
        if (epoch := self.epoch) is None:
            return self, []
        close, pools = self.closing(epoch.totals, epoch.held, gate, Label(self.steps, ("close",)))
        return evolve(self, epoch=None, pools=pools), [close]

    def closing(self, totals: Ints, held: Points, gate: Gate, label: Label) -> tuple[Close, Pools]:
        """Release the cells, and the leaves of the pools that are ripe. The other pools wait."""
        rules, regions = self.rules, self.layout.regions
        cells = _noisy(gate, label.child("cells"), totals, rules.cell_noise)
        pools = (self.pools or Pools.empty(self.layout.dimension)).joined(held, regions)
        pools, ripe = pools.tested(rules, gate, label.child("pool"))
        roots = regions.corners[ripe.regions]
        sample = WeightedSet(ripe.points, np.ones(len(ripe.points)))
        grown = tree.grow(rules.tree, roots, sample, ripe.of_point, gate, label.child("tree"))
        boxes = Boxes.around(grown.centers, grown.half_widths)
        exact = batch_routing.leaf_totals(ripe.points, grown.of_point, boxes, rules.norm)
        leaves = _noisy(gate, label.child("leaves"), exact, rules.leaf_noise)
        seed = gate.public_integers(label.child("solver"), 2**32, 4)
        return Close(self.steps, cells, boxes, ripe.regions[grown.roots], leaves, seed), pools

    def _open(self, gate: Gate) -> Epoch:
        if self.epoch is not None:
            return self.epoch
        if self.is_in_passes:
            raise ValueError("no step can come between passes: its row would be paid for twice")
        threshold = gate.threshold(Label(self.steps + 1, ("threshold",)), self.rules.trigger)
        totals = np.zeros((*self.layout.radii.shape, 2 + self.layout.dimension))
        return Epoch(threshold, 0, totals, self.layout.centers[:0])

    def _triggers(self, threshold: Threshold, pressure: int, step: int, gate: Gate) -> bool:
        if step != self.round_around(step)[1]:
            return False
        level = UNIT * self.rules.level(threshold.label.step)
        return gate.reaches(Label(step, ("trigger",)), threshold, pressure, level)


def _noisy(gate: Gate, label: Label, totals: Ints, law: Laplace | Gaussian) -> Ints:
    if isinstance(law, Laplace):
        return gate.laplace(label, totals, law)
    return gate.gaussian(label, totals, law)
