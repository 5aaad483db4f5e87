"""Whether anything is in a noisy total, where it lies, and how spread it is."""

import math

import numpy as np
import pytest

from dpstream.geometry import lengths, squared_norms, to_lattice
from dpstream.practical.boundary.boxes import Boxes
from dpstream.practical.boundary.rules import COUNT_UNIT, UNIT
from dpstream.practical.public import evidence
from dpstream.practical.secret.batch_routing import leaf_totals
from tests.practical.support import (
    blob,
    close_of,
    exact_cells,
    expecting,
    noisy_cells,
    rules_for,
    with_noise,
)

STEPS = 10**7
LAPLACE_AND_GAUSSIAN = pytest.mark.parametrize("d", [2, 200])


def found_in_cells(rows, expected, rng):
    return evidence.from_cells(noisy_cells(rows, expected, rng), 1, STEPS, expected)


def found_in_leaves(leaves, center, half_width, expected):
    centers = np.tile(center, (len(leaves), 1))
    boxes = Boxes.around(centers, np.full(centers.shape, half_width))
    return evidence.from_leaves(close_of(STEPS, exact_cells([], expected), boxes, leaves), expected)


def empty_leaves(rules, count=2000):
    nothing = np.zeros((count, 2 + len(rules.half_widths)), np.int64)
    return with_noise(nothing, rules.leaf_noise, np.random.default_rng(0))


@LAPLACE_AND_GAUSSIAN
@pytest.mark.parametrize("closes", [1, 9])
def test_pure_noise_is_seldom_believed_and_is_counted_without_bias(d, closes):
    rules, rng = rules_for(d), np.random.default_rng(0)
    expected = expecting(rules, np.zeros((400, d)))
    cells = sum(noisy_cells([], expected, rng) for _ in range(closes))
    found = evidence.from_cells(cells, closes, STEPS, expected)
    deviation = math.sqrt(closes) * rules.cell_noise.deviation / COUNT_UNIT
    assert len(found.points) < 0.06 * 400
    # Keeping every positive count would give about 0.4 deviations for each cell.
    assert found.clumps.total < 0.15 * 400 * deviation
    assert abs(found.rows) < 4 * math.sqrt(400) * deviation


@LAPLACE_AND_GAUSSIAN
def test_a_full_cell_is_believed_at_its_count(d):
    rules, rng = rules_for(d), np.random.default_rng(0)
    count, expected = round(2 * rules.full_cell(rules.box_shape)), expecting(rules)
    rows = blob(rng, count, np.zeros(d), 0.05)
    weights = [found_in_cells(rows, expected, rng).points.weights.sum() for _ in range(60)]
    assert np.count_nonzero(weights) >= 57 and np.mean(weights) == pytest.approx(count, rel=0.1)


def test_a_far_phantom_needs_more_evidence_than_a_near_one():
    rules = rules_for(2)
    leaves, expected = empty_leaves(rules), expecting(rules, cost=0.05)
    near, far = (found_in_leaves(leaves, [x, x], 0.001, expected) for x in (0.002, 0.3))
    assert len(far.points) < len(near.points) / 2 and far.clumps.total < near.clumps.total / 2


def test_a_total_that_stands_far_out_is_released_however_much_it_would_cost():
    rules = rules_for(2)
    count = round(6 * rules.leaf_noise.deviation / COUNT_UNIT)
    leaf = np.array([[count * COUNT_UNIT, count * UNIT, 0, 0]])
    found = found_in_leaves(leaf, [0.3, 0.3], 0.001, expecting(rules, cost=1e-200))
    assert found.points.points == pytest.approx(np.array([[0.3, 0.3]]), abs=1e-4)


