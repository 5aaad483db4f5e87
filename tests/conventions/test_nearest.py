"""Blocks and screening change no answer of `predict`, `transform` or `score`."""

import tracemalloc
from itertools import product

import numpy as np
import pytest

from dpstream import PrivateClustering
from dpstream.bounds import Box
from dpstream.conventions.nearest import distances, least_distances, nearest
from dpstream.public.published import Published


def plainly(rows, published):
    stretch = published.box.scales / published.box.scales.min()
    return np.stack([np.linalg.norm((rows - c) * stretch, axis=1) for c in published.centers], 1)


@pytest.mark.filterwarnings("ignore:overflow")
@pytest.mark.parametrize("width", [1, 2, 7, 40])
@pytest.mark.parametrize(
    ("offset", "unit"),
    [(0, 1), (1e9, 1), (-1e15, 8), (0, 1e-22), (0, 1e-170), (0, 3e18), (0, 1e160)],
)
def test_the_answers_are_those_of_the_plain_formula(width, offset, unit):
    rng = np.random.default_rng(width)
    reach = unit * np.linspace(9, 50, width)
    for scaled, on_a_grid in product([False, True], repeat=2):
        centers = rng.integers(-3, 4, (48, width)) if on_a_grid else rng.normal(size=(48, width))
        centers[5], centers[7] = centers[2], centers[7] * 1000
        centers = offset + unit * centers
        halfway = centers[rng.integers(48, size=(2, 900))].mean(axis=0)
        nearly = halfway + unit * rng.normal(size=(900, width)) * np.logspace(-17, 6, 900)[:, None]
        rows = np.vstack([halfway, nearly, centers])
        rows[3, 0], rows[4, -1], rows[5], rows[6, 0] = np.nan, np.inf, -np.inf, 1e300
        box = Box.checked(offset - reach, offset + reach, scale_columns=scaled)
        published = Published(box, centers)
        clamped = np.where(np.isinf(rows), np.clip(rows, box.lower, box.upper), rows)
        labels = np.where(
            np.isnan(rows).any(axis=1), -1, plainly(clamped, published).argmin(axis=1)
        )
        expected = plainly(rows, published)
        np.testing.assert_array_equal(nearest(rows, published), labels)
        np.testing.assert_array_equal(nearest(rows[:9], published), labels[:9])
        np.testing.assert_array_equal(distances(rows, published), expected)
        np.testing.assert_array_equal(least_distances(rows, published), expected.min(axis=1))


@pytest.mark.parametrize("kind", [np.float32, np.uint8, bool])
def test_rows_of_any_type_and_number(kind):
    rng = np.random.default_rng(0)
    published = Published(Box.cube(2), rng.random((3, 2)))
    rows = rng.uniform(0, 2, (70_000, 2)).astype(kind)
    assert (nearest(rows, published) == plainly(rows, published).argmin(axis=1)).all()
    assert (nearest(rows[:0], published).shape, distances(rows[:0], published).shape) == (
        (0,),
        (0, 3),
    )
    assert (nearest(np.full((70_000, 2), np.nan), published) == -1).all()


def test_no_table_of_all_distances_or_copy_of_the_rows_is_made():
    rows = np.random.default_rng(0).random((100_000, 64), np.float32)
    model = PrivateClustering(64, bounds=(0, 1), random_state=0).partial_fit(rows[:1])
    for call in (model.predict, model.score):
        tracemalloc.start()
        call(rows)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert peak < len(rows) * 64 * 8 / 4
