"""The fast path: `routing` for many points at once, equal to it bit for bit.

Arrays here have one *column* per point, which NumPy handles much faster when d is small.
"""

from functools import reduce

import numpy as np

from dpstream.arrays import Floats, Ints
from dpstream.geometry import Points, power, squared_norms
from dpstream.noise import Gate, Label
from dpstream.practical.layout import CELLS_PER_CENTER, NEAR_CELLS, Layout
from dpstream.practical.routing import INSIDE
from dpstream.practical.rules import COUNT_UNIT, UNIT, Rules


def route_all(
    points: Points, layout: Layout, rules: Rules, gate: Gate, coins: Label, first: int
) -> tuple[int, Ints, Points]:
    """The sum of the trigger terms, the sum of the entries in each cell, and the points held."""
    present = ~np.isnan(points[:, 0])
    columns = points.T if present.all() else np.where(present, points.T, 0)
    center = _nearest(columns, layout.centers)
    offsets = columns - layout.centers.T.take(center, axis=1, mode="wrap")
    squared = np.einsum("ij,ij->j", offsets, offsets)
    lengths = _lengths(offsets, rules.norm)
    surprise = power(squared, rules.p) / layout.hold_cost
    terms = np.minimum(surprise / 2 + layout.novelty.take(center), 1) * UNIT

    far = lengths > layout.far_from.take(center)
    held = gate.coins(coins, np.minimum(surprise, 1) * (far & present), first)
    sides = (layout.normals @ columns > layout.cuts.take(center, axis=1, mode="wrap")).view(
        np.uint8
    )
    within = np.where(far, NEAR_CELLS + sides[0], sides[0] + 2 * sides[1] + 4 * sides[2])
    cells = center * CELLS_PER_CENTER + within
    entries = _entries(offsets, lengths, layout.radii.take(cells))
    # Held points and ⊥ go to a spare cell, which is dropped.
    cells[held | ~present] = layout.radii.size
    totals = _totals(cells, entries, layout.radii.size + 1)[:-1]
    shaped = totals.reshape(*layout.radii.shape, -1)
    return int(terms.astype(np.int64).sum(where=present)), shaped, points[np.flatnonzero(held)]


def leaf_totals(points: Points, leaves: Ints, anchors: Points, radii: Floats, norm: int) -> Ints:
    offsets = (points - anchors[leaves]).T
    return _totals(leaves, _entries(offsets, _lengths(offsets, norm), radii[leaves]), len(anchors))


def _nearest(columns: Floats, centers: Points) -> Ints:
    """As `geometry.nearest`. A minimum is far faster than an argmin, so the index rides along.

    |y|² − 2·x·y orders the centers as distance does. It is a multiple of 2⁻⁴⁸ below 1 in size,
    which leaves five bits of a float for the center's place in a group of 32.
    """
    lifted = np.vstack([columns, np.ones(columns.shape[1])])
    tags = np.arange(len(centers)) % 32 * 2.0**-53
    forms = np.column_stack([-2 * centers, squared_norms(centers) + tags])
    ranks = []
    for start in range(0, len(centers), 32):
        packed = ((forms[start : start + 32] @ lifted).min(axis=0) * 2.0**53).astype(np.int64)
        # In 64 bits there is room to widen the tag to the center's whole index.
        ranks.append((packed >> 5 << 13) + (packed & 31) + start)
    center: Ints = reduce(np.minimum, ranks) & (2**13 - 1)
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
