"""What it means for centers to be good, good in time, and stable."""

from collections import Counter
from typing import Any

import numpy as np
from attrs import field, frozen
from attrs.validators import ge

from dpstream_spec.domain import (
    INPUT,
    OUTPUT,
    Floats,
    Weighted,
    as_float,
    distance_to,
    failing_malformed,
    from_one,
    present,
)
from dpstream_spec.least_cost import scaled_optimum
from dpstream_spec.verdicts import Verdict, at_every_step, at_most, fails


@frozen
class Approximation:
    """(α, β)-approximation: k centers cost at most α·opt + β. Centers may repeat."""

    k: int = field(validator=from_one)
    p: float = field(validator=ge(1))
    alpha: float = field(converter=as_float, validator=ge(0))
    beta: float = field(converter=as_float, validator=ge(0))

    @failing_malformed
    def check(self, multiset: Any, centers: Any) -> Verdict:
        data = INPUT.multiset("the input", multiset)
        chosen = OUTPUT.points("the centers", centers, data.dimension)
        if len(chosen) != self.k:
            return fails(f"there must be exactly {self.k} centers", {"centers": len(chosen)})
        bound = scaled_optimum(self.alpha, self.beta, data, self.k, self.p)
        cost = data.cost(chosen, self.p)
        return at_most("the cost", cost, bound, trivial=data.blind_cost(self.p))

    @failing_malformed
    def check_stream(self, stream: Any, centers_by_step: Any) -> Verdict:
        """The online form: C_t against the first t steps, for every t."""
        rows = INPUT.stream(stream)
        return at_every_step(
            self.check(Weighted.of(rows[:step]), centers)
            for step, centers in enumerate(
                OUTPUT.each("the centers", centers_by_step, len(rows)), 1
            )
        )


@frozen
class PrefixApproximation:
    """Σ dist(x_t, Y_≤t)^p ≤ α·opt + β: a point may use only the centers released by its step.

    `releases[t]` holds the centers that step adds.

    >>> stream = [[0.5], [0.5], None, [0.5]]
    >>> print(PrefixApproximation(k=1, p=1, alpha=1, beta=0.75).check(
    ...     stream, [[[0.0]], [[0.5]], [], []]))
    holds with slack 0.25
    """

    k: int = field(validator=from_one)
    p: float = field(validator=ge(1))
    alpha: float = field(converter=as_float, validator=ge(0))
    beta: float = field(converter=as_float, validator=ge(0))

    def times(self, factor: float) -> "PrefixApproximation":
        return PrefixApproximation(self.k, self.p, factor * self.alpha, factor * self.beta)

    @failing_malformed
    def check(self, stream: Any, releases: Any) -> Verdict:
        rows = INPUT.stream(stream)
        return self._judge(rows, arrival_distances(rows, releases))

    @failing_malformed
    def check_every_prefix(self, stream: Any, releases: Any) -> Verdict:
        rows = INPUT.stream(stream)
        gaps = arrival_distances(rows, releases)
        return at_every_step(self._judge(rows[:t], gaps[:t]) for t in range(1, len(rows) + 1))

    def _judge(self, rows: Floats, gaps: Floats) -> Verdict:
        data = Weighted.of(rows)
        return at_most(
            "the prefix cost",
            float((gaps**self.p).sum()),
            scaled_optimum(self.alpha, self.beta, data, self.k, self.p),
            trivial=data.blind_cost(self.p),
            witness={"dearest step": int(gaps.argmax()) + 1 if len(gaps) else None},
        )


@frozen
class Consistency:
    """m-consistency: Σ |C_t \\ C_{t−1}| ≤ `changes`, as multisets, from C₀ = ∅."""

    changes: float = field(validator=ge(0))

    @failing_malformed
    def check(self, centers_by_step: Any) -> Verdict:
        before: Counter[tuple[float, ...]] = Counter()
        dimension, changes, listed = None, 0, 0
        for step, centers in enumerate(OUTPUT.each("the centers", centers_by_step), 1):
            points = OUTPUT.points(f"the centers at step {step}", centers, dimension)
            now = Counter(map(tuple, points.tolist()))
            changes += (now - before).total()
            before, dimension, listed = now, points.shape[1], listed + len(points)
        return at_most("the number of changes", changes, self.changes, trivial=listed)


def arrival_distances(rows: Floats, releases: Any) -> Floats:
    """dist(x_t, Y_≤t) at each step: 0 for ⊥, and infinite before the first release."""
    gaps = np.full(len(rows), np.inf)
    for step, release in enumerate(OUTPUT.releases("the release", releases, rows)):
        if release.total:
            later = distance_to(rows[step:], release.points[release.weights > 0])
            gaps[step:] = np.fmin(gaps[step:], later)
    return np.where(present(rows), gaps, 0)
