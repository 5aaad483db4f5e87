"""The next epoch's layout: as many cells as its rows can fill, placed where the cost is."""

from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from dpstream.arrays import Floats, Ints
from dpstream.geometry import Points, into_ball, nearest, squared_norms
from dpstream.practical.boundary import tuning
from dpstream.practical.boundary.boxes import Boxes
from dpstream.practical.boundary.layout import (
    ALWAYS,
    CELLS_PER_CENTER,
    NEAR_CELLS,
    NEVER,
    NO_CUT,
    PLANES,
    Layout,
)
from dpstream.practical.boundary.rules import Rules
from dpstream.practical.boundary.shape import Shape
from dpstream.practical.public import regions, solver
from dpstream.practical.public.clumps import Clumps

_QUARTILES = np.array([[NormalDist().inv_cdf(share)] for share in (1 / 2, 3 / 4, 1 / 4)])
_CELLS_AFTER = 2 << np.arange(PLANES)[:, None]
_IS_NEAR = np.arange(CELLS_PER_CENTER) < NEAR_CELLS
_TINY = 1e-290


class Forecast(NamedTuple):
    """What the next epoch, or pass, should bring."""

    clumps: Clumps
    """Its rows, if they are like all the rows so far."""
    latest: Clumps
    """As many, if they are like the last epoch's, which are the sharpest and the most recent."""
    shape: Shape
    full_cell: float
    level: int
    is_hurried: bool = False
    """If so, it ends when these rows have come, however little they cost."""

    def for_an_epoch(self, before: Clumps, k: int) -> "Forecast":
        """From a forecast of the whole summary, which was `before` until the last reading."""
        seen = self.clumps
        # Under loose bounds each epoch shrinks the cells many times, so short ones do it fastest.
        # They must still fill more cells than were found, or they would blur what is known.
        is_hurried = len(before) == 0 or 2 * seen.mean_spread < before.mean_spread
        wanted = tuning.WORKING * k * self.full_cell
        rows = min(max(wanted, tuning.GROWTH * seen.total), tuning.MOST_GROWTH * seen.total)
        if is_hurried:
            rows = min(rows, 2 * len(self.latest.weighty(1)) * self.full_cell)
        rows = max(rows, self.level)
        clumps, latest = seen.weighing(rows), self.latest.weighing(rows)
        return self._replace(clumps=clumps, latest=latest, is_hurried=is_hurried)


def first_layout(rules: Rules) -> Layout:
    """One cell for everything. Its total gives the data's mean and scale, however loose the box."""
    origin = np.zeros((1, len(rules.half_widths)))
    return Layout(
        centers=origin,
        far_from=[NEVER],
        held_from=[NEVER],
        radii=np.full((1, CELLS_PER_CENTER), rules.longest_point),
        normals=origin.repeat(PLANES, axis=0),
        cuts=np.full((PLANES, 1), NO_CUT),
        novelty=[1.0],
        full_cost=1.0,
        regions=Boxes.around(origin, rules.half_widths[None]),
    )


