"""Definition 16 and Lemma 17, on the reference's snapping."""

import pytest
from hypothesis import strategies as st

from dpstream.consistent import snap
from dpstream.geometry import WeightedSet
from dpstream_checks.properties import for_all
from dpstream_checks.strategies import exponents, point_sets, weighted_sets
from dpstream_spec.consistency_bounds import grid_spacing
from dpstream_spec.snapping import IsSnapped, SnappingGivesSemiCoreset
from property_tests.runs import in_any_dimension


@for_all(share=0.9, points=in_any_dimension(point_sets), horizon=st.integers(1, 10**6))
def test_points_are_rounded_toward_zero(points, horizon):
    spacing = grid_spacing(horizon, points.shape[1])
    return IsSnapped(spacing).check(points, snap(points, spacing))


@pytest.mark.parametrize("wrong", [0.5, 0.0, 0.3, -0.25])
def test_any_other_rounding_fails(wrong):
    assert IsSnapped(0.25).check([[0.45]], [[0.25]]).holds
    assert IsSnapped(0.25).check([[0.45]], [[wrong]]).fails


@for_all(
    share=0.6, data=in_any_dimension(weighted_sets, heaviest=99), k=st.integers(1, 3), p=exponents()
)
def test_the_snapped_stream_is_a_semi_coreset(data, k, p):
    data = WeightedSet(data.points, 30 * data.weights)
    spacing = grid_spacing(data.total, data.dimension)
    claim = SnappingGivesSemiCoreset(k, p, spacing)
    assert SnappingGivesSemiCoreset(k, p, 0.25).check(data, snap(data.points, 0.25)).vacuous
    return claim.check(data, snap(data.points, spacing))
