"""Lemma 10, the accuracy of Algorithm 2, and the deterministic step at the heart of its proof.

`releases[t]` holds the centers that step adds. The first includes R₀ = {0} (erratum 1).
"""

import math
from typing import Any

import numpy as np
from attrs import field, frozen
from attrs.validators import ge, gt

from dpstream_spec import constants
from dpstream_spec.approximation import PrefixApproximation, arrival_distances
from dpstream_spec.counting import CountIsAccurate
from dpstream_spec.coverage import DenseBallsAreCovered
from dpstream_spec.domain import (
    INPUT,
    OUTPUT,
    Floats,
    Weighted,
    failing_malformed,
    from_one,
    present,
)
from dpstream_spec.least_cost import optimum
from dpstream_spec.verdicts import Verdict, at_every_step, at_most, besides, implies, vacuous

SAMPLES_TO_COVER = 3
"""A ring is covered once it has this many times τ samples."""


@frozen
class SketchIsAccurate:
    """Lemma 10. `threshold` is τ, `calls` is Ψ, `estimate` guesses opt, and `blow_up` is Υ.

    If the subroutines meet `counter` and `dense_ball`, then `check` does not fail, with
    probability at least `SUCCESS` over the coins. The size bound always holds.
    """

    SUCCESS = 3 / 4

    horizon: int = field(validator=from_one)
    k: int = field(validator=from_one)
    p: float = field(validator=ge(1))
    threshold: int = field(validator=from_one)
    calls: int = field(validator=from_one)
    estimate: float = field(validator=gt(0))
    blow_up: float = field(validator=ge(0), default=4)

    @property
    def rings(self) -> int:
        return constants.ring_count(self.horizon, self.estimate, self.p)

    @property
    def least_radius(self) -> float:
        return constants.least_radius(self.horizon, self.estimate, self.p)

    @property
    def counter(self) -> CountIsAccurate:
        return CountIsAccurate(self.threshold / 2)

    @property
    def dense_ball(self) -> DenseBallsAreCovered:
        return DenseBallsAreCovered(self.threshold, self.least_radius)

    @property
    def on_average(self) -> PrefixApproximation:
        """The bound on the expected cost, up to the first time that S overflows."""
        alpha = constants.expected_prefix_cost(1, 0, 0, self.p)
        beta = constants.expected_prefix_cost(0, self.estimate, self._tau_k_l, self.p)
        return PrefixApproximation(self.k, self.p, alpha, beta)

    @property
    def conclusion(self) -> PrefixApproximation:
        return self.on_average.times(constants.MARKOV_FACTOR)

    def calls_needed(self, opt: float) -> float:
        scale = constants.capacity_constant(self.p) * self.k * self.rings
        return float(scale * (1 + opt / self.estimate))

    def chance(self, distance: Floats) -> Floats:
        """λ, at this distance from the centers released before the step."""
        return np.minimum(1, self._tau_k_l / self.estimate * distance**self.p)

    @failing_malformed
    def check(self, stream: Any, releases: Any) -> Verdict:
        rows = INPUT.stream(stream, self.horizon)
        parts = OUTPUT.releases("the release", releases, rows)
        size = math.ceil(sum(part.total for part in parts))
        few = at_most("the number of centers", size, 1 + self.calls**2 * self.blow_up)
        needed = optimum(Weighted.of(rows), self.k, self.p).through(self.calls_needed)
        room = at_most("the Ψ needed", needed, self.calls)
        return besides(implies(room, lambda: self.conclusion.check(rows, parts)), few)

    @failing_malformed
    def check_rings(self, stream: Any, kept: Any, releases: Any, center: Any) -> Verdict:
        """Always, about any `center`: after 3τ samples in or inside a ring, its points are close.

        `kept[t]` says whether that step's point joined S. The slack is a share of the bound.
        """
        rows = INPUT.stream(stream, self.horizon)
        joined = OUTPUT.bits("the kept bits", kept, len(rows))
        parts = OUTPUT.releases("the release", releases, rows)
        gaps = arrival_distances(rows, [rows[:0], *parts][: len(rows)])
        radii = np.linalg.norm(rows - INPUT.points("the center", [center], rows.shape[1]), axis=1)
        return self.rings_verdict(np.where(present(rows), radii, np.nan), joined, gaps)

    def rings_verdict(self, radii: Floats, kept: Floats, gaps: Floats) -> Verdict:
        """From distances alone, to the center (NaN for ⊥) and to earlier releases: any metric."""
        outer, inner = constants.ring_factors()
        rings = np.ceil(np.log2(np.maximum(radii / self.least_radius, 2)))

        def at_step(t: int) -> Verdict:
            if kept[:t] @ (rings[:t] <= rings[t]) < SAMPLES_TO_COVER * self.threshold:
                return vacuous("no point arrived in a covered ring")
            bound = inner * self.least_radius if rings[t] == 1 else outer * radii[t]
            return at_most("distance ÷ bound", gaps[t] / bound, 1, trivial=1 / bound)

        return at_every_step(map(at_step, range(len(radii))))

    @property
    def _tau_k_l(self) -> int:
        return self.threshold * self.k * self.rings
