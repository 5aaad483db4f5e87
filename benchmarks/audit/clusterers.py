"""Mechanisms on points in the plane. Each default is the correct form."""

import math
from functools import partial

import numpy as np

from benchmarks.audit.cases import UNIT, laplace, lattice, on_points, present

L1_REACH = UNIT / 2**0.5
"""The largest L1 norm of a lattice point of the disc."""


def raw_meyerson(stream, rng):
    """Algorithm 1: it publishes input points."""
    centers, releases = [(0.0, 0.0)], []
    for point, coin in zip(stream, rng.random(len(stream)).tolist(), strict=True):
        spot = None if point is None else point.tolist()
        opens = spot is not None and coin < min(math.dist(spot, c) for c in centers) ** 2
        releases.append([spot] if opens else [])
        centers += releases[-1]
    return releases


def blurred_meyerson(stream, rng):
    """The places of the centers get ample noise, but their times get none."""
    return [
        [lattice(np.array(center)) + laplace(rng, 8 * UNIT, 2) for center in release]
        for release in raw_meyerson(stream, rng)
    ]


def mean(stream, rng, exact_count=False, refuse_empty=False):
    points = lattice(present(stream))
    if refuse_empty and len(points) == 0:
        raise ValueError("no points")
    count = len(points) + (0 if exact_count else laplace(rng, 2))
    return [(points.sum(axis=0) + laplace(rng, 2 * L1_REACH, 2)) / max(count, 1) / UNIT]


def sum_scaled_by_data(stream, rng):
    points = lattice(present(stream))
    reach = max(abs(points).sum(axis=1).max(initial=0), L1_REACH / 4)
    return [points.sum(axis=0) + laplace(rng, reach, 2)]


def heavy_cells(stream, rng, threshold=7):
    """Occupied cells of an 8 × 8 grid, with noisy counts. (1, 0.002)-DP at threshold 7."""
    cells, counts = np.unique(np.floor(present(stream) * 8) @ [1, 1j], return_counts=True)
    noisy = counts + laplace(rng, 1, len(counts))
    rows = np.column_stack([(cells.real + 0.5) / 8, (cells.imag + 0.5) / 8, noisy])
    return [rows[noisy >= threshold]]


def lloyd_step(stream, rng, seed_from_data=False):
    """One noisy step of 2-means, from public centers or from the first point."""
    points, centers = present(stream), np.array([[-0.2, 0.0], [0.2, 0.0]])
    if seed_from_data and len(points):
        centers[0] = points[0]
    owners = ((points[:, None] - centers) ** 2).sum(axis=2).argmin(axis=1) == [[0], [1]]
    counts = owners.sum(axis=1)[:, None] + laplace(rng, 2, (2, 1))
    sums = owners @ lattice(points) + laplace(rng, 2 * L1_REACH, (2, 2))
    return [np.where(counts > 4, sums / np.maximum(counts, 1) / UNIT, centers)]


class RandomCenter:
    """Publishes a random center, then counts arrivals. Broken, it skips the noise on a bullseye."""

    def __init__(self, broken):
        self.broken = broken

    def start(self, rng):
        center = rng.uniform(-0.3, 0.3, 2).tolist()
        noise, unpublished = iter(laplace(rng, 1, 16).tolist()), [center]

        def step(point):
            if unpublished:
                return [unpublished.pop()]
            if self.broken and point is not None and math.dist(point, center) < 1e-6:
                return 1
            return (point is not None) + next(noise)

        return step


BROKEN = [
    on_points("raw Meyerson", raw_meyerson),
    on_points("Meyerson with noisy places and exact times", blurred_meyerson),
    on_points("mean divided by the exact count", partial(mean, exact_count=True)),
    on_points("mean that raises on no points", partial(mean, refuse_empty=True)),
    on_points("noise scaled to the data's range", sum_scaled_by_data),
    on_points("heavy cells, threshold too low", partial(heavy_cells, threshold=5), delta=0.002),
    on_points("k-means started at a data point", partial(lloyd_step, seed_from_data=True)),
    on_points("adaptive only: no noise on a published center", RandomCenter(True), horizon=16),
]

CORRECT = [
    on_points("mean", mean),
    on_points("heavy cells", heavy_cells, delta=0.002),
    on_points("k-means step", lloyd_step),
    on_points("counts beside a published center", RandomCenter(False), horizon=16),
]
