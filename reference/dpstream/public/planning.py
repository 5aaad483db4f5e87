"""Post-processing: the next epoch's layout, from what has been released."""

import numpy as np

from dpstream.arrays import Floats
from dpstream.boundary.layout import CELLS_PER_CENTER, NEAR_CELLS, NO_CUT, PLANES, Layout
from dpstream.boundary.rules import Rules
from dpstream.geometry import LATTICE, Points, into_ball, nearest
from dpstream.public import solver
from dpstream.public.clumps import Clumps

_STEADY_GROWTH, _DRIFTING_GROWTH = 0.3, 0.1
"""g: an epoch ends when the cost, or the weight of the centers, has grown by about this share."""
_FULL_DRIFT = 0.5
_AMPLE_CELLS = 8
"""Per published center. Drift shortens epochs only while they still fill this many cells."""
_FEWEST, _MOST = 1.5, 3
"""Working centers, per published one."""
_CENTER_FILL, _CELL_FILL = 1.4, 0.6
"""The points that a working center, and one of its cells, should expect, in full cells."""
_FAR_FROM = 2.0
"""R_y, in RMS radii."""
_NEAR_CLIP = 0.9
_FAR_CLIP = 2.5, 4
_CUT_SCATTER = np.array([[0.1], [0.45], [0.45]])
"""Planes miss the center by about this many deviations, so that even a line is cut three times."""
_FLOOR = 2 / LATTICE


def next_layout(
    clumps: Clumps,
    fresh: Points,
    latest: Clumps,
    rules: Rules,
    step: int,
    rng: np.random.Generator,
) -> Layout:
    """`fresh` solves the k-clustering of `clumps`, and `latest` is what the last epoch released."""
    level, total = rules.level(step), clumps.weights.sum()
    growth = _growth(clumps, latest, fresh, rules)
    full_cells = max(level, (latest.weights.sum() + growth * total) / 2) / rules.full_cell
    centers = _working_centers(clumps, fresh, full_cells, rules, rng)
    owner, squared = nearest(clumps.points, centers)
    weights = np.bincount(owner, clumps.weights)
    rms = (
        np.sqrt(np.bincount(owner, clumps.weights * (squared + clumps.spreads)) / weights) + _FLOOR
    )
    hold_cost = max(growth * clumps.cost(centers, rules.p) / level, _FLOOR**rules.p)

    cells = np.maximum(
        weights / total * full_cells / _CELL_FILL, 2 if len(centers) < rules.k else 1
    )
    normals = _normals(clumps.points - centers[owner], clumps.weights, rules, rng)
    deviations = np.outer(np.sqrt(normals**2 @ rules.sides**2), rms)
    cuts = normals @ centers.T + deviations * _CUT_SCATTER * rng.normal(size=deviations.shape)
    radius = rms * rules.stretch
    return Layout(
        centers=centers,
        far_from=_FAR_FROM * radius,
        radii=_clipping_radii(radius, hold_cost, rules),
        normals=normals,
        cuts=np.where(2 << np.arange(PLANES)[:, None] <= cells, cuts.clip(-0.5, 0.5), NO_CUT),
        novelty=level / (2 * growth * len(centers) * (weights + 1)),
        hold_cost=hold_cost,
    )


def _growth(clumps: Clumps, latest: Clumps, fresh: Points, rules: Rules) -> float:
    """Epochs are shorter while new points are shared among the clusters unlike the old ones."""
    old, new = (
        np.bincount(nearest(part.points, fresh)[0], part.weights / part.weights.sum(), len(fresh))
        for part in (clumps, latest)
    )
    drift = float(np.abs(old - new).sum()) / 2
    wanted = np.interp(drift, [0, _FULL_DRIFT], [_STEADY_GROWTH, _DRIFTING_GROWTH])
    ample = _AMPLE_CELLS * rules.k * rules.full_cell / clumps.weights.sum()
    return float(max(wanted, min(ample, (_STEADY_GROWTH + _DRIFTING_GROWTH) / 2)))


def _working_centers(
    clumps: Clumps, fresh: Points, full_cells: float, rules: Rules, rng: np.random.Generator
) -> Points:
    """As many as the next epoch can fill. Each is the nearest to some clump."""
    fewest, most = max(_FEWEST * rules.k, 2), max(_MOST * rules.k, 8)
    count = int(min(max(full_cells / _CENTER_FILL, fewest), most))
    start = solver.seeded(clumps, fresh, count, rules.p, rng)
    centers = into_ball(solver.improved(clumps, start, rules.p, rounds=3))
    while len(used := np.unique(nearest(clumps.points, centers)[0])) < len(centers):
        centers = centers[used]
    return centers


def _normals(residuals: Points, weights: Floats, rules: Rules, rng: np.random.Generator) -> Points:
    """Random, but leaning to the directions in which the clusters are wide."""
    seen = (rng.normal(size=(PLANES, len(weights))) * np.sqrt(weights)) @ residuals
    unseen = rng.normal(size=seen.shape) * rules.sides
    return into_ball(2 * _unit(seen) + _unit(unseen))


def _unit(vectors: Floats) -> Floats:
    units: Floats = vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-300)
    return units


def _clipping_radii(radius: Floats, hold_cost: float, rules: Rules) -> Floats:
    # In high dimension nearly all offsets have the typical length, so a tight clip loses little.
    near = radius * min(_NEAR_CLIP + 1 / rules.sides.sum(), _FAR_FROM)
    # Points beyond f^(1/p) are held, so no far cell needs more.
    least, most = (factor * _FAR_FROM * radius for factor in _FAR_CLIP)
    far = np.clip(hold_cost ** (1 / rules.p) * rules.stretch, least, most)
    return np.where(np.arange(CELLS_PER_CENTER) < NEAR_CELLS, near[:, None], far[:, None])
