"""Definition 16 and Lemma 17: rounding the stream to a grid changes every cost by little."""

from typing import Any

import numpy as np
from attrs import field, frozen
from attrs.validators import ge, gt

from dpstream_spec.domain import INPUT, OUTPUT, Weighted, failing_malformed, from_one
from dpstream_spec.semi_coresets import SemiCoreset, TransportGivesSemiCoreset
from dpstream_spec.verdicts import TOLERANCE, Verdict, at_most, fails, holds, implies


@frozen
class IsSnapped:
    """Definition 16: each coordinate goes to the next multiple of `spacing` toward zero."""

    spacing: float = field(validator=gt(0))

    @failing_malformed
    def check(self, points: Any, snapped: Any) -> Verdict:
        before = INPUT.points("the input", points) / self.spacing
        rows = OUTPUT.each("the snapped points", snapped, len(before))
        after = OUTPUT.points("the snapped points", rows, before.shape[1]) / self.spacing
        rounding = TOLERANCE + 1e-15 * np.abs(before)
        moved, inward = np.abs(before - after), np.abs(before) - np.abs(after)
        good = (np.abs(after - after.round()) <= rounding) & (moved <= inward + rounding)
        good &= moved < 1
        if not good.all():
            row = int(good.all(axis=1).argmin())
            return fails("a point is not rounded toward zero on the grid", {"row": row})
        return holds(1 - moved.max(initial=0))


@frozen
class SnappingGivesSemiCoreset:
    """Lemma 17: at a spacing of 1/(n·d) or less, snapping gives a (2, 0, ϑ)-semi-coreset.

    n is the total weight, and `snapped` has a row for each of the input's.
    """

    k: int = field(validator=from_one)
    p: float = field(validator=ge(1))
    spacing: float = field(validator=gt(0))

    @property
    def conclusion(self) -> SemiCoreset:
        return TransportGivesSemiCoreset(self.k, self.p, alpha=0, beta=1).conclusion

    @failing_malformed
    def check(self, multiset: Any, snapped: Any) -> Verdict:
        data = INPUT.multiset("the input", multiset)
        rounded = IsSnapped(self.spacing).check(data.points, snapped)
        if rounded.fails:
            return rounded
        fine = at_most("n·d·spacing", data.total * data.dimension * self.spacing, 1)
        return implies(fine, lambda: self.conclusion.check(data, Weighted(snapped, data.weights)))