def next_layout(
    forecast: Forecast,
    fresh: Points,
    old: Boxes,
    emptied: Ints,
    rules: Rules,
    rng: np.random.Generator,
) -> Layout:
    """`fresh` are good centers for the summary. Of the `old` regions, only `emptied` may change."""
    shape, level = forecast.shape, forecast.level
    clumps, centers, owners = _working_centers(forecast, fresh, rules, rng)
    residuals, rows = clumps.points - centers[owners], np.bincount(owners, clumps.weights)
    squared = squared_norms(residuals) + clumps.spreads
    rms = np.sqrt(np.bincount(owners, clumps.weights * squared) / rows) + _TINY

    # Usual rows bring half of the trigger's level by their cost, and half by their number.
    full_cost = max(forecast.clumps.capped_cost(centers, rules.p, level / 2) / (level / 2), _TINY)
    novelty = level / 2 / len(centers) / np.maximum(rows, 1)
    novelty += forecast.is_hurried * level / 2 / rows.sum()

    far_from = tuning.FAR * rms
    costly = np.maximum((tuning.HELD * full_cost) ** (1 / rules.p), far_from)
    # In many columns no leaf is small, and a cell places a point better.
    held_from = np.maximum(costly, rules.finest_leaf)
    # A thin center's points would be lost in the noise at every close. In a pool they can gather.
    is_thin = rows < min(forecast.full_cell, tuning.THIN * rows.max())
    is_thin &= far_from > rules.finest_leaf
    # Lengths vary less in many columns, so a tighter clip loses as little.
    near = rms * (1 + 1 / shape.breadth)
    far = np.minimum(held_from, np.maximum(costly, tuning.FAR * far_from))
    radii = np.where(_IS_NEAR, near[:, None], far[:, None]) * shape.stretch

    normals = _normals(residuals, clumps.weights, shape, rng)
    deviations = np.sqrt(normals**2 @ shape.sides**2)[:, None] * rms
    # On a line the planes are parallel, and cut at the quartiles. In a ball they cross the center.
    cuts = np.minimum(normals @ centers.T + deviations * _QUARTILES / shape.breadth, NO_CUT / 2)
    return Layout(
        centers=centers,
        far_from=far_from * shape.stretch,
        held_from=np.where(is_thin, ALWAYS, held_from * shape.stretch),
        radii=np.minimum(radii, 2 * rules.longest_point),
        normals=normals,
        cuts=np.where(rows / forecast.full_cell >= _CELLS_AFTER, cuts, NO_CUT),
        novelty=novelty,
        full_cost=full_cost,
        regions=regions.refined(old, emptied, centers, np.where(is_thin, rms, held_from), rng),
    )


def _working_centers(
    forecast: Forecast, fresh: Points, rules: Rules, rng: np.random.Generator
) -> tuple[Clumps, Points, Ints]:
    """The expected rows, the centers, and each clump's center. None is without a clump."""
    most = max(tuning.WORKING * rules.k, NEAR_CELLS)
    count = int(max(min(forecast.clumps.total / forecast.full_cell, most), 1))
    clumps = forecast.clumps
    if forecast.latest is not clumps:
        clumps = (clumps + forecast.latest).weighing(clumps.total)
    clumps = _divided(clumps, count, forecast.shape, rng)
    start = solver.resized(clumps, fresh, count, rules.p, rng)
    centers = into_ball(solver.improved(clumps, start, rules.p))
    used, owners = np.unique(nearest(clumps.points, centers)[0], return_inverse=True)
    return clumps, centers[used], owners


def _divided(clumps: Clumps, count: int, shape: Shape, rng: np.random.Generator) -> Clumps:
    """If there are too few, make heavy ones into several, a hair apart.

    Centers that close share their rows by direction, and so start with no error of place.
    """
    if len(clumps) >= count:
        return clumps
    parts = np.maximum(count * clumps.weights / clumps.total, 1).astype(np.int64)
    whose = np.arange(len(clumps)).repeat(parts)
    hairs = np.sqrt(clumps.spreads) * (parts > 1) / shape.breadth
    apart = rng.normal(size=(len(whose), len(shape.sides))) * shape.sides * hairs[whose, None]
    return Clumps(
        clumps.points[whose] + apart, (clumps.weights / parts)[whose], clumps.spreads[whose]
    )


def _normals(residuals: Points, weights: Floats, shape: Shape, rng: np.random.Generator) -> Points:
    """Random, leaning to the directions in which the clusters are wide, and all facing one way."""
    seen = (rng.normal(size=(PLANES, len(weights))) * np.sqrt(weights)) @ residuals
    normals = _unit(_unit(seen) + _unit(rng.normal(size=seen.shape) * shape.sides))
    return into_ball(normals * np.where(normals @ normals[0] < 0, -1, 1)[:, None])


def _unit(vectors: Floats) -> Floats:
    units: Floats = vectors / (np.sqrt(squared_norms(vectors))[:, None] + 1e-300)
    return units
