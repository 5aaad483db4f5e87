"""What the summary suggests about points that no release has shown."""

import numpy as np

from dpstream.geometry import Points, squared_norms
from dpstream.practical.boundary import tuning
from dpstream.practical.boundary.rules import Rules
from dpstream.practical.boundary.shape import Shape
from dpstream.practical.public.clumps import Clumps

_RINGS = np.array([1, 2])


def cluster_shape(clumps: Clumps, centers: Points, rules: Rules) -> Shape:
    """Columns spread as the clumps do, but none by more than a whole cluster."""
    mean_square = clumps.cost(centers, 2) / clumps.total
    weights = clumps.weights / (clumps.spreads + mean_square)
    weights /= weights.sum()
    seen = weights @ (clumps.points - weights @ clumps.points) ** 2
    unseen = tuning.UNSEEN * np.minimum(rules.half_widths**2, mean_square)
    return Shape.of(np.sqrt(np.minimum(seen + unseen, mean_square)), rules.norm)


def with_tail(clumps: Clumps, rules: Rules) -> Clumps:
    """If the weight thins out like a power of the distance, suppose that it goes on for two rings.

    The farthest points of a heavy tail cost the most, and are always too few to release.
    """
    middle = clumps.weights @ clumps.points / clumps.total
    squared = squared_norms(clumps.points - middle)
    farthest = squared.argmax()
    edges = squared[farthest] / tuning.TAIL_STEP ** (2 * _RINGS)
    outer, both = (squared > edges[:, None]) @ clumps.weights
    # Each ring must hold most of what is left, or this is a far cluster, or the bulk itself.
    if not 0 < 2 * outer < both < clumps.total / 2:
        return clumps
    weights = outer * (outer / both) ** _RINGS
    # The more points a ring should have, the less likely that no pool has shown them.
    weights *= tuning.TAIL**_RINGS * np.exp(-weights[0] / rules.pool_level)
    places = middle + np.outer(tuning.TAIL_STEP**_RINGS, clumps.points[farthest] - middle)
    tail = Clumps(places.clip(-rules.half_widths, rules.half_widths), weights, 0 * weights)
    return clumps + tail.weighty()
