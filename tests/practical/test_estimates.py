"""The cost of given centers, and how many of them the summary supports."""

import numpy as np
import pytest

from dpstream.practical.public import estimates
from dpstream.practical.public.clumps import Clumps
from tests.practical.support import on_a_line

CENTERS = np.array([[-0.2, 0], [0.2, 0]])


@pytest.mark.parametrize("p", [1, 2, 3])
def test_the_cost_counts_distance_and_spread_even_of_a_far_clump(p):
    clumps = on_a_line([-0.2, 0.21, 0.5], [100, 300, 2], [4e-4, 1e-4, 0])
    cost = 100 * 0.02**p + 300 * 2e-4 ** (p / 2) + 2 * 0.3**p
    assert estimates.cost(clumps, CENTERS, p) == pytest.approx(cost)


def test_a_few_blurred_rows_are_given_their_centers_usual_cost():
    clumps = on_a_line([-0.2, -0.2], [10_000, 100], [1e-6, 0.01])
    assert estimates.cost(clumps, CENTERS, 2) == pytest.approx(10_100 * 1e-6, rel=0.2)


def test_a_wide_cluster_beside_a_tight_one_keeps_its_cost_and_its_support():
    clumps = on_a_line([-0.2, 0.2], [10_000, 100], [1e-8, 1e-3])
    assert estimates.cost(clumps, CENTERS, 2) == pytest.approx(0.1, rel=0.01)
    assert estimates.supported(clumps, CENTERS, 50) == 2


@pytest.mark.filterwarnings("error")
def test_an_empty_summary_costs_nothing_and_supports_nothing():
    assert estimates.cost(Clumps.empty(2), CENTERS, 2) == 0
    assert estimates.supported(Clumps.empty(2), CENTERS, 1) == 0


@pytest.mark.parametrize(("full_cell", "count"), [(40, 2), (60, 1), (600, 0)])
def test_a_center_needs_a_full_cell_from_all_its_clumps_together(full_cell, count):
    clumps = on_a_line([-0.2, 0.19, 0.21], [500, 25, 25], 1e-4)
    assert estimates.supported(clumps, CENTERS, full_cell) == count


def test_equal_centers_count_once():
    assert estimates.supported(on_a_line([0.2], [500], 1e-4), CENTERS[[1, 1, 1]], 50) == 1


@pytest.mark.parametrize(("spread", "count"), [(1e-8, 1), (1e-3, 2)])
def test_a_blurred_view_of_a_sharp_center_is_not_a_second_one(spread, count):
    clumps = on_a_line([0.02, 0], [500, 5000], [1e-3, spread])
    assert estimates.supported(clumps, clumps.points, 50) == count
