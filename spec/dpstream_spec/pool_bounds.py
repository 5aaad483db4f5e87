"""The chances in spec/thin-clusters.md: of a pool's test, a cut, and a leaf's noise.

Counts and noise are in points, so an offset of one radius is 1. Lengths are in the ball.
"""

import math
from functools import lru_cache

import numpy as np
from attrs import evolve, field, frozen
from attrs.validators import gt
from numpy.typing import NDArray

from dpstream_spec.domain import Floats, from_one

# The reference's constants, as far as the proof needs them. A test compares the two.
UNIT = 2**16
STEP = 2.0**-24
"""Of the lattice."""
COUNT_SHARE = (UNIT // 3) / UNIT
"""a: what a point adds to the first total."""
ENOUGH_PRESENCE = 3.8
"""Above it a leaf is believed, whatever a phantom there would cost."""
SECOND_COUNT_SHARE = 0.6
LARGEST_GAP = 2
"""Between the two counts, in deviations of the first. A larger one is cut to this."""
CUT_RANGE = 0.4, 0.6

_LOOSENESSES = 1 / 40, 1 / 10
"""The proof holds for any λ. The better of these is used."""
_NOISE_EDGES = np.concatenate([[-9, -7, -6], np.linspace(-5, 5, 81), [6, 7, 9]])
"""In deviations. Noise beyond them counts as a miss."""


@frozen
class PoolLaws:
    """The noise that a held point meets. All of it is public."""

    level: int = field(validator=from_one)
    """L."""
    pool_scale: float = field(validator=gt(0))
    """Of the discrete Laplace noise on a pool's threshold, and on each of its tests."""
    leaf_deviation: float = field(validator=gt(0))
    """σ, on each of a leaf's totals."""
    split_scale: float = field(validator=gt(0))
    split_bias: int = field(validator=from_one)
    split_threshold: int
    gaussian: bool = False
    """Whether leaves get Gaussian noise and the L2 norm, or Laplace noise and L1."""

    def pool_tail(self, least: Floats) -> Floats:
        """P(one draw of the pool's noise ≥ least), for integers."""
        return _tail(least, self.pool_scale)

    def splits(self, count: int, depth: int) -> float:
        excess = max(count - depth * self.split_bias - self.split_threshold, -self.split_bias)
        return float(_tail(np.array(1.0 - excess), self.split_scale))


@frozen
class Scene:
    """A cluster of this `radius`, in a region with these `sides`, whose pool has `others` too."""

    laws: PoolLaws
    sides: tuple[float, ...]
    radius: float
    others: int
    looseness: float = _LOOSENESSES[0]
    """λ: the proof gives up on a leaf if the cluster's radius may be over this share of its own."""

    @property
    def padded(self) -> Floats:
        """No leaf is wider, for all that is rounded."""
        return np.array([side + 8 * STEP for side in self.sides])

    @property
    def diameter(self) -> float:
        return float(np.linalg.norm(self.padded))

    def bad_leaf(self, count: int) -> float:
        """Step 1: the tree parts the cluster, or leaves it in a box that is not much larger."""
        (least, most), d = CUT_RANGE, len(self.sides)
        smallest = 2 * self.radius * (1 if self.laws.gaussian else math.sqrt(d)) / self.looseness
        # A cut leaves at least `least` of the volume on any j axes, so one of them stays wide.
        axes, depths = np.arange(1, d + 1), np.arange(66)[:, None]
        with np.errstate(divide="ignore"):
            volumes = np.log(np.sort(self.sides)[::-1]).cumsum()
        widest = np.exp((volumes + depths * math.log(least)) / axes).max(axis=1)
        if widest[0] < smallest:
            return 1.0
        chance, reached = 0.0, 1.0
        for depth in range(len(widest) - 1):
            reached *= self.laws.splits(count + self.others, depth)
            if widest[depth + 1] < smallest:
                break
            chance += reached * 2 * self.radius / ((most - least) * widest[depth])
        return float(chance + reached)

    def bad_noise(self, count: int, distance: float) -> float:
        """Steps 2 to 4, over a grid of the first two noises, each cell at its worst corners."""
        from scipy.special import gammainc, ndtr

        sigma, d, edges = self.laws.leaf_deviation, len(self.sides), _NOISE_EDGES
        low, high = sigma * edges[:-1] - 1 / UNIT, sigma * edges[1:] + 1 / UNIT
        # Bisect for the longest noise on the offset that each cell can bear.
        borne, step = np.zeros((len(low), len(low))), sigma * (d + 12) / 2
        for _ in range(10):
            tried = borne + step
            borne += step * self.is_found(count, distance, low, high, tried + d / UNIT)
            step /= 2
        if self.laws.gaussian:
            below, short = ndtr(edges), gammainc(d / 2, (borne / sigma) ** 2 / 2)
        else:
            below = 0.5 - np.sign(edges) * np.expm1(-math.sqrt(2) * np.abs(edges)) / 2
            short = gammainc(d, math.sqrt(2) * borne / sigma)
        cells, not_continuous = np.diff(below), 2 * (d + 2) / (sigma * UNIT)
        chance = 1 - cells @ short @ cells + not_continuous
        if self.laws.gaussian:
            # Three normal noises, and the length of the offset's other d − 1, must fill the gap.
            left = self.presence_gap(count) / sigma - math.sqrt(3) * edges[:-1]
            absent = np.where(left > 0, gammainc((d - 1) / 2, left**2 / 2), 0)
            chance += 1 - cells @ (1 - absent)
        return float(chance)

    def presence_gap(self, count: int) -> float:
        """Step 2: the leaf is believed if its noise adds more than this."""
        usual, spread = self._pull_of_noise
        needed = (math.sqrt(3) * ENOUGH_PRESENCE + usual / spread) * self.laws.leaf_deviation
        return needed - COUNT_SHARE * count - min(1, 1 / spread) * self._tight(count)

    def is_found(
        self, count: int, distance: float, low: Floats, high: Floats, length: Floats
    ) -> NDArray[np.bool_]:
        """Whether the proof's conditions hold, but for presence under Gaussian noise.

        The count's noise (rows) and the room's (columns) lie between `low` and `high`, and the
        offset's has at most this `length`.
        """
        sigma, d, m = self.laws.leaf_deviation, len(self.sides), self.others
        usual, spread = self._pull_of_noise
        second = self._tight(count) + low - length - usual * sigma
        fewest = self._count(count + low[:, None] / COUNT_SHARE, second)
        most = self._count(count + m + high[:, None] / COUNT_SHARE, count + m + high + length)
        found: NDArray[np.bool_] = fewest > max(sigma / COUNT_SHARE, 0.5)
        if not self.laws.gaussian:
            found &= low[:, None] + low - min(1, 1 / spread) * length > self.presence_gap(count)

        allowed, half = distance - self.radius - math.sqrt(d) * STEP, self.diameter / 2
        if allowed >= self.diameter:
            return found
        clip = half if self.laws.gaussian else self.padded.sum() / 2
        error = half * m + clip * (length + self._rounding(count) + math.sqrt(3 * d) / 2 * sigma)
        for estimate in fewest, most:
            found &= half * np.abs(count - estimate) + error <= allowed * estimate
        return found

    @property
    def _pull_of_noise(self) -> tuple[float, float]:
        """u and v."""
        d = len(self.sides)
        return (d**0.5, 0.5**0.5) if self.laws.gaussian else (d / 2**0.5, (d / 2) ** 0.5)

    def _tight(self, count: int) -> float:
        """h: before noise, the room and the offset's length add up to at least this."""
        return count * (1 - self.looseness) - self.others - self._rounding(count)

    def _rounding(self, count: int) -> float:
        return (count + self.others + 1) * (len(self.sides) + 2) / UNIT

    def _count(self, first: Floats, second: Floats) -> Floats:
        cap = LARGEST_GAP * self.laws.leaf_deviation / COUNT_SHARE
        return first - SECOND_COUNT_SHARE * np.minimum(first - second, cap)


@lru_cache(maxsize=4096)
def miss_at_release(scene: Scene, count: int, distance: float) -> float:
    """q(n): a pool is released with `count` of the cluster's points, and gives none that near."""
    if count == 0:
        return 1.0
    scenes = [evolve(scene, looseness=share) for share in _LOOSENESSES]
    return min(1.0, *(each.bad_leaf(count) + each.bad_noise(count, distance) for each in scenes))


@lru_cache(maxsize=64)
def miss_after_arrivals(
    scene: Scene, points: int, closes: int, rates: range, distance: float
) -> float:
    """β, by induction on the closes left, against the worst arrivals for each threshold.

    A table's axes are the points that have arrived, those of them that wait, and the threshold.
    """
    laws, reach = scene.laws, math.ceil(8 * scene.laws.pool_scale)
    noises = np.arange(-reach, reach + 1.0)
    drawn = laws.pool_tail(noises) - laws.pool_tail(noises + 1)
    # A rarer threshold, or a fuller pool, counts as a miss.
    fullest = min(points - 1, laws.level + reach)
    counts = np.arange(fullest + rates[-1] + 1)
    misses = np.array([miss_at_release(scene, int(n), distance) for n in counts])[:, None]
    short: Floats = laws.level + noises - counts[:, None].astype(np.float64)
    yeses = [laws.pool_tail(short - others) for others in {0, scene.others}]

    def opening(table: Floats) -> Floats:
        averaged: Floats = table[:, 0] @ drawn + (1 - drawn.sum())
        return averaged

    table = np.ones((points + rates[-1], len(counts), len(noises)))
    open_states = table[:points, : fullest + 1]
    open_states[:] = 0
    for _ in range(closes):
        gain = misses * opening(table)[:, None, None] - table
        tested = table + np.maximum.reduce([yes * gain for yes in yeses])
        open_states[:] = 0
        for new in rates:
            np.maximum(open_states, tested[new:, new:][:points, : fullest + 1], out=open_states)
    return min(float(opening(table)[0]), 1.0)


def _tail(least: Floats, scale: float) -> Floats:
    beyond = np.exp(-np.maximum(least, 1 - least) / scale) / (1 + math.exp(-1 / scale))
    return np.where(least >= 1, beyond, 1 - beyond)
