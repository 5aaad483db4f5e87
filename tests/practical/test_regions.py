"""What spec/thin-clusters.md needs of the regions, and what keeps their number down."""

import math

import numpy as np
import pytest

from dpstream.bounds import Box
from dpstream.geometry import to_lattice
from dpstream.practical.boundary.layout import Layout
from dpstream.practical.public import regions

BOXES = [([0], [1]), ([0, 0], [1, 1]), ([0, 0, 5], [1000, 1, 5]), ([0] * 9, [1] * 9)]
SQUARE = Box.cube(2).half_widths


def whole(half_widths):
    return Layout.holding_everything(half_widths).regions


def refinements(half_widths, seed, finest=1e-3):
    """Each is (before, the emptied regions, the centers, after)."""
    rng, boxes = np.random.default_rng(seed), whole(half_widths)
    for _ in range(12):
        emptied = rng.integers(len(boxes), size=1 + len(boxes) // 2)
        centers = to_lattice(rng.uniform(-1, 1, (3, len(half_widths))) * half_widths)
        after = regions.refined(boxes, emptied, centers, np.full(3, finest), rng)
        yield boxes, emptied, centers, after
        boxes = after


def ends(boxes):
    return boxes.middles - boxes.reaches, boxes.middles + boxes.reaches


@pytest.mark.parametrize("bounds", BOXES)
@pytest.mark.parametrize("finest", [0.01, 0])
def test_the_regions_always_tile_the_box(bounds, finest):
    """Exactly: they lie inside, no two overlap, and their volumes add up."""
    half_widths = Box.checked(*bounds).half_widths
    (bottom, top), wide = ends(whole(half_widths)), half_widths > 0
    for *_, after in refinements(half_widths, 0, finest):
        low, high = ends(after)
        assert (bottom <= low).all() and (low <= high).all() and (high <= top).all()
        overlap = (np.maximum(low, low[:, None]) < np.minimum(high, high[:, None]))[..., wide]
        assert np.array_equal(overlap.all(axis=2), np.eye(len(after)))
        volume = sum(map(math.prod, (high - low)[:, wide].tolist()))
        assert volume == math.prod((top - bottom)[0, wide].tolist())
    assert len(after) > 8


@pytest.mark.parametrize("seed", range(4))
def test_only_an_emptied_region_with_a_center_is_cut_and_the_others_keep_their_places(seed):
    spared = 0
    for before, emptied, centers, after in refinements(SQUARE, seed):
        may_change = np.isin(np.arange(len(before)), emptied) & before.containing(centers).any(
            axis=0
        )
        kept = np.flatnonzero(~may_change)
        assert np.array_equal(before[kept].corners, after[kept].corners)
        spared += before[kept].containing(centers).any()
    assert spared and len(after) > 1


def test_the_number_of_regions_stops_at_the_cap():
    sizes = [len(after) for *_, after in refinements(Box.cube(9).half_widths, 0, finest=0)]
    assert sizes == sorted(sizes) and sizes[-2:] == [regions._MOST_REGIONS] * 2


def test_regions_are_fine_at_a_center_and_coarse_far_from_it():
    center, rng = to_lattice(np.array([[-0.3, -0.3]])), np.random.default_rng(0)
    boxes = regions.refined(whole(SQUARE), np.array([0]), center, np.array([0.002]), rng)
    near, far = boxes.radii(2)[boxes.containing(np.concatenate([center, -center])).argmax(axis=1)]
    assert 0.0005 < near <= 1.01 * 0.002 and 0.05 < far < 0.4


@pytest.mark.parametrize(("emptied", "finest"), [([], 0.001), ([0], 1)])
def test_nothing_is_cut_if_nothing_is_emptied_or_the_cluster_is_as_wide(emptied, finest):
    given = (
        np.array(emptied, dtype=int),
        np.zeros((1, 2)),
        np.array([finest]),
        np.random.default_rng(0),
    )
    assert len(regions.refined(whole(SQUARE), *given)) == 1
