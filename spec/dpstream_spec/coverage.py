"""Dense balls: the problem (Definition 7), 1-Cluster (Definition 25), and Theorems 24 and 26.

Both definitions speak of every ball in U, centered on a data point or not. `ball_search` decides
them in low dimension; in high dimension a close case is *undecided*.
"""

from functools import partial
from typing import Any

import numpy as np
from attrs import field, frozen
from attrs.validators import ge, gt

from dpstream_spec import ball_bounds
from dpstream_spec.ball_bounds import BallProblem
from dpstream_spec.ball_search import BallSearch
from dpstream_spec.constants import COVERAGE_FACTOR
from dpstream_spec.domain import (
    INPUT,
    OUTPUT,
    Floats,
    Weighted,
    distance_to,
    distances,
    failing_malformed,
    projected,
)
from dpstream_spec.verdicts import Verdict, at_most, besides, fails, vacuous, widened


@frozen
class DenseBallsAreCovered:
    """Definition 7: if B(u, r) holds τ points and r ≥ r_min, then dist(u, O) ≤ 3r.

    `threshold` is τ and `least_radius` is r_min. The slack is in units of the factor.

    >>> claim = DenseBallsAreCovered(threshold=2, least_radius=0.01)
    >>> claim.check([[0.3], [0.3]], [[0.31]]).holds
    True
    >>> claim.check([[0.3], [0.3]], [[0.325]]).fails  # at u = 0.29, which is no data point
    True
    """

    threshold: float = field(validator=gt(0))
    least_radius: float = field(validator=gt(0))
    factor: float = field(validator=ge(1), default=COVERAGE_FACTOR)

    @failing_malformed
    def check(self, sample: Any, centers: Any) -> Verdict:
        data = INPUT.multiset("the sample", sample).merged()
        output = OUTPUT.points("the centers", centers, data.dimension)
        if data.total < self.threshold:
            return vacuous("no ball holds τ points")
        verdict = self._judge(data, output)
        if verdict.holds and self._judge(data, np.zeros((1, data.dimension))).holds:
            return vacuous("the origin alone covers every dense ball")
        return verdict

    def _judge(self, data: Weighted, output: Floats) -> Verdict:
        hints = data.points
        if len(output):
            away = hints - output[distances(hints, output).argmin(axis=1)]
            away /= np.linalg.norm(away, axis=1, keepdims=True).clip(1e-100)
            hints = np.vstack([hints, projected(hints + min(self.least_radius, 1) * away)])
        search = BallSearch(data, self.threshold, self.least_radius, self.factor)
        gap = partial(distance_to, centers=output)
        return search.verdict("the distance to the centers", gap, slope=1, hints=hints)


@frozen
class DenseBallsAreFew:
    """Definition 7's size blow-up Υ at capacity N: |O| ≤ Υ·N/τ, whatever the noise."""

    threshold: float = field(validator=gt(0))
    capacity: float = field(validator=gt(0))
    blow_up: float = field(validator=gt(0))

    @failing_malformed
    def check(self, sample: Any, centers: Any) -> Verdict:
        data = INPUT.multiset("the sample", sample)
        output = OUTPUT.points("the centers", centers, data.dimension)
        if data.total > self.capacity:
            return vacuous("the sample exceeds the capacity")
        bound = widened(self.blow_up * self.capacity / self.threshold)
        return at_most("the number of centers", len(output), bound)


@frozen
class PeelingCoversDenseBalls:
    """Theorem 24: at τ = `threshold`, Algorithm 3 passes, except with chance `problem.failure`."""

    problem: BallProblem

    @property
    def threshold(self) -> int:
        return ball_bounds.dense_ball_threshold(self.problem)

    def check(self, sample: Any, centers: Any) -> Verdict:
        threshold, capacity = self.threshold, self.problem.capacity
        if INPUT.multiset("the sample", sample, self.problem.dimension).total > capacity:
            return vacuous("the sample exceeds the capacity")
        covered = DenseBallsAreCovered(threshold, self.problem.least_radius)
        # One round always runs, however small N is (erratum 12).
        few = DenseBallsAreFew(threshold, max(capacity, threshold / 4), ball_bounds.BLOW_UP)
        return besides(covered.check(sample, centers), few.check(sample, centers))


@frozen
class SolvesOneCluster:
    """Definition 25: the ball holds τ − `error` points, with a radius ≤ α·max(r_min, r_opt).

    `ratio` is α. A `center` of `None` is ⊥, which is allowed only below τ points (erratum 5). The
    slack is in points.
    """

    threshold: float = field(validator=gt(0))
    least_radius: float = field(validator=gt(0))
    error: float = field(validator=ge(0))
    ratio: float = field(validator=ge(1), default=COVERAGE_FACTOR - 1)

    @classmethod
    def privately(cls, problem: BallProblem, threshold: int) -> "SolvesOneCluster":
        """Theorem 26: what private 1-Cluster achieves, except with chance `problem.failure`."""
        return cls(threshold, problem.least_radius, ball_bounds.one_cluster_error(problem))

    @failing_malformed
    def check(self, sample: Any, center: Any, radius: Any) -> Verdict:
        data = INPUT.multiset("the sample", sample).merged()
        dense = data.total >= self.threshold
        if center is None:
            missed = fails("⊥, though there are τ points", {"points": data.total})
            return missed if dense else vacuous("no ball holds τ points")
        middle = OUTPUT.points("the center", [center], data.dimension)
        reach = float(OUTPUT.numbers("the radius", radius, ()))
        if reach < 0:
            return fails("the radius is negative", {"radius": reach})
        held = float(data.weights @ (distance_to(data.points, middle) <= widened(reach)))
        full = at_most(
            "τ less the points held", self.threshold - held, self.error, trivial=self.threshold
        )
        if not dense:
            return full
        search = BallSearch(data, self.threshold, self.least_radius, self.ratio)
        small = search.verdict("the radius", lambda u: np.full(len(u), reach), 0, data.points)
        return besides(full, small)
