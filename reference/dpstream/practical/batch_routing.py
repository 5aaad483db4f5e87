"""The fast path: `routing` for many points at once, equal to it bit for bit.

Arrays here have one *column* per point, which NumPy handles much faster when d is small.
"""

from functools import lru_cache

import numpy as np

from dpstream.arrays import Floats, Ints
from dpstream.geometry import Points, power, squared_norms
from dpstream.noise import Gate, Label
from dpstream.practical.layout import CELLS_PER_CENTER, NEAR_CELLS, PLANES, Layout
from dpstream.practical.routing import INSIDE
from dpstream.practical.rules import COUNT_UNIT, UNIT, Rules

_GROUP = 32


def route_all(
    points: Points, layout: Layout, rules: Rules, gate: Gate, coins: Label, first: int
) -> tuple[int, Ints, Points]:
    """The sum of the trigger terms, the sum of the entries in each cell, and the points held."""
    lifted = np.empty((points.shape[1] + 1, len(points)))
    lifted[:-1], lifted[-1] = points.T, 1
    absent = np.isnan(lifted[0]).nonzero()[0]
    lifted[:, absent] = 0
    forms, facts = _tables(layout)
    center = _nearest(lifted, forms)
    known = facts.take(center, axis=1, mode="clip")
    novelty, far_from, cuts, anchors = (
        known[0],
        known[1],
        known[2 : 2 + PLANES],
        known[2 + PLANES :],
    )

    offsets = np.subtract(lifted[:-1], anchors, out=anchors)
    lengths = _lengths(offsets, rules.norm)
    surprise = power(np.einsum("ij,ij->j", offsets, offsets), rules.p) / layout.hold_cost
    far = lengths > far_from
    terms = (np.minimum(surprise / 2 + novelty, 1) * UNIT).astype(np.int64)
    chances = np.minimum(surprise, far)
    terms[absent] = chances[absent] = 0
    held = gate.coins(coins, chances, first).nonzero()[0]

    sides = (layout.normals @ lifted[:-1] > cuts).view(np.uint8)
    within = np.where(far, NEAR_CELLS + sides[0], sides[0] + 2 * sides[1] + 4 * sides[2])
    cells = center * CELLS_PER_CENTER + within
    entries = _entries(offsets, lengths, layout.radii.take(cells, mode="clip"))
    # Held points and ⊥ go to a spare cell, which is dropped.
    cells[held] = cells[absent] = layout.radii.size
    totals = _totals(cells, entries, layout.radii.size + 1)[:-1]
    return int(terms.sum()), totals.reshape(*layout.radii.shape, -1), points[held]


def leaf_totals(points: Points, leaves: Ints, anchors: Points, radii: Floats, norm: int) -> Ints:
    offsets = (points - anchors[leaves]).T
    return _totals(leaves, _entries(offsets, _lengths(offsets, norm), radii[leaves]), len(anchors))


@lru_cache(maxsize=4)
def _tables(layout: Layout) -> tuple[Floats, Floats]:
    """For `_nearest`, a row per center; and all else that routing looks up, a column per center."""
    tags = np.arange(len(layout.centers)) % _GROUP * 2.0**-53
    forms = np.column_stack([-2 * layout.centers, squared_norms(layout.centers) + tags])
    return forms, np.vstack([layout.novelty, layout.far_from, layout.cuts, layout.centers.T])


def _nearest(lifted: Floats, forms: Floats) -> Ints:
    """As `geometry.nearest`. A minimum is far faster than an argmin, so the index rides along.

    A form times (x, 1) is |y|² − 2·x·y, which orders the centers as distance does. It is a multiple
    of 2⁻⁴⁸ below 1 in size, which leaves five bits of a float to tag a center within its group.
    """
    least, *others = (
        ((forms[start : start + _GROUP] @ lifted).min(axis=0) * 2.0**53).astype(np.int64)
        for start in range(0, len(forms), _GROUP)
    )
    center: Ints = least & (_GROUP - 1)
    for group, packed in enumerate(others, 1):
        nearer = packed // _GROUP < least // _GROUP
        center = np.where(nearer, group * _GROUP + packed % _GROUP, center)
        least = np.minimum(least, packed)
    return center


def _lengths(offsets: Floats, norm: int) -> Floats:
    lengths: Floats = np.abs(offsets).sum(0) if norm == 1 else np.sqrt((offsets**2).sum(0))
    return lengths


def _entries(offsets: Floats, lengths: Floats, radii: Floats) -> Floats:
    entries = np.empty((len(offsets) + 2, len(lengths)))
    scales = INSIDE / np.maximum(lengths, radii)
    entries[0] = COUNT_UNIT
    entries[1] = INSIDE - lengths * scales
    np.multiply(offsets, scales, out=entries[2:])
    return np.trunc(entries, out=entries)


def _totals(cells: Ints, entries: Floats, count: int) -> Ints:
    # Exact: these are integers up to 2¹⁶, and far fewer than 2³⁷ of them.
    return np.array([np.bincount(cells, row, count) for row in entries], dtype=np.int64).T
