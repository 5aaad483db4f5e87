"""`Ball` bounds: the projection, and each way in."""

import copy
import json
import math
import pickle
import sys

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from sklearn.base import clone

from dpstream import Ball, InputError, PrivateClustering, StateError
from dpstream.bounds import Box
from dpstream.geometry import RADIUS, count_changes, squared_norms, to_lattice
from tests.streams import PLANTED, planted, ratio, releases
from tests.test_cli import history_lines, lines, run  # noqa: F401

ROWS = planted(3000).round(4)
HUGE = sys.float_info.max


def model(bounds=None, **options):
    return PrivateClustering(3, bounds=bounds or Ball(1.2), **{"random_state": 0, **options})


def unit_vectors(count, dimension):
    rows = np.random.default_rng(0).normal(size=(count, dimension))
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)


@given(st.data(), st.integers(1, 40), st.sampled_from([1e-300, 1e-3, 1, 7, 1e300, HUGE / 4]))
def test_any_row_lands_within_reach_whatever_the_other_rows(data, dimension, radius):
    box = Box.around(np.full(dimension, data.draw(st.sampled_from([0, -2])) * radius), radius)
    cells = st.floats() | st.floats(-3, 3).map(lambda cell: cell * radius)
    rows = data.draw(arrays(float, (5, dimension), elements=cells))
    with np.errstate(all="raise"):
        points = box.to_ball(rows)
    is_point = ~np.isnan(rows).any(axis=1)
    assert np.isnan(points[~is_point]).all()
    kept = points[is_point]
    assert (kept == to_lattice(kept)).all() and (np.abs(kept) <= box.half_widths).all()
    assert (squared_norms(kept) <= box.reach**2).all()
    assert squared_norms(box.half_widths) <= RADIUS**2
    np.testing.assert_array_equal(points, [box.to_ball(row[None])[0] for row in rows])
    np.testing.assert_array_equal(points, box.to_ball(np.asfortranarray(rows)))


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        ([2, 3], [2, 3]),
        ([31, 41], [4, 5]),
        ([-3e307, 4e307], [-2, 5]),
        ([math.inf, 100], [6, 1]),
        ([-math.inf, -HUGE], [1 - 5 / math.sqrt(2)] * 2),
    ],
)
def test_a_row_outside_moves_toward_the_center(row, expected):
    box = Box.around([1, 1], 5)
    assert box.from_ball(box.to_ball(np.array([row], float)))[0] == pytest.approx(expected, 1e-5)


@pytest.mark.parametrize("dimension", [384, 4096])
def test_the_lattice_is_fine_enough_for_wide_rows(dimension):
    box, rows = Box.around(np.zeros(dimension), 1), unit_vectors(200, dimension)
    for scale in (1, 50):
        errors = box.from_ball(box.to_ball(scale * rows)) - rows
        assert np.linalg.norm(errors, axis=1).max() < dimension * 2**-22


def test_a_boxs_reach_is_that_of_its_corner():
    box = Box.checked([0, -3, 2], [1, 3, 2])
    assert box.reach == math.sqrt(squared_norms(box.to_ball(box.upper[None]))[0])


@pytest.mark.filterwarnings("ignore::dpstream.VacuousGuaranteeWarning")
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"delta": 0, "p": 1},
        {"profile": "paper-tuned", "horizon": 3000, "epsilon": 8},
        {"profile": "paper", "horizon": 30},
    ],
)
def test_all_that_is_released_lies_in_the_ball_and_its_changes_are_counted(options):
    center = np.array([0.5, 0.4])
    fitted = model(Ball(0.25, center), **options).fit(ROWS[: options.get("horizon")])
    shown = [entry.centers for entry in fitted.history_]
    places = np.concatenate([*shown, fitted.coreset_.points])
    assert np.linalg.norm(places - center, axis=1).max() <= 0.25 + 1e-15
    assert fitted.n_changes_ == sum(map(count_changes, [center[:0], *shown], shown))


def test_it_finds_planted_clusters_in_any_batches():
    whole, pieces = model().partial_fit(ROWS), model()
    for row in ROWS[:100]:
        pieces.learn_one(row)
    assert releases(pieces.partial_fit(ROWS[100:])) == releases(whole)
    assert ratio(ROWS, model(epsilon=4).fit(ROWS).cluster_centers_, PLANTED) < 2


def test_a_named_center_chooses_the_columns():
    expected = releases(model(Ball(1, [0.5, 0.25])).fit(ROWS))
    frame = pd.DataFrame({"y": ROWS[:, 1], "note": "text", "x": ROWS[:, 0]})
    for center in ({"x": 0.5, "y": 0.25}, pd.Series({"x": 0.5, "y": 0.25})):
        assert releases(model(Ball(1, center)).fit(frame)) == expected
    assert releases(model(Ball(1, pd.Series([0.5, 0.25]))).fit(ROWS)) == expected


