"""What a noisy total tells. This is the public half's one model.

A total is (count, room, offset), summed over some points by `routing.entry`, plus noise whose
deviation is known. So each question about it weighs a signal against that noise:

- Is anything there? `_belief` compares the chance of the total with points and without.
- Where? `_clumps` shrinks the mean offset by the share of it that is noise.
- How spread? The room gives the offsets' mean length, and the mean accounts for a part of that.
"""

import math
from typing import NamedTuple, Self

import numpy as np

from dpstream.arrays import Bools, Floats, Ints
from dpstream.geometry import (
    LATTICE,
    Points,
    WeightedSet,
    lengths,
    nearest,
    power,
    squared_norms,
    to_lattice,
)
from dpstream.practical.boundary import tuning
from dpstream.practical.boundary.close import Close
from dpstream.practical.boundary.layout import Layout
from dpstream.practical.boundary.rules import COUNT_UNIT, UNIT, Rules
from dpstream.practical.boundary.shape import Shape
from dpstream.practical.public.clumps import LEAST_SPREAD, Clumps


class Expected(NamedTuple):
    """What was known before the release."""

    rules: Rules
    layout: Layout
    shape: Shape
    cost: float
    """A total that would add more than this to the summary's cost needs more evidence."""


class Findings(NamedTuple):
    clumps: Clumps
    """Each weighs its count times the odds that it is real, if those are under 1."""
    points: WeightedSet
    """For the semi-coreset: those that are more likely real than not."""
    rows: float
    """All the counts together, faint ones included, and so without bias."""

    def plus(self, other: "Findings") -> "Findings":
        return Findings(
            self.clumps + other.clumps, self.points + other.points, self.rows + other.rows
        )


class _Totals(NamedTuple):
    """In points: each adds 1 to the count, and at most 1 to room and offset together."""

    anchors: Points
    radii: Floats
    counts: Floats
    rooms: Floats
    offsets: Floats
    noise: float
    """The deviation of a room, and of each coordinate of an offset."""

    @classmethod
    def of(cls, anchors: Points, radii: Floats, noisy: Ints, deviation: float) -> Self:
        parts = noisy[:, 0] / COUNT_UNIT, noisy[:, 1] / UNIT, noisy[:, 2:] / UNIT
        return cls(anchors, radii, *parts, max(deviation, 1) / UNIT)

    @property
    def count_noise(self) -> float:
        return self.noise * UNIT / COUNT_UNIT

    @property
    def is_counted(self) -> Bools:
        """Means are divided by counts, so a count within its noise tells nothing."""
        return self.counts > max(self.count_noise, 1 / 2)

    def only(self, kept: Bools) -> "_Totals":
        parts = self.anchors, self.radii, self.counts, self.rooms, self.offsets
        anchors, radii, counts, rooms, offsets = (part[kept] for part in parts)
        return _Totals(anchors, radii, counts, rooms, offsets, self.noise)


def from_cells(cells: Ints, closes: int, steps: int, expected: Expected) -> Findings:
    """`cells` is the sum of so many closes, under one layout, which took so many steps."""
    rules, layout, shape, _ = expected
    reachable, deviation = layout.reachable, rules.cell_noise.deviation * math.sqrt(closes)
    anchors = layout.centers[reachable.nonzero()[0]]
    totals = _Totals.of(anchors, layout.radii[reachable], cells[reachable], deviation)
    counts, totals = totals.counts, totals._replace(counts=totals.counts.clip(max=steps))
    rows, counts = float(counts.sum()), counts[totals.is_counted]
    totals = totals.only(totals.is_counted)
    belief, is_real = _belief(totals, (totals.radii / shape.stretch) ** 2, expected)
    clumps = _clumps(totals, belief, None, expected)
    # A cell's point has its own count, so that an audit of the outputs can read the noise.
    points = WeightedSet(clumps.points[is_real], np.rint(counts[is_real]))
    return Findings(clumps.weighty(), points, rows)


def from_leaves(close: Close, expected: Expected) -> Findings:
    """spec/thin-clusters.md proves what this must find."""
    rules, layout, boxes = expected.rules, expected.layout, close.boxes
    deviation = rules.leaf_noise.deviation
    totals = _Totals.of(boxes.centers, boxes.radii(rules.norm), close.leaves, deviation)
    belief, is_real = _belief(totals, nearest(totals.anchors, layout.centers)[1], expected)
    rows, totals = float(totals.counts.sum()), totals._replace(counts=_recount(totals, rules))
    kept = totals.is_counted
    clumps = _clumps(totals.only(kept), belief[kept], boxes.half_widths[kept], expected)
    weights = np.maximum(np.rint(clumps.weights), 1)
    points = WeightedSet(clumps.points[is_real[kept]], weights[is_real[kept]])
    return Findings(clumps.weighty(), points, rows)


