"""When to read. A flush can end an epoch before its cells stand clear of the noise.

Reading each such close alone would keep only the cells whose noise happened to be positive, and so
pile up phantom weight. They are added up instead, under one layout: m closes have m times the rows,
and √m times the noise.
"""

import math
from typing import NamedTuple

import numpy as np

from dpstream.arrays import Ints
from dpstream.practical.boundary import tuning
from dpstream.practical.boundary.close import Close
from dpstream.practical.public import evidence
from dpstream.practical.public.evidence import Expected, Findings


class Unread(NamedTuple):
    """The closes since the last reading, which was at the step `since`."""

    since: int = 0
    closes: int = 0
    cells: Ints | None = None
    """Their sum."""
    rows: float = 0
    """The sum of its counts."""

    @property
    def noise(self) -> float:
        """Over that of one close."""
        return math.sqrt(self.closes)


def read(before: Unread, close: Close, expected: Expected) -> tuple[Unread, Findings | None]:
    """The closes with this one, and what they show, unless it is better to wait for more."""
    rules, closes, steps = expected.rules, before.closes + 1, close.step - before.since
    # Closes that come often give noise more chances, so each must show more.
    length = steps / closes / max(tuning.BRIEF * close.step, rules.base_level)
    expected = expected._replace(cost=expected.cost * min(length, 1))
    cells = close.cells if before.cells is None else before.cells + close.cells
    found = evidence.from_cells(cells, closes, steps, expected)
    unread = Unread(before.since, closes, cells, found.rows)

    counts, full = found.points.weights, rules.full_cell(expected.shape) * unread.noise
    in_full_cells = counts @ (np.minimum(counts, steps) > full)
    is_overdue = steps > max(tuning.GROWTH * close.step, rules.base_level * unread.noise)
    is_due = length >= 1 or 2 * in_full_cells > steps or is_overdue
    # Only a faulty secret half counts far more rows than steps, and an audit must get to see that.
    is_due |= counts.max(initial=0) > steps + 2 * full
    if len(close.boxes):
        leaves = evidence.from_leaves(close, expected)
        # A pool is released once, so what it shows cannot wait.
        found, is_due = found.plus(leaves), is_due or len(leaves.points) > 0
    return unread, found if is_due and len(found.points) else None
