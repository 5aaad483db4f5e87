"""The practical profile's budget and schedule, each a rule on public values."""

import math
from contextlib import suppress
from fractions import Fraction
from typing import Self

from attrs import evolve, frozen

from dpstream import budget
from dpstream.arrays import Floats
from dpstream.boundary.tree_shape import TreeShape
from dpstream.budget import Budget
from dpstream.errors import InputError
from dpstream.geometry import lengths
from dpstream.noise.laws import Gaussian, Laplace, RunningTotal, SplitRule
from dpstream.parameters import Parameters
from dpstream.practical.boundary import tuning
from dpstream.practical.boundary.shape import Shape
from dpstream_spec import allowance, rationals

UNIT = 2**16
"""The integer that stands for 1: a whole trigger term, or an offset of one radius."""
COUNT_UNIT = UNIT // 3
"""What a point adds to its cell's count. It sets the count's share of the cell's budget."""

_TRIGGER_SHARE = Fraction(6, 100)
_POOL_SHARE, _TREE_SHARE = Fraction(1, 5), Fraction(1, 12)
"""Of what a held point has left after the trigger. Its leaf gets the rest."""
_LEVEL = Fraction(9, 2)
"""A sparse vector's level is at least this many times the scale of its noise."""
_TREE_THRESHOLD = 2
"""θ, in deviations of a leaf's count: smaller leaves would be lost in the noise."""
_ROUNDS_PER_STREAM = 64
"""A round is at most this share of the steps so far, which bounds the lag of a release."""


