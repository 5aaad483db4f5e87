"""A pass: one epoch over all the rows, with no trigger, at a share of the budget.

`fit` has its rows at hand, so under Gaussian noise it passes over them several times. T passes
raise the noise by √T, where T epochs would each see only 1/T of the rows. The shares are fixed
before the first pass, and each is spent once. spec/passes.md has the proof.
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


def planned(epochs: Epochs, shares: tuple[Fraction, ...]) -> Epochs:
    """With these passes to make before any step. It draws no noise."""
    if epochs.steps or epochs.shares:
        raise ValueError("passes are planned once, before the first step")
    if not shares or min(shares) <= 0 or sum(map(Fraction, shares)) > 1:
        raise ValueError("the shares of passes must be positive, and add up to at most 1")
    return evolve(epochs, shares=tuple(map(Fraction, shares)))


def pass_over(epochs: Epochs, points: Points, gate: Gate) -> tuple[Epochs, list[Close]]:
    """The next pass, over the rows of the first steps. The last pass takes those steps."""
    if not epochs.is_in_passes:
        raise ValueError("no pass is left to make")
    if len(points) == 0:
        raise ValueError("a pass needs at least one row")
    shares, layout = epochs.shares[epochs.passed :], epochs.layout
    rules = epochs.rules.for_a_pass(shares[0])
    totals, held = np.zeros((*layout.radii.shape, 2 + layout.dimension), np.int64), []
    for start in range(0, len(points), _ROWS_AT_ONCE):
        some = points[start : start + _ROWS_AT_ONCE]
        routes = Routes.of(some, layout, rules)
        totals += routes.totals(len(some))
        held.append(start + routes.held)
    # Each pass has pools of its own, which end with it, so that none holds a row twice.
    alone = Epochs(rules, layout, steps=len(points))
    label = Label(len(points), ("pass", len(shares)))
    close, _ = alone.closing(totals, points[np.concatenate(held)], gate, label)
    after = evolve(epochs, passed=epochs.passed + 1, steps=0 if shares[1:] else len(points))
    return after, [evolve(close, shares=shares)]
