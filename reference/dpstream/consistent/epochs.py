"""Follow the events with one swap each, and solve afresh only when the norm outgrows its scale."""

import math
from typing import Self

import numpy as np
from attrs import evolve, field, frozen

from dpstream.arrays import frozen_floats
from dpstream.consistent.local_search import local_search, service
from dpstream.consistent.robust import Records, robustify
from dpstream.consistent.summary import Event
from dpstream.geometry import Points, WeightedSet, nearest, power, squared_norms
from dpstream_spec.consistency_bounds import CRITICAL_SLACK, KEEP_FACTOR


@frozen(eq=False)
class Epochs:
    k: int
    p: float
    slack: float
    """K: after every event, the norm of `centers` on Q is at most K·Φ."""
    centers: Points = field(converter=frozen_floats)
    """C: distinct points of Q. Fewer than k only while they are all of Q."""
    settled: Points = field(converter=frozen_floats)
    """U: the centers as the last epoch left them."""
    records: Records = ()
    """One for each settled center."""
    scale: float = 0.0
    """Φ: the largest norm of an offline solution so far."""

    @classmethod
    def start(cls, k: int, dimension: int, p: float, slack: float) -> Self:
        return cls(k, p, slack, np.empty((0, dimension)), np.empty((0, dimension)))

    def restarted(self, data: WeightedSet) -> Self:
        """For a new summary, about which the records and the scale say nothing."""
        fresh = self.start(self.k, data.dimension, self.p, self.slack)
        if len(data) <= self.k:
            return evolve(fresh, centers=data.points)
        return evolve(fresh, centers=self.centers)._end_epoch(data)

    def step(self, event: Event) -> Self:
        point, data = event
        records = tuple(None if r is None or r.covers(point) else r for r in self.records)
        following = evolve(self, centers=self._swap_in(event), records=records)
        if norm(following.centers, data, self.p) <= self.slack * self.scale:
            return following
        return following._end_epoch(data)

    def _swap_in(self, event: Event) -> Points:
        """Add the event's point, then drop the center that is missed least: that point in a tie."""
        point, data = event
        if (self.centers == point).all(axis=1).any():
            return self.centers
        if len(self.centers) < self.k:
            return np.vstack([self.centers, point])
        offered = np.vstack([point, self.centers])
        owner, first, second = service(offered, data.points, self.p)
        dropped = np.bincount(owner, data.weights * (second - first), len(offered)).argmin()
        offered[dropped] = point
        return offered[1:]

    def _end_epoch(self, data: WeightedSet) -> Self:
        offline = local_search(data, self.k, self.p, self.centers)
        # Keeping and robustifying may cost a factor 13/6. A tighter slack cannot afford that.
        roomy = self.slack > CRITICAL_SLACK
        tolerance = KEEP_FACTOR if roomy else math.sqrt(self.slack)
        centers = reconcile(self.settled, offline, data, self.p, tolerance)
        records: Records = tuple(
            self.records[i] if self.records and (center == self.settled[i]).all() else None
            for i, center in enumerate(centers)
        )
        if roomy:
            centers, records = robustify(centers, records, data, self.p)
        scale = max(self.scale, norm(offline, data, self.p))
        return evolve(self, centers=centers, settled=centers, records=records, scale=scale)


def norm(centers: Points, data: WeightedSet, p: float) -> float:
    return float(data.cost(centers, p) ** (1 / p))


def reconcile(old: Points, new: Points, data: WeightedSet, p: float, tolerance: float) -> Points:
    """The old centers, each in its row, changed just enough to serve every new center's cluster.

    The result's norm is at most `tolerance` times that of `new`.
    """
    if not len(old):
        return new
    partner = nearest(new, old)[0]
    cluster, squared = nearest(data.points, new)
    to_partner = squared_norms(data.points - old[partner[cluster]])
    cost_of_new = np.bincount(cluster, data.weights * power(squared, p), len(new))
    cost_of_old = np.bincount(cluster, data.weights * power(to_partner, p), len(new))
    served = cost_of_old <= tolerance**p * cost_of_new
    centers = old.copy()
    spare = np.setdiff1d(np.arange(len(old)), partner[served]).tolist()
    for newcomer in new[~served]:
        centers[spare.pop(squared_norms(old[spare] - newcomer).argmin())] = newcomer
    return centers
