"""The end-to-end theorems. Heavy weights make their bounds bite; the paper profile cannot."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import strategies as st

from dpstream.consistent import ConsistentClustering
from dpstream.errors import VacuousGuaranteeWarning
from dpstream.geometry import WeightedSet
from dpstream.parameters import Parameters
from dpstream.profiles import paper
from dpstream_checks.properties import for_all
from dpstream_checks.strategies import exponents, point_sets, seeds
from dpstream_spec import Weighted, calibration
from dpstream_spec.boosting import BoostedSketchIsAccurate, few_centers
from dpstream_spec.theorems import (
    ClusteringIsConsistent,
    PrivateClusteringIsConsistent,
    ReleasesAreSemiCoreset,
)
from property_tests.runs import GATE, run, stacks

NEVER = 1e-9


def centers_by_step(insertions, k, p, total_weight, seed=0):
    state = ConsistentClustering.start(
        k=k, dimension=2, p=p, total_weight=total_weight, seed=seed, failure=NEVER
    )
    return [(state := state.insert(arrivals)).centers for arrivals in insertions]


@for_all(
    share=0.6,
    effort=0.6,
    rows=point_sets(2, 4, 6),
    k=st.integers(1, 3),
    p=exponents(),
    seed=seeds(),
)
def test_consistent_clustering_finds_heavy_points_among_light_ones(rows, k, p, seed):
    weights = np.random.default_rng(seed).permutation([10**17] * k + [1] * (len(rows) - k))
    insertions = [stacks([row], [weight]) for row, weight in zip(rows, weights, strict=True)]
    claim = ClusteringIsConsistent(k, 2, p, 10**18, NEVER)
    return claim.check(insertions, centers_by_step(insertions, k, p, 10**18, seed))


@for_all(share=0.6, effort=0.6, rows=point_sets(2, 4, 6), k=st.integers(1, 3), p=exponents())
def test_a_known_aspect_ratio_removes_the_additive_error(rows, k, p):
    """The reference runs in units where distinct points are at least 2 apart."""
    rows = np.trunc(rows * 64) / 64
    weights = [10**12] * k + [1] * (len(rows) - k)
    insertions = [stacks([row], [weight]) for row, weight in zip(rows, weights, strict=True)]
    enlarged = [WeightedSet(128 * part.points, part.weights) for part in insertions]
    centers = [c / 128 for c in centers_by_step(enlarged, k, p, int(10**13 * 128**p))]
    claim = ClusteringIsConsistent(k, 2, p, 10**13, NEVER)
    return claim.check_without_additive_error(insertions, centers, aspect_ratio=64)


def test_a_missed_point_fails():
    claim, heavy, light = (
        ClusteringIsConsistent(1, 1, 2, 10**9, 0.1),
        stacks([[0.5]], [10**9]),
        [[0.5]],
    )
    assert claim.check([heavy], [[[0.25]]]).fails
    assert claim.check([light], [[[0.25]]]).vacuous
    assert claim.check_without_additive_error([light], [[[0.25]]], aspect_ratio=2).fails
    assert claim.check_without_additive_error([[[0.5], [0.4]]], [[[0]]], aspect_ratio=2).vacuous


def constants_for(horizon):
    task = calibration.Task(horizon, k=1, dimension=2, p=1, epsilon=Fraction(1), delta=Fraction(0))
    return calibration.semi_coreset_constants(task, Fraction(3, 40))


def test_on_a_stream_that_can_be_run_the_theorems_are_vacuous():
    stream, constants = np.full((4, 2), 0.25), constants_for(4)
    with pytest.warns(VacuousGuaranteeWarning):
        mechanism = paper.start(
            Parameters.checked(k=1, dimension=2, epsilon=1, p=1, horizon=4), GATE
        )
    releases = run(mechanism, stream)[1]
    assert sum(release.total for release in releases) <= constants.total_weight
    centers = centers_by_step(releases, 1, 1, constants.total_weight)
    assert (
        BoostedSketchIsAccurate(constants.sketch)
        .check(stream, run(mechanism.sketch, stream)[1])
        .vacuous
    )
    assert ReleasesAreSemiCoreset(constants).check(stream, releases).vacuous
    assert PrivateClusteringIsConsistent(constants, 0.025).check(stream, centers).vacuous


def test_at_a_long_enough_horizon_the_origin_is_no_longer_good_enough():
    constants = constants_for(10**40)
    data, origin = Weighted([[0.5, 0]], [1e40]), Weighted([[0, 0]], [1e40])
    semi_coreset = ReleasesAreSemiCoreset(constants).conclusion
    assert semi_coreset.check(data, data).holds
    assert semi_coreset.check(data, origin).fails
    clustering = PrivateClusteringIsConsistent(constants, 0.025).conclusion
    assert clustering.check(data, data.points).holds
    assert clustering.check(data, origin.points).fails


def test_the_size_bounds_count_distinct_centers():
    rows, releases = np.zeros((2, 1)), [[[0], [0.5]], [[0.5], [0.25]]]
    assert few_centers(rows, releases, 3).holds
    assert few_centers(rows, releases, 2).fails
