"""The public parameters of `dense_balls.tree`, apart from the code that sees the points."""

from attrs import field, frozen

from dpstream import budget
from dpstream.arrays import Floats, frozen_floats
from dpstream.noise.laws import SplitRule

CUT_RANGE = 0.4, 0.6
"""Where a box is cut. A cut at a round number would often part a cluster."""


@frozen(eq=False)
class TreeShape:
    half_widths: Floats = field(converter=frozen_floats)
    rule: SplitRule
    max_depth: int = 64

    @property
    def budget(self) -> budget.Budget:
        return budget.pure("tree", self.rule.epsilon)
