"""The public half's state, and what a close does to it: read, sum up, solve, publish and plan."""

import math
from typing import Self

import numpy as np
from attrs import evolve, field, frozen

from dpstream.arrays import frozen_floats
from dpstream.boundary.clusterer import Emission
from dpstream.geometry import Points, WeightedSet
from dpstream.practical.boundary import tuning
from dpstream.practical.boundary.close import Close
from dpstream.practical.boundary.layout import NEAR_CELLS, NEVER, Layout
from dpstream.practical.boundary.rules import Rules
from dpstream.practical.boundary.shape import Shape
from dpstream.practical.public import evidence, guesses, planning, reading, solver, summary
from dpstream.practical.public.clumps import Clumps
from dpstream.practical.public.evidence import Expected, Findings
from dpstream.practical.public.reading import Unread
from dpstream.practical.public.swaps import SteadyCenters

_NONE_UNREAD = Unread()
_LAST_TRIES = 24
"""A limit on time: at the end of `fit`, no later close can make up for a short search."""


@frozen(eq=False)
class Outlook:
    clumps: Clumps
    """The summary."""
    fresh: Points = field(converter=frozen_floats)
    """The best centers found for it, at most k."""
    published: SteadyCenters
    layout: Layout
    shape: Shape
    """What the layout expects of the clusters."""
    unread: Unread = _NONE_UNREAD
    unplaced: float = 0
    """The rows that were read, less the summary's weight: those in cells too faint to place."""
    full_cell: float = 1
    """The rows that a cell needed, under the noise of the last reading."""

    @classmethod
    def start(cls, rules: Rules) -> Self:
        nothing = Clumps.empty(len(rules.half_widths))
        layout = planning.first_layout(rules)
        return cls(nothing, nothing.points, SteadyCenters.start(rules), layout, rules.box_shape)

    def seeing(self, close: Close, rules: Rules) -> tuple[Self, Emission]:
        after, found = (self._after_a_pass if close.shares else self._after_an_epoch)(close, rules)
        if found is None:
            return after, Emission(close.step, WeightedSet.empty(self.layout.dimension))
        return after, Emission(close.step, found.points, after.published.centers)

    def at_its_best(self, rules: Rules, step: int) -> Self:
        """With the best centers that a longer search finds, as far as the allowance goes."""
        if len(self.clumps) == 0:
            return self
        rng, clumps = np.random.default_rng(0), guesses.with_tail(self.clumps, rules)
        fresh = solver.solve(clumps, rules.k, rules.p, rng, self.fresh, _LAST_TRIES)
        published = self.published.at_their_best(fresh, clumps, rules, step)
        return evolve(self, fresh=fresh, published=published)

    def all_rows(self, step: int) -> Clumps:
        """The summary without its doubtful clumps, weighing all the rows that were counted."""
        rows = self.clumps.total + self.unplaced + self.unread.rows
        return self.clumps.weighty(1).weighing(min(max(rows, 0), step))

    def _after_an_epoch(self, close: Close, rules: Rules) -> tuple[Self, Findings | None]:
        unread, found = reading.read(self.unread, close, self._expected(rules))
        if found is None:
            return evolve(self, unread=unread), None
        if len(found.clumps) == 0:
            # Sure enough to emit, but so far out that it gets no weight.
            return evolve(self, unread=Unread(close.step)), found
        clumps = summary.sharpened(self.clumps, found.clumps)
        size = tuning.SUMMARY * max(rules.k, NEAR_CELLS)
        clumps = summary.compressed(clumps, size, self.published.centers)
        unplaced = self.unplaced + found.rows - found.clumps.total
        return self._with(clumps, found.clumps, unplaced, close, rules, unread.noise), found

    def _after_a_pass(self, close: Close, rules: Rules) -> tuple[Self, Findings | None]:
        """A pass shows all the rows again, so it replaces the summary. Only the last is emitted."""
        expected = self._expected(rules.for_a_pass(close.shares[0]))
        found = evidence.from_cells(close.cells, 1, close.step, expected)
        found = found.plus(evidence.from_leaves(close, expected))
        if len(found.points) == 0 or len(found.clumps) == 0:
            # It showed nothing, so the pass before it stands.
            found = Findings(self.clumps, found.points, self.clumps.total)
        if len(clumps := found.clumps) == 0:
            return evolve(self, unread=Unread(close.step)), None
        noise = expected.rules.cell_noise.deviation / rules.cell_noise.deviation
        after = self._with(clumps, clumps, found.rows - clumps.total, close, rules, noise)
        return after, None if close.shares[1:] else found

    def _expected(self, rules: Rules) -> Expected:
        cost = self.clumps.cost(self.fresh, rules.p) if len(self.clumps) else math.inf
        return Expected(rules, self.layout, self.shape, cost)

    def _with(
        self,
        clumps: Clumps,
        latest: Clumps,
        unplaced: float,
        close: Close,
        rules: Rules,
        noise: float,
    ) -> Self:
        """Solve, publish and plan for a new summary. `noise` is the reading's, over one close's."""
        rng, hedged = np.random.default_rng(close.seed.tolist()), guesses.with_tail(clumps, rules)
        fresh = solver.solve(hedged, rules.k, rules.p, rng, self.fresh, tuning.TRIES)
        shape, published = guesses.cluster_shape(clumps, fresh, rules), self.published
        full_cell = rules.full_cell(shape) * noise
        forecast = planning.Forecast(clumps, latest, shape, full_cell, rules.level(close.step))
        if close.shares[1:]:
            forecast = forecast._replace(
                full_cell=rules.for_a_pass(close.shares[1]).full_cell(shape)
            )
        else:
            published = published.following(fresh, hedged, rules, close.step, shape.breadth)
            before = clumps if close.shares else self.clumps
            forecast = forecast.for_an_epoch(before, rules.k)
        regions = self.layout.regions
        are_empty = close.shares or self.layout.held_from.min() == NEVER
        emptied = np.arange(len(regions)) if are_empty else close.regions
        layout = planning.next_layout(forecast, fresh, regions, emptied, rules, rng)
        unread = Unread(close.step)
        return type(self)(clumps, fresh, published, layout, shape, unread, unplaced, full_cell)
