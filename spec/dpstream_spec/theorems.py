"""The end-to-end claims: Theorems 6, 9 and 15, and Corollary 11, at their proven constants.

Their additive errors are so large that `check` is vacuous on any stream that can be run. Each
`conclusion` also takes a weighted multiset, which can be heavy enough to matter.
"""

import math
from typing import Any

import numpy as np
from attrs import field, frozen
from attrs.validators import ge, gt, lt

from dpstream_spec import consistency_bounds
from dpstream_spec.approximation import Approximation, Consistency
from dpstream_spec.boosting import few_centers
from dpstream_spec.calibration import SemiCoresetConstants
from dpstream_spec.domain import (
    INPUT,
    OUTPUT,
    Weighted,
    distances,
    failing_malformed,
    from_one,
)
from dpstream_spec.semi_coresets import ApproximationFromSemiCoreset, SemiCoreset
from dpstream_spec.verdicts import Verdict, at_every_step, at_most, besides, implies, vacuous


@frozen
class ClusteringIsConsistent:
    """Theorem 6: good centers at every step and few changes, except with chance `failure`.

    `insertions[t]` is the multiset that arrives at that step. No privacy is involved.
    """

    k: int = field(validator=from_one)
    dimension: int = field(validator=from_one)
    p: float = field(validator=ge(1))
    total_weight: int = field(validator=from_one)
    failure: float = field(validator=[gt(0), lt(1)])

    @property
    def conclusion(self) -> Approximation:
        alpha = consistency_bounds.approximation_ratio(self.p)
        return Approximation(self.k, self.p, alpha, consistency_bounds.additive_error(self.p))

    @property
    def consistency(self) -> Consistency:
        return self._consistency(self.total_weight)

    def check(self, insertions: Any, centers_by_step: Any) -> Verdict:
        return self._check(self.conclusion, self.consistency, insertions, centers_by_step)

    def check_without_additive_error(
        self, insertions: Any, centers_by_step: Any, aspect_ratio: float
    ) -> Verdict:
        """Theorem 15, where distinct points are at least 1/`aspect_ratio` apart.

        In units where that distance is 2, opt is 0 or at least 1, so α + β absorbs β.
        """
        if not 1 <= aspect_ratio <= 1 / consistency_bounds.FINEST_SPACING:
            raise ValueError(f"the aspect ratio must lie in [1, 2^24], got {aspect_ratio}")
        parts = self._read(insertions)
        points = Weighted.union(parts).merged().points if parts else np.empty((0, 1))
        table = distances(points, points)
        apart = at_most("1/distance", 1 / table[table > 0].min(initial=1), aspect_ratio)
        exact = Approximation(self.k, self.p, self.conclusion.alpha + self.conclusion.beta, 0)
        stable = self._consistency(math.ceil(self.total_weight * (2 * aspect_ratio) ** self.p))
        return implies(apart, lambda: self._check(exact, stable, parts, centers_by_step))

    def _consistency(self, largest_cost: int) -> Consistency:
        return Consistency(
            consistency_bounds.change_bound(
                k=self.k,
                dimension=self.dimension,
                p=self.p,
                total_weight=largest_cost,
                failure=self.failure,
            )
        )

    def _read(self, insertions: Any) -> list[Weighted]:
        steps = INPUT.each("the insertions", insertions)
        return [INPUT.multiset("an insertion", part, self.dimension) for part in steps]

    @failing_malformed
    def _check(
        self, good: Approximation, stable: Consistency, insertions: Any, centers_by_step: Any
    ) -> Verdict:
        parts = self._read(insertions)
        chosen = OUTPUT.each("the centers", centers_by_step, len(parts))
        if sum(part.total for part in parts) > self.total_weight:
            return vacuous("the stream exceeds the total weight")
        steps = (good.check(Weighted.union(parts[: t + 1]), now) for t, now in enumerate(chosen))
        return besides(at_every_step(steps), stable.check(chosen))


@frozen
class ReleasesAreSemiCoreset:
    """Theorem 9: a semi-coreset at every step, but for the failure chance asked for."""

    constants: SemiCoresetConstants

    @property
    def conclusion(self) -> SemiCoreset:
        given, task = self.constants, self.constants.sketch.copy.task
        return SemiCoreset(task.k, task.p, given.kappa, given.eta_1, given.eta_2)

    def check(self, stream: Any, releases: Any) -> Verdict:
        sketch = self.constants.sketch
        rows = INPUT.stream(stream, sketch.copy.task.horizon)
        few = few_centers(rows, releases, sketch.size)
        return besides(self.conclusion.check_stream(rows, releases), few)


@frozen
class PrivateClusteringIsConsistent:
    """Corollary 11: Theorem 6, given a chance `failure` of its own, on Theorem 9's releases."""

    constants: SemiCoresetConstants
    failure: float = field(validator=gt(0))

    @property
    def clustering(self) -> ClusteringIsConsistent:
        """Sized for the released weight, which can exceed n (erratum 8)."""
        task, weight = self.constants.sketch.copy.task, self.constants.total_weight
        return ClusteringIsConsistent(task.k, task.dimension, task.p, weight, self.failure)

    @property
    def conclusion(self) -> Approximation:
        semi_coreset, on_it = ReleasesAreSemiCoreset(self.constants), self.clustering.conclusion
        return ApproximationFromSemiCoreset(
            semi_coreset.conclusion, on_it.alpha, on_it.beta
        ).conclusion

    def check(self, stream: Any, centers_by_step: Any) -> Verdict:
        rows = INPUT.stream(stream, self.constants.sketch.copy.task.horizon)
        good = self.conclusion.check_stream(rows, centers_by_step)
        return besides(good, self.clustering.consistency.check(centers_by_step))
