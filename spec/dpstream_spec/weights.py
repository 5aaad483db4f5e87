"""Lemma 34: why Algorithm 5's counts of its centers form a semi-coreset.

`centers[t]` holds the centers that the prefix-approximation adds at that step, and `releases[t]`
the copies that Algorithm 5 releases.
"""

from collections import Counter
from typing import Any

import numpy as np
from attrs import field, frozen
from attrs.validators import ge

from dpstream_spec.approximation import PrefixApproximation
from dpstream_spec.domain import (
    INPUT,
    OUTPUT,
    Weighted,
    distances,
    failing_malformed,
    present,
)
from dpstream_spec.semi_coresets import SemiCoreset, TransportGivesSemiCoreset
from dpstream_spec.verdicts import Verdict, all_of, at_most, fails, implies, vacuous


@frozen
class WeightsAreAccurate:
    """At every step, each center's released weight is within `error` of its arrivals.

    A point arrives at its nearest center so far; in a tie, the one listed first (erratum 11).
    """

    error: float = field(validator=ge(0))

    @failing_malformed
    def check(self, stream: Any, centers: Any, releases: Any) -> Verdict:
        rows = INPUT.stream(stream)
        added = OUTPUT.releases("the centers", centers, rows)
        copies = OUTPUT.releases("the release", releases, rows)
        excess: Counter[tuple[float, ...]] = Counter()
        worst, where, counted = 0.0, None, 0
        for index, arrived in enumerate(present(rows)):
            excess.update(dict.fromkeys(added[index].counter(), 0))
            if strays := copies[index].counter().keys() - excess.keys():
                return fails("weight on no center", {"step": index + 1, "points": sorted(strays)})
            excess.update(copies[index].counter())
            if arrived and (known := list(excess)):
                excess[known[distances(rows[[index]], np.array(known)).argmin()]] -= 1
                counted += 1
            for center, gap in excess.items():
                if abs(gap) > worst:
                    worst, where = abs(gap), {"step": index + 1, "center": center}
        return at_most("the error", worst, self.error, trivial=counted, witness=where)


@frozen
class CountedCentersAreSemiCoreset:
    """Lemma 34, at the stream's last step: Lemma 14 at a transport cost of α₁·opt + β₁ + K·β₂.

    `prefix` has α₁ and β₁, `count_error` is β₂, and K counts the distinct centers.
    """

    prefix: PrefixApproximation
    count_error: float = field(validator=ge(0))

    def conclusion(self, center_count: int) -> SemiCoreset:
        given = self.prefix
        beta = given.beta + center_count * self.count_error
        return TransportGivesSemiCoreset(given.k, given.p, given.alpha, beta).conclusion

    @failing_malformed
    def check(self, stream: Any, centers: Any, releases: Any) -> Verdict:
        rows = INPUT.stream(stream)
        added = OUTPUT.releases("the centers", centers, rows)
        copies = OUTPUT.releases("the release", releases, rows)
        if len(rows) == 0:
            return vacuous("the stream is empty")
        counted = WeightsAreAccurate(self.count_error).check(rows, added, copies)
        claim = self.conclusion(len(Weighted.union(added).counter()))
        return implies(
            all_of([counted, self.prefix.check(rows, added)]),
            lambda: claim.check(Weighted.of(rows), Weighted.union(copies)),
        )
