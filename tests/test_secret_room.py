"""The practical profile's secret half, against spec/practical.md, on worked cases."""

from fractions import Fraction
from functools import reduce
from itertools import product
from unittest.mock import patch

import attrs
import numpy as np
import pytest

from dpstream.bounds import Box
from dpstream.noise import KeyedGate, Label, RunningTotal
from dpstream.parameters import Parameters
from dpstream.practical.boundary.boxes import Boxes
from dpstream.practical.boundary.layout import Layout
from dpstream.practical.boundary.rules import Rules
from dpstream.practical.secret import passes, routing
from dpstream.practical.secret.epochs import Epochs
from dpstream.practical.secret.pools import Pools, region_of
from dpstream.secret.intake import Intake
from dpstream.secret.run import Key, SecretRun
from tests.streams import planted

BOX = Box.cube(2)
RULES = Rules.of(Parameters.checked(k=3, dimension=2, epsilon=1), BOX.half_widths)
FIRST = Layout.holding_everything(BOX.half_widths)


def leaves_of(value):
    if isinstance(value, tuple):
        return [leaf for part in value for leaf in leaves_of(part)]
    if not attrs.has(type(value)):
        return [value]
    return [leaf for part in attrs.astuple(value, recurse=False) for leaf in leaves_of(part)]


def test_a_close_is_integers_and_nothing_else():
    epochs, gate = Epochs(RULES, FIRST), KeyedGate.seeded(0)
    epochs, closes = epochs.advance(BOX.to_ball(planted(100)), gate)
    (close,) = closes + epochs.flush(gate)[1]
    assert {np.asarray(leaf).dtype.name for leaf in leaves_of(close)} == {"int64"}


def test_a_pass_adds_only_the_shares_that_were_fixed_before_it_saw_a_row():
    rules = Rules.concentrated(3, 2, BOX.half_widths, Fraction(1), Fraction(1, 10**6))
    shares = Fraction(1, 5), Fraction(2, 3)
    epochs = passes.planned(Epochs(rules, FIRST), shares)
    for done in range(2):
        epochs, (close,) = passes.pass_over(epochs, BOX.to_ball(planted(100)), KeyedGate.seeded(0))
        rest = leaves_of(attrs.evolve(close, shares=()))
        assert close.shares == shares[done:]
        assert {np.asarray(leaf).dtype.name for leaf in rest} == {"int64"}


def test_the_budget_is_shared_as_the_spec_says():
    close = 1 - RULES.trigger.epsilon
    assert (close, RULES.cell_noise.epsilon) == (Fraction(94, 100),) * 2
    assert (RULES.pool.epsilon, RULES.leaf_noise.epsilon) == (close / 5, close * 43 / 60)
    assert 0.97 * close / 12 < RULES.tree.rule.epsilon <= close / 12


@pytest.mark.parametrize("width", [2, 16])
def test_the_budget_is_the_sum_in_the_specs_claim(width):
    """With next to nothing for the cells, so that each part of a held point's cost shows."""
    parameters = Parameters.checked(k=3, dimension=width, epsilon=1, delta=1e-6)
    rules = Rules.of(parameters, Box.cube(width).half_widths)
    rules = attrs.evolve(rules, cell_noise=type(rules.cell_noise)(1, Fraction(1, 10**6)))
    tests, tree, leaf = (rules.trigger, rules.pool), rules.tree.rule, rules.leaf_noise
    if width == 2:
        assert rules.budget.epsilon == sum(law.epsilon for law in (*tests, tree, leaf))
    else:
        rho = sum(law.epsilon**2 / 2 for law in tests) + tree.rho + leaf.rho
        assert rho <= rules.budget.parts[0].rho == pytest.approx(rho, rel=1e-9)


def test_the_level_gains_two_over_epsilon_each_time_a_long_stream_doubles():
    start = 64 * RULES.longest_round
    steps = [start - 1, start, 2 * start, 4 * start]
    assert [RULES.level(step) - RULES.base_level for step in steps] == [0, 34, 67, 100]


def test_rounds_stop_growing_at_8192_steps():
    slow = attrs.evolve(RULES, k=10**4).with_levels()
    assert slow.round_around(2**24 + 1) == (2**24 + 1, 2**24 + 8192)


LAYOUT = Layout(
    centers=[[0, 0, 0]],
    far_from=[1 / 8],
    radii=np.full((1, 10), 1 / 16),
    normals=np.eye(3) / 2,
    cuts=np.zeros((3, 1)),
    novelty=[1 / 8],
    held_from=[3 / 8],
    full_cost=3 / 8,
    regions=Boxes.around(np.zeros((1, 3)), np.full((1, 3), 1 / 4)),
)


