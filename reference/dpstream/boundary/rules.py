"""The practical profile's budget and schedule, each a rule on public values."""

import math
from contextlib import suppress
from fractions import Fraction
from typing import Self

import numpy as np
from attrs import evolve, frozen

from dpstream import budget
from dpstream.arrays import Floats
from dpstream.boundary.tree_shape import TreeShape
from dpstream.budget import Budget
from dpstream.errors import InputError
from dpstream.noise.laws import Gaussian, Laplace, SparseVector, SplitRule
from dpstream.parameters import Parameters
from dpstream_spec import rationals

UNIT = 2**16
"""The integer that stands for 1: a whole trigger term, or an offset of one radius."""
COUNT_UNIT = UNIT // 3
"""What a point adds to its cell's count. It sets the count's share of the cell's budget."""

_TRIGGER_SHARE = Fraction(7, 100)
_TREE_SHARE = Fraction(1, 6)
"""Of what a held point has left after the trigger."""
_LEVEL = 14
"""τ·ε of the trigger: seven times the scale of its noise."""
_LEVEL_CELLS = 0.75
"""τ also fills at least this many cells per center."""
_COUNT_CLEARANCE, _MEAN_CLEARANCE = 4, 3.5
"""In a full cell, the count and the radius are this many times their noise."""
_TREE_THRESHOLD = 4
"""θ, in deviations of a leaf's count: smaller leaves would be lost in the noise."""
_ROUNDS_PER_STREAM = 64
"""A round is at most this share of the steps so far, which bounds the lag of a release."""


