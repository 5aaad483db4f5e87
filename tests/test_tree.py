from fractions import Fraction

import numpy as np
import pytest

from dpstream.dense_balls.tree import TreeDenseBall
from dpstream.geometry import WeightedSet, nearest, to_lattice
from dpstream.noise import KeyedGate, Label, SplitRule

HALF_WIDTHS = np.array([0.4, 0.2, 0.0])
TREE = TreeDenseBall(HALF_WIDTHS, SplitRule.costing(Fraction(1)))


def test_leaves_tile_the_box_and_hold_their_points():
    points = to_lattice(np.random.default_rng(0).uniform(-1, 1, (3000, 3)) ** 3 * HALF_WIDTHS)
    leaves = TREE.leaves(WeightedSet.of(points), KeyedGate.seeded(0), Label(1))
    assert len(leaves.centers) > 30
    assert leaves.half_widths[:, :2].prod(axis=1).sum() == pytest.approx(0.4 * 0.2)
    gaps = np.abs(points - leaves.centers[leaves.of_point]) - leaves.half_widths[leaves.of_point]
    assert gaps.max() < 2**-23


def test_a_heavy_point_is_found_closely_and_the_depth_cap_holds():
    point = to_lattice(np.array([[0.3, -0.1, 0.0]]))
    sample = WeightedSet(point, [10**9])
    assert nearest(point, TREE.centers(sample, KeyedGate.seeded(0), Label(1)))[1][0] < 1e-12
    shallow = TreeDenseBall(HALF_WIDTHS, TREE.rule, max_depth=2)
    assert len(shallow.centers(sample, KeyedGate.seeded(0), Label(1))) in (3, 4)


def test_an_empty_sample_grows_a_small_tree():
    empty = WeightedSet.empty(3)
    sizes = [len(TREE.centers(empty, KeyedGate.seeded(seed), Label(1))) for seed in range(200)]
    assert 1 < np.mean(sizes) < 3