@pytest.mark.parametrize("signs", list(product([-1, 1], repeat=3)))
def test_both_paths_route_a_near_point_a_far_one_and_a_held_one_as_the_spec_says(signs):
    """At these places dist²/f is 1/128, 1/8 and 1/2. The second is exactly at the hold limit."""
    points = np.outer([1 / 32, 1 / 8, 1 / 4], signs)
    x, y, z = (sign > 0 for sign in signs)
    cells, terms = [x + 2 * y + 4 * z, 8 + x], [2**13 + term for term in (2**9, 2**13, 2**15)]
    routes = [routing.route(point, LAYOUT, RULES) for point in points]
    assert [route.cell for route in routes if not route.is_held] == cells
    assert [route.trigger_term for route in routes] == terms
    gate, start = KeyedGate.seeded(0), Epochs(RULES, LAYOUT)
    stepped = reduce(lambda epochs, point: epochs.step(point, gate)[0], points, start)
    for epoch in (stepped.epoch, start.advance(points, gate)[0].epoch):
        assert np.flatnonzero(epoch.totals[0, :, 0]).tolist() == cells
        assert (epoch.pressure, epoch.held.tolist()) == (sum(terms), points[2:].tolist())


HALVES = Boxes([[-(2**21)], [2**21]], [[2**21], [2**21]])
LEFT, RIGHT = [-1 / 8], [1 / 8]
NOISELESS = attrs.evolve(RULES, pool=RunningTotal(1, Fraction(1000)), pool_level=3)


def closed(pools, held, step, regions=HALVES):
    joined = pools.joined(np.reshape(held, (-1, 1)), regions)
    return joined.tested(NOISELESS, KeyedGate.seeded(0), Label(step))


@pytest.mark.parametrize("copies", [1, 2**18])
def test_a_held_point_joins_the_first_region_that_holds_it_or_else_region_0(copies):
    points = np.tile([LEFT, [0], [2**-24], [2**-23], [1 / 4 + 2**-24], [0.3]], (copies, 1))
    assert region_of(points, HALVES).tolist() == [0, 0, 0, 1, 1, 0] * copies


def test_a_pool_keeps_its_points_and_threshold_until_it_is_ripe_and_then_neither():
    first, ripe = closed(Pools.empty(1), [RIGHT, LEFT, RIGHT], 1)
    assert (len(ripe.regions), len(ripe.points), len(first.points)) == (0, 0, 3)
    second, ripe = closed(first, [[0.2]], 2)
    assert (ripe.regions.tolist(), ripe.of_point.tolist()) == ([1], [0, 0, 0])
    assert (ripe.points.tolist(), second.points.tolist()) == ([RIGHT, RIGHT, [0.2]], [LEFT])
    third, _ = closed(second, [], 3)
    assert [threshold.label.step for threshold in third.thresholds] == [1, 3]


@pytest.mark.parametrize(("count", "answer"), [(10**5, False), (0, True)])
def test_only_the_gate_says_that_a_pool_is_ripe(count, answer):
    """A real gate gives these answers too seldom for a trace to meet them."""
    with patch.object(KeyedGate, "reaches", return_value=answer):
        left, ripe = closed(Pools.empty(1), [RIGHT] * count, 1)
    assert (len(ripe.regions), len(left.points)) == (2 * answer, count)


def test_only_the_gate_ends_an_epoch():
    epochs, rows = Epochs(RULES, FIRST), BOX.to_ball(planted(20_000))
    with patch.object(KeyedGate, "reaches", return_value=False):
        while epochs.steps < len(rows):
            epochs, closes = epochs.advance(rows[epochs.steps :], KeyedGate.seeded(0))
            assert closes == []
    assert len(epochs.epoch.held) == len(rows)


def test_a_pool_past_the_end_of_the_regions_is_dropped():
    both, _ = closed(Pools.empty(1), [RIGHT, LEFT], 1)
    one, _ = closed(both, [], 2, HALVES[np.array([0])])
    assert (one.points.tolist(), one.thresholds) == ([LEFT], both.thresholds[:1])


def test_a_layout_cannot_change_inside_an_epoch():
    run = SecretRun(Key(bytes(32)), Epochs(RULES, FIRST), Intake.start(2))
    with pytest.raises(ValueError, match="only between epochs"):
        run.taking(np.zeros((40, 2))).drawing()[0].under(run.engine.layout)
