"""Post-processing: from a close's noisy totals to weighted points.

A row of totals is (count, room, offset), as `routing.entry` makes it, plus noise.
"""

import math
from typing import NamedTuple

import numpy as np

from dpstream.arrays import Floats, Ints
from dpstream.geometry import Points, lengths, nearest, power, squared_norms, to_lattice
from dpstream.practical.boundary.close import Close
from dpstream.practical.boundary.layout import NEAR_CELLS, Layout
from dpstream.practical.boundary.rules import COUNT_UNIT, UNIT, Rules
from dpstream.practical.boundary.shape import Shape
from dpstream.practical.public.clumps import Clumps

_CLEARS = 2.0
"""A cell's count must clear this many deviations of its noise."""
_CELL_PRESENCE, _WIDE = 2.7, 3
"""A phantom is costly in a far cell, or in one this many times wider than most points' cells.
There the whole row must show that points are present."""
_LEAF_PRESENCE = 1.8, 3.0
"""A leaf gets a little weight at the first, and its whole count at the second."""
_SUPPORT = 0.6
"""A leaf is believed more if its whole region shows points: by this share of the difference."""
_DOUBT, _MOST_DOUBT = 0.35, 2.0
"""And less if a phantom there would outweigh the summary: by this for each factor of e."""
_FRINGE = 0.1
"""The most that unseen far points are taken to be, of a center's points."""
_TIGHT = 0.6
"""How far a leaf's count moves toward the one that its room and offset imply."""
_MEAN_SQUARE = 1.04
"""The mean squared length of a cell's offsets, over their squared mean length."""
_PRIOR = 1.5
"""The expected squared offset of a cell's mean, over the cell's mean squared length."""


class _Sightings(NamedTuple):
    """Rows of totals that stand clear of the noise."""

    totals: Floats
    deviations: Floats
    anchors: Points
    radii: Floats


def from_cells(noisy: Ints, layout: Layout, shape: Shape, rules: Rules) -> tuple[Clumps, Floats]:
    """Each cell that stands clear of the noise; of a center's other near cells, their union.

    With them come their own counts, for the semi-coreset. The clumps' weights mix in the noise of
    a center's other cells, which would hide too little noise from an audit of the outputs.
    """
    deviation, reachable = max(rules.cell_noise.deviation, 1), layout.reachable
    totals = noisy.astype(np.float64)
    clear = reachable & (totals[..., 0] > max(_CLEARS * deviation, COUNT_UNIT / 2))
    costly = layout.radii > _WIDE * _usual(layout.radii[clear], totals[..., 0][clear])
    costly[:, NEAR_CELLS:] = True
    clear &= ~costly | (_presence(totals / deviation, rules) > _CELL_PRESENCE)
    faint = (reachable ^ clear)[:, None, :NEAR_CELLS]
    unions, blurs = (faint @ totals[:, :NEAR_CELLS])[:, 0], deviation * faint.sum((1, 2)) ** 0.5
    shows = ~costly[:, 0] | (_presence(unions / (blurs[:, None] + 1), rules) > _CELL_PRESENCE)
    (kept,) = (shows & (unions[:, 0] > np.maximum(_CLEARS * blurs, COUNT_UNIT / 2))).nonzero()
    owners = np.concatenate([clear.nonzero()[0], kept])
    seen = _Sightings(
        np.concatenate([totals[clear], unions[kept]]),
        np.concatenate([[deviation] * (len(owners) - len(kept)), blurs[kept]]),
        layout.centers[owners],
        np.concatenate([layout.radii[clear], layout.radii[kept, 0]]),
    )
    # What is too faint to place still has weight, and in far cells much cost. These share it.
    counts, placed = totals[..., 0] * reachable, np.bincount(owners, seen.totals[:, 0])[owners]
    whole = np.minimum(np.maximum(counts.sum(axis=1)[owners], 0.8 * placed), 1.5 * placed)
    far = np.maximum((counts * ~clear)[:, NEAR_CELLS:].sum(axis=1)[owners] / whole, 0)
    fringe = np.minimum(far, _FRINGE) * (layout.far_from[owners] / shape.stretch) ** 2
    clumps = _clumps(seen, shape, rules, share=whole / placed, fringe=fringe)
    return clumps, np.rint(seen.totals[:, 0] / COUNT_UNIT)


