"""The three variants that the paper's footnotes promise. spec/variants.md derives them."""

from collections import Counter
from collections.abc import Sequence
from itertools import combinations
from typing import Any

import numpy as np
from attrs import evolve, field, frozen
from attrs.validators import ge

from dpstream_spec.constants import COVERAGE_FACTOR
from dpstream_spec.domain import INPUT, OUTPUT, Floats, Reader, failing_malformed, from_one
from dpstream_spec.games import AdaptiveGame, Mechanism, substitution
from dpstream_spec.privacy import IsPrivate
from dpstream_spec.semi_coresets import SemiCoreset
from dpstream_spec.sketch import SketchIsAccurate
from dpstream_spec.verdicts import Verdict, at_most, fails, implies, vacuous, widened
from dpstream_spec.weights import CountedCentersAreSemiCoreset


@frozen
class OnePointPerStep:
    """Queue Algorithm 5's releases and let one out per step: at most 2·K·β₂ ever wait.

    K is `centers`, and `count_error` is the β₂ that their counters meet.
    """

    centers: int = field(validator=from_one)
    count_error: float = field(validator=ge(0))

    def conclusion(self, lemma_34: CountedCentersAreSemiCoreset) -> SemiCoreset:
        """The waiting points add to the transport cost, as if β₂ were tripled."""
        return evolve(lemma_34, count_error=3 * self.count_error).conclusion(self.centers)

    @failing_malformed
    def check(self, releases: Any, points: Any, dimension: int) -> Verdict:
        """`releases[t]` is the multiset that joins the queue, and `points[t]` a point or `None`."""
        parts = [
            INPUT.multiset("a release", r, dimension) for r in INPUT.each("releases", releases)
        ]
        waiting: Counter[tuple[float, ...]] = Counter()
        longest, when = 0.0, None
        for step, point in enumerate(OUTPUT.each("the points", points, len(parts)), 1):
            waiting.update(parts[step - 1].counter())
            if point is not None:
                left = OUTPUT.multiset(f"the point at step {step}", [point], dimension).counter()
                if left - waiting:
                    return fails("a point came out that was not waiting", {"step": step})
                waiting -= left
            if waiting.total() > longest:
                longest, when = waiting.total(), {"step": step}
        bound, everything = 2 * self.centers * self.count_error, sum(part.total for part in parts)
        return at_most("the queue's length", longest, bound, trivial=everything, witness=when)


@frozen
class SubstitutionIsTwoSteps:
    """(ε, δ) for replacing a point by ⊥ gives (2ε, (1 + e^ε)·δ) for replacing it by any point."""

    add_remove: IsPrivate

    @property
    def conclusion(self) -> IsPrivate:
        return self.add_remove.for_groups_of_two()

    def check(self, mechanism: Mechanism, inputs: Sequence[Any], horizon: int) -> Verdict:
        private = self.add_remove.check_adaptive(
            mechanism, [*{None, *inputs}], AdaptiveGame(horizon)
        )
        game = AdaptiveGame(horizon, substitution)
        return implies(private, lambda: self.conclusion.check_adaptive(mechanism, inputs, game))


def read_metric(table: Any) -> Floats:
    size = len(INPUT.each("the distances", table))
    lengths = INPUT.numbers("the distances", table, (size, size))
    detours = (lengths[:, via, None] + lengths[via] for via in range(size))
    if (lengths != lengths.T).any() or lengths.diagonal().any() or size == 0:
        raise ValueError("the distances must be symmetric, with zeros on the diagonal")
    if lengths.max() > 1 or any((lengths > widened(1) * detour).any() for detour in detours):
        raise ValueError("the distances must be at most 1 and obey the triangle inequality")
    return lengths


@frozen(eq=False)
class SketchIsAccurateInAnyMetric:
    """Lemma 10, with the same constants, on a finite metric of diameter at most 1.

    A point is an index into `table`, the matrix of distances. `None` is ⊥.
    """

    lemma_10: SketchIsAccurate
    table: Floats = field(converter=read_metric)

    @failing_malformed
    def check(self, stream: Any, releases: Any) -> Verdict:
        """It tries every k points as the optimum. The blind answer is point 0."""
        claim, k, p = self.lemma_10.conclusion, self.lemma_10.k, self.lemma_10.p
        steps, points = self._arrivals(stream)
        costs = self.table[points] ** p
        choices = combinations(range(len(self.table)), min(k, len(self.table)))
        opt = min(float(costs[:, choice].min(axis=1).sum()) for choice in choices)
        cost = float((self._gaps(stream, releases)[steps + 1, points] ** p).sum())
        room = at_most("the Ψ needed", self.lemma_10.calls_needed(opt), self.lemma_10.calls)
        bound, blind = claim.alpha * opt + claim.beta, float(costs[:, 0].sum())
        return implies(room, lambda: at_most("the prefix cost", cost, bound, trivial=blind))

    @failing_malformed
    def check_rings(self, stream: Any, kept: Any, releases: Any, center: int) -> Verdict:
        """As `SketchIsAccurate.check_rings`."""
        steps, points = self._arrivals(stream)
        joined = OUTPUT.bits("the kept bits", kept, len(stream))
        radii, gaps = np.full(len(stream), np.nan), np.zeros(len(stream))
        radii[steps] = self.table[points, self._indices(INPUT, [center])[0]]
        gaps[steps] = self._gaps(stream, releases)[steps, points]
        return self.lemma_10.rings_verdict(radii, joined, gaps)

    @failing_malformed
    def check_coverage(self, sample: Any, centers: Any) -> Verdict:
        """Definition 7 at this lemma's τ and r_min, at every point of the space."""
        claim, held = self.lemma_10.dense_ball, self._indices(INPUT, sample)
        gaps = self.table[:, self._indices(OUTPUT, centers)].min(axis=1, initial=np.inf)
        if len(held) < claim.threshold:
            return vacuous("no ball holds τ points")
        radii = np.sort(self.table[:, held])[:, self.lemma_10.threshold - 1].clip(
            claim.least_radius
        )
        worst, blind = int((gaps / radii).argmax()), (self.table[0] / radii).max()
        ratio, where = gaps[worst] / radii[worst], {"center": worst}
        return at_most("the factor", ratio, COVERAGE_FACTOR, trivial=blind, witness=where)

    def _arrivals(self, stream: Any) -> tuple[Any, Any]:
        items = INPUT.each("the stream", stream)
        if len(items) > self.lemma_10.horizon:
            raise ValueError(f"the stream goes past the horizon of {self.lemma_10.horizon}")
        steps = np.flatnonzero([item is not None for item in items])
        return steps, self._indices(INPUT, [items[step] for step in steps])

    def _gaps(self, stream: Any, releases: Any) -> Floats:
        """Row t has each point's distance to the centers of the first t steps."""
        steps: list[Any] = [[], *OUTPUT.each("the releases", releases, len(stream))]
        rows = [
            self.table[self._indices(OUTPUT, release)].min(axis=0, initial=np.inf)
            for release in steps
        ]
        return np.minimum.accumulate(np.array(rows, dtype=np.float64))

    def _indices(self, reader: Reader, points: Any) -> Any:
        indices = reader.numbers("the points", points, (None,))
        if (indices != indices.round().clip(0, len(self.table) - 1)).any():
            raise reader.error(f"points must be whole numbers below {len(self.table)}")
        return indices.astype(np.intp)