def test_shrinking_beats_the_raw_mean_in_200_columns():
    rules, rng = rules_for(200), np.random.default_rng(0)
    expected, shrunk, raw, anchor = expecting(rules), 0, 0, 0
    for _ in range(20):
        rows = blob(rng, 200, blob(rng, 1, np.zeros(200), 0.03)[0], 0.08)
        cells, mean = noisy_cells(rows, expected, rng), rows.mean(axis=0)
        unshrunk = 0.1 * (cells[0, 0, 2:] / UNIT) / (cells[0, 0, 0] / COUNT_UNIT)
        (point,) = evidence.from_cells(cells, 1, STEPS, expected).clumps.points
        errors = squared_norms(np.array([point, unshrunk, 0 * mean]) - mean)
        shrunk, raw, anchor = shrunk + errors[0], raw + errors[1], anchor + errors[2]
    assert shrunk < 0.75 * min(raw, anchor)


@pytest.mark.parametrize("d", [2, 40])
def test_many_rows_give_their_mean_and_spread(d):
    rules, rng = rules_for(d), np.random.default_rng(0)
    rows = blob(rng, 20_000, np.full(d, 0.01 / math.sqrt(d)), 0.04)
    clumps = found_in_cells(rows, expecting(rules, radius=0.15), rng).clumps
    assert lengths(clumps.points - rows.mean(axis=0), 2)[0] < 0.002
    assert clumps.spreads[0] == pytest.approx(0.04**2, rel=0.3)


def test_a_faint_cell_is_more_blurred_than_a_full_one_of_the_same_rows():
    rules, rng = rules_for(2), np.random.default_rng(0)
    full = round(rules.full_cell(rules.box_shape))
    faint, clear = (
        found_in_cells(np.zeros((count, 2)), expecting(rules), rng).clumps.spreads[0]
        for count in (3 * full, 300 * full)
    )
    assert faint > 100 * clear > 0


def test_a_clump_is_as_blurred_as_its_place_is_uncertain():
    """Its rows are equal, so the spread that they have themselves is none."""
    rules, rng = rules_for(2), np.random.default_rng(0)
    box, rows = Boxes.around(*np.full((2, 1, 2), 0.2)), np.full((200, 2), 0.25)
    exact = leaf_totals(rows, np.zeros(200, np.int64), box, rules.norm)
    leaves = with_noise(exact.repeat(500, axis=0), rules.leaf_noise, rng)
    clumps = found_in_leaves(leaves, [0.2, 0.2], 0.2, expecting(rules)).clumps
    assert 0.5 < np.median(clumps.spreads) / squared_norms(clumps.points - 0.25).mean() < 2


def test_no_clump_outweighs_the_steps_but_its_point_has_the_whole_count():
    rng, expected = np.random.default_rng(0), expecting(rules_for(2))
    cells = exact_cells(blob(rng, 5000, [0, 0], 0.01), expected)
    found = evidence.from_cells(cells, 1, 1000, expected)
    assert (found.points.weights.tolist(), found.clumps.total, found.rows) == ([5000], 1000, 5000)


def test_noise_never_puts_a_point_outside_its_leaf_or_the_bounds():
    rules = rules_for(2)
    corner = to_lattice(rules.half_widths - 0.001)
    points = found_in_leaves(empty_leaves(rules), corner, 0.01, expecting(rules)).clumps.points
    assert len(points) > 20 and np.abs(points - corner).max() < 0.0101
    assert (points < rules.half_widths + 1e-6).all()


def test_a_tight_cluster_in_a_wide_leaf_is_sharp_and_counted_better_than_by_its_count():
    rules, rng = rules_for(2), np.random.default_rng(0)
    rows, box = blob(rng, 1000, [0.22, 0.17], 1e-4), Boxes.around(*np.full((2, 1, 2), 0.2))
    exact = leaf_totals(rows, np.zeros(1000, np.int64), box, rules.norm)
    leaves = with_noise(exact.repeat(500, axis=0), rules.leaf_noise, rng)
    clumps = found_in_leaves(leaves, [0.2, 0.2], 0.2, expecting(rules)).clumps
    assert np.median(lengths(clumps.points - [0.22, 0.17], 2)) < 0.003
    assert np.median(clumps.spreads) < 0.005**2
    error, first = clumps.weights - 1000, leaves[:, 0] / COUNT_UNIT - 1000
    assert error @ error < 0.8 * (first @ first)
