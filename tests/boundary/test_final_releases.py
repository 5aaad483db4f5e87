"""A release that was drawn is final, whatever fails next."""

import os
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import count
from threading import Barrier
from unittest.mock import patch

import numpy as np
import pytest

from dpstream import InputError, PrivateClustering, StateError
from dpstream.consistent import ConsistentClustering
from dpstream.noise import KeyedGate
from dpstream.practical.public.swaps import SteadyCenters
from tests.boundary.support import (
    LatestPoints,
    Watch,
    command,
    failing,
    interrupted_at,
    repeatable_keys,
)
from tests.streams import planted, releases

ROWS = planted(1200)
TUNED = {"profile": "paper-tuned", "horizon": 1200, "epsilon": 20}
CUSTOM = {"clusterer": LatestPoints(np.zeros((3, 2)))}
FAILURES = {
    "a custom clusterer": (CUSTOM, LatestPoints, "insert"),
    "the practical solver": ({}, SteadyCenters, "following"),
    "a close, half drawn": ({}, KeyedGate, "split"),
    "the consistent clustering": (TUNED, ConsistentClustering, "insert"),
    "a dense-ball call": (TUNED, KeyedGate, "split"),
}


@pytest.fixture(autouse=True)
def _keys():
    with repeatable_keys():
        yield


def model(**changed):
    return PrivateClustering(**{"n_clusters": 3, "bounds": (0, 1), "random_state": 0, **changed})


def test_a_clusterer_that_always_fails_sees_one_release():
    seen = []

    class Refusing:
        centers = np.zeros((3, 2))

        def insert(self, arrivals):
            seen.append(arrivals.points.tobytes())
            raise ValueError("too few points")

    stuck = model(clusterer=Refusing(), random_state=None)
    with Watch().watching() as watch:
        for row in ROWS[:400]:
            with suppress(ValueError):
                stuck.learn_one(row)
    assert len(seen) > 50
    assert len(set(seen)) == sum(label.path == ("close", "cells") for label in watch.asked) == 1
    assert (stuck.n_steps_, stuck.coreset_.points.tobytes() != b"") == (400, True)


@pytest.mark.parametrize("error", [ValueError, MemoryError, KeyboardInterrupt])
@pytest.mark.parametrize("where", FAILURES)
def test_after_a_failure_the_run_goes_on_as_if_there_was_none(where, error):
    options, owner, name = FAILURES[where]
    disturbed = model(**options)
    with failing(owner, name, error("injected"), call=1), pytest.raises(error) as caught:
        disturbed.partial_fit(ROWS[:900])
    assert disturbed.n_steps_ == 900
    assert "taken all 900 steps" in caught.value.__notes__[0]
    for row in ROWS[900:]:
        disturbed.learn_one(row)
    assert releases(disturbed.flush()) == releases(model(**options).partial_fit(ROWS).flush())


@pytest.mark.parametrize("where", list(FAILURES)[1:])
def test_a_release_survives_a_failure_and_a_resume(where, tmp_path):
    options, owner, name = FAILURES[where]
    disturbed = model(**options, random_state=None)
    with Watch().watching() as watch:
        with failing(owner, name, MemoryError(), call=1), pytest.raises(MemoryError):
            disturbed.partial_fit(ROWS)
        disturbed.save(tmp_path / "state")
        resumed = PrivateClustering.load(tmp_path / "state").flush()
    assert (watch.drawn_twice(), resumed.n_steps_) == ([], 1200)
    assert watch.points_closed() == (0 if options else 1200)
    assert resumed.coreset_.weights.sum() == pytest.approx(1200, rel=0.25)


def test_ctrl_c_between_any_two_lines_takes_all_rows_or_none_and_repeats_nothing():
    rows, options = ROWS[:24], {"epsilon": 15}
    expected = releases(model(**options).partial_fit(rows).flush())
    taken = set()
    for line in count(step=3):
        disturbed = model(**options).partial_fit(rows[:5])
        with suppress(KeyboardInterrupt), interrupted_at(line):
            disturbed.partial_fit(rows[5:20])
            break
        taken.add(disturbed.n_steps_)
        assert releases(disturbed.partial_fit(rows[disturbed.n_steps_ :]).flush()) == expected
    assert taken == {5, 20}
    assert min(expected[3]) <= 20


def test_a_flush_that_failed_still_ends_its_epoch_there():
    disturbed, calm = (model().partial_fit(ROWS[:100]) for _ in range(2))
    with failing(KeyedGate, "laplace", MemoryError()), pytest.raises(MemoryError):
        disturbed.flush()
    assert releases(disturbed.partial_fit(ROWS)) == releases(calm.flush().partial_fit(ROWS))


