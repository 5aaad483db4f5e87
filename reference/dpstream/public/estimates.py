"""Post-processing: from a close's noisy totals to weighted points.

A row of totals is (count, room, offset), as `routing.entry` makes it, plus noise.
"""

import math

import numpy as np

from dpstream.arrays import Bools, Floats, Ints
from dpstream.boundary.layout import NEAR_CELLS, Layout
from dpstream.boundary.release import Boxes
from dpstream.boundary.rules import COUNT_UNIT, UNIT, Rules
from dpstream.geometry import Points, squared_norms, to_lattice
from dpstream.public.clumps import Clumps

_CLEARS = 2.0
"""A count must clear this many deviations of its noise."""
_POOL_CLEARS = 1.5
_CONFIRMS = 2.5
"""Far from known centers a phantom would be costly, so the rest of the row must clear this too."""
_MEAN_SQUARE = 1.2
"""The mean squared length of a cell's offsets, over their squared mean length."""
_PRIOR = 1.5
"""The expected squared offset of a cell's mean, over the cell's mean squared length."""


def from_cells(noisy: Ints, layout: Layout, rules: Rules) -> Clumps:
    """Each cell that stands clear of the noise; of a center's other cells, their union."""
    deviation = max(rules.cell_noise.deviation, 1)
    rows, deviations, centers, radii = [], [], [], []
    for far, cells in enumerate([slice(NEAR_CELLS), slice(NEAR_CELLS, None)]):
        totals, reachable = noisy[:, cells].astype(np.float64), layout.reachable[:, cells]
        clear = reachable & _is_clear(totals, deviation, _CLEARS, rules.norm if far else None)
        faint = reachable & ~clear
        pooled = np.einsum("ijk,ij->ik", totals, faint)
        pooled_deviation = deviation * np.sqrt(np.maximum(faint.sum(axis=1), 1))
        kept = _is_clear(pooled, pooled_deviation, _POOL_CLEARS, rules.norm if far else None)
        owners = np.concatenate([np.nonzero(clear)[0], np.flatnonzero(kept)])
        rows += [totals[clear], pooled[kept]]
        deviations += [np.full(clear.sum(), deviation), pooled_deviation[kept]]
        centers.append(layout.centers[owners])
        radii.append(layout.radii[owners, cells][:, 0])
    joined = map(np.concatenate, (rows, deviations, centers, radii))
    return _clumps(*joined, rules=rules)


def from_leaves(noisy: Ints, boxes: Boxes, rules: Rules) -> Clumps:
    centers, half_widths, radii = boxes.centers, boxes.half_widths, boxes.radii(rules.norm)
    deviation, totals = max(rules.leaf_noise.deviation, 1), noisy.astype(np.float64)
    clear = _is_clear(totals, deviation, _CLEARS, rules.norm)
    deviations = np.full(clear.sum(), deviation)
    return _clumps(
        totals[clear], deviations, centers[clear], radii[clear], rules=rules, box=half_widths[clear]
    )


def _is_clear(
    totals: Floats, deviation: Floats | float, clearance: float, confirm_in_norm: int | None
) -> Bools:
    clear = totals[..., 0] > np.maximum(clearance * deviation, COUNT_UNIT / 2)
    if confirm_in_norm is None:
        return clear
    # Real points leave room, or pull the offset one way, or both. Noise does neither.
    d = totals.shape[-1] - 2
    pull = np.linalg.norm(totals[..., 2:], confirm_in_norm, axis=-1) / deviation
    usual, spread = (d / 2**0.5, math.sqrt(d / 2)) if confirm_in_norm == 1 else (d**0.5, 0.5**0.5)
    evidence = totals[..., 1] / deviation + np.maximum((pull - usual) / spread - 1, 0)
    confirmed: Bools = clear & (evidence > _CONFIRMS)
    return confirmed


def _clumps(
    totals: Floats,
    deviations: Floats,
    anchors: Points,
    radii: Floats,
    *,
    rules: Rules,
    box: Floats | None = None,
) -> Clumps:
    """Each mean is shrunk toward its anchor, coordinate by coordinate, by the noise's share."""
    counts, count_error = totals[:, 0] / COUNT_UNIT, deviations / totals[:, 0]
    per_unit = radii / (UNIT * counts)
    noise = (deviations * per_unit) ** 2
    reach = np.clip(radii - totals[:, 1] * per_unit, 0, radii)
    mean_square = (reach**2 + noise + ((radii - reach) * count_error) ** 2) / rules.stretch**2

    prior = _PRIOR * np.outer(mean_square, rules.sides**2) if box is None else box**2 / 3
    trust = prior / (prior + noise[:, None])
    offsets = trust * totals[:, 2:] * per_unit[:, None]
    if box is not None:
        offsets = np.clip(offsets, -box, box)
    lengths = np.linalg.norm(offsets, rules.norm, axis=1)
    offsets *= (radii / np.maximum(lengths, radii))[:, None]

    error = trust.sum(axis=1) * noise + squared_norms(offsets) * count_error**2
    spreads = _MEAN_SQUARE * mean_square - (np.minimum(lengths, radii) / rules.stretch) ** 2
    points = to_lattice(np.clip(anchors + offsets, -rules.half_widths, rules.half_widths))
    return Clumps(points, np.round(counts), np.maximum(spreads, error))
