"""Guesses about points that no release has shown stay light, in the box, and out of `coreset_`."""

import numpy as np
import pytest

from dpstream import PrivateClustering
from dpstream.practical.boundary.tuning import TAIL_STEP
from dpstream.practical.public import guesses
from dpstream.practical.public.clumps import Clumps
from tests.practical.support import on_a_line, rules_for

RULES = rules_for(2, delta=0)
RINGS = np.array([0, TAIL_STEP**-1.5, 1])
"""The bulk, a place in the inner ring, and the farthest."""


@pytest.mark.parametrize("side", [1, -1])
def test_a_thinning_tail_gets_ever_lighter_clumps_farther_out(side):
    clumps = on_a_line(side * 0.05 * RINGS, [10_000, 200, 50])
    longer = guesses.with_tail(clumps, RULES)
    assert np.array_equal(longer.points[:3], clumps.points)
    assert np.array_equal(longer.weights[:3], clumps.weights)
    assert 0.05 < side * longer.points[3, 0] <= 0.05 * TAIL_STEP and longer.points[3, 1] == 0
    assert (np.diff(side * longer.points[2:, 0]) >= 0).all()
    assert (np.diff(longer.weights[3:]) < 0).all() and longer.weights[-1] > 0
    assert longer.weights[3:].sum() < 50 * 50 / 200


def test_a_guessed_tail_stays_in_the_box():
    longer = guesses.with_tail(on_a_line(0.35 * RINGS, [10_000, 200, 50]), RULES)
    assert longer.points[3].tolist() == [RULES.half_widths[0], 0]


@pytest.mark.parametrize(
    ("places", "weights"),
    [
        pytest.param([0.1], [50], id="one clump"),
        pytest.param([0.1, 0.1], [50, 5], id="one place"),
        pytest.param([0, 0.3], [10_000, 50], id="a far cluster, with nothing between"),
        pytest.param(np.linspace(-0.3, 0.3, 41), [10] * 41, id="even"),
        pytest.param(0.05 * RINGS, [10**7, 200_000, 50_000], id="it would have been seen"),
    ],
)
def test_no_tail_is_guessed(places, weights):
    clumps = on_a_line(places, weights)
    assert np.array_equal(guesses.with_tail(clumps, RULES).weights, clumps.weights)


def test_a_guessed_tail_is_in_neither_the_coreset_nor_the_sizes(monkeypatch):
    ghost = Clumps([[0.35, 0.35]], [10**6], [0])
    monkeypatch.setattr(guesses, "with_tail", lambda clumps, _: clumps + ghost)
    rows = np.random.default_rng(0).normal(0.2, 0.02, (3000, 2))
    model = PrivateClustering(2, bounds=(0, 1), random_state=0).fit(rows)
    assert model.cluster_centers_.max() > 0.95
    assert model.coreset_.weights.sum() < 4000 and model.cluster_sizes_.sum() < 4000


def test_the_shape_follows_the_clumps_and_leaves_every_column_some_spread():
    clumps = on_a_line([-0.2, 0.2], [5, 5], 0.01)
    wide, narrow = guesses.cluster_shape(clumps, clumps.points, RULES).sides
    assert wide**2 + narrow**2 == pytest.approx(1) and 0.1 < narrow / wide < 0.5


def test_the_distance_between_clusters_does_not_stretch_the_shape():
    corners = Clumps([[-0.3, -0.02], [0.3, 0.02]], [5, 5], [0.01**2] * 2)
    sides = guesses.cluster_shape(corners, corners.points, RULES).sides
    assert sides == pytest.approx([0.5**0.5] * 2)


def test_a_summary_that_costs_nothing_still_has_a_shape():
    clumps = on_a_line([0.1], [5])
    sides = guesses.cluster_shape(clumps, clumps.points, RULES).sides
    assert sides == pytest.approx([0.5**0.5] * 2)
