"""Post-processing: what the summary suggests about points that no release has shown."""

import numpy as np

from dpstream.geometry import squared_norms
from dpstream.practical.boundary.rules import Rules
from dpstream.practical.boundary.shape import Shape
from dpstream.practical.public.clumps import Clumps

_UNSEEN = 0.05
"""Every column keeps this share of the spread that it could have, so that it can still show it."""
_OCTAVES = np.arange(4)
_TAIL_WEIGHT = 0.02
"""A guessed tail gets this share of the weight that it may have, since it may not be there."""
_UNNOTICED = 6
"""A tail of more ripe pools than this would have been seen."""


def cluster_shape(clumps: Clumps, mean_square: float, rules: Rules) -> Shape:
    """Columns spread as the clumps do, but none by more than a whole cluster."""
    mean_square += 1e-30
    weights = clumps.weights / (clumps.spreads + mean_square)
    weights /= weights.sum()
    seen = weights @ (clumps.points - weights @ clumps.points) ** 2
    unseen = _UNSEEN * np.minimum(rules.half_widths**2, mean_square)
    return Shape.of(np.sqrt(np.minimum(seen + unseen, mean_square)), rules.norm)


def with_tail(clumps: Clumps, rules: Rules) -> Clumps:
    """If the weight thins out like a power of the distance, suppose that it goes on doubling.

    The farthest points of a heavy tail cost the most, and are always too few to release.
    """
    middle = clumps.weights @ clumps.points / clumps.total
    squared = squared_norms(clumps.points - middle)
    farthest = squared.argmax()
    outer = clumps.weights @ (squared > squared[farthest] / 4)
    inner = clumps.weights @ (squared > squared[farthest] / 16) - outer
    if inner <= outer or (next_ring := outer**2 / inner) > _UNNOTICED * rules.pool_level:
        return clumps
    places = middle + np.outer(2 << _OCTAVES, clumps.points[farthest] - middle)
    # Each doubling is less certain, so the weights fall faster than the rings did.
    weights = _TAIL_WEIGHT * next_ring * (outer / inner) ** (1.5 * _OCTAVES)
    return clumps + Clumps(places.clip(-rules.half_widths, rules.half_widths), weights, 0 * weights)