def from_leaves(close: Close, layout: Layout, cost: float, shape: Shape, rules: Rules) -> Clumps:
    """`cost` is that of the summary so far. spec/thin-clusters.md proves what this must find."""
    deviation, totals = max(rules.leaf_noise.deviation, 1), close.leaves.astype(np.float64)
    centers, box = close.boxes.centers, close.boxes.half_widths
    owner, squared = nearest(centers, layout.centers)
    stakes = rules.pool_level * power(squared, rules.p) / max(cost, 1e-290)
    belief = _belief(_presence(totals / deviation, rules), close.regions, stakes)
    totals[:, 0] = _leaf_counts(totals, deviation, rules)
    (kept,) = ((belief > 0) & (totals[:, 0] > max(deviation, COUNT_UNIT / 2))).nonzero()
    centers, box = centers[kept], box[kept]
    # In a column where the leaf is level with the nearest center, its points probably are too.
    toward = layout.centers[owner[kept]] - centers
    seen = _Sightings(
        totals[kept], np.full(len(kept), deviation), centers, lengths(box, rules.norm)
    )
    return _clumps(seen, shape, rules, box, toward * (np.abs(toward) < box), belief[kept])


def _usual(radii: Floats, counts: Floats) -> float:
    """The geometric mean over the points, which a few blurred cells hardly move."""
    return math.exp(counts @ np.log(radii) / counts.sum()) if len(radii) else math.inf


def _presence(scores: Floats, rules: Rules) -> Floats:
    """In deviations. Real points add to the count, and leave room or pull the offset one way."""
    usual, spread = _pull_of_noise(rules)
    pull = (lengths(scores[..., 2:], rules.norm) - usual) / spread
    presence: Floats = (scores[..., 0] + scores[..., 1] + pull) / math.sqrt(3)
    return presence


def _pull_of_noise(rules: Rules) -> tuple[float, float]:
    """The mean and the deviation of the length of an offset that is all noise."""
    d = len(rules.half_widths)
    return (d / 2**0.5, math.sqrt(d / 2)) if rules.norm == 1 else (d**0.5, 0.5**0.5)


def _belief(presence: Floats, regions: Ints, stakes: Floats) -> Floats:
    together = np.bincount(regions, presence)[regions] / np.bincount(regions)[regions] ** 0.5
    support = _SUPPORT * np.minimum(np.maximum(together - presence, 0), 2)
    doubt = np.minimum(_DOUBT * np.log1p(stakes), _MOST_DOUBT)
    return np.interp(presence + support - doubt, _LEAF_PRESENCE, (0, 1))


def _leaf_counts(totals: Floats, deviation: float, rules: Rules) -> Floats:
    """For a tight cluster, room and offset add up to a second count. Otherwise that one is low."""
    pull, usual = lengths(totals[:, 2:], rules.norm), _pull_of_noise(rules)[0] * deviation
    second = (totals[:, 1] + np.sqrt(np.maximum(pull**2 - usual**2, 0))) * (COUNT_UNIT / UNIT)
    counts: Floats = totals[:, 0] - _TIGHT * np.minimum(totals[:, 0] - second, 2 * deviation)
    return counts


def _clumps(
    seen: _Sightings,
    shape: Shape,
    rules: Rules,
    box: Floats | None = None,
    guess: Floats | float = 0,
    share: Floats | float = 1,
    fringe: Floats | float = 0,
) -> Clumps:
    """Each mean is shrunk toward a guess, coordinate by coordinate, by the noise's share."""
    totals, deviations, anchors, radii = seen
    counts, count_error = totals[:, 0] / COUNT_UNIT, deviations / totals[:, 0]
    per_unit = radii / (UNIT * counts)
    noise = (deviations * per_unit) ** 2
    room = np.minimum(np.maximum(totals[:, 1] * per_unit, 0), radii)
    mean_square = ((radii - room) ** 2 + noise + (room * count_error) ** 2) / shape.stretch**2

    prior = mean_square[:, None] * (_PRIOR * shape.sides**2) if box is None else box**2 / 3
    trust = prior / (prior + noise[:, None])
    offsets = guess + trust * (totals[:, 2:] * per_unit[:, None] - guess)
    if box is not None:
        offsets = np.minimum(np.maximum(offsets, -box), box)
    sizes = lengths(offsets, rules.norm)
    offsets *= (radii / np.maximum(sizes, radii))[:, None]

    error = trust.sum(axis=1) * noise + squared_norms(offsets) * count_error**2
    spreads = _MEAN_SQUARE * mean_square - (np.minimum(sizes, radii) / shape.stretch) ** 2
    points = np.minimum(np.maximum(anchors + offsets, -rules.half_widths), rules.half_widths)
    weights = np.maximum(np.rint(counts * share), 1)
    return Clumps(to_lattice(points), weights, np.maximum(spreads, error) + fringe)
