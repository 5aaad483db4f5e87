"""The fast path: `routing` for many points at once, equal to it bit for bit.

Arrays here have one *column* per point. NumPy is fast only along a long axis that is contiguous,
so narrow points lie in memory coordinate by coordinate, and wide ones point by point.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from dpstream import geometry
from dpstream.arrays import Floats, Ints
from dpstream.geometry import WIDE, Points, power, squared_norms
from dpstream.practical.boundary.boxes import Boxes
from dpstream.practical.boundary.layout import CELLS_PER_CENTER, NEAR_CELLS, Layout
from dpstream.practical.boundary.rules import COUNT_UNIT, UNIT, Rules
from dpstream.practical.secret.routing import INSIDE

_GROUP = 32
_CACHED = 2048
"""A table for this many points stays in the processor's cache."""
_MOST_VALUES = 2**21
"""Of held points at a time, to bound memory."""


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
        absent = np.isnan(points[:, 0]).nonzero()[0]
        located = _wide if layout.dimension >= WIDE else _narrow
        columns, center, known, entries = located(points, absent, layout)
        novelty, far_from, held_from, cuts = known[0], known[1], known[2], known[3:]

        offsets = entries[2:]
        squared = np.einsum("ij,ij->j", offsets, offsets)
        lengths = np.abs(offsets).sum(axis=0) if rules.norm == 1 else np.sqrt(squared)
        terms = np.minimum(power(squared, rules.p) / layout.full_cost + novelty, 1) * UNIT
        terms, is_held = terms.astype(np.int64), lengths > held_from

        sides = (layout.normals @ columns > cuts).view(np.uint8)
        is_far = (lengths > far_from).view(np.uint8)
        within = sides[0] + NEAR_CELLS * is_far + (2 * sides[1] + 4 * sides[2]) * (1 - is_far)
        cells = center * CELLS_PER_CENTER + within
        _fill(entries, lengths, layout.radii.take(cells, mode="wrap"))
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
    if points.size > _MOST_VALUES:
        halves = zip(np.array_split(points, 2), np.array_split(leaves, 2), strict=True)
        return np.add(*(leaf_totals(*half, boxes, norm) for half in halves))
    entries, radii = _offsets(points, boxes.centers[leaves]), boxes.radii(norm)
    _fill(entries, geometry.lengths(entries[2:].T, norm), radii[leaves])
    return _totals(leaves, entries, len(radii))


class _Located(NamedTuple):
    columns: Floats
    """The points, with the origin in place of ⊥."""
    center: Ints
    known: Floats
    """What `_tables` has for that center."""
    entries: Floats
    """As yet only the offsets."""


def _narrow(points: Points, absent: Ints, layout: Layout) -> _Located:
    (n, d), (forms, facts) = points.shape, _tables(layout)
    # One block for all the large arrays. Apart, the allocator returns and refaults their pages.
    block = np.empty((2 * d + 3 + len(facts), n))
    lifted, entries, spare = block[: d + 1], block[d + 1 : 2 * d + 3], block[2 * d + 3 :]
    lifted[:-1], lifted[-1] = points.T, 1
    lifted[:, absent] = 0
    center = _nearest(lifted, forms)
    # No index is out of range, and this mode is the fastest.
    known = facts.take(center, axis=1, mode="wrap", out=spare)
    origins = layout.centers.T.take(center, axis=1, mode="wrap", out=entries[2:])
    np.subtract(lifted[:-1], origins, out=origins)
    return _Located(lifted[:-1], center, known, entries)


def _wide(points: Points, absent: Ints, layout: Layout) -> _Located:
    points = np.nan_to_num(points) if len(absent) else points
    center, _ = geometry.nearest(points, layout.centers)
    known = _tables(layout)[1][:, center]
    return _Located(points.T, center, known, _offsets(points, layout.centers[center]))


def _offsets(points: Points, origins: Points) -> Floats:
    """Below two rows that `_fill` will fill."""
    n, d = points.shape
    entries = np.empty((d + 2, n), order="F" if d >= WIDE else "C")
    np.subtract(points.T, origins.T, out=entries[2:])
    return entries


@lru_cache(maxsize=4)
def _tables(layout: Layout) -> tuple[Floats, Floats]:
    """For `_nearest`, a row per center; and all else that routing looks up, a column per center."""
    tags = np.arange(len(layout.centers)) % _GROUP * 2.0**-53
    forms = np.column_stack([-2 * layout.centers, squared_norms(layout.centers) + tags])
    return forms, np.vstack([layout.novelty, layout.far_from, layout.held_from, layout.cuts])


def _nearest(lifted: Floats, forms: Floats) -> Ints:
    """As `geometry.nearest`. A minimum is far faster than an argmin, so the index rides along.

    A form times (x, 1) is |y|² − 2·x·y, which orders the centers as distance does. It is a multiple
    of 2⁻⁴⁸ below 1 in size, which leaves five bits of a float to tag a center within its group.
    """
    groups = (forms[start : start + _GROUP] for start in range(0, len(forms), _GROUP))
    least, *others = ((_least(group, lifted) * 2.0**53).astype(np.int64) for group in groups)
    center: Ints = least & (_GROUP - 1)
    for group, packed in enumerate(others, 1):
        nearer = packed // _GROUP < least // _GROUP
        center = np.where(nearer, group * _GROUP + packed % _GROUP, center)
        least = np.minimum(least, packed)
    return center


def _least(forms: Floats, lifted: Floats) -> Floats:
    least = np.empty(lifted.shape[1])
    for start in range(0, len(least), _CACHED):
        some = slice(start, start + _CACHED)
        (forms @ lifted[:, some]).min(axis=0, out=least[some])
    return least


def _fill(entries: Floats, lengths: Floats, radii: Floats) -> None:
    """Turn the offsets in all but the first two rows into entries."""
    scales = INSIDE / np.maximum(lengths, radii)
    entries[0] = COUNT_UNIT
    entries[1] = INSIDE - lengths * scales
    entries[2:] *= scales
    np.trunc(entries, out=entries)


def _totals(cells: Ints, entries: Floats, count: int) -> Ints:
    # Exact: these are integers up to 2¹⁶, and far fewer than 2³⁷ of them.
    if len(entries) - 2 >= WIDE:
        from scipy.sparse import csc_array

        n = len(cells)
        members = csc_array((np.ones(n), cells, np.arange(n + 1)), shape=(count, n))
        return np.asarray(members @ entries.T, dtype=np.int64)
    totals = np.zeros((len(entries), count))
    for total, row in zip(totals, entries, strict=True):
        np.add.at(total, cells, row)
    return totals.T.astype(np.int64)
