"""Points, weighted multisets and the (k, p) cost, in the ball of radius 1/2 (Assumption 3).

A point is a float vector whose coordinates are multiples of 2⁻²⁴. On that lattice every dot
product and squared distance inside the ball is exact in floating point, in any order of
summation, so a batch and a single step agree to the bit.

The paper's ⊥, "no point at this step", is `None` alone and a row of NaN in a batch.
"""

from collections import Counter
from typing import Self, TypeAlias

import numpy as np
from attrs import field, frozen

from dpstream.arrays import Floats, Ints, frozen_floats, frozen_ints
from dpstream.errors import InputError

__all__ = ["Point", "Points", "WeightedSet", "count_changes", "into_ball"]

Point: TypeAlias = Floats
"""Shape (d,)."""
Points: TypeAlias = Floats
"""Shape (n, d)."""

RADIUS = 0.5
LATTICE = 2**24
"""Lattice steps per unit of distance."""
WIDE = 128
"""From this dimension on, fast paths keep each point's coordinates together in memory."""
_TABLE_CELLS = 2**20


@frozen(eq=False)
class WeightedSet:
    """A multiset: `weights[i]` copies of `points[i]`. A point may be listed more than once."""

    points: Points = field(converter=frozen_floats)
    weights: Ints = field(converter=frozen_ints)

    def __attrs_post_init__(self) -> None:
        if self.points.ndim != 2 or self.weights.shape != self.points.shape[:1]:
            raise InputError(
                f"a weighted set needs points of shape (n, d) and n weights, "
                f"got {self.points.shape} and {self.weights.shape}"
            )
        if self.weights.size and self.weights.min() < 0:
            raise InputError("weights must not be negative")

    @classmethod
    def empty(cls, dimension: int) -> Self:
        return cls(np.empty((0, dimension)), np.empty(0))

    @classmethod
    def of(cls, points: Points) -> Self:
        """One copy of each row that is not ⊥."""
        present = points[~np.isnan(points).any(axis=1)]
        return cls(present, np.ones(len(present)))

    def __len__(self) -> int:
        """The number of rows; `total` is the number of copies."""
        return len(self.weights)

    @property
    def dimension(self) -> int:
        return int(self.points.shape[1])

    @property
    def total(self) -> int:
        return sum(self.weights.tolist())

    def __add__(self, other: "WeightedSet") -> "WeightedSet":
        return WeightedSet(
            np.concatenate([self.points, other.points]),
            np.concatenate([self.weights, other.weights]),
        )

    def merged(self) -> "WeightedSet":
        """The same multiset, with each point listed once, in sorted order."""
        points, which = np.unique(self.points, axis=0, return_inverse=True)
        weights = np.zeros(len(points), dtype=np.int64)
        np.add.at(weights, which.reshape(-1), self.weights)
        return WeightedSet(points[weights > 0], weights[weights > 0])

    def cost(self, centers: Points, p: float) -> float:
        """Σ w(x)·dist(x, C)^p."""
        return float(self.weights @ power(nearest(self.points, centers)[1], p))


def to_lattice(points: Floats, out: Floats | None = None) -> Floats:
    """Round toward zero, so that a point of the ball stays in it."""
    rounded: Floats = np.multiply(points, float(LATTICE), out=out)
    np.trunc(rounded, out=rounded)
    rounded *= 1 / LATTICE
    # Adding zero turns −0.0 into 0.0: equal points then have equal bytes.
    rounded += 0.0
    return rounded


def into_ball(points: Floats) -> Floats:
    """The lattice point next to each point's projection onto the ball."""
    norms = np.sqrt(squared_norms(points))[..., None]
    return to_lattice(points * (RADIUS / np.maximum(norms, RADIUS)))


def squared_norms(points: Points) -> Floats:
    norms: Floats = np.vecdot(points, points)
    return norms


def lengths(vectors: Floats, norm: int) -> Floats:
    """Along the last axis, in L1 or L2."""
    sizes: Floats = np.abs(vectors).sum(-1) if norm == 1 else np.sqrt((vectors * vectors).sum(-1))
    return sizes


def squared_distances(points: Points, centers: Points) -> Floats:
    """One row per point, one column per center. Exact on the lattice."""
    table = points @ (-2 * centers.T)
    table += squared_norms(points)[:, None]
    table += squared_norms(centers)
    return np.maximum(table, 0, out=table)


def nearest(points: Points, centers: Points) -> tuple[Ints, Floats]:
    """Each point's nearest center (the first, in a tie) and its squared distance to it."""
    if len(points) > 1 and len(points) * len(centers) > _TABLE_CELLS:
        first, second = (nearest(half, centers) for half in np.array_split(points, 2))
        return np.concatenate([first[0], second[0]]), np.concatenate([first[1], second[1]])
    table = points @ (-2 * centers.T)
    table += squared_norms(centers)
    index = table.argmin(axis=1)
    squared = table[np.arange(len(points)), index] + squared_norms(points)
    return index, np.maximum(squared, 0)


def power(squared: Floats, p: float) -> Floats:
    """dist^p from dist²."""
    if p == 2:
        return squared
    return np.sqrt(squared) if p == 1 else np.power(squared, p / 2)


def count_changes(before: Points, after: Points) -> int:
    """|C_t \\ C_{t−1}|, as multisets."""
    # Adding zero gives equal points equal bytes.
    old, new = (
        Counter(map(np.ndarray.tobytes, np.add(x, 0.0, dtype=float))) for x in (before, after)
    )
    return (new - old).total()
