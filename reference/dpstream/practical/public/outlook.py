"""The practical mechanism's public state, and how each close updates it."""

import math
from typing import Self

import numpy as np
from attrs import evolve, field, frozen

from dpstream.arrays import frozen_floats
from dpstream.boundary.clusterer import Emission
from dpstream.geometry import Points, WeightedSet
from dpstream.practical.boundary.close import Close
from dpstream.practical.boundary.layout import Layout
from dpstream.practical.boundary.rules import Rules
from dpstream.practical.boundary.shape import Shape
from dpstream.practical.public import estimates, guesses, planning, solver
from dpstream.practical.public.clumps import Clumps
from dpstream.practical.public.swaps import SteadyCenters

_ZOOM = 2
"""The cells are still closing in on the data while a close cuts the blur by this factor."""
_TRIES = 5
_LAST_PASSES, _LAST_TRIES = 3, 16


@frozen(eq=False)
class Outlook:
    clumps: Clumps
    """A bounded summary of the semi-coreset."""
    fresh: Points = field(converter=frozen_floats)
    """The best centers found for it, at most k."""
    published: SteadyCenters
    layout: Layout
    shape: Shape
    """What the layout expects of the clusters."""

    @classmethod
    def start(cls, rules: Rules) -> Self:
        nothing = Clumps.empty(len(rules.half_widths))
        layout = Layout.holding_everything(rules.half_widths)
        return cls(nothing, nothing.points, SteadyCenters.start(rules), layout, rules.box_shape)

    def seeing(self, close: Close, rules: Rules) -> tuple[Self, Emission]:
        if close.shares:
            return self._after_a_pass(close, rules)
        found, weights = estimates.from_cells(close.cells, self.layout, self.shape, rules)
        if len(close.boxes):
            cost = self.clumps.cost(self.fresh, rules.p) if len(self.clumps) else math.inf
            leaves = estimates.from_leaves(close, self.layout, cost, self.shape, rules)
            found, weights = found + leaves, np.concatenate([weights, leaves.weights])
        after = self._with(found, close, rules) if len(found) else self
        points = WeightedSet(found.points, weights)
        return after, Emission(close.step, points, after.published.centers)

    def _after_a_pass(self, close: Close, rules: Rules) -> tuple[Self, Emission]:
        """Each pass tells of the same rows, so only the last one's points are published."""
        laws = evolve(rules.for_a_pass(close.shares[0]), base_level=rules.base_level)
        forgetful = evolve(self, clumps=Clumps.empty(len(rules.half_widths)))
        after, emission = forgetful.seeing(evolve(close, shares=()), laws)
        if close.shares[1:]:
            nothing = WeightedSet.empty(len(rules.half_widths))
            return evolve(after, published=self.published), Emission(close.step, nothing)
        return after, emission

    def at_its_best(self, rules: Rules, step: int) -> Self:
        """With the best centers that a longer search finds, whatever their changes cost."""
        if len(self.clumps) == 0:
            return self
        rng, fresh = np.random.default_rng(0), self.fresh
        summary = guesses.with_tail(self.clumps, rules)
        for _ in range(_LAST_PASSES):
            fresh = solver.solve(summary, rules.k, rules.p, rng, fresh, _LAST_TRIES)
        return evolve(
            self, fresh=fresh, published=self.published.at_their_best(fresh, summary, rules, step)
        )

    def _with(self, found: Clumps, close: Close, rules: Rules) -> Self:
        rng = np.random.default_rng(close.seed.tolist())
        size = min(48 * rules.k, 1024 + 8 * rules.k) + 64
        clumps = self.clumps.refined_by(found, self.fresh).compressed(size, self.published.centers)
        summary = guesses.with_tail(clumps, rules)
        fresh = solver.solve(summary, rules.k, rules.p, rng, self.fresh, _TRIES)
        published = self.published.following(fresh, summary, rules, close.step)
        shape = guesses.cluster_shape(clumps, clumps.mean_square(fresh), rules)
        is_zooming = len(self.clumps) == 0 or _ZOOM * clumps.mean_spread < self.clumps.mean_spread
        layout = planning.next_layout(
            self.layout, close, found, clumps, fresh, shape, rules, rng, is_zooming
        )
        return type(self)(clumps, fresh, published, layout, shape)
