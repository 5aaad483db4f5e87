"""Narrow and wide points take different fast paths. Each gives what the plain definition does."""

import numpy as np
import pytest

from dpstream.bounds import Box
from dpstream.geometry import WIDE
from dpstream.parameters import Parameters
from dpstream.practical.boundary.boxes import Boxes
from dpstream.practical.boundary.layout import CELLS_PER_CENTER, PLANES, Layout
from dpstream.practical.boundary.rules import Rules
from dpstream.practical.secret import batch_routing, pools, routing

each_width = pytest.mark.parametrize("d", [3, WIDE - 1, WIDE, 300])


def coarse_points(rng, n, d):
    """On a grid, so that distances tie."""
    return Box.cube(d).to_ball(rng.integers(5, size=(n, d)) / 4)


@each_width
@pytest.mark.parametrize("norm", [1, 2])
def test_routes_and_totals_are_those_of_single_points(d, norm):
    rng, box = np.random.default_rng(d), Box.cube(d)
    rules = Rules.of(Parameters.checked(k=2, dimension=d, epsilon=1), box.half_widths)
    if norm == 2:
        rules = Rules.concentrated(2, 2, box.half_widths, rules.trigger.epsilon, rules.delta)
    points, centers = coarse_points(rng, 200, d), coarse_points(rng, 35, d).repeat(2, axis=0)
    gaps = np.linalg.norm(points[:, None] - centers, norm, axis=2).min(axis=1)
    far_from, held_from = (rng.choice(gaps, 70) for _ in range(2))
    radii, cuts = rng.choice(gaps, (70, CELLS_PER_CENTER)) + 1e-9, np.zeros((PLANES, 70))
    regions = Boxes.around(0 * points[:1], box.half_widths[None])
    novelty = rng.random(70) / 4
    layout = Layout(centers, far_from, held_from, radii, points[:PLANES], cuts, novelty, 1, regions)
    points[::17] = np.nan

    terms, held, totals = [0] * 200, [], np.zeros((70, CELLS_PER_CENTER, d + 2), int)
    for row in np.flatnonzero(~np.isnan(points[:, 0])):
        center, cell, is_held, terms[row] = routing.route(points[row], layout, rules)
        held += [row] if is_held else []
        if row < 150 and not is_held:
            offset = points[row] - centers[center]
            totals[center, cell] += routing.entry(offset, radii[center, cell], norm)
    assert 0 < len(held) < 150
    for laid_out in (np.ascontiguousarray(points), np.asfortranarray(points)):
        routes = batch_routing.Routes.of(laid_out, layout, rules)
        assert (routes.terms.tolist(), routes.held.tolist()) == (terms, held)
        assert (routes.totals(150) == totals).all()


@each_width
@pytest.mark.parametrize("norm", [1, 2])
@pytest.mark.parametrize("n", [0, 101])
def test_leaf_totals_are_those_of_single_points(d, norm, n, monkeypatch):
    monkeypatch.setattr(batch_routing, "_MOST_VALUES", 16 * d)
    rng = np.random.default_rng(d)
    boxes = Boxes.around(coarse_points(rng, 5, d), rng.random((5, d)) / np.sqrt(d))
    points, leaves = coarse_points(rng, n, d), rng.integers(4, size=n)
    totals = np.zeros((5, d + 2), int)
    for point, leaf in zip(points, leaves, strict=True):
        totals[leaf] += routing.entry(point - boxes.centers[leaf], boxes.radii(norm)[leaf], norm)
    assert (batch_routing.leaf_totals(points, leaves, boxes, norm) == totals).all()


@pytest.mark.parametrize("cut", [0, 3, 8])
def test_a_point_joins_the_first_region_that_holds_it_whichever_columns_are_cut(cut, monkeypatch):
    monkeypatch.setattr(pools, "_TABLE_CELLS", 500)
    rng = np.random.default_rng(cut)
    middles, reaches = np.zeros((12, 8), int), np.full((12, 8), 4)
    middles[:, :cut], reaches[:, :cut] = (
        rng.integers(-3, 4, (12, cut)),
        rng.integers(2, 7, (12, cut)),
    )
    steps = rng.integers(-6, 7, (400, 8))
    expected = (np.abs(steps[:, None] - middles) <= reaches + 1).all(axis=2).argmax(axis=1)
    assert pools.region_of(steps / 2**24, Boxes(middles, reaches)).tolist() == expected.tolist()
    assert expected.any() == (cut > 0)


@each_width
@pytest.mark.parametrize("is_ball", [False, True])
def test_a_long_table_is_rounded_as_its_rows_are(d, is_ball):
    box = Box.around(np.ones(d), np.sqrt(d)) if is_ball else Box.cube(d)
    rows = np.random.default_rng(d).normal(1, 1, (97, d))
    rows[5, -1] = np.nan
    alone, copies = np.concatenate([box.to_ball(row[None]) for row in rows]), (3000 // d, 1)
    np.testing.assert_array_equal(box.to_ball(np.tile(rows, copies)), np.tile(alone, copies))
    assert np.isnan(alone).sum() == d
