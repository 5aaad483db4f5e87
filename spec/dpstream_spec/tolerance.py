"""What the practical profile's `tolerance` promises of the published centers."""

import numpy as np
from attrs import field, frozen
from attrs.validators import ge

from dpstream_spec.domain import INPUT, OUTPUT, Floats, distance_to, failing_malformed, from_one
from dpstream_spec.verdicts import Verdict, at_most, vacuous

_ROUNDING = 2.0**-46
"""In a squared distance that is computed as |x|² − 2·x·c + |c|², in the ball."""


@frozen
class CentersAreWithinTolerance:
    """On the summary, the published centers cost at most 1 + `tolerance` (α) times the best found.

    A clump of weight w and spread s costs w·(dist² + s)^(p/2). Nothing is said of the true optimum,
    nor of the cost on the stream.

    >>> claim = CentersAreWithinTolerance(k=1, p=2, tolerance=0.3)
    >>> print(claim.check([[0.4]], spreads=[0.04], best=[[0.4]], published=[[0.3]]))
    holds with slack 0.002
    """

    k: int = field(validator=from_one)
    p: float = field(validator=ge(1))
    tolerance: float = field(validator=ge(0))

    @failing_malformed
    def check(self, summary: object, spreads: object, best: object, published: object) -> Verdict:
        clumps = INPUT.multiset("the summary", summary)
        blurs = INPUT.numbers("spreads", spreads, (len(clumps.points),))
        if (blurs < 0).any():
            raise ValueError("spreads must not be negative")
        d = clumps.points.shape[1]
        centers = OUTPUT.numbers("the published centers", published, (self.k, d))
        found = INPUT.points("the best centers", best, d)
        if not clumps.weights.any():
            return vacuous("the summary is empty")
        if not 1 <= len(found) <= self.k:
            raise ValueError(f"there must be 1 to {self.k} best centers, got {len(found)}")

        def cost(candidates: Floats, rounding: float) -> float:
            squares = distance_to(clumps.points, candidates) ** 2 + blurs + rounding
            return float(clumps.weights @ np.maximum(squares, 0) ** (self.p / 2))

        bound = (1 + self.tolerance) * cost(found, _ROUNDING)
        trivial = cost(np.zeros((1, d)), 0)
        return at_most("the published cost", cost(centers, -_ROUNDING), bound, trivial=trivial)
