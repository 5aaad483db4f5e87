"""A finite metric, and a private dense-ball routine for it, so that `MetricSketch` can run there.

The routine releases a noisy count for every point of the space, and the rest is post-processing.
Its τ grows with the size of the space, so it suits small ones. spec/variants.md has the proof.
"""

import math
from fractions import Fraction
from numbers import Integral

import numpy as np
from attrs import field, frozen

from dpstream import budget
from dpstream.arrays import Floats, frozen_floats
from dpstream.errors import InputError
from dpstream.noise import Gate, Label, Laplace
from dpstream_spec.ball_bounds import peeling_rounds
from dpstream_spec.constants import noise_sum_bound
from dpstream_spec.footnotes import read_metric


def _checked(table: Floats) -> Floats:
    try:
        return frozen_floats(read_metric(table))
    except ValueError as error:
        raise InputError(str(error)) from None


@frozen(eq=False)
class FiniteMetric:
    """The points 0, 1, …, with `table[i, j]` between i and j. The table is public."""

    table: Floats = field(converter=_checked)

    @property
    def origin(self) -> int:
        return 0

    def distance(self, one: int, other: int) -> float:
        if not all(isinstance(x, Integral) and 0 <= x < len(self.table) for x in (one, other)):
            raise InputError(f"a point must be a whole number from 0 to {len(self.table) - 1}")
        return float(self.table[one, other])


@frozen(eq=False)
class HistogramDenseBall:
    """Definition 7 with factor 2, if the noise in every ball is at most τ/4. Always ε-DP."""

    metric: FiniteMetric
    threshold: int
    least_radius: float
    capacity: int
    epsilon: Fraction

    def __attrs_post_init__(self) -> None:
        for name in ("threshold", "least_radius", "capacity", "epsilon"):
            if not getattr(self, name) > 0:
                raise InputError(f"{name} must be positive, got {getattr(self, name)}")

    @staticmethod
    def least_threshold(metric: FiniteMetric, epsilon: Fraction, failure: float) -> int:
        """From this τ on, coverage fails with probability at most `failure`."""
        if not (epsilon > 0 and 0 < failure < 1):
            raise InputError("epsilon must be positive, and failure must lie in (0, 1)")
        size = len(metric.table)
        return max(1, 4 * noise_sum_bound(size, 1 / float(epsilon), size**2, failure))

    @property
    def budget(self) -> budget.Budget:
        return budget.pure("histogram", self.epsilon)

    def centers(self, sample: tuple[int, ...], gate: Gate, label: Label) -> tuple[int, ...]:
        table = self.metric.table
        counts = np.bincount(np.array(sample, dtype=np.int64), minlength=len(table))
        noisy = gate.laplace(label.child("histogram"), counts, Laplace(1, self.epsilon))
        radii = [self._dense_radius(row, noisy.astype(np.float64)) for row in table]
        chosen: list[int] = []
        for point in sorted(range(len(table)), key=radii.__getitem__):
            apart = all(table[point, other] > radii[point] + radii[other] for other in chosen)
            if apart and radii[point] < math.inf:
                chosen.append(point)
        return tuple(chosen[: peeling_rounds(self.capacity, self.threshold)])

    def _dense_radius(self, distances: Floats, noisy: Floats) -> float:
        """The least radius from r_min on at which the ball seems to hold 3τ/4 points."""
        radii = np.unique(distances.clip(self.least_radius))
        dense = (distances <= radii[:, None]) @ noisy >= 3 * self.threshold / 4
        return float(radii[dense].min(initial=math.inf))
