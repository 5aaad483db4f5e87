"""The published centers, which move only when a change pays its price."""

import math
from collections.abc import Iterator
from typing import Self

import numpy as np
from attrs import field, frozen

from dpstream.arrays import Bools, Floats, frozen_floats
from dpstream.boundary.rules import Rules
from dpstream.geometry import Points, count_changes, into_ball, to_lattice
from dpstream.public import solver
from dpstream.public.clumps import Clumps

_PRICE, _DEAREST = 0.55, 1.5
"""What a change must save, as a share of one cluster's cost: at first, and at most."""
_AGEING, _MATURE = 0.35, 10
"""A later change serves for more steps, so the price falls as t to this power, up to this age."""
_FADING, _HASTE_DOUBLING, _MOST_HASTE = 5, 0.27, 3.5
"""Recent changes raise the price: while centers move fast, a change is soon out of date."""
_PACE, _EXCESS_DOUBLING = 0.8, 0.3
"""So do changes beyond this many per center for each doubling of a mature stream."""
_STAGES = 32
"""For large k, swaps are tried in this many groups."""


@frozen(eq=False)
class SteadyCenters:
    centers: Points = field(converter=frozen_floats)
    made: float = 0
    """Changes per center so far."""
    recent: float = 0
    """The same, fading with age."""
    age: float = 0
    """How often the stream had doubled, from τ steps, when these were last updated."""

    @classmethod
    def start(cls, rules: Rules) -> Self:
        """The middle of the box, and fixed places around it."""
        reach = rules.half_widths / 2
        centers = np.random.default_rng(0).uniform(-reach, reach, (rules.k, len(reach)))
        centers[0] = 0
        return cls(to_lattice(centers))

    def following(self, fresh: Points, clumps: Clumps, rules: Rules, step: int) -> Self:
        age = math.log2(1 + step / rules.base_level)
        recent = self.recent * 2 ** (_FADING * (self.age - age))
        excess = max(self.made - _PACE * max(age, _MATURE), 0)
        haste = min(recent / _HASTE_DOUBLING, _MOST_HASTE)
        doublings = haste + excess / _EXCESS_DOUBLING - _AGEING * min(age, _MATURE)
        share = min(_PRICE * 2 ** min(doublings, 16), _DEAREST)
        centers = _best_buy(self.centers, fresh, clumps, rules.p, share / rules.k)
        made = count_changes(self.centers, centers) / rules.k
        return type(self)(centers, self.made + made, recent + made, age)


def _best_buy(centers: Points, fresh: Points, clumps: Clumps, p: float, share: float) -> Points:
    """Swap in as many fresh centers as gives the least cost, each charged `share` of their cost."""
    goal = clumps.cost(fresh, p)
    best, least = centers, clumps.cost(centers, p)
    if least <= goal * (1 + share):
        return centers
    for mixed, swapped in _swap_path(centers, fresh, clumps, p):
        charge = goal * share * swapped.sum()
        if goal + charge >= least:
            break
        polished = into_ball(solver.improved(clumps, mixed, p, rounds=2, movable=swapped))
        candidate = np.where(swapped[:, None], polished, centers)
        if (total := clumps.cost(candidate, p) + charge) < least:
            best, least = candidate, total
    return best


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