@frozen
class Rules:
    """`budget` is true if the laws' sensitivities cover one point, as those that `of` chooses do.

    That is `UNIT` for the trigger, and the length of `routing.entry` for cells and leaves, under
    one kind of noise. Every other field may take any value.
    """

    k: int
    p: float
    trigger: SparseVector
    tree: TreeShape
    cell_noise: Laplace | Gaussian
    leaf_noise: Laplace | Gaussian
    """For held points, which have already paid for the tree."""
    delta: Fraction = Fraction(0)
    base_level: int = 1
    """τ at the start of the stream."""
    rows_per_person: int | None = None
    """The laws are for one row, and `budget` is for this many together."""

    @classmethod
    def of(cls, parameters: Parameters, half_widths: Floats) -> Self:
        """With δ > 0, Gaussian noise is used only where it is smaller than Laplace noise."""
        choices = [cls._pure(parameters.per_row, half_widths)]
        if parameters.delta > 0:
            # A tiny ε at a tiny δ has no usable ρ.
            with suppress(InputError):
                choices.append(cls._concentrated(parameters, half_widths))
        rules = min(choices, key=lambda choice: choice.offset_noise)
        level = max(float(_LEVEL / rules.trigger.epsilon), _LEVEL_CELLS * rules.k * rules.full_cell)
        cap = parameters.max_rows_per_person
        return evolve(rules, base_level=math.ceil(level), rows_per_person=cap)

    @classmethod
    def _pure(cls, parameters: Parameters, half_widths: Floats) -> Self:
        trigger = SparseVector(UNIT, parameters.epsilon * _TRIGGER_SHARE)
        close = parameters.epsilon - trigger.epsilon
        cell, leaf = (Laplace(COUNT_UNIT + UNIT, close * share) for share in (1, 1 - _TREE_SHARE))
        tree = _tree(half_widths, close * _TREE_SHARE, leaf)
        return cls(parameters.k, parameters.p, trigger, tree, cell, leaf)

    @classmethod
    def _concentrated(cls, parameters: Parameters, half_widths: Floats) -> Self:
        rho = budget.largest_rho(parameters.epsilon, parameters.delta)
        rho /= (parameters.max_rows_per_person or 1) ** 2
        trigger = SparseVector(UNIT, _epsilon_within(rho * _TRIGGER_SHARE))
        close, length = rho * (1 - _TRIGGER_SHARE), math.isqrt(COUNT_UNIT**2 + UNIT**2) + 1
        cell, leaf = (Gaussian(length, close * share) for share in (1, 1 - _TREE_SHARE))
        tree = _tree(half_widths, _epsilon_within(close * _TREE_SHARE), leaf)
        return cls(parameters.k, parameters.p, trigger, tree, cell, leaf, parameters.delta)

    @property
    def budget(self) -> Budget:
        compose = budget.basic if self.norm == 1 else budget.zcdp
        trigger = budget.pure("trigger, over all epochs", self.trigger.epsilon, interactive=True)
        held = compose("a held point", self.tree.budget, _cost("its leaf", self.leaf_noise))
        closes = budget.parallel("closes", _cost("a point in a cell", self.cell_noise), held)
        if self.norm == 1:
            return budget.for_a_person(compose("practical", trigger, closes), self.rows_per_person)
        whole = budget.for_a_person(compose("each point", trigger, closes), self.rows_per_person)
        return budget.converted("practical", whole, self.delta)

    @property
    def norm(self) -> int:
        """Offsets are clipped in the norm that the noise needs: L1 or L2."""
        return 1 if isinstance(self.cell_noise, Laplace) else 2

    @property
    def half_widths(self) -> Floats:
        return self.tree.half_widths

    @property
    def sides(self) -> Floats:
        """The box's diagonal, at length 1. Offsets are expected to share its proportions."""
        return self.half_widths / float(np.linalg.norm(self.half_widths))

    @property
    def stretch(self) -> float:
        """A typical offset's length in the clipping norm, over its Euclidean length."""
        return max(1.0, 0.85 * float(self.sides.sum())) if self.norm == 1 else 1.0

    @property
    def offset_noise(self) -> float:
        """The noise on one coordinate of a cell's sum, in Euclidean radii."""
        return self.cell_noise.deviation / UNIT * self.stretch

    @property
    def full_cell(self) -> float:
        """The points that a cell needs for its count and mean to stand clear of the noise."""
        count_noise = self.cell_noise.deviation / COUNT_UNIT
        mean_noise = float(self.sides.sum()) * self.offset_noise
        return max(_COUNT_CLEARANCE * count_noise, _MEAN_CLEARANCE * mean_noise, 2)

    def level(self, step: int) -> int:
        """τ. It grows as log t once rounds stop, or noise would end epochs at a fixed rate."""
        doublings = (step // (_ROUNDS_PER_STREAM * self.longest_round)).bit_length()
        epsilon = self.trigger.epsilon
        return self.base_level - (-3 * doublings * epsilon.denominator // epsilon.numerator)

    def round_around(self, step: int) -> tuple[int, int]:
        """The first and last step of the round that holds `step`. The trigger test ends it."""
        wanted = max((step - 1) // _ROUNDS_PER_STREAM, min(self.base_level // 4, 32), 1)
        length = min(_power_of_two_within(wanted), self.longest_round)
        first = (step - 1) // length * length + 1
        return first, first + length - 1

    @property
    def longest_round(self) -> int:
        """At most 32τ, since a round's rows are held raw."""
        return min(_power_of_two_within(32 * self.base_level), 4096)


def _power_of_two_within(number: int) -> int:
    return 1 << (number.bit_length() - 1)


def _tree(half_widths: Floats, epsilon: Fraction, leaf: Laplace | Gaussian) -> TreeShape:
    threshold = round(_TREE_THRESHOLD * leaf.deviation / COUNT_UNIT)
    return TreeShape(half_widths, SplitRule.costing(epsilon, threshold))


def _epsilon_within(rho: Fraction) -> Fraction:
    """An ε with ε²/2 ≤ ρ."""
    return rationals.round_down(rationals.sqrt(2 * rho).low, digits=6)


def _cost(name: str, law: Laplace | Gaussian) -> Budget:
    if isinstance(law, Laplace):
        return budget.pure(name, law.epsilon)
    return budget.concentrated(name, law.rho)
