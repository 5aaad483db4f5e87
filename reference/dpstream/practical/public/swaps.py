"""The published centers, which move only when a change pays its price, or a tolerance says so."""

import math
from collections.abc import Iterator
from typing import Self

import numpy as np
from attrs import field, frozen

from dpstream.arrays import Bools, Floats, frozen_floats
from dpstream.geometry import Points, count_changes, into_ball, to_lattice
from dpstream.practical.boundary.rules import Rules
from dpstream.practical.public import solver
from dpstream.practical.public.clumps import Clumps

_CHEAP, _DEAR = 0.035, 0.58
"""What a change must save, as a share of one cluster's cost: within the allowance, and past it."""
_ALLOWANCE, _MATURE = 6.6, 11.4
"""So many more changes per center are cheap, once the stream has doubled so often from τ steps."""
_STAGES = 32
"""For large k, swaps are tried in this many groups."""


@frozen(eq=False)
class SteadyCenters:
    centers: Points = field(converter=frozen_floats)
    made: float = 0
    """Changes per center so far."""

    @classmethod
    def start(cls, rules: Rules) -> Self:
        """The middle of the box, and fixed places around it."""
        reach = rules.half_widths / 2
        centers = np.random.default_rng(0).uniform(-reach, reach, (rules.k, len(reach)))
        centers[0] = 0
        return cls(to_lattice(centers))

    def following(self, fresh: Points, clumps: Clumps, rules: Rules, step: int) -> Self:
        if rules.tolerance is not None:
            return self._moved(_within(self.centers, fresh, clumps, rules.p, rules.tolerance))
        price = _price(self.made, age=math.log2(1 + step / rules.base_level))
        return self._moved(_best_buy(self.centers, fresh, clumps, rules.p, price / rules.k))

    def replaced_by(self, fresh: Points) -> Self:
        """If they are fewer than k, the last of the old ones stay."""
        return self._moved(np.concatenate([fresh, self.centers[len(fresh) :]]))

    def _moved(self, centers: Points) -> Self:
        if centers is self.centers:
            return self
        return type(self)(centers, self.made + count_changes(self.centers, centers) / len(centers))


def _price(made: float, age: float) -> float:
    """The starting centers must all go. Other early changes serve for few steps, so are dear."""
    maturity = min(age / _MATURE, 1)
    allowance = 1 + _ALLOWANCE * maturity**3 + max(age - _MATURE, 0) / 2
    return _CHEAP * math.pow(_DEAR / maturity / _CHEAP, min(max(made - allowance, 0), 1))


def _within(centers: Points, fresh: Points, clumps: Clumps, p: float, tolerance: float) -> Points:
    """Act above 1 + tolerance times the cost of `fresh`, and then go half of the way back."""
    goal = clumps.cost(fresh, p)
    if clumps.cost(centers, p) <= goal * (1 + tolerance):
        return centers
    for mixed, swapped in _swap_path(centers, fresh, clumps, p):
        candidate = _polished(mixed, swapped, clumps, p)
        if clumps.cost(candidate, p) <= goal * (1 + tolerance / 2):
            return candidate
    # The path ends with all of `fresh`.
    return mixed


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
        candidate = _polished(mixed, swapped, clumps, p)
        if (total := clumps.cost(candidate, p) + charge) < least:
            best, least = candidate, total
    return best


def _polished(centers: Points, swapped: Bools, clumps: Clumps, p: float) -> Points:
    """A center that changes anyway may as well move to where it serves best."""
    moved = solver.improved(clumps, centers[None], p, rounds=2, movable=swapped)[0]
    return np.where(swapped[:, None], into_ball(moved), centers)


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
