"""The bound holds whatever the search does."""

import math

import numpy as np
import pytest
from scipy.stats import binom, binomtest

from benchmarks.audit import counters, subtle
from dpstream_checks import audit
from dpstream_checks.auditing import final
from dpstream_checks.auditing.bounds import epsilon_bound, greatest_chance, least_chance
from dpstream_checks.auditing.budget import Budget
from dpstream_checks.auditing.features import measure
from dpstream_checks.auditing.game import Play
from dpstream_checks.auditing.setting import Setting
from dpstream_checks.auditing.table import Table
from dpstream_checks.auditing.transcripts import read


@pytest.mark.parametrize("hits", [0, 1, 17, 49, 50])
def test_limits_are_clopper_and_pearsons(hits):
    interval = binomtest(hits, 50).proportion_ci(0.9, method="exact")
    assert least_chance(hits, 50, 0.05) == pytest.approx(interval.low)
    assert greatest_chance(hits, 50, 0.05) == pytest.approx(interval.high)


@pytest.mark.parametrize(("q", "delta"), [(0.001, 0), (0.1, 0), (0.26, 0), (0, 0.2), (0.1, 0.3)])
def test_exact_chance_of_a_false_accusation(q, delta):
    runs, risk, counts = 60, 0.1, np.arange(61)
    accused = np.array(
        [[epsilon_bound(a, b, runs, delta, risk) > 1 for b in counts] for a in counts]
    )
    assert accused.any()
    assert (
        binom.pmf(counts, runs, math.e * q + delta) @ accused @ binom.pmf(counts, runs, q) <= risk
    )


def test_noise_with_many_features_is_not_accused():
    """Counting on the search's own runs would accuse it nearly every time."""
    reports = [
        audit(lambda s, rng: rng.random(40), inputs="bits", horizon=2, epsilon=0, runs=200, seed=s)
        for s in range(40)
    ]
    assert sum(report.violated for report in reports) <= 2


def test_the_bound_rests_on_fresh_runs_and_shared_risk(monkeypatch):
    draws, final_test = [], final.test

    def mechanism(stream, rng):
        draws.append(rng.random())
        return counters.total(stream, rng)

    def watched(*arguments):
        draws.append("final")
        finding = final_test(*arguments)
        draws.append("control")
        return finding

    monkeypatch.setattr(final, "test", watched)
    report = audit(mechanism, inputs="bits", horizon=2, epsilon=0.8, runs=3000, confidence=0.9)
    assert len(set(draws)) == len(draws) == report.runs + 2
    assert draws.index("control") - draws.index("final") - 1 == 2 * report.events[0].runs_per_side
    assert len(report.events) > 1
    assert sum(event.risk for event in report.events) == pytest.approx(0.1)
    for event in report.events:
        fewer, more = sorted([event.with_canary, event.without_canary])
        assert event.epsilon_lower_bound <= epsilon_bound(
            more, fewer, event.runs_per_side, 0, event.risk
        )


@pytest.mark.parametrize("planned", [1, 2, 7, 1000, 10**9])
def test_the_stopping_points_share_the_risk(planned):
    stops = final.stopping_points(planned, may_stop_early=True)
    assert list(stops) == sorted(stops) and min(stops) > 0 and max(stops) == planned
    assert sum(stops.values()) == pytest.approx(1) and min(stops.values()) > 0
    assert final.stopping_points(planned, may_stop_early=False) == {planned: 1}


def test_a_test_that_the_clock_cuts_short_counts_only_up_to_a_stopping_point(monkeypatch):
    """Runs past that point are dropped, and the bound has only that point's share of the risk."""
    ones, planned, stopping_points = [], [], final.stopping_points

    def mechanism(stream, rng):
        ones.append(stream[0] ^ (rng.random() < 0.1))
        return ones[-1:]

    def watched(*arguments):
        ones.clear()
        planned.append(stopping_points(*arguments))
        return planned[0]

    monkeypatch.setattr(final, "stopping_points", watched)
    monkeypatch.setattr(
        Budget, "elapsed", property(lambda _: 99 * ((planned and len(ones) > 900) or 0))
    )
    report = audit(mechanism, inputs="bits", horizon=1, epsilon=1.5, runs=4000, seconds=9)
    event, (stops,) = report.events[0], planned
    assert 0 < event.runs_per_side < 450 < max(stops)
    assert sum(e.risk for e in report.events) == pytest.approx(0.05 * stops[event.runs_per_side])
    assert sum(bin.with_canary for bin in event.distribution) == event.runs_per_side


def test_a_mechanism_that_never_advances_its_generator_still_gets_independent_runs():
    def mechanism(stream, rng):
        return counters.total(stream, np.random.Generator(rng.bit_generator.jumped()))

    assert not audit(mechanism, inputs="bits", horizon=1, epsilon=1, runs=1000).violated


@pytest.mark.parametrize(("delta", "violated"), [(0.1, False), (0.02, True)])
def test_delta_is_counted(delta, violated):
    def mechanism(stream, rng):
        return subtle.rare_leak(stream, rng, chance=0.1)

    report = audit(mechanism, inputs="bits", horizon=1, epsilon=1, delta=delta, runs=3000)
    assert report.violated == violated


@pytest.mark.parametrize("adaptive", [False, True])
def test_a_runs_features_do_not_depend_on_its_batch(adaptive):
    rng = np.random.default_rng(0)
    shapes = [(), (0,), (1,), (2,), (7,), (1, 2), (3, 2), (5, 3), (2, 1), (200,)]
    plays = []
    for length in [0, 1, 1, 2, 2, 3, 5, 9, 20, 150] * 2:
        releases = [rng.normal(size=shapes[at]) for at in rng.integers(len(shapes), size=length)]
        transcript = read(releases, KeyError(length) if length % 3 == 2 else None)
        challenge = (int(rng.integers(4)), ((0.1, 0.2), None) * 2) if adaptive else ()
        plays.append(Play(transcript, tuple(rng.uniform(-0.3, 0.3, 2)), *challenge))
    setting = Setting("points", 2, 4, 1.0, 0.0)
    together = measure(plays, setting, 0)
    alone = Table.joined([measure([play], setting, 0) for play in plays])
    assert set(alone.features) == set(together.features)
    np.testing.assert_array_equal(alone.select(together.features), together.values)


@pytest.mark.parametrize("runs", [20, 21, 57, 300, 1500])
@pytest.mark.parametrize("noise", [0, 1])
def test_the_budget_is_never_exceeded(runs, noise):
    calls = []

    class Mechanism:
        def start(self, rng):
            calls.append(1)
            return lambda item: (item is not None) + noise * rng.integers(9)

    report = audit(Mechanism(), horizon=6, epsilon=1, runs=runs)
    assert len(calls) == report.runs <= runs


@pytest.mark.parametrize("dimension", [1, 2, 7])
@pytest.mark.parametrize("neighbors", ["add-remove", "replace"])
def test_every_stream_played_is_in_the_domain(dimension, neighbors):
    norms = []

    class Mechanism:
        def start(self, rng):
            def step(item):
                if item is not None or neighbors == "replace":
                    norms.append(np.linalg.norm(item.reshape(dimension)))
                return rng.normal(size=(2, dimension)) * rng.choice([0, 0.1, 1e200, np.nan])

            return step

    report = audit(
        Mechanism(), dimension=dimension, horizon=3, neighbors=neighbors, epsilon=1, runs=1500
    )
    assert report.raised == 0
    assert 0.499 < max(norms) <= 0.5
