"""The practical profile's values from before it had pools, as they are today.

State files and pickles share these. Each takes the old fields, and returns the new value.
"""

from fractions import Fraction
from typing import Any

import numpy as np
from attrs import evolve

from dpstream.arrays import Floats
from dpstream.geometry import RADIUS
from dpstream.noise import Laplace
from dpstream.practical.boundary.boxes import Boxes
from dpstream.practical.boundary.layout import Layout
from dpstream.practical.boundary.rules import Rules, power_of_two_within
from dpstream.practical.boundary.shape import Shape
from dpstream.practical.public.outlook import Outlook
from dpstream.practical.public.swaps import SteadyCenters

_CLOSE_SHARE = Fraction(93, 100)
"""Of the budget, in those rules. The trigger had the rest, and really cost at most half of it."""


def rules(**old: Any) -> Rules:
    """The same budget in today's shares. spec/resuming.md shows that the open epoch fits them."""
    start, cells = (old["k"], old["p"], old["tree"].half_widths), old["cell_noise"]
    # The open epoch's entries are clipped in one norm, so the kind of noise stays.
    if isinstance(cells, Laplace):
        new = Rules.pure(*start, cells.epsilon / _CLOSE_SHARE)
    else:
        new = Rules.concentrated(*start, cells.rho / _CLOSE_SHARE, old["delta"])
    # So do the rounds, by which the intake has chained its rows.
    return evolve(
        new.with_levels(),
        base_level=old["base_level"],
        longest_round=min(power_of_two_within(32 * old["base_level"]), 4096),
        rows_per_person=old.get("rows_per_person"),
    )


def layout(hold_cost: float, half_widths: Floats | None = None, **old: Any) -> Layout:
    """Points beyond a far cell's radius are held, and the whole box is one region."""
    origin = np.zeros_like(old["centers"][:1])
    whole = Boxes.around(origin, origin + (RADIUS if half_widths is None else half_widths))
    return Layout(**old, held_from=old["radii"][:, -1], full_cost=2 * hold_cost, regions=whole)


def centers(centers: Floats, made: float = 0, **_: Any) -> SteadyCenters:
    """`made` was the changes for each center, without the first."""
    return SteadyCenters(centers, round((1 + made) * len(centers)))


def outlook(**old: Any) -> Outlook:
    """The next close learns the clusters' shape."""
    return Outlook(**old, shape=Shape.of(old["layout"].regions.half_widths[0], norm=2))
