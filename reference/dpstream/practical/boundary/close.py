"""All that leaves the secret half: the gate's answers and public coins, as integers."""

from fractions import Fraction

from attrs import field, frozen

from dpstream.arrays import Ints, frozen_ints
from dpstream.boundary.release import Release
from dpstream.practical.boundary.boxes import Boxes


@frozen(eq=False)
class Close(Release):
    """The end of an epoch. A total is (count, room, offset)."""

    cells: Ints = field(converter=frozen_ints)
    """The noisy total of each center's each cell."""
    boxes: Boxes
    """The leaves of the trees, which grew in the regions whose pools were ripe."""
    regions: Ints = field(converter=frozen_ints)
    """The region of each box."""
    leaves: Ints = field(converter=frozen_ints)
    """The noisy total of each box."""
    seed: Ints = field(converter=frozen_ints)
    """Public coins for the solver and the planner, which have no gate."""
    shares: tuple[Fraction, ...] = ()
    """If this is a pass, its share of the budget and those of the passes still to come."""
