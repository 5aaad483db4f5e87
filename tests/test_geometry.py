import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from dpstream import InputError
from dpstream.bounds import Box
from dpstream.geometry import LATTICE, WeightedSet, count_changes, into_ball, nearest

FINITE = st.floats(allow_nan=False, allow_infinity=False)


@pytest.mark.parametrize("p", [1, 1.5, 2, 3])
def test_cost_is_the_weighted_sum_of_powers(p):
    points = WeightedSet([[0, 0], [0.375, 0], [0, -0.25]], [7, 2, 3])
    expected = 2 * 0.125**p + 3 * 0.25**p
    assert points.cost(np.array([[0, 0], [0.25, 0]]), p) == pytest.approx(expected)


def test_multisets_drop_bottom_and_merge_repeats():
    merged = WeightedSet.of(np.array([[0.1], [np.nan], [0.2], [0.1]])).merged()
    assert (merged.points.tolist(), merged.weights.tolist()) == ([[0.1], [0.2]], [2, 1])


def test_distances_on_the_lattice_are_exact():
    points = into_ball(np.random.default_rng(0).normal(size=(1200, 40)))
    index, squared = nearest(points[:-1000], points[-1000:])
    whole = (points * LATTICE).astype(np.int64)
    table = ((whole[:-1000, None] - whole[-1000:]) ** 2).sum(axis=2)
    assert (index == table.argmin(axis=1)).all()
    assert (squared * LATTICE**2 == table.min(axis=1)).all()
    assert (nearest(points, points[-1000:])[0][:200] == index).all()


def test_changes_are_counted_as_multisets():
    a, b = [0.0], [0.1]
    assert count_changes(np.array([a, b]), np.array([b, a])) == 0
    assert count_changes(np.array([a, a, b]), np.array([a, b, b])) == 1


@given(
    st.lists(st.tuples(FINITE, FINITE, st.floats(allow_nan=False)), min_size=1, max_size=5),
    st.booleans(),
)
def test_any_row_lands_on_the_lattice_in_the_ball(columns, scale_columns):
    first, second, row = np.array(columns).T
    lower, upper = np.minimum(first, second), np.maximum(first, second)
    assume((upper / 2 - lower / 2).max() > 1e-290)
    box = Box.checked(lower, upper, scale_columns=scale_columns)
    points = box.to_ball(np.array([row, lower, upper]))
    assert ((points**2).sum(axis=1) <= 0.25).all()
    assert (points * LATTICE % 1 == 0).all()
    assert (np.abs(points) <= box.half_widths).all()
    back = box.from_ball(points)
    assert ((lower <= back) & (back <= upper)).all()


def test_the_box_is_scaled_as_a_whole_unless_asked():
    rows = np.array([[0.0, 0.0], [3.0, 0.0], [0.0, 3.0]])
    box = Box.checked([0, 0], [3, 4])
    assert box.to_ball(rows) - box.to_ball(rows)[0] == pytest.approx(rows / 5, abs=1e-6)
    assert box.from_ball(box.to_ball(rows)) == pytest.approx(rows, abs=1e-5)
    widths = Box.checked([0, 0], [3, 4], scale_columns=True).half_widths
    assert widths[0] == widths[1]


def test_one_nan_makes_the_whole_row_bottom():
    points = Box.cube(2).to_ball(np.array([[0.2, np.nan], [0.2, 0.2]]))
    assert np.isnan(points).tolist() == [[True, True], [False, False]]


def test_a_weighted_set_refuses_negative_weights():
    with pytest.raises(InputError, match="negative"):
        WeightedSet([[0.0]], [-1])


@pytest.mark.parametrize(("lower", "upper"), [([0, 0], [1]), ([[0]], [[1]]), ([], [])])
def test_bounds_of_the_wrong_shape_are_refused(lower, upper):
    with pytest.raises(InputError, match="one lower and one upper"):
        Box.checked(lower, upper)
