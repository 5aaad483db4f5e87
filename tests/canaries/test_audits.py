"""Whole audits, on a clock that counts runs: a second is about a thousand of them."""

import json
import time
from functools import partial

import numpy as np
import pytest

from benchmarks.canaries.cases import BOUNDS, profile
from benchmarks.canaries.clusterers import Batches, Histogram, Lloyd, Windows
from dpstream.errors import InputError
from dpstream_checks import audit_clustering
from dpstream_checks.auditing.watchdog import TargetError

slow = partial(pytest.param, marks=pytest.mark.slow)


def audited(make, seconds=2, **options):
    return audit_clustering(make, **{"bounds": BOUNDS, "epsilon": 1, "seconds": seconds, **options})


class Deaf(Lloyd):
    def fit(self, rows):
        return self


class Cells(Histogram):
    """A noisy histogram of each call's rows. It is correct, and each subclass is not."""

    def partial_fit(self, rows):
        return self.fit(rows)


class ReusedNoise(Cells):
    noise = None

    def laplace(self, sensitivity, shape):
        self.noise = super().laplace(sensitivity, shape) if self.noise is None else self.noise
        return self.noise


class CarriedTotals(Cells):
    seen = np.empty((0, 2))

    def partial_fit(self, rows):
        self.seen = np.concatenate([self.seen, rows])
        return self.fit(self.seen)


class SharedNoise(Lloyd):
    def fit(self, rows):
        self.move_to(self.noisy_totals(rows))

    def laplace(self, sensitivity, shape):
        return super().laplace(sensitivity, (shape[0], 1))


class StartsFromRows(Lloyd):
    def fit(self, rows):
        self.cluster_centers_ = rows[self.rng.choice(len(rows), self.k)]
        return super().fit(rows)


class ChokesOnCorners(Lloyd):
    def fit(self, rows):
        if (rows > 0.99).all(axis=1).any():
            raise IndexError("<b>cell</b> 16\x1b")
        return super().fit(rows)


def test_a_tight_correct_clusterer_is_not_accused_and_a_larger_leak_would_be():
    report = audited(Histogram, seconds=4)
    assert 0.6 < report.epsilon_lower_bound <= 1
    assert not report.violated and not report.blind and report.power.multiple <= 3
    assert str(report).startswith("No violation found")
    assert report.power.words.startswith("on this probe alone")
    assert "× on this probe" in report.to_html()


def test_a_clusterer_that_fills_in_nan_and_ignores_the_generator_is_not_accused():
    class Filling(Histogram):
        side = 3

        def fit(self, rows):
            return super().fit(np.nan_to_num(rows))

    own = np.random.default_rng(0)
    assert audited(lambda rng: Filling(own), 4, neighbors="blank").violated
    assert not audited(lambda rng: Filling(own), 4).violated


@pytest.mark.parametrize(
    "make, cause",
    [
        (partial(Histogram, noise=0.3), "weight of the nearest"),
        slow(partial(Batches, k=1, noise=0.2), "pulls"),
        slow(partial(Windows, k=1, noise=0.2), "pulls"),
        slow(ReusedNoise, "same noise comes back"),
        slow(CarriedTotals, "other releases"),
        slow(partial(SharedNoise, k=1), "share noise"),
        slow(StartsFromRows, "released near the row"),
        (ChokesOnCorners, "raises an exception"),
    ],
)
def test_a_fault_is_refuted_and_named(make, cause):
    report = audited(make, seconds=8)
    assert report.violated and not report.blind
    assert cause in report.cause


@pytest.mark.slow
def test_a_larger_claim_excuses_the_same_leak():
    assert not audited(partial(Histogram, noise=0.5), epsilon=2).violated
    assert not audited(partial(Histogram, noise=0.5), delta=0.4).violated


@pytest.mark.slow
def test_a_replaced_row_counts_as_two_changes_unless_the_claim_is_about_it():
    make = partial(Histogram, noise=1)
    assert audited(make, seconds=3, neighbors="replace").violated
    assert not audited(make, seconds=3, neighbors="either").violated


