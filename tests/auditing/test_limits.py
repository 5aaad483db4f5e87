"""A budget in seconds, and targets that raise, hang or crash."""

import signal
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from types import SimpleNamespace

import pytest

from benchmarks.audit import counters
from benchmarks.audit.cases import laplace
from benchmarks.audit.sniper import Sampler, noisy_values
from dpstream_checks import audit
from dpstream_checks.auditing import budget
from dpstream_checks.auditing.watchdog import TargetError, within

on_bits = partial(audit, inputs="bits", horizon=4, epsilon=1)


@pytest.fixture
def clock(monkeypatch):
    """Only the mechanism moves it."""
    clock = SimpleNamespace(cpu=0.0, wall=0.0)
    fake = SimpleNamespace(process_time=lambda: clock.cpu, monotonic=lambda: clock.wall)
    monkeypatch.setattr(budget, "time", fake)
    return clock


@pytest.mark.parametrize("per_run", [0.002, 0.4])
@pytest.mark.parametrize("inputs", ["bits", "vector"])
def test_the_seconds_are_used_and_kept(clock, inputs, per_run):
    def mechanism(stream, rng):
        clock.cpu += per_run
        return [sum(stream) + laplace(rng, 1.5)]

    assert not on_bits(mechanism, inputs=inputs, seconds=20).violated
    assert 16 < clock.cpu < 22


def test_seconds_lift_the_usual_cap_on_runs_but_not_a_given_one(clock):
    def sample(x, n, rng):
        clock.cpu += n * 1e-6
        return noisy_values(x, n, rng, 2)

    run = partial(on_bits, Sampler(sample), inputs="vector", dimension=1, seconds=1)
    assert run().runs > 800_000
    assert 4000 < run(runs=5000).runs <= 5000


def test_a_target_that_only_waits_still_runs_out_of_seconds(clock):
    def mechanism(stream, rng):
        clock.wall += 0.01
        return counters.total(stream, rng, 2)

    on_bits(mechanism, seconds=1)
    assert 8 < clock.wall < 11


@pytest.mark.parametrize("inputs", ["bits", "points", "vector"])
@pytest.mark.parametrize("fail", [lambda rng: sys.exit(3), lambda rng: {}[rng.random()]])
def test_a_target_that_always_raises_is_stopped_at_once(inputs, fail):
    calls = []

    def broken_adapter(stream, rng):
        calls.append(1)
        fail(rng)

    with pytest.raises(TargetError, match=r"(?s)every run raised.*Traceback.*in broken_adapter"):
        on_bits(broken_adapter, inputs=inputs)
    assert len(calls) <= 24


def spin(stop):
    while not stop.is_set():
        try:  # noqa: SIM105  (a target that swallows errors must be stopped too)
            sum(range(100))
        except Exception:
            pass


@pytest.mark.parametrize("hang", [spin, threading.Event.wait])
@pytest.mark.parametrize("in_main_thread", [True, False])
def test_a_hang_on_one_input_ends_the_audit(hang, in_main_thread):
    stop, handler = threading.Event(), signal.getsignal(signal.SIGALRM)
    run = partial(on_bits, lambda s, rng: [0] if any(s) else hang(stop), timeout=0.3)
    with ThreadPoolExecutor(1) as pool, pytest.raises(TargetError, match="on the empty stream"):
        run() if in_main_thread else pool.submit(run).result()
    stop.set()
    assert signal.getsignal(signal.SIGALRM) == handler
    assert signal.getitimer(signal.ITIMER_REAL) == (0, 0)


def test_a_sampler_that_hangs_ends_the_audit():
    with pytest.raises(TargetError, match="no answer"):
        on_bits(Sampler(lambda x, n, rng: time.sleep(99)), inputs="vector", timeout=0.1)


def test_the_limit_is_for_one_run_and_not_for_all():
    def work(beat):
        for _ in range(30):
            time.sleep(0.02)
            beat()
        return "done"

    assert within(0.3, work) == "done"


@pytest.mark.parametrize("inputs", ["bits", "vector"])
@pytest.mark.parametrize("scale", [0.3, 1.2])
def test_a_crash_on_empty_data_is_reported_and_hides_nothing(inputs, scale):
    def mechanism(data, rng):
        if not any(data):
            raise ValueError("no rows")
        return [sum(data) + laplace(rng, scale)]

    report = on_bits(mechanism, inputs=inputs, dimension=1, runs=8000)
    crash, past_it = (report.also, report) if scale < 1 else (report, report.also)
    assert report.violated and "no rows" in str(report)
    assert "raises" in crash.cause and not all(map(any, crash.pair))
    assert all(map(any, past_it.pair))
    assert (past_it.epsilon_lower_bound > 1) == (scale < 1)
    assert past_it.epsilon_lower_bound > 0.5
    assert sum(event.risk for event in crash.events + past_it.events) == pytest.approx(0.05)
