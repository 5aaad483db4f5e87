"""The published centers, which move only when a change is worth its price (spec/changes.md).

A stream has an allowance of changes that grows as log t. A change costs more as it runs out, and
none is made past it. With a tolerance there is no allowance: the cost alone decides.
"""

from collections.abc import Iterator
from typing import Self

import numpy as np
from attrs import field, frozen

from dpstream.arrays import Bools, Floats, frozen_floats
from dpstream.geometry import Points, count_changes, into_ball, to_lattice
from dpstream.practical.boundary.rules import Rules
from dpstream.practical.public import solver
from dpstream.practical.public.clumps import Clumps
from dpstream_spec.allowance import allowed_excess

_STAGES = 32
"""Swaps are tried in groups of at least k over this, and larger groups as they go on."""


@frozen(eq=False)
class SteadyCenters:
    centers: Points = field(converter=frozen_floats)
    changes: int
    """So far, the first k included."""

    @classmethod
    def start(cls, rules: Rules) -> Self:
        """The middle of the box, and fixed places around it."""
        reach = rules.half_widths / 2
        centers = np.random.default_rng(0).uniform(-reach, reach, (rules.k, len(reach)))
        centers[0] = 0
        return cls(to_lattice(centers), rules.k)

    def following(
        self, fresh: Points, clumps: Clumps, rules: Rules, step: int, breadth: float = 1
    ) -> Self:
        """After a close at `step`, whose best centers for the summary `clumps` are `fresh`."""
        if rules.tolerance is not None:
            return self._moved(_within(self.centers, fresh, clumps, rules.p, rules.tolerance))
        left, level = self._left(rules, step), rules.base_level
        excess = allowed_excess(rules.k, left, step, level, breadth)
        # A few blurred rows can make up most of the cost, and would then freeze every center.
        sharp = min(clumps.capped_cost(fresh, rules.p, level) / clumps.cost(fresh, rules.p), 1)
        price = sharp * excess / rules.k
        return self._moved(_best_buy(self.centers, fresh, clumps, rules.p, price, left))

    def at_their_best(self, fresh: Points, clumps: Clumps, rules: Rules, step: int) -> Self:
        """At the end of `fit`, changes are free while the allowance lasts."""
        left = self._left(rules, step)
        if rules.tolerance is not None or left >= len(fresh):
            return self._moved(np.concatenate([fresh, self.centers[len(fresh) :]]))
        return self._moved(_best_buy(self.centers, fresh, clumps, rules.p, 0, left))

    def _left(self, rules: Rules, step: int) -> int:
        return max(rules.allowed_changes(step) - self.changes, 0)

    def _moved(self, centers: Points) -> Self:
        if centers is self.centers:
            return self
        return type(self)(centers, self.changes + count_changes(self.centers, centers))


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


def _best_buy(
    centers: Points, fresh: Points, clumps: Clumps, p: float, price: float, most: int
) -> Points:
    """Swap in the number of fresh centers, up to `most`, whose cost and charge are least together.

    Each swap is charged `price` times the cost of `fresh`.
    """
    goal = clumps.cost(fresh, p)
    best, least = centers, clumps.cost(centers, p)
    if least <= goal * (1 + price):
        return centers
    for mixed, swapped in _swap_path(centers, fresh, clumps, p):
        charge = goal * price * swapped.sum()
        if swapped.sum() > most or goal + charge >= least:
            return best
        candidate = _polished(mixed, swapped, clumps, p)
        if (total := clumps.cost(candidate, p) + charge) < least:
            best, least = candidate, total
    # Polishing can raise a cost. The path's end holds all of `fresh`, and so costs at most `goal`.
    return mixed if goal + charge < least else best


def _polished(centers: Points, swapped: Bools, clumps: Clumps, p: float) -> Points:
    """A center that changes anyway may as well move to where it serves best."""
    moved = solver.improved(clumps, centers, p, movable=swapped)
    return np.where(swapped[:, None], into_ball(moved), centers)


def _swap_path(
    centers: Points, fresh: Points, clumps: Clumps, p: float
) -> Iterator[tuple[Points, Bools]]:
    """From `centers` to `fresh` by the most useful swaps first, with which rows have changed."""
    centers, old, new = centers.copy(), clumps.costs(centers, p), clumps.costs(fresh, p)
    swapped, used = np.zeros(len(centers), np.bool_), np.zeros(len(fresh), np.bool_)
    while not used.all():
        table = _costs_after_swap(old, new)
        table[used] = table[:, swapped] = np.inf
        for _ in range(min(max(1 + len(fresh) // _STAGES, used.sum() // 2), (~used).sum())):
            entering, leaving = np.unravel_index(table.argmin(), table.shape)
            centers[leaving], old[leaving] = fresh[entering], new[entering]
            swapped[leaving] = used[entering] = True
            table[entering] = table[:, leaving] = np.inf
        yield centers, swapped


def _costs_after_swap(old: Floats, new: Floats) -> Floats:
    """The total cost, for each entering center (row) and leaving one (column)."""
    owners, clumps = old.argmin(axis=0), np.arange(old.shape[1])
    first, others = old[owners, clumps], old.copy()
    others[owners, clumps] = np.inf
    staying = np.minimum(new, first)
    orphaned = np.minimum(new, others.min(axis=0)) - staying
    table = np.array([np.bincount(owners, row, len(old)) for row in orphaned])
    totals: Floats = table + staying.sum(axis=1)[:, None]
    return totals