def test_a_list_column_is_read_with_or_without_its_name():
    frame, expected = pl.DataFrame({"id": range(3000), "vector": ROWS}), releases(model().fit(ROWS))
    assert releases(model(Ball(1.2, {"vector": 0})).fit(frame)) == expected
    assert releases(model().fit(frame.select("vector"))) == expected


@pytest.mark.parametrize("center", [None, np.array([0.5, 0.25]), {"x": 0.5, "y": 0.25}])
def test_it_survives_a_clone_a_pickle_and_a_save(center, tmp_path):
    ball = Ball(0.4, center)
    first = model(ball).partial_fit(ROWS[:1000])
    first.save(tmp_path / "state")
    resumed, shipped = PrivateClustering.load(tmp_path / "state"), pickle.loads(pickle.dumps(first))
    for other in (clone(first), copy.deepcopy(first), shipped, resumed):
        assert other.get_params()["bounds"] == ball and hash(other.bounds) == hash(ball)
    assert (shipped.predict(ROWS) == first.predict(ROWS)).all()
    assert shipped.inertia_ == first.inertia_
    resumed.set_params(bounds=ball).partial_fit(ROWS[1000:])
    assert releases(resumed) == releases(first.partial_fit(ROWS[1000:]))


@pytest.mark.parametrize(
    ("bounds", "cause"),
    [(Ball(2), "bounds, radius"), (Ball(1.2, 0.5), "bounds"), ((-1.2, 1.2), "radius")],
)
def test_it_cannot_change_during_a_run(bounds, cause):
    with pytest.raises(StateError, match=f"^{cause} changed"):
        model().partial_fit(ROWS[:10]).set_params(bounds=bounds).partial_fit(ROWS)


@pytest.mark.parametrize(
    "radius", [0, -1, math.nan, math.inf, 1e-320, 10**400, "1", None, True, [1, 2]], ids=type
)
def test_a_bad_radius_is_refused(radius):
    with pytest.raises(InputError, match="radius must"):
        Ball(radius)


@pytest.mark.parametrize(
    ("ball", "cause"),
    [
        (Ball(1, [0, 0, 0]), "center has length 3, but the rows have width 2"),
        (Ball(1, [0]), "center has length 1, but the rows have width 2"),
        (Ball(1, []), "center must be None, a number, a vector"),
        (Ball(1, [[0, 0]]), "center must be None, a number, a vector"),
        (Ball(1, "origin"), "center must be None, a number, a vector"),
        (Ball(1, [0, math.nan]), "center must have one finite number"),
        (Ball(1, math.inf), "center must have one finite number"),
        (Ball(HUGE, HUGE), "too large"),
        (Ball(1, 1e30), "lost in rounding"),
    ],
)
def test_a_bad_center_is_refused(ball, cause):
    for call in (model(ball).fit, model(ball).predict, lambda rows: model(ball).learn_one(rows[0])):
        with pytest.raises(InputError, match=cause):
            call(ROWS)


class TestTheCommand:
    @pytest.fixture
    def command(self, run):  # noqa: F811
        np.save("in.npy", ROWS)
        return run

    def test_it_writes_what_the_estimator_releases(self, command, tmp_path):
        flags = ["-k", "3", "--radius", "0.7", "--seed", "0", "--plot", "out.png"]
        status, out, err = command("cluster", "in.npy", *flags)
        assert (status, lines(out)) == (0, history_lines(model(Ball(0.7)).partial_fit(ROWS)))
        assert f" {(np.linalg.norm(ROWS, axis=1) > 0.7).sum()} clamped" in err
        assert (tmp_path / "out.png").read_bytes().startswith(b"\x89PNG")

    def test_it_resumes_only_in_the_same_ball(self, command):
        start = ["cluster", "in.npy", "--state", "state"]
        first = command(*start, "--radius", "1")
        assert command(*start, "--radius", "1")[:2] == first[:2]
        for other in (["--radius", "2"], ["--bounds", "-1:1"]):
            status, out, err = command(*start, *other)
            assert (status, out) == (2, "") and "radius changed" in err

    @pytest.mark.parametrize("radius", ["0", "-1", "nan", "inf"])
    @pytest.mark.parametrize("start", [["cluster", "in.npy"], ["plan", "-d", "2"]])
    def test_a_bad_radius_is_refused(self, command, start, radius):
        status, out, err = command(*start, "--radius", radius)
        assert (status, out) == (2, "") and "radius must be a positive, finite number" in err

    def test_a_ball_and_a_box_are_refused_together(self, command):
        status, _, err = command("cluster", "in.npy", "--radius", "1", "--bounds", "0:1")
        assert status == 2 and "--radius and --bounds cannot be given together" in err

    def test_plan_shows_the_level_of_a_run(self, command):
        out = command(
            "plan", "-d", "64", "-k", "3", "--profile", "practical", "--radius", "1.2", "--json"
        )[1]
        rules = model().partial_fit(unit_vectors(1, 64))._live.saved().run.public.rules
        assert json.loads(out)["tau"] == rules.base_level
        assert rules.reach == pytest.approx(RADIUS / 8)
