"""The cost of given centers, and how many of them the summary supports."""

import numpy as np
import pytest

from dpstream.practical.public.clumps import Clumps
from dpstream.practical.public.estimates import Served
from tests.practical.support import on_a_line

CENTERS = np.array([[-0.2, 0], [0.2, 0]])


@pytest.mark.parametrize("p", [1, 2, 3])
def test_the_cost_counts_distance_and_spread_even_of_a_far_clump(p):
    clumps = on_a_line([-0.2, 0.21, 0.5], [100, 300, 2], [4e-4, 1e-4, 0])
    cost = 100 * 0.02**p + 300 * 2e-4 ** (p / 2) + 2 * 0.3**p
    assert Served.of(clumps, CENTERS, 1).cost(p) == pytest.approx(cost)


def test_a_few_blurred_rows_are_given_their_centers_usual_cost():
    clumps = on_a_line([-0.2, -0.2], [10_000, 100], [1e-6, 0.01])
    assert Served.of(clumps, CENTERS, 1).cost(2) == pytest.approx(10_100 * 1e-6, rel=0.2)


def test_a_wide_cluster_beside_a_tight_one_keeps_its_cost_and_its_support():
    clumps = on_a_line([-0.2, 0.2], [10_000, 100], [1e-8, 1e-3])
    assert Served.of(clumps, CENTERS, 1).cost(2) == pytest.approx(0.1, rel=0.01)
    assert Served.of(clumps, CENTERS, 50).supported == 2


@pytest.mark.filterwarnings("error")
def test_an_empty_summary_costs_nothing_and_supports_nothing():
    assert Served.of(Clumps.empty(2), CENTERS, 1).cost(2) == 0
    assert Served.of(Clumps.empty(2), CENTERS, 1).supported == 0


@pytest.mark.parametrize(("full_cell", "count"), [(40, 2), (60, 1), (600, 0)])
def test_a_center_needs_a_full_cell_from_all_its_clumps_together(full_cell, count):
    clumps = on_a_line([-0.2, 0.19, 0.21], [500, 25, 25], 1e-4)
    assert Served.of(clumps, CENTERS, full_cell).supported == count


def test_equal_centers_count_once():
    assert Served.of(on_a_line([0.2], [500], 1e-4), CENTERS[[1, 1, 1]], 50).supported == 1


@pytest.mark.parametrize(("spread", "count"), [(1e-8, 1), (1e-3, 2)])
def test_a_blurred_view_of_a_sharp_center_is_not_a_second_one(spread, count):
    clumps = on_a_line([0.02, 0], [500, 5000], [1e-3, spread])
    assert Served.of(clumps, clumps.points, 50).supported == count
    assert (
        Served.of(clumps, clumps.points, 50).sizes.tolist() == [[0, 5500], [500, 5000]][count - 1]
    )


def test_a_stored_summary_of_unknown_noise_is_taken_as_it_stands():
    served = Served.of(on_a_line([-0.2, -0.2], [10_000, 100], [1e-6, 0.01]), CENTERS, None)
    assert (served.cost(2), served.supported) == (pytest.approx(1.01), 1)