@frozen
class Rules:
    """`budget` is true if the laws' sensitivities cover one point, as those that `of` chooses do.

    That is `UNIT` for the trigger, 1 for a pool, and the length of `routing.entry` for cells and
    leaves, under one kind of noise. Every other field may take any value.
    """

    k: int
    p: float
    trigger: RunningTotal
    pool: RunningTotal
    tree: TreeShape
    cell_noise: Laplace | Gaussian
    leaf_noise: Laplace | Gaussian
    """For held points, which have already paid for their pool and tree."""
    delta: Fraction = Fraction(0)
    base_level: int = 1
    """τ at the start of the stream."""
    pool_level: int = 1
    """L: a pool is ripe at about this many points."""
    longest_round: int = 32
    """A power of two. A round's rows are held raw."""
    rows_per_person: int | None = None
    """The laws are for one row, and `budget` is for this many together."""
    tolerance: float | None = None
    reach: float | None = None
    """The length that a point can have, if the bounds keep it from the box's corners."""

    @classmethod
    def of(cls, parameters: Parameters, half_widths: Floats, reach: float | None = None) -> Self:
        """With δ > 0, Gaussian noise is used only where it is smaller than Laplace noise."""
        k, p, cap = parameters.k, parameters.p, parameters.max_rows_per_person
        choices = [cls.pure(k, p, half_widths, parameters.per_row.epsilon)]
        if parameters.delta > 0:
            # A tiny ε at a tiny δ has no usable ρ.
            with suppress(InputError):
                rho = budget.largest_rho(parameters.epsilon, parameters.delta) / (cap or 1) ** 2
                choices.append(cls.concentrated(k, p, half_widths, rho, parameters.delta))
        rules = min(choices, key=lambda choice: choice._offset_noise(choice.box_shape))
        return evolve(
            rules.with_levels(), rows_per_person=cap, tolerance=parameters.tolerance, reach=reach
        )

    @classmethod
    def pure(cls, k: int, p: float, half_widths: Floats, epsilon: Fraction) -> Self:
        trigger = RunningTotal(UNIT, epsilon * _TRIGGER_SHARE)
        close, length = epsilon - trigger.epsilon, COUNT_UNIT + UNIT
        leaf = Laplace(length, close * (1 - _POOL_SHARE - _TREE_SHARE))
        tree = TreeShape(half_widths, SplitRule.costing(close * _TREE_SHARE, _least_leaf(leaf)))
        pool = RunningTotal(1, close * _POOL_SHARE)
        return cls(k, p, trigger, pool, tree, Laplace(length, close), leaf)

    @classmethod
    def concentrated(
        cls, k: int, p: float, half_widths: Floats, rho: Fraction, delta: Fraction
    ) -> Self:
        trigger = RunningTotal(UNIT, _epsilon_within(rho * _TRIGGER_SHARE))
        close, length = rho * (1 - _TRIGGER_SHARE), math.isqrt(COUNT_UNIT**2 + UNIT**2) + 1
        leaf = Gaussian(length, close * (1 - _POOL_SHARE - _TREE_SHARE))
        tree = TreeShape(half_widths, SplitRule.within(close * _TREE_SHARE, _least_leaf(leaf)))
        pool = RunningTotal(1, _epsilon_within(close * _POOL_SHARE))
        return cls(k, p, trigger, pool, tree, Gaussian(length, close), leaf, delta)

    def with_levels(self) -> Self:
        """Levels that stand clear of their tests' noise, and give a release enough points."""
        cell, leaf = (
            self.full_cell(self.box_shape),
            self._clear_mean(self.box_shape, self.leaf_noise),
        )
        level = max(math.ceil(_LEVEL / self.trigger.epsilon), int(cell))
        pool_level = max(math.ceil(_LEVEL / self.pool.epsilon), int(leaf))
        longest = min(power_of_two_within(128 * level), 8192)
        return evolve(self, base_level=level, pool_level=pool_level, longest_round=longest)

    def pass_shares(self, steps: int) -> tuple[Fraction, ...]:
        """How `fit` shares the budget among its passes. Under Laplace noise it makes none."""
        if self.norm == 1:
            return ()
        # A pass can at least double the cells, until the rows fill no more.
        doublings = int(steps / self.full_cell(self.box_shape)).bit_length()
        # The last passes decide the result, and the first only have to point the way.
        parts = [number**2 for number in range(1, 1 + min(max(doublings, 1), tuning.PASSES))]
        return tuple(Fraction(part, sum(parts)) for part in parts)

    def for_a_pass(self, share: Fraction) -> Self:
        """These rules, with laws under which a close costs at most this share of a cell's ρ."""
        if not isinstance(self.cell_noise, Gaussian):
            raise ValueError("only Gaussian noise allows passes")
        rho = share * self.cell_noise.rho / (1 - _TRIGGER_SHARE)
        laws = self.concentrated(self.k, self.p, self.half_widths, rho, self.delta).with_levels()
        return evolve(
            self,
            pool=laws.pool,
            pool_level=laws.pool_level,
            tree=evolve(self.tree, rule=laws.tree.rule),
            cell_noise=laws.cell_noise,
            leaf_noise=laws.leaf_noise,
        )

    def allowed_changes(self, steps: int) -> int:
        return allowance.allowed_changes(self.k, steps, self.base_level)

    def supported_centers(self, rows: int) -> int:
        """About how many centers get a full cell. By measurement, it takes about three for each."""
        return min(self.k, int(rows / (3 * self.full_cell(self.box_shape))))

    @property
    def budget(self) -> Budget:
        return self.budget_with(())

    def budget_with(self, shares: tuple[Fraction, ...]) -> Budget:
        """Of a run that starts with these passes. A point is in all of them, or in one epoch."""
        compose = budget.basic if self.norm == 1 else budget.zcdp
        trigger = budget.pure("trigger, over all epochs", self.trigger.epsilon, interactive=True)
        ways = self._ways_to_close()
        if shares:
            passes = (
                evolve(budget.parallel(f"pass {number}", *laws._ways_to_close()), rule="", parts=())
                for number, laws in enumerate(map(self.for_a_pass, shares), 1)
            )
            ways.append(budget.zcdp("a point in the passes of fit", *passes))
        closes = budget.parallel("closes", *ways)
        if self.norm == 1:
            return budget.for_a_person(compose("practical", trigger, closes), self.rows_per_person)
        whole = budget.for_a_person(compose("each point", trigger, closes), self.rows_per_person)
        return budget.converted("practical", whole, self.delta)

    def _ways_to_close(self) -> list[Budget]:
        compose = budget.basic if self.norm == 1 else budget.zcdp
        pool = budget.pure("its pool's tests", self.pool.epsilon)
        tree = budget.concentrated("tree", self.tree.rule.rho)
        tree = self.tree.budget if self.norm == 1 else tree
        held = compose("a held point", pool, tree, _cost("its leaf", self.leaf_noise))
        return [_cost("a point in a cell", self.cell_noise), held]

    @property
    def norm(self) -> int:
        """Offsets are clipped in the norm that the noise needs: L1 or L2."""
        return 1 if isinstance(self.cell_noise, Laplace) else 2

    @property
    def half_widths(self) -> Floats:
        return self.tree.half_widths

    @property
    def box_shape(self) -> Shape:
        """Before any release, clusters are expected to have the proportions of the box."""
        return Shape.of(self.half_widths, self.norm)

    @property
    def longest_point(self) -> float:
        """In the clipping norm."""
        corner = float(lengths(self.half_widths, self.norm))
        stretch = math.sqrt(len(self.half_widths)) if self.norm == 1 else 1
        return corner if self.reach is None else min(corner, self.reach * stretch)

    @property
    def finest_leaf(self) -> float:
        """About the least radius that a tree can reach. Halving it takes a cut in each column."""
        halvings = self.tree.max_depth / self.box_shape.breadth**2
        return float(lengths(self.half_widths, 2) * 2**-halvings)

    def full_cell(self, shape: Shape) -> float:
        """The points that a cell needs for its count and mean to stand clear of the noise."""
        count = tuning.CLEAR * self.cell_noise.deviation / COUNT_UNIT
        return max(count, self._clear_mean(shape, self.cell_noise), 2)

    @staticmethod
    def _clear_mean(shape: Shape, law: Laplace | Gaussian) -> float:
        return tuning.MEAN_CLEARANCE * shape.breadth * shape.stretch * law.deviation / UNIT

    def level(self, step: int) -> int:
        """τ. It grows as log t once rounds stop, or noise would end epochs at a fixed rate."""
        doublings = (step // (_ROUNDS_PER_STREAM * self.longest_round)).bit_length()
        epsilon = self.trigger.epsilon
        return self.base_level - (-2 * doublings * epsilon.denominator // epsilon.numerator)

    def round_around(self, step: int) -> tuple[int, int]:
        """The first and last step of the round that holds `step`. The trigger test ends it."""
        wanted = max((step - 1) // _ROUNDS_PER_STREAM, min(self.base_level // 4, 32), 1)
        length = min(power_of_two_within(wanted), self.longest_round)
        first = (step - 1) // length * length + 1
        return first, first + length - 1

    def _offset_noise(self, shape: Shape) -> float:
        """The noise on one coordinate of a cell's sum, in Euclidean radii."""
        return self.cell_noise.deviation / UNIT * shape.stretch


def power_of_two_within(number: int) -> int:
    return 1 << (number.bit_length() - 1)


def _least_leaf(leaf: Laplace | Gaussian) -> int:
    return round(_TREE_THRESHOLD * leaf.deviation / COUNT_UNIT)


def _epsilon_within(rho: Fraction) -> Fraction:
    """An ε with ε²/2 ≤ ρ."""
    return rationals.round_down(rationals.sqrt(2 * rho).low, digits=6)


def _cost(name: str, law: Laplace | Gaussian) -> Budget:
    if isinstance(law, Laplace):
        return budget.pure(name, law.epsilon)
    return budget.concentrated(name, law.rho)
