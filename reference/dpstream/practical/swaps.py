"""The published centers, which move only when a change pays its price."""

import math
from collections.abc import Iterator
from typing import Self

import numpy as np
from attrs import field, frozen

from dpstream.arrays import Bools, Floats, frozen_floats
from dpstream.geometry import Points, count_changes, to_lattice
from dpstream.practical import solver
from dpstream.practical.clumps import Clumps
from dpstream.practical.rules import Rules

_PRICE = 0.12
"""A change must save this share of one cluster's cost, when changes are on pace."""
_CHEAPEST, _DEAREST = 0.03, 0.6
_PACE = 0.7
"""Changes per center, each time the stream doubles."""
_DOUBLING = 0.5
"""The price doubles with each this many changes per center ahead of the pace."""
_LEAK = 0.0
_FREE = 1.0
_STAGES = 32
"""For large k, swaps are tried in this many groups."""


@frozen(eq=False)
class SteadyCenters:
    centers: Points = field(converter=frozen_floats)
    lead: float = 0
    """Changes per center so far, beyond the pace."""
    step: int = 0

    @classmethod
    def start(cls, rules: Rules) -> Self:
        """The middle of the box, and fixed places around it."""
        reach = rules.half_widths / 2
        centers = np.random.default_rng(0).uniform(-reach, reach, (rules.k, len(reach)))
        centers[0] = 0
        return cls(to_lattice(centers))

    def following(self, fresh: Points, clumps: Clumps, rules: Rules, step: int) -> Self:
        """Swap in as many of the `fresh` centers as gives the least cost plus price."""
        doublings = math.log2((step + rules.base_level) / (self.step + rules.base_level))
        lead = self.lead * 2 ** (-_LEAK * doublings) - _PACE * doublings
        goal = clumps.cost(fresh, rules.p)
        share = min(max(_PRICE * 2 ** min(lead / _DOUBLING, 10), _CHEAPEST), _DEAREST)
        price = goal * share / rules.k
        best, least = self.centers, clumps.cost(self.centers, rules.p)
        for centers, swapped in _swap_path(self.centers, fresh, clumps, rules.p):
            if goal + price * swapped.sum() >= least:
                break
            polished = to_lattice(solver.improved(clumps, centers, rules.p, 2, movable=swapped))
            centers = np.where(swapped[:, None], polished, self.centers)
            if (total := clumps.cost(centers, rules.p) + price * swapped.sum()) < least:
                best, least = centers, total
        return type(self)(best, lead + count_changes(self.centers, best) / rules.k, step)


def _swap_path(
    centers: Points, fresh: Points, clumps: Clumps, p: float
) -> Iterator[tuple[Points, Bools]]:
    """From `centers` to `fresh` by the most useful swaps first, with which rows have changed."""
    centers, old, new = centers.copy(), clumps.costs(centers, p), clumps.costs(fresh, p)
    swapped, used = np.zeros(len(centers), np.bool_), np.zeros(len(fresh), np.bool_)
    while not used.all():
        table = _costs_after_swap(old, new)
        for _ in range(min(1 + len(fresh) // _STAGES, int((~used).sum()))):
            table[used] = table[:, swapped] = np.inf
            entering, leaving = np.unravel_index(table.argmin(), table.shape)
            centers[leaving], old[leaving] = fresh[entering], new[entering]
            swapped[leaving] = used[entering] = True
        yield centers, swapped


def _costs_after_swap(old: Floats, new: Floats) -> Floats:
    """The total cost, for each entering center (row) and leaving one (column)."""
    is_owner = np.arange(len(old))[:, None] == old.argmin(axis=0)
    staying = np.minimum(new, old.min(axis=0))
    orphaned = np.minimum(new, np.where(is_owner, np.inf, old).min(axis=0))
    table: Floats = staying.sum(axis=1)[:, None] + (orphaned - staying) @ is_owner.T
    return table
