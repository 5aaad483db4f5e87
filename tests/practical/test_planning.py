"""A layout fits the rows that were forecast. They are routed through it to see."""

import numpy as np
import pytest

from dpstream.geometry import lengths, to_lattice
from dpstream.practical.boundary.layout import NEAR_CELLS
from dpstream.practical.boundary.rules import COUNT_UNIT, UNIT
from dpstream.practical.public import planning
from dpstream.practical.public.clumps import Clumps
from dpstream.practical.public.planning import Forecast
from dpstream.practical.secret.batch_routing import Routes
from tests.practical.support import blob, on_a_line, rules_for

RMS = 0.02


def forecast_of(clumps, rules, latest=None):
    shape = rules.box_shape
    return Forecast(clumps, latest or clumps, shape, rules.full_cell(shape), rules.base_level)


def planned(d, cells, p=2, is_hurried=False):
    """For three clusters with rows for so many full cells: the rules, the layout and the rows."""
    rules, rng = rules_for(d, p=p), np.random.default_rng(0)
    sites = to_lattice(np.outer([-0.6, 0, 0.6], rules.half_widths))
    count = max(round(cells * rules.full_cell(rules.box_shape) / 3), 1)
    forecast = forecast_of(Clumps(sites, [count] * 3, [RMS**2] * 3), rules)
    whole = planning.first_layout(rules).regions
    forecast = forecast._replace(is_hurried=is_hurried)
    layout = planning.next_layout(forecast, sites, whole, np.array([0]), rules, rng)
    return rules, layout, np.concatenate([blob(rng, count, site, RMS) for site in sites])


def pressure(rows, layout, rules):
    """Over the trigger's level."""
    return Routes.of(rows, layout, rules).terms.sum() / UNIT / rules.base_level


@pytest.mark.parametrize("d", [1, 2, 200])
def test_the_first_layout_has_one_cell_that_neither_holds_nor_clips_a_corner(d):
    rules = rules_for(d)
    layout, corner = planning.first_layout(rules), to_lattice(rules.half_widths[None] * 0.999)
    (total,) = Routes.of(corner, layout, rules).totals(1)[layout.reachable]
    assert total[0] == COUNT_UNIT
    assert total[2:] / UNIT * layout.radii[0, 0] == pytest.approx(corner[0], rel=0.01)


@pytest.mark.parametrize("d", [2, 200])
@pytest.mark.parametrize("cells", [0.2, 1.5, 3.5, 10, 30])
def test_there_are_about_as_many_cells_as_the_rows_fill_and_never_more(d, cells):
    near_cells = planned(d, cells)[1].reachable[:, :NEAR_CELLS].sum()
    assert cells / 4 <= near_cells <= max(cells, 1)


@pytest.mark.parametrize("d", [2, 40])
def test_the_cells_share_the_rows_and_clip_few(d):
    rules, layout, rows = planned(d, 150)
    routes = Routes.of(rows, layout, rules)
    totals = routes.totals(len(rows))
    counts = (totals[..., 0] / COUNT_UNIT)[:, :NEAR_CELLS][layout.reachable[:, :NEAR_CELLS]]
    assert counts.sum() > 0.9 * len(rows) and len(routes.held) < 0.01 * len(rows)
    full = counts[counts > rules.full_cell(rules.box_shape)]
    assert len(full) > 15 and full.sum() > 0.8 * len(rows)
    # Clipped rows leave no room, and rows in too wide a cell leave nearly all of it.
    assert 0.05 < totals[..., 1].sum() / UNIT / len(rows) < 0.75


@pytest.mark.parametrize("d", [2, 40])
@pytest.mark.parametrize("p", [1, 2, 3])
@pytest.mark.parametrize("cells", [10, 100])
def test_the_forecast_rows_bring_about_the_triggers_level(d, p, cells):
    rules, layout, rows = planned(d, cells, p)
    assert 0.6 < pressure(rows, layout, rules) < 1.5


def test_rows_at_a_new_place_are_held_and_end_the_epoch_soonest():
    rules, layout, _ = planned(2, 100)
    rows = blob(np.random.default_rng(1), rules.base_level, [0.25, -0.25], RMS)
    assert pressure(rows, layout, rules) == 1
    assert len(Routes.of(rows, layout, rules).held) == len(rows)


@pytest.mark.parametrize(("is_hurried", "share"), [(True, 1), (False, 0.5)])
def test_a_hurried_epoch_ends_on_time_even_if_its_rows_cost_nothing(is_hurried, share):
    rules, layout, rows = planned(2, 100, is_hurried=is_hurried)
    on_the_centers = np.resize(layout.centers, rows.shape)
    assert pressure(on_the_centers, layout, rules) == pytest.approx(share, rel=0.15)


@pytest.mark.parametrize(("rows", "is_thin"), [(5, True), (100, False)])
def test_a_thin_center_holds_all_its_points(rows, is_thin):
    rules, rng = rules_for(2), np.random.default_rng(0)
    clumps = on_a_line([-0.25, 0.25], [10_000, rows], RMS**2)
    whole, forecast = planning.first_layout(rules).regions, forecast_of(clumps, rules)
    layout = planning.next_layout(forecast, clumps.points, whole, np.array([0]), rules, rng)
    assert Routes.of(clumps.points, layout, rules).held.tolist() == [1] * is_thin


def test_nothing_is_held_that_no_leaf_could_place():
    rules, layout, rows = planned(200, 10)
    far = blob(np.random.default_rng(1), 100, rows[0], rules.finest_leaf / 2)
    assert lengths(far[:, None] - layout.centers, 2).min() > 5 * RMS
    assert len(Routes.of(far, layout, rules).held) == 0


def test_an_epoch_is_hurried_at_first_and_while_the_summary_is_sharpening():
    rules, seen = rules_for(2), on_a_line([0], [10**5], 1e-4)
    befores = Clumps.empty(2), on_a_line([0], [100], 1e-2), seen
    forecasts = [forecast_of(seen, rules).for_an_epoch(before, 3) for before in befores]
    assert [forecast.is_hurried for forecast in forecasts] == [True, True, False]
    assert forecasts[1].clumps.total == pytest.approx(rules.base_level)


def test_a_hurried_epoch_still_fills_the_cells_that_were_found():
    rules, seen = rules_for(2), on_a_line(np.linspace(-0.3, 0.3, 40), [1000] * 40, 1e-6)
    forecast = forecast_of(seen, rules).for_an_epoch(on_a_line([0], [100], 1e-2), 40)
    assert forecast.is_hurried and forecast.clumps.total >= 40 * forecast.full_cell


def test_epochs_grow_with_the_stream_and_lean_to_where_it_now_is():
    rules, latest = rules_for(2), on_a_line([0.2], [10], 1e-4)
    short, long = (
        forecast_of(seen, rules, latest).for_an_epoch(seen, 3)
        for seen in (on_a_line([0], [rows], 1e-4) for rows in (10**5, 10**6))
    )
    assert long.clumps.total == pytest.approx(10 * short.clumps.total)
    assert 10**5 <= long.clumps.total <= 10**6
    whole, rng = planning.first_layout(rules).regions, np.random.default_rng(0)
    layout = planning.next_layout(long, long.clumps.points, whole, np.array([0]), rules, rng)
    assert 0.25 < (layout.centers[:, 0] > 0.1).mean() < 0.75
