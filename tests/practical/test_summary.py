"""Clumps cost what their rows would, and sharpening and merging lose no weight."""

import numpy as np
import pytest

from dpstream.geometry import WeightedSet, to_lattice
from dpstream.practical.public.clumps import Clumps
from dpstream.practical.public.summary import compressed, sharpened
from tests.practical.support import blob, on_a_line


def test_clumps_cost_what_their_rows_do():
    rng, centers = np.random.default_rng(0), to_lattice(np.array([[-0.1, 0], [0.3, 0.1]]))
    groups = [blob(rng, 300, [-0.2, 0.1], 0.02), blob(rng, 100, [0.25, 0], 0.04)]
    means, spreads = [g.mean(axis=0) for g in groups], [g.var(axis=0).sum() for g in groups]
    clumps, rows = Clumps(means, [300, 100], spreads), WeightedSet.of(np.concatenate(groups))
    assert clumps.cost(centers, 2) == pytest.approx(rows.cost(centers, 2))
    assert clumps.cost(centers, 1) == pytest.approx(rows.cost(centers, 1), rel=0.05)
    assert clumps.costs(centers, 3).min(axis=0).sum() == pytest.approx(clumps.cost(centers, 3))
    assert clumps.sizes(centers[::-1]).tolist() == [100, 300]


def test_a_clump_at_a_center_never_costs_less_than_nothing():
    points = np.random.default_rng(0).uniform(-0.1, 0.1, (200, 20))
    assert Clumps(points, np.ones(200), np.zeros(200)).squares(points).min() >= 0


def test_a_few_far_rows_cannot_swell_the_capped_cost():
    center, bulk = np.zeros((1, 2)), on_a_line([0.001], [1000])
    assert bulk.capped_cost(center, 2, 20) == pytest.approx(1e-3)
    # The two far rows each count for a twentieth of the whole.
    assert (bulk + on_a_line([0.4], [2])).capped_cost(center, 2, 20) == pytest.approx(1e-3 / 0.9)


def test_weights_are_scaled_alike_and_light_clumps_are_dropped():
    clumps = on_a_line([0, 0.1, 0.2], [6, 2, 0.5], [1, 2, 3]).weighty(1).weighing(100)
    assert (clumps.weights.tolist(), clumps.mean_spread) == ([75, 25], 1.25)
    assert Clumps.empty(2).weighing(100).total == 0


@pytest.mark.parametrize(("count", "size"), [(900, 200), (257, 256), (40, 1)])
@pytest.mark.parametrize("has_centers", [False, True])
def test_compression_keeps_weight_mean_and_spread(count, size, has_centers):
    rng = np.random.default_rng(0)
    points, weights = rng.normal(0, 0.1, (count, 3)), rng.integers(1, 50, count)
    clumps = Clumps(points, weights, rng.random(count) / 1e4)
    small = compressed(clumps, size, points[:4] if has_centers else None)
    assert len(small) == size and small.total == pytest.approx(clumps.total)
    assert small.weights @ small.points == pytest.approx(weights @ points)
    assert small.cost(points[:1], 2) == pytest.approx(clumps.cost(points[:1], 2))


def test_compression_keeps_a_light_far_clump_apart():
    crowd = on_a_line(np.linspace(0, 0.01, 50), [100] * 50)
    small = compressed(crowd + on_a_line([0.4], [3]), 5)
    assert small.weights[small.points[:, 0] > 0.02].tolist() == [3]


def test_a_blurred_clump_is_not_merged_with_a_sharp_one_at_its_place():
    small = compressed(on_a_line([0, 0, 0.01], [10, 10, 10], [0.04, 0, 0]), 2)
    assert sorted(small.spreads) == pytest.approx([0.005**2, 0.04])


def test_a_blurred_clump_hands_its_weight_to_sharp_ones_within_reach():
    old = on_a_line([0, 0.4], [100, 5000], [0.01, 1e-6])
    new = on_a_line([-0.1, 0.1, -0.4], [1000, 3000, 1000], 1e-6)
    gains = sharpened(old, new).weights - [100, 5000, 1000, 3000, 1000]
    assert -100 <= gains[0] < -80
    assert gains[1:] == pytest.approx(-gains[0] * np.array([0, 1 / 4, 3 / 4, 0]))


@pytest.mark.parametrize(
    "new",
    [
        pytest.param(on_a_line([0.15], [10**5], 1e-6), id="a crowd to one side"),
        pytest.param(on_a_line([0], [10**5], 0.008), id="as blurred"),
        pytest.param(on_a_line([-0.1, 0.1], [2, 2], 1e-6), id="few heirs"),
    ],
)
def test_a_clump_that_new_ones_do_not_explain_keeps_its_weight(new):
    both = sharpened(on_a_line([0], [100], 0.01), new)
    assert both.weights[0] > 90 and both.total == pytest.approx(100 + new.total)


def test_sharpening_many_clumps_keeps_the_total_weight():
    rng = np.random.default_rng(0)
    old = on_a_line(rng.uniform(-0.3, 0.3, 700), [10] * 700, 0.002)
    new = on_a_line(np.linspace(-0.3, 0.3, 300), [100] * 300, 1e-6)
    both = sharpened(old, new)
    assert both.total == pytest.approx(37_000) and both.weights[both.spreads > 1e-3].sum() < 700