def test_a_blind_audit_says_so_and_what_to_change():
    report = audited(Deaf, seconds=1)
    assert report.blind and not report.violated and report.epsilon_lower_bound == 0
    for shown in str(report), report.to_html(), report.to_json():
        assert "no violation found" not in shown.lower()
        assert "blind" in shown and "more seconds" in shown


def test_a_crash_on_empty_data_is_noted_and_the_search_goes_on():
    class Fussy(Histogram):
        def fit(self, rows):
            return super().fit(rows + 0 * rows.max())

    correct, broken = audited(Fussy, seconds=1), audited(partial(Fussy, noise=0), seconds=1)
    assert not correct.violated and "raises on empty data (ValueError" in str(correct)
    assert broken.violated and "exact number of rows" in broken.cause


def test_the_reports_agree_and_keep_text_as_text():
    report = audited(ChokesOnCorners, seconds=1)
    data, page = json.loads(report.to_json()), report.to_html()
    assert data["violated"] and data["epsilon_lower_bound"] == report.epsilon_lower_bound
    assert "&lt;b&gt;cell" in page and "<b>cell" not in page
    assert "\x1b" not in page + str(report)
    assert report.power.words in page and "http" not in page.replace("http-equiv", "")


def test_the_practical_profile_is_read_in_full_and_not_accused():
    report = audited(partial(profile, "practical", k=1), seconds=0.2)
    assert not report.violated and report.neighbors == "blank"
    assert report.outputs[:2] == ("cluster_centers_", "history_")


def test_probes_are_cut_to_a_horizon():
    class Short(Cells):
        steps = 0

        def partial_fit(self, rows):
            self.steps += len(rows)
            if self.steps > 400:
                raise ValueError("past the horizon")
            return super().partial_fit(rows)

    report = audited(partial(Short, noise=0.05), seconds=1)
    assert report.violated and "exception" not in report.cause


def test_an_estimator_that_always_raises_stops_the_audit_at_once():
    calls = []

    class Broken(Lloyd):
        def fit(self, rows):
            calls.append(1)
            raise KeyError("typo")

    with pytest.raises(TargetError, match=r"(?s)every run.*Traceback.*KeyError: 'typo'"):
        audited(Broken, seconds=1000)
    assert len(calls) < 10


def test_an_estimator_that_hangs_is_stopped():
    class Stuck(Lloyd):
        def fit(self, rows):
            time.sleep(600)

    with pytest.raises(TargetError, match="no answer"):
        audited(Stuck, timeout=0.2)


ONE = Lloyd(np.random.default_rng(0))


@pytest.mark.parametrize(
    "make, options, message",
    [
        (ONE, {}, "make must be a function"),
        (lambda: ONE, {}, r"make\(rng\) raised"),
        (lambda rng: 7, {}, "partial_fit or fit, got int"),
        (lambda rng: ONE, {}, "the same one twice"),
        (Deaf, {"bounds": ([0, 0, 0], [1, 1, 1])}, "2 columns, the bounds 3"),
        (Lloyd, {"bounds": (0, 1)}, "for each column"),
        (Lloyd, {"bounds": None}, "two vectors"),
        (Lloyd, {"bounds": ([1, 1], [0, 0])}, "inverted"),
        (Lloyd, {"epsilon": -1}, "epsilon"),
        (Lloyd, {"delta": 1}, "delta"),
        (Lloyd, {"seconds": 0}, "seconds"),
        (Lloyd, {"confidence": 1}, "confidence"),
        (Lloyd, {"timeout": float("nan")}, "timeout"),
        (Lloyd, {"neighbors": "swap"}, "neighbors must be one of"),
        (Lloyd, {"neighbors": "blank"}, "row of NaN"),
    ],
)
def test_bad_input_is_named(make, options, message):
    with pytest.raises(InputError, match=message):
        audited(make, **options)
