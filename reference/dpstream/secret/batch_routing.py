"""The fast path: `routing` for many points at once, equal to it bit for bit.

Arrays here have one *column* per point, which NumPy handles much faster when d is small.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from dpstream.arrays import Floats, Ints
from dpstream.boundary.boxes import Boxes
from dpstream.boundary.layout import CELLS_PER_CENTER, NEAR_CELLS, PLANES, Layout
from dpstream.boundary.rules import COUNT_UNIT, UNIT, Rules
from dpstream.geometry import Points, power, squared_norms
from dpstream.secret.routing import INSIDE

_GROUP = 32


class Routes(NamedTuple):
    """`routing.Route` and `routing.entry` for each point. ⊥ has no term, and is not held."""

    terms: Ints
    held: Ints
    """The rows that are held."""
    cells: Ints
    entries: Floats
    layout: Layout

    @classmethod
    def of(cls, points: Points, layout: Layout, rules: Rules) -> "Routes":
        lifted = np.empty((points.shape[1] + 1, len(points)))
        lifted[:-1], lifted[-1] = points.T, 1
        absent = np.isnan(lifted[0]).nonzero()[0]
        lifted[:, absent] = 0
        forms, facts = _tables(layout)
        center = _nearest(lifted, forms)
        known = facts.take(center, axis=1, mode="clip")
        novelty, far_from, held_from, cuts = known[0], known[1], known[2], known[3 : 3 + PLANES]

        offsets = lifted[:-1] - known[3 + PLANES :]
        lengths = _lengths(offsets, rules.norm)
        surprise = power(np.einsum("ij,ij->j", offsets, offsets), rules.p) / layout.full_cost
        far = lengths > far_from
        terms = (np.minimum(surprise + novelty, 1) * UNIT).astype(np.int64)
        is_held = lengths > held_from

        sides = (layout.normals @ lifted[:-1] > cuts).view(np.uint8)
        within = np.where(far, NEAR_CELLS + sides[0], sides[0] + 2 * sides[1] + 4 * sides[2])
        cells = center * CELLS_PER_CENTER + within
        entries = _entries(offsets, lengths, layout.radii.take(cells, mode="clip"))
        terms[absent], is_held[absent] = 0, False
        held = is_held.nonzero()[0]
        # These go to a spare cell, which is dropped.
        cells[absent] = cells[held] = layout.radii.size
        return cls(terms, held, cells, entries, layout)

    def totals(self, count: int) -> Ints:
        """Per center and cell, the entries of the first `count` points."""
        cells, entries = self.cells[:count], self.entries[:, :count]
        totals = _totals(cells, entries, self.layout.radii.size + 1)[:-1]
        return totals.reshape(*self.layout.radii.shape, -1)


def leaf_totals(points: Points, leaves: Ints, boxes: Boxes, norm: int) -> Ints:
    offsets, radii = (points - boxes.centers[leaves]).T, boxes.radii(norm)
    return _totals(leaves, _entries(offsets, _lengths(offsets, norm), radii[leaves]), len(radii))


@lru_cache(maxsize=4)
def _tables(layout: Layout) -> tuple[Floats, Floats]:
    """For `_nearest`, a row per center; and all else that routing looks up, a column per center."""
    tags = np.arange(len(layout.centers)) % _GROUP * 2.0**-53
    forms = np.column_stack([-2 * layout.centers, squared_norms(layout.centers) + tags])
    return forms, np.vstack(
        [layout.novelty, layout.far_from, layout.held_from, layout.cuts, layout.centers.T]
    )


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
