"""Post-processing: the next epoch's layout, from what has been released."""

import numpy as np

from dpstream.arrays import Floats
from dpstream.geometry import LATTICE, Points, into_ball, nearest, power, squared_norms
from dpstream.practical.boundary.close import Close
from dpstream.practical.boundary.layout import (
    ALWAYS,
    CELLS_PER_CENTER,
    NEAR_CELLS,
    NO_CUT,
    PLANES,
    Layout,
)
from dpstream.practical.boundary.rules import Rules
from dpstream.practical.boundary.shape import Shape
from dpstream.practical.public import regions, solver
from dpstream.practical.public.clumps import Clumps

_STEADY_GROWTH, _DRIFTING_GROWTH = 0.3, 0.08
"""g: an epoch ends when the cost, or the weight of the centers, has grown by about this share."""
_FEWEST, _MOST = 1.5, 3
"""Working centers, per published one."""
_CENTER_FILL, _CELL_FILL = 1.4, 0.65
"""The points that a working center, and one of its cells, should expect, in full cells."""
_RECENT = 0.4
"""The last epoch's say in where the next one's points are expected."""
_THINNER = 24
"""A center that cannot fill a cell, and expects this many times less than another, is thin."""
_FAR_FROM = 1.8
"""R_y, in RMS radii."""
_HELD_FROM = 0.15
"""A far point is held if it costs this share of f. So an epoch holds at most about τ/this."""
_NEAR_CLIP = 0.9
_FAR_CLIP = 3, 8
_CUT_SCATTER = np.array([[0.1], [0.45], [0.45]])
"""Planes miss the center by about this many deviations, so that even a line is cut three times."""
_CELLS_AFTER = 2 << np.arange(PLANES)[:, None]
_IS_NEAR = np.arange(CELLS_PER_CENTER) < NEAR_CELLS
_FLOOR = 2 / LATTICE


def next_layout(
    last: Layout,
    close: Close,
    latest: Clumps,
    clumps: Clumps,
    fresh: Points,
    shape: Shape,
    rules: Rules,
    rng: np.random.Generator,
    is_zooming: bool,
) -> Layout:
    """`latest` is what the close released, and `fresh` solves the k-clustering of all `clumps`."""
    level, full_cell = rules.level(close.step), rules.full_cell(shape)
    fewest = max(_FEWEST * rules.k, 8)
    growth = _growth(clumps, latest, fresh)
    # Under loose bounds, short epochs shrink the cells fastest. After that, cells need points.
    if not is_zooming:
        growth = max(growth, fewest * full_cell / clumps.total)
    full_cells = max(level, (latest.total + growth * clumps.total) / 2) / full_cell
    count = int(max(min(full_cells / _CENTER_FILL, _MOST * rules.k), fewest))
    centers = _working_centers(clumps, fresh, count, rules, rng)
    owner, squared = nearest(clumps.points, centers)
    if not (used := np.bincount(owner, minlength=len(centers)) > 0).all():
        centers, owner = centers[used], used.cumsum()[owner] - 1
    squared += clumps.spreads
    weights = np.bincount(owner, clumps.weights)
    rms = np.sqrt(np.bincount(owner, clumps.weights * squared) / weights) + _FLOOR
    fills = full_cells * ((1 - _RECENT) / clumps.total * weights + _RECENT * latest.shares(centers))

    # The cost and the weights each supply half of the pressure that ends an epoch.
    cost = float(clumps.weights @ power(squared, rules.p))
    full_cost = max(2 * growth * cost / level, _FLOOR**rules.p)
    novelty = level / (2 * growth * len(centers) * (weights + 1)) + is_zooming

    radius = rms * shape.stretch
    held_from = (_HELD_FROM * full_cost) ** (1 / rules.p) * shape.stretch
    held_from = np.maximum(held_from, _FAR_FROM * radius)
    # In a cell, a thin center's points would be lost in the noise at every close.
    held_from[fills < min(1, fills.max() / _THINNER)] = ALWAYS

    normals = _normals(clumps.points - centers[owner], clumps.weights, shape, rng)
    deviations = np.sqrt(normals**2 @ shape.sides**2)[:, None] * rms
    cuts = normals @ centers.T + deviations * _CUT_SCATTER * rng.normal(size=deviations.shape)
    cells = np.maximum(fills / _CELL_FILL, 2 if len(centers) < rules.k else 1)
    return Layout(
        centers=centers,
        far_from=_FAR_FROM * radius,
        held_from=held_from,
        radii=_clipping_radii(radius, held_from, shape),
        normals=normals,
        cuts=np.where(cells >= _CELLS_AFTER, np.minimum(cuts, 0.5), NO_CUT),
        novelty=novelty,
        full_cost=full_cost,
        regions=regions.refined(last.regions, close.regions, centers, rms, rng),
    )


def _growth(clumps: Clumps, latest: Clumps, fresh: Points) -> float:
    """Epochs are shorter while new points are shared among the clusters unlike the old ones."""
    drift = min(float(np.abs(clumps.shares(fresh) - latest.shares(fresh)).sum()), 1)
    return _STEADY_GROWTH + drift * (_DRIFTING_GROWTH - _STEADY_GROWTH)


def _working_centers(
    clumps: Clumps, fresh: Points, count: int, rules: Rules, rng: np.random.Generator
) -> Points:
    if len(clumps) <= count:
        return into_ball(clumps.points)
    # Draw clumps without replacement, each by what a center there would save.
    gaps = np.maximum(clumps.squares(fresh).min(axis=0) - clumps.spreads, 0)
    waits = rng.exponential(size=len(clumps)) / (power(gaps, rules.p) * clumps.weights + 1e-300)
    start = np.concatenate([fresh, clumps.points[waits.argsort()[: count - len(fresh)]]])[None]
    return into_ball(solver.improved(clumps, start, rules.p, rounds=3)[0])


def _normals(residuals: Points, weights: Floats, shape: Shape, rng: np.random.Generator) -> Points:
    """Random, but leaning to the directions in which the clusters are wide."""
    seen = (rng.normal(size=(PLANES, len(weights))) * np.sqrt(weights)) @ residuals
    unseen = rng.normal(size=seen.shape) * shape.sides
    return into_ball(2 * _unit(seen) + _unit(unseen))


def _unit(vectors: Floats) -> Floats:
    units: Floats = vectors / (np.sqrt(squared_norms(vectors))[:, None] + 1e-300)
    return units


def _clipping_radii(radius: Floats, held_from: Floats, shape: Shape) -> Floats:
    # In high dimension nearly all offsets have the typical length, so a tight clip loses little.
    near = radius * min(_NEAR_CLIP + 1 / shape.breadth, _FAR_FROM)
    far = np.minimum(np.maximum(held_from, _FAR_CLIP[0] * radius), _FAR_CLIP[1] * radius)
    return np.where(_IS_NEAR, near[:, None], far[:, None])
