"""Coverage for the practical profile: a far, tight cluster is found, though thin in every epoch."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from attrs import field, frozen
from attrs.validators import ge, gt

from dpstream_spec.domain import INPUT, OUTPUT, distance_to, failing_malformed, from_one
from dpstream_spec.pool_bounds import PoolLaws, Scene, miss_after_arrivals, miss_at_release
from dpstream_spec.verdicts import Verdict, at_most, vacuous


def _sides(values: Iterable[float]) -> tuple[float, ...]:
    sides = INPUT.numbers("sides", values, (None,))
    if sides.min(initial=0) < 0 or not sides.any():
        raise ValueError(f"sides must not be negative, nor all 0, got {sides}")
    return tuple(sides.tolist())


@frozen(kw_only=True)
class ThinClusterIsCovered:
    """Once `points` (N) of a cluster have joined a pool, a released point is within `distance`.

    That is, except with probability `failure`. The cluster lies within `radius` of its site, in a
    region with these `sides`. Its points come within `closes` (T) of the pool's opening, `fewest`
    to `most` in each epoch, beside at most `others` (m). The proof is in spec/thin-clusters.md.
    """

    laws: PoolLaws
    sides: tuple[float, ...] = field(converter=_sides)
    radius: float = field(validator=ge(0))
    distance: float = field(validator=gt(0))
    points: int = field(validator=from_one)
    closes: int = field(validator=from_one)
    most: int = field(validator=from_one)
    fewest: int = field(default=0, validator=ge(0))
    others: int = field(default=0, validator=ge(0))

    def __attrs_post_init__(self) -> None:
        if self.fewest > self.most or self.points > self.closes * self.most:
            raise ValueError(
                f"{self.points} points cannot come in {self.closes} epochs "
                f"of {self.fewest} to {self.most} each"
            )

    @property
    def failure(self) -> float:
        """β. Time and memory grow with `points`, `most` and the square of 1/ε."""
        rates = range(self.fewest, self.most + 1)
        return miss_after_arrivals(self._scene, self.points, self.closes, rates, self.distance)

    def failure_at_release(self, gathered: int) -> float:
        """q(n), for one release of so many of the cluster's points, however long they waited."""
        if gathered < 0:
            raise ValueError(f"gathered must not be negative, got {gathered}")
        return miss_at_release(self._scene, gathered, self.distance)

    @failing_malformed
    def check(self, site: Any, joined: Any, released: Any, known: Any) -> Verdict:
        """One run. `joined` has, for each close since the pool opened, the points that it gained.

        They stop if the region is cut. `released` has what each of those closes released, and
        `known` the points that were released before: to be no nearer than those says nothing.
        """
        d = len(self.sides)
        place = INPUT.points("the site", [site], d)
        epochs = [INPUT.points("joined", rows, d) for rows in INPUT.each("joined", joined)]
        releases = OUTPUT.each("released", released, len(epochs))
        trivial = distance_to(place, INPUT.points("known", known, d))[0]
        arrived, others, nearest = 0, 0, math.inf
        for close, (rows, release) in enumerate(zip(epochs[: self.closes], releases, strict=False)):
            new = int(np.count_nonzero(distance_to(rows, place) <= self.radius))
            arrived, others = arrived + new, others + len(rows) - new
            if not self.fewest <= new <= self.most or others > self.others:
                return vacuous(f"epoch {close + 1} brings {new} points, and {others} others so far")
            found = OUTPUT.multiset("released", release, d)
            nearest = min(nearest, distance_to(place, found.points[found.weights > 0])[0])
            # Once it is found, a center may move there, and its points are no longer held.
            if nearest <= self.distance or arrived >= self.points:
                what, witness = "the distance to the site", {"close": close + 1, "arrived": arrived}
                return at_most(what, nearest, self.distance, trivial=trivial, witness=witness)
        return vacuous(f"only {arrived} of {self.points} points joined the pool in time")

    @property
    def _scene(self) -> Scene:
        return Scene(self.laws, self.sides, self.radius, self.others)
