"""opt's bounds, against a brute force that shares no code with them."""

from itertools import combinations
from unittest.mock import patch

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from dpstream_checks.strategies import exponents, weighted_sets
from dpstream_spec import optimum
from property_tests.runs import in_any_dimension, stacks


@given(weighted_sets(1, least=3), st.integers(1, 2), exponents())
def test_opt_matches_a_fine_grid_on_a_line(data, k, p):
    x = data.points[:, 0]
    grid = np.unique(np.append(np.linspace(-0.5, 0.5, 129), x))
    choices = grid[np.array(list(combinations(range(len(grid)), k)))]
    gaps = np.abs(choices[:, :, None] - x).min(axis=1)
    above = (gaps**p @ data.weights).min()
    below = ((gaps - 1 / 256).clip(0) ** p @ data.weights).min()
    low, high = optimum(data, k, p)
    assert below * (1 - 1e-9) <= low <= high <= above * (1 + 1e-6)


@given(in_any_dimension(weighted_sets, least=4, most=4), st.integers(1, 3), exponents())
def test_the_bounds_meet_on_small_inputs(data, k, p):
    low, high = optimum(data, k, p)
    assert high * (1 - 1e-4) <= low <= high


@given(weighted_sets(2, least=6, most=8), st.integers(2, 3), exponents())
def test_the_bounds_for_large_inputs_enclose_the_exact_value(data, k, p):
    exact = optimum(data, k, p)
    with patch("dpstream_spec.least_cost.EXACT_POINTS", 0):
        low, high = optimum(data, k, p)
    assert low <= exact.high * (1 + 1e-9)
    assert high >= exact.low * (1 - 1e-9)


def test_the_median_of_a_triangle_is_its_fermat_point():
    corners = 0.5 * np.array([[np.cos(a), np.sin(a)] for a in np.arange(3) * 2 * np.pi / 3])
    assert np.allclose(optimum(corners, 1, 1), 1.5)
    assert np.allclose(optimum(stacks(corners, [1, 1, 9]), 1, 1), np.sqrt(3))


def test_the_bounds_for_large_inputs_are_close_enough_to_use():
    random = np.random.default_rng(0)
    points = random.choice([-0.25, 0.25], (600, 2)) + random.normal(scale=0.02, size=(600, 2))
    low, high = optimum(points, 4, 2)
    assert high / 3 < low < high < 600 * 2 * 0.02**2 * 1.1
