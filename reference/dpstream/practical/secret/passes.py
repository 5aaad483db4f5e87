"""A pass: one epoch over all the rows, with no trigger, at a share of the budget.

`fit` has its rows at hand, so under Gaussian noise it passes over them several times. T passes
raise the noise by √T, where T epochs would each see only 1/T of the rows.
"""

from fractions import Fraction

import numpy as np
from attrs import evolve

from dpstream.geometry import Points
from dpstream.noise import Gate, Label
from dpstream.practical.boundary.close import Close
from dpstream.practical.secret.batch_routing import Routes
from dpstream.practical.secret.epochs import Epochs

_ROWS_AT_ONCE = 4096


def pass_over(
    epochs: Epochs, points: Points, shares: tuple[Fraction, ...], gate: Gate
) -> tuple[Epochs, list[Close]]:
    """`shares` are this pass's and the later ones'. The last pass takes the steps."""
    if epochs.steps:
        raise ValueError("passes must come before the first step")
    rules, layout = epochs.rules.for_a_pass(shares[0]), epochs.layout
    totals, held = np.zeros((*layout.radii.shape, 2 + layout.dimension), np.int64), []
    for start in range(0, len(points), _ROWS_AT_ONCE):
        some = points[start : start + _ROWS_AT_ONCE]
        routes = Routes.of(some, layout, rules)
        totals += routes.totals(len(some))
        held.append(some[routes.held])
    # Each pass has pools of its own, which end with it, so that none holds a row twice.
    alone, label = (
        Epochs(rules, layout, steps=len(points)),
        Label(len(points), ("pass", len(shares))),
    )
    close, _ = alone.closing(totals, np.concatenate(held), gate, label)
    after = epochs if shares[1:] else evolve(epochs, steps=len(points))
    return after, [evolve(close, shares=shares)]
