"""Definition 7: every ball that holds τ points has an output near its center.

Let ρ(u) be the least radius at which the ball about u holds τ points. Coverage says that
dist(u, O) / max(r_min, ρ(u)) ≤ 3 at every u in U, data point or not. Both distances are
1-Lipschitz in u, so their values at one point bound the ratio on a whole box around it.
"""

import math
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from attrs import frozen

from dpstream_spec.constants import COVERAGE_FACTOR
from dpstream_spec.domain import (
    INPUT,
    OUTPUT,
    RADIUS,
    Floats,
    Weighted,
    at_least,
    distance_to,
    distances,
    failing_malformed,
    positive,
    projected,
)
from dpstream_spec.verdicts import Verdict, at_most, fails, holds, undecided, vacuous, widened

_PRECISION = 0.25
"""Boxes are split until the ratio is known this well, as well as decided."""
_MOST_DISTANCES = 4_000_000
"""The work allowed for one round of splitting."""


class _Worst(NamedTuple):
    ratio: float
    at: Floats
    ceiling: float
    """No point of U has a larger ratio."""


@frozen
class DenseBallsAreCovered:
    """`threshold` is τ and `least_radius` is r_min. The slack is in units of the factor.

    >>> claim = DenseBallsAreCovered(threshold=2, least_radius=0.01)
    >>> claim.check([[0.3], [0.3]], [[0.31]]).holds
    True
    >>> claim.check([[0.3], [0.3]], [[0.325]]).fails  # at u = 0.29, which is no data point
    True
    """

    threshold: float = positive()
    least_radius: float = positive()
    factor: float = at_least(1, default=COVERAGE_FACTOR)

    @failing_malformed
    def check(self, sample: Any, centers: Any) -> Verdict:
        data = INPUT.multiset("the sample", sample).merged()
        output = OUTPUT.points("the centers", centers, data.dimension)
        if data.total < self.threshold:
            return vacuous("no ball holds τ points")
        worst = self._search(data, output)
        if worst.ratio > widened(self.factor):
            radius = float(self._radii(worst.at[None], data)[0].clip(self.least_radius))
            reason = f"a dense ball is {worst.ratio:.6g} radii from the nearest center"
            return fails(reason, {"center": worst.at.tolist(), "radius": radius})
        if worst.ceiling > widened(self.factor):
            return undecided(f"the factor lies in [{worst.ratio:.6g}, {worst.ceiling:.6g}]")
        if self._search(data, np.zeros((1, data.dimension))).ceiling <= self.factor:
            return vacuous("the origin alone covers every dense ball")
        return holds(self.factor - worst.ceiling)

    def _search(self, data: Weighted, output: Floats) -> _Worst:
        dimension = data.dimension
        worst = self._at_data_points(data, output)
        middles, half_side, settled = np.zeros((1, dimension)), RADIUS, 0.0
        while worst.ratio <= widened(self.factor) and half_side > 1e-13:
            reach = half_side * math.sqrt(dimension)
            middles = middles[np.linalg.norm(middles, axis=1) <= RADIUS + reach]
            # Projecting onto U brings a middle no further from any point of U in its box.
            probes = projected(middles)
            gaps, radii = distance_to(probes, output), self._radii(probes, data)
            ratios = gaps / radii.clip(self.least_radius)
            ceilings = (gaps + reach) / (radii - reach).clip(self.least_radius)
            if ratios.max(initial=0) > worst.ratio:
                worst = worst._replace(ratio=float(ratios.max()), at=probes[ratios.argmax()])
            worst = worst._replace(ceiling=min(worst.ceiling, ceilings.max(initial=settled)))
            room = _MOST_DISTANCES // (2**dimension * (len(data.points) + len(output)))
            split = ceilings > min(widened(self.factor), max(worst.ratio, 1) + _PRECISION)
            if split.sum() > room // 16:
                split = ceilings > widened(self.factor)
            if not 0 < split.sum() <= room:
                break
            settled = ceilings[~split].max(initial=settled)
            half_side /= 2
            corners = np.array(list(product((-half_side, half_side), repeat=dimension)))
            middles = (middles[split, None] + corners).reshape(-1, dimension)
        return worst

    def _at_data_points(self, data: Weighted, output: Floats) -> _Worst:
        """Bounds that work in any dimension.

        If x lies in a dense ball B(u, r), then r ≥ ρ(x)/2 and dist(u, O) ≤ r + dist(x, O). The
        ball holds τ points, so one of them is no worse than the τ-th worst of all.
        """
        gaps, radii = distance_to(data.points, output), self._radii(data.points, data)
        ceilings = 1 + gaps / (radii / 2).clip(self.least_radius)
        ceiling = -_weighted_rank(-ceilings[None], data.weights, self.threshold)[0]
        probes = data.points
        if len(output):
            away = probes - output[distances(probes, output).argmin(axis=1)]
            pushed = probes + away * (self.least_radius / gaps.clip(1e-100))[:, None]
            probes = np.vstack([probes, projected(pushed)])
        ratios = distance_to(probes, output) / self._radii(probes, data).clip(self.least_radius)
        return _Worst(float(ratios.max()), probes[ratios.argmax()], float(ceiling))

    def _radii(self, probes: Floats, data: Weighted) -> Floats:
        """ρ at each probe."""
        blocks = np.array_split(probes, 1 + len(probes) * len(data.points) // _MOST_DISTANCES)
        tables = (distances(block, data.points) for block in blocks)
        return np.concatenate([_weighted_rank(t, data.weights, self.threshold) for t in tables])


@frozen
class DenseBallsAreFew:
    """Definition 7's size blow-up Υ at capacity N: |O| ≤ Υ·N/τ, whatever the noise."""

    threshold: float = positive()
    capacity: float = positive()
    blow_up: float = positive()

    @failing_malformed
    def check(self, sample: Any, centers: Any) -> Verdict:
        data = INPUT.multiset("the sample", sample)
        output = OUTPUT.points("the centers", centers, data.dimension)
        if data.total > self.capacity:
            return vacuous("the sample exceeds the capacity")
        bound = widened(self.blow_up * self.capacity / self.threshold)
        return at_most("the number of centers", len(output), bound)


def _weighted_rank(table: Floats, weights: Floats, rank: float) -> Floats:
    """In each row, the least entry with at least `rank` of the weight at or below it."""
    order = table.argsort(axis=1)
    enough = (np.cumsum(weights[order], axis=1) < rank).sum(axis=1).clip(max=len(weights) - 1)
    rows = np.arange(len(table))
    ranked: Floats = table[rows, order[rows, enough]]
    return ranked