def _belief(totals: _Totals, squared: Floats, expected: Expected) -> tuple[Floats, Bools]:
    """The odds that each is real, up to 1, and whether to say so. `squared` is from a center.

    The evidence is the likelihood ratio between noise and a total that stands `CLEAR` of it. The
    odds fall with what a phantom there would cost: a far one can outweigh all the data.
    """
    presence, even = _presence(totals, expected.rules), tuning.CLEAR / 2
    phantom = even * totals.count_noise * power(squared, expected.rules.p)
    log_odds = tuning.CLEAR * (presence - even) - np.log1p(phantom / max(expected.cost, 1e-290))
    return np.exp(np.minimum(log_odds, 0)), (log_odds > 0) | (presence > tuning.SURE)


def _presence(totals: _Totals, rules: Rules) -> Floats:
    """In deviations. Real points add to the count, and leave room or pull the offset one way."""
    usual, spread = _pull_of_noise(rules)
    pull = (lengths(totals.offsets, rules.norm) / totals.noise - usual) / spread
    return (totals.counts / totals.count_noise + totals.rooms / totals.noise + pull) / math.sqrt(3)


def _pull_of_noise(rules: Rules) -> tuple[float, float]:
    """The mean and the deviation of the length of an offset that is all noise, of deviation 1."""
    d = len(rules.half_widths)
    return (d / 2**0.5, math.sqrt(d / 2)) if rules.norm == 1 else (d**0.5, 0.5**0.5)


def _recount(totals: _Totals, rules: Rules) -> Floats:
    """For a tight cluster, room and offset add up to a second count. For a wide one that is low."""
    pull, usual = lengths(totals.offsets, rules.norm), _pull_of_noise(rules)[0] * totals.noise
    second = totals.rooms + np.sqrt(np.maximum(pull**2 - usual**2, 0))
    gap = np.minimum(totals.counts - second, tuning.CLEAR / 2 * totals.count_noise)
    counts: Floats = totals.counts - tuning.TIGHT * gap
    return counts


def _clumps(totals: _Totals, belief: Floats, boxes: Floats | None, expected: Expected) -> Clumps:
    """`boxes` has the half-widths of leaves. Cells have none."""
    rules, shape, radii = expected.rules, expected.shape, totals.radii
    per_point, count_error = radii / totals.counts, totals.count_noise / totals.counts
    means, noise = totals.offsets * per_point[:, None], (totals.noise * per_point) ** 2
    room = (totals.rooms * per_point).clip(0, radii)
    length_noise = (noise + (room * count_error) ** 2) / shape.stretch**2
    mean_square = ((radii - room) / shape.stretch) ** 2 + length_noise

    # A leaf's mean may be anywhere in its box.
    signal = _signal(means, noise, mean_square, shape) if boxes is None else boxes**2 / 3
    trust = signal / (signal + noise[:, None])
    offsets = trust * means if boxes is None else (trust * means).clip(-boxes, boxes)
    sizes = lengths(offsets, rules.norm)
    offsets *= (radii / np.maximum(sizes, radii))[:, None]
    error = trust.sum(axis=1) * noise + squared_norms(offsets) * count_error**2

    spreads = mean_square - (np.minimum(sizes, radii) / shape.stretch) ** 2
    if boxes is not None:
        # A leaf may be any times wider than its cluster, so its spread must stand out to count.
        spreads *= spreads > tuning.CLEAR * np.sqrt(mean_square * length_noise)
    points = totals.anchors + np.rint(offsets * LATTICE) / LATTICE
    points = to_lattice(points.clip(-rules.half_widths, rules.half_widths))
    return Clumps(points, totals.counts * belief, np.maximum(spreads, error) + LEAST_SPREAD)


def _signal(means: Floats, noise: Floats, mean_square: Floats, shape: Shape) -> Floats:
    """Per cell and column, the mean's square without noise, judged over all the columns together.

    It is at least what a cut by one plane gives, and at most the points' own mean square.
    """
    shares = shape.sides**2
    seen = (means**2 - noise[:, None]) @ shares / (shares @ shares)
    signal: Floats = seen.clip(mean_square / shape.breadth**2, mean_square)[:, None] * shares
    return signal
