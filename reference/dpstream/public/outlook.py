"""The practical mechanism's public state, and how each close updates it."""

from typing import Self

import numpy as np
from attrs import field, frozen

from dpstream.arrays import frozen_floats
from dpstream.boundary.clusterer import Emission
from dpstream.boundary.layout import Layout
from dpstream.boundary.release import Close
from dpstream.boundary.rules import Rules
from dpstream.geometry import Points, WeightedSet
from dpstream.public import estimates, planning, solver
from dpstream.public.clumps import Clumps
from dpstream.public.swaps import SteadyCenters

_RESTARTS = 10
_CALM = 1.2


@frozen(eq=False)
class Outlook:
    clumps: Clumps
    """A bounded summary of the semi-coreset."""
    fresh: Points = field(converter=frozen_floats)
    """The best centers found for it, at most k."""
    published: SteadyCenters
    layout: Layout

    @classmethod
    def start(cls, rules: Rules) -> Self:
        nothing = Clumps.empty(len(rules.half_widths))
        layout = Layout.holding_everything(len(rules.half_widths))
        return cls(nothing, nothing.points, SteadyCenters.start(rules), layout)

    def seeing(self, close: Close, rules: Rules) -> tuple[Self, Emission]:
        found = estimates.from_cells(close.cells, self.layout, rules)
        found += estimates.from_leaves(close.leaves, close.boxes, rules)
        after = self._with(found, rules, close.step, np.random.default_rng(close.seed.tolist()))
        points = WeightedSet(found.points, found.weights)
        return after, Emission(close.step, points, after.published.centers)

    def _with(self, found: Clumps, rules: Rules, step: int, rng: np.random.Generator) -> Self:
        if len(found) == 0:
            return self
        size = min(48 * rules.k, 1024 + 8 * rules.k) + 64
        clumps = self.clumps.refined_by(found, self.fresh).compressed(size, self.published.centers)
        # While new points cost about what old ones did, the old solution is a good start.
        calm = len(self.clumps) and found.mean_square(self.fresh) < _CALM * self.clumps.mean_square(
            self.fresh
        )
        fresh = solver.solve(clumps, rules.k, rules.p, rng, self.fresh, 1 if calm else _RESTARTS)
        published = self.published.following(fresh, clumps, rules, step)
        layout = planning.next_layout(clumps, fresh, found, rules, step, rng)
        return type(self)(clumps, fresh, published, layout)
