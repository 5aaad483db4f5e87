"""The practical profile's secret half, against spec/practical.md, on worked cases."""

from fractions import Fraction
from itertools import product

import attrs
import numpy as np
import pytest

from dpstream.boundary.layout import Layout
from dpstream.boundary.rules import Rules
from dpstream.bounds import Box
from dpstream.noise import KeyedGate
from dpstream.parameters import Parameters
from dpstream.secret import routing
from dpstream.secret.batch_routing import Routes
from dpstream.secret.epochs import Epochs
from dpstream.secret.intake import Intake
from dpstream.secret.run import Key, SecretRun
from tests.streams import planted

BOX = Box.cube(2)
RULES = Rules.of(Parameters.checked(k=3, dimension=2, epsilon=1), BOX.half_widths)


def leaves_of(value):
    if not attrs.has(type(value)):
        return [value]
    return [leaf for part in attrs.astuple(value, recurse=False) for leaf in leaves_of(part)]


def test_a_close_is_integers_and_nothing_else():
    epochs, gate = Epochs(RULES, Layout.holding_everything(2)), KeyedGate.seeded(0)
    _, (close,) = epochs.advance(BOX.to_ball(planted(100)), gate)[0].flush(gate)
    assert {np.asarray(leaf).dtype.name for leaf in leaves_of(close)} == {"int64"}


def test_the_budget_is_shared_as_the_spec_says():
    close = 1 - RULES.trigger.epsilon
    assert (close, RULES.cell_noise.epsilon) == (Fraction(93, 100),) * 2
    assert RULES.leaf_noise.epsilon == close * 5 / 6
    assert 0.97 * close / 6 < RULES.tree.rule.epsilon <= close / 6


def test_the_level_gains_three_over_epsilon_each_time_a_long_stream_doubles():
    steps = [2**17, 2**18, 2**19, 2**20]
    assert [RULES.level(step) - RULES.base_level for step in steps] == [0, 43, 86, 129]


def test_rounds_stop_growing_at_4096_steps():
    slow = attrs.evolve(RULES, base_level=10**4)
    assert slow.round_around(2**24 + 1) == (2**24 + 1, 2**24 + 4096)


LAYOUT = Layout(
    centers=[[0, 0, 0]],
    far_from=[1 / 8],
    radii=np.full((1, 10), 1 / 16),
    normals=np.eye(3) / 2,
    cuts=np.zeros((3, 1)),
    novelty=[1 / 8],
    hold_cost=3 / 16,
)


@pytest.mark.parametrize("signs", list(product([-1, 1], repeat=3)))
def test_both_paths_route_a_near_point_and_a_far_one_as_the_spec_says(signs):
    """At these places dist²/f is 1/64 and 1/4."""
    points = np.outer([1 / 32, 1 / 8], signs)
    x, y, z = (sign > 0 for sign in signs)
    expected = [(x + 2 * y + 4 * z, 0, 2**9 + 2**13), (8 + x, 1 / 4, 2**13 + 2**13)]
    assert [routing.route(point, LAYOUT, RULES)[1:] for point in points] == expected
    fast = Routes.of(points, LAYOUT, RULES)
    assert list(zip(fast.cells, fast.chances, fast.terms, strict=True)) == expected


def test_a_layout_cannot_change_inside_an_epoch():
    run = SecretRun(Key(bytes(32)), Epochs(RULES, Layout.holding_everything(2)), Intake.start(2))
    with pytest.raises(ValueError, match="only between epochs"):
        run.taking(np.zeros((40, 2))).drawing()[0].under(run.engine.layout)
