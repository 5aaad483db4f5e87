"""The largest value, over all u in U, of gap(u) / max(r_min, ρ(u)), by branch and bound.

ρ(u) is the least radius at which the ball about u holds τ points. It is 1-Lipschitz, so with a
Lipschitz gap, the values at one point bound the ratio on a whole box around it.
"""

import math
from collections.abc import Callable
from itertools import product
from typing import NamedTuple, TypeAlias

import numpy as np
from attrs import frozen

from dpstream_spec.domain import RADIUS, Floats, Weighted, distances, projected
from dpstream_spec.verdicts import Verdict, fails, holds, undecided, widened

Gap: TypeAlias = Callable[[Floats], Floats]

_PRECISION = 0.25
"""While it is cheap, boxes are split until the ratio is known this well."""
_MOST_DISTANCES = 4_000_000
"""The work allowed for one round of splitting."""


class _Worst(NamedTuple):
    ratio: float
    at: Floats
    ceiling: float
    """No point of U has a larger ratio."""


@frozen(eq=False)
class BallSearch:
    """`data` must hold at least `threshold` points."""

    data: Weighted
    threshold: float
    least_radius: float
    limit: float

    def verdict(self, what: str, gap: Gap, slope: float, hints: Floats) -> Verdict:
        """Whether the ratio stays within `limit`. `gap` is `slope`-Lipschitz; `hints` lie in U."""
        worst = self._refined(self._from_data(gap, slope, hints), gap, slope)
        if worst.ratio > widened(self.limit):
            radius = max(self.least_radius, float(self._radii(worst.at[None])[0]))
            ball = {"center": worst.at.tolist(), "radius": radius}
            return fails(f"{what} is {worst.ratio:.6g} times the radius of a dense ball", ball)
        if not worst.ceiling <= widened(self.limit):
            return undecided(f"the factor lies in [{worst.ratio:.6g}, {worst.ceiling:.6g}]")
        return holds(self.limit - worst.ceiling)

    def _from_data(self, gap: Gap, slope: float, hints: Floats) -> _Worst:
        """Bounds that work in any dimension.

        If x lies in a dense ball B(u, r), then r ≥ ρ(x)/2 and gap(u) ≤ slope·r + gap(x). The
        ball holds τ points, so one of them is no worse than the τ-th worst of all.
        """
        points = self.data.points
        ceilings = slope + gap(points) / (self._radii(points) / 2).clip(self.least_radius)
        ratios = gap(hints) / self._radii(hints).clip(self.least_radius)
        ceiling = -self._ranked(-ceilings[None])[0]
        return _Worst(float(ratios.max()), hints[ratios.argmax()], float(ceiling))

    def _refined(self, worst: _Worst, gap: Gap, slope: float) -> _Worst:
        dimension, limit = self.data.dimension, widened(self.limit)
        room = _MOST_DISTANCES // (2**dimension * (len(self.data.points) + 8))
        middles, half_side, settled = np.zeros((1, dimension)), RADIUS, 0.0
        while worst.ratio <= limit and half_side > 1e-13:
            reach = half_side * math.sqrt(dimension)
            middles = middles[np.linalg.norm(middles, axis=1) <= RADIUS + reach]
            # Projecting onto U brings a middle no further from any point of U in its box.
            probes = projected(middles)
            gaps, radii = gap(probes), self._radii(probes)
            ratios = gaps / radii.clip(self.least_radius)
            ceilings = (gaps + slope * reach) / (radii - reach).clip(self.least_radius)
            if ratios.max(initial=0) > worst.ratio:
                worst = worst._replace(ratio=float(ratios.max()), at=probes[ratios.argmax()])
            worst = worst._replace(ceiling=min(worst.ceiling, ceilings.max(initial=settled)))
            split = ceilings > min(limit, max(worst.ratio, 1) + _PRECISION)
            if split.sum() > room // 64:
                split = ceilings > limit
            if not 0 < split.sum() <= room:
                break
            settled, half_side = ceilings[~split].max(initial=settled), half_side / 2
            corners = np.array(list(product((-half_side, half_side), repeat=dimension)))
            middles = (middles[split, None] + corners).reshape(-1, dimension)
        return worst

    def _radii(self, probes: Floats) -> Floats:
        """ρ at each probe."""
        points = self.data.points
        blocks = np.array_split(probes, 1 + len(probes) * len(points) // _MOST_DISTANCES)
        return np.concatenate([self._ranked(distances(block, points)) for block in blocks])

    def _ranked(self, table: Floats) -> Floats:
        """In each row, the least entry with τ points at or below it. Columns are data points."""
        order = table.argsort(axis=1)
        short = np.cumsum(self.data.weights[order], axis=1)[:, :-1] < self.threshold
        rows = np.arange(len(table))
        ranked: Floats = table[rows, order[rows, short.sum(axis=1)]]
        return ranked
