"""The non-private solver, on weighted points whose best centers are known."""

import numpy as np
import pytest
from sklearn.cluster import KMeans

from dpstream.geometry import to_lattice
from dpstream.practical.public import solver
from dpstream.practical.public.clumps import Clumps
from tests.practical.support import on_a_line


def solved(clumps, k, p=2, known=None, tries=20, seed=0):
    known = clumps.points[:0] if known is None else known
    return solver.solve(clumps, k, p, np.random.default_rng(seed), known, tries)


@pytest.mark.parametrize(("d", "k"), [(2, 8), (5, 12), (50, 5)])
def test_it_is_within_two_percent_of_scikit_learn(d, k):
    ratios = []
    for seed in range(5):
        rng = np.random.default_rng(seed)
        sites = rng.uniform(-0.2, 0.2, (2 * k, d))
        points = rng.normal(sites[rng.integers(2 * k, size=16 * k)], 0.03) / np.sqrt(d)
        clumps = Clumps(points, rng.lognormal(3, 1, len(points)), np.zeros(len(points)))
        best = KMeans(k, n_init=10, random_state=0).fit(points, sample_weight=clumps.weights)
        ratios.append(clumps.cost(solved(clumps, k, seed=seed), 2) / best.inertia_)
    assert np.mean(ratios) < 1.02


@pytest.mark.parametrize("p", [1, 2, 3])
@pytest.mark.parametrize("seed", range(3))
def test_it_escapes_a_local_optimum_that_holds_lloyds_iteration(p, seed):
    clumps = on_a_line([-0.31, -0.29, 0.09, 0.11, 0.29, 0.31], [10] * 6, 1e-6)
    stuck = np.array([[-0.31, 0], [-0.29, 0], [0.2, 0]])
    assert solver.improved(clumps, stuck, p) == pytest.approx(stuck, abs=1e-6)
    centers = solved(clumps, 3, p, stuck, tries=5, seed=seed)
    assert np.sort(centers[:, 0]) == pytest.approx([-0.3, 0.1, 0.3], abs=0.011)


@pytest.mark.parametrize("p", [1, 1.5, 2, 3, 8])
def test_one_center_goes_to_the_optimum_for_its_power(p):
    clumps = on_a_line([-0.1, -0.09, -0.08, 0.3], [30, 30, 20, 20], 1e-6)
    least = min(clumps.cost(np.array([[x, 0]]), p) for x in np.linspace(-0.1, 0.3, 401))
    assert clumps.cost(solved(clumps, 1, p, np.array([[0.25, 0.1]])), p) < 1.02 * least


def test_k_median_gives_no_center_to_the_far_few_that_k_means_serves():
    clumps = on_a_line([-0.3, -0.25, 0.3], [1000, 1000, 20], 1e-6)
    for_means, for_medians = np.array([[-0.275, 0], [0.3, 0]]), clumps.points[:2]
    assert clumps.cost(for_medians, 1) < clumps.cost(for_means, 1) / 3
    assert solved(clumps, 2, p=2, known=for_medians)[:, 0].max() > 0.29
    assert solved(clumps, 2, p=1, known=for_means)[:, 0].max() < -0.24


def test_it_never_does_worse_than_the_centers_that_it_knows():
    rng = np.random.default_rng(0)
    clumps = Clumps(rng.uniform(-0.3, 0.3, (150, 2)), np.ones(150), np.zeros(150))
    known = solved(clumps, 10, tries=40)
    for seed in range(10):
        centers = solved(clumps, 10, known=known, tries=1, seed=seed)
        assert clumps.cost(centers, 2) <= clumps.cost(known, 2) * (1 + 1e-6)
        assert np.array_equal(centers, to_lattice(centers))


def test_one_place_seen_twice_through_noise_gets_one_center():
    centers = solved(on_a_line([0.1, 0.1001, -0.2], [100, 900, 500], 1e-4), 5)
    assert np.sort(centers[:, 0]) == pytest.approx([-0.2, 0.1001], abs=1e-5)


def test_a_center_is_added_where_it_saves_cost_and_not_where_rows_are_blurred():
    clumps = on_a_line([0, 0.001, 0.3], [1000, 1000, 50], [0.1, 0.1, 0])
    for seed in range(10):
        centers = solver.resized(clumps, clumps.points[:1], 2, 2, np.random.default_rng(seed))
        assert centers[:, 0].tolist() == [0, 0.3]


def test_the_least_useful_centers_are_merged():
    clumps = on_a_line([-0.3, 0.1, 0.12, 0.12], [5, 300, 50, 50])
    centers = solver.resized(clumps, clumps.points[:3], 2, 2, np.random.default_rng(0))
    assert np.sort(centers[:, 0]) == pytest.approx([-0.3, 0.105])


def test_only_movable_centers_with_rows_move():
    start = np.array([[-0.1, 0], [0.1, 0], [0, 0.4]])
    moved = solver.improved(on_a_line([-0.2, 0.2], [5, 5]), start, 2, np.array([False, True, True]))
    assert moved == pytest.approx(np.array([[-0.1, 0], [0.2, 0], [0, 0.4]]))