@pytest.mark.parametrize("error", [ValueError, KeyboardInterrupt])
def test_a_fit_that_failed_can_be_finished_without_a_second_run(error):
    disturbed = model(**CUSTOM)
    with failing(LatestPoints, "insert", error()), pytest.raises(error):
        disturbed.fit(ROWS)
    assert releases(disturbed.flush()) == releases(model(**CUSTOM).fit(ROWS))


def test_a_fit_that_took_no_row_keeps_the_earlier_run():
    fitted = model(horizon=1200).fit(ROWS)
    for rows, cause in [(ROWS[:0], "at least one row"), (np.tile(ROWS, (2, 1)), "horizon")]:
        with pytest.raises(InputError, match=cause):
            fitted.fit(rows)
    assert releases(fitted) == releases(model().fit(ROWS))


def test_a_signal_handler_cannot_slip_a_release_in_between_any_two_lines(tmp_path):
    """It is refused, or its flush stands. It may always save."""

    def handler():
        meddled.save(tmp_path / "state")
        try:
            seen.append(releases(meddled.flush()))
        except StateError as error:
            seen.append(str(error))

    outcomes = set()
    for line in count(step=5):
        with Watch().watching() as watch:
            meddled, seen = model(epsilon=15).partial_fit(ROWS[:5]), []
            with interrupted_at(line, handler):
                meddled.partial_fit(ROWS[5:20])
            meddled.flush()
        if not seen:
            break
        outcomes.add(type(seen[0]))
        assert (watch.drawn_twice(), watch.points_closed()) == ([], 20)
    assert outcomes == {str, tuple}


@pytest.mark.parametrize("flushes", [True, False])
def test_a_signal_handler_cannot_lose_a_row_that_only_waits(flushes):
    def handler():
        with suppress(StateError):
            meddled.learn_one(ROWS[6])
            if flushes:
                meddled.flush()
            extra.append(1)

    counts = set()
    for line in range(30):
        meddled, extra = model().partial_fit(ROWS[:5]), []
        with interrupted_at(line, handler, files=("live_run.py",)):
            meddled.learn_one(ROWS[5])
        assert meddled.n_steps_ == 6 + len(extra)
        counts.add(meddled.n_steps_)
    assert counts == {6, 7}


def test_two_threads_that_both_make_the_first_call_share_one_run():
    shared, both_started, secure = model(random_state=None), Barrier(2), KeyedGate.secure

    def waiting():
        both_started.wait(60)
        return secure()

    with patch.object(KeyedGate, "secure", waiting), ThreadPoolExecutor(2) as pool:
        list(pool.map(shared.partial_fit, [ROWS, ROWS]))
    assert shared.n_steps_ == 2400


def test_a_state_is_whole_on_disk_when_it_is_synced(tmp_path):
    synced = []
    with patch.object(os, "fsync", lambda descriptor: synced.append(os.fstat(descriptor))):
        model().partial_fit(ROWS[:1]).save(tmp_path / "state")
    assert [each.st_ino for each in synced] == [
        p.stat().st_ino for p in (tmp_path / "state", tmp_path)
    ]
    assert synced[0].st_size == (tmp_path / "state").stat().st_size


def test_a_failed_save_draws_nothing_again(tmp_path):
    saving = model(random_state=None)
    with Watch().watching() as watch:
        saving.partial_fit(ROWS[:700])
        with failing(os, "fsync", OSError(28, "full")), pytest.raises(StateError):
            saving.save(tmp_path / "state")
        saving.partial_fit(ROWS[700:]).flush()
    assert (watch.drawn_twice(), watch.points_closed()) == ([], 1200)


@pytest.mark.parametrize(
    ("owner", "name", "error", "call", "status"),
    [
        (SteadyCenters, "following", MemoryError(), 1, 2),
        (KeyedGate, "split", KeyboardInterrupt(), 1, 130),
        (os, "fsync", OSError(28, "full"), 0, 2),
    ],
)
def test_the_command_keeps_what_it_drew_for_the_rerun(owner, name, error, call, status, tmp_path):
    np.savetxt(tmp_path / "in.csv", ROWS, delimiter=",")
    arguments = tmp_path / "in.csv", "--bounds", "0:1", "--state", tmp_path / "s", "--flush"
    with Watch().watching() as watch:
        with failing(owner, name, error, call):
            assert command(*arguments) == (status, "")
        assert command(*arguments)[0] == 0
    assert (watch.drawn_twice(), watch.points_closed()) == ([], 1200)
