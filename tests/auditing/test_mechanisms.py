"""The forms that a mechanism can take, the ways it can misbehave, and bad arguments."""

import os
import subprocess
import sys
import threading
from decimal import Decimal
from fractions import Fraction
from functools import partial

import numpy as np
import pytest

from benchmarks.audit import counters
from benchmarks.audit.sniper import Sampler, noisy_values
from dpstream.errors import InputError
from dpstream.geometry import WeightedSet
from dpstream_checks import Challenge, audit

on_bits = partial(audit, inputs="bits", horizon=2, epsilon=1, runs=400)


@pytest.mark.parametrize(
    "output",
    [
        lambda n: n,
        lambda n: [None] * n,
        lambda n: [[], np.zeros((n, 2))],
        lambda n: ["above" if n else "below"],
        lambda n: [{"count": n}],
        lambda n: [{(0.5, n), (1, 9)}],
        lambda n: [[(np.zeros(2), n), (np.ones(2), 1)]],
        lambda n: [(np.zeros((3, 2)), np.full(3, n))],
        lambda n: [WeightedSet(np.zeros((1, 2)), [n])],
        lambda n: [Fraction(n, 3), Decimal(1), 10**400, object(), 1j],
        lambda n: [np.nan if n else np.inf, -1e308],
        lambda n: (n for _ in range(2)),
    ],
)
def test_a_leak_is_seen_in_any_shape_of_output(output):
    assert on_bits(lambda stream, rng: output(sum(stream))).violated
    silent = on_bits(lambda stream, rng: output(1))
    assert (silent.epsilon_lower_bound, silent.raised) == (0, 0)


@pytest.mark.parametrize("output", [[], None, [[]], [None, None]])
def test_no_output(output):
    assert on_bits(lambda stream, rng: output).epsilon_lower_bound == 0


def test_an_exception_is_an_output():
    report = on_bits(lambda stream, rng: [0 // sum(stream)])
    assert report.violated
    assert "exceptions" in report.events[0].words
    assert report.first_error.startswith("ZeroDivisionError")
    assert on_bits(lambda stream, rng: {}[sum(stream)]).violated


def test_writing_to_the_input_reaches_no_other_run():
    def mechanism(stream, rng):
        damaged = len(stream) != 3 or any(x is not None and x[0] == 9 for x in stream)
        for point in stream:
            if point is not None:
                point[0] = 9
        stream.clear()
        assert not damaged
        return [0]

    assert audit(mechanism, horizon=3, epsilon=1, runs=400).raised == 0


def test_a_release_is_read_before_it_is_overwritten():
    class Mechanism:
        def start(self, rng):
            buffer, steps = np.zeros(1), iter([1, 0])

            def step(bit):
                buffer[0] = bit * next(steps)
                return buffer

            return step

    assert on_bits(Mechanism()).violated


class Batched:
    def __init__(self, answer):
        self.answer, self.sizes = answer, []

    def run_many(self, streams, rng):
        self.sizes.append(len(streams))
        return self.answer(streams)


def test_batched_runs():
    target = Batched(lambda streams: [OSError() if any(s) else [0] for s in streams])
    report = on_bits(target)
    assert report.violated
    assert sum(target.sizes) == report.runs > 5 * len(target.sizes)
    with pytest.raises(InputError, match="returned 0 outputs"):
        on_bits(Batched(lambda streams: []))
    with pytest.raises(ZeroDivisionError):
        on_bits(Batched(lambda streams: 1 / 0))


def test_a_long_horizon():
    report = on_bits(lambda stream, rng: [0] * 999 + stream[-1:], horizon=1000, runs=600)
    assert report.violated


def test_workers_and_seeds():
    distributed = pytest.importorskip("distributed")
    scale = 1
    run = partial(on_bits, lambda stream, rng: counters.total(stream, rng, scale), runs=1500)
    here = run(seed=3)
    assert here != run(seed=4)
    assert here == run(seed=3, jobs=2)
    with distributed.LocalCluster(
        host="127.0.0.1",
        n_workers=2,
        threads_per_worker=1,
        processes=False,
        protocol="tcp://",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    ) as cluster:
        assert here == run(seed=3, scheduler=cluster.scheduler_address)
        queries = Sampler(noisy_values, scale=1)
        on_vectors = partial(
            audit, queries, inputs="vector", neighbors="linf", epsilon=1, runs=9000
        )
        assert on_vectors() == on_vectors(scheduler=cluster.scheduler_address)
        assert all(worker.state.executed_count for worker in cluster.workers.values())


def test_a_mechanism_that_cannot_be_sent():
    lock = threading.Lock()
    with pytest.raises(InputError, match="use one job"):
        on_bits(lambda stream, rng: [lock.locked()], jobs=2)


def moves(*items):
    def adversary(horizon, rng):
        for item in items:  # noqa: UP028  (a tuple cannot be sent the releases)
            yield item

    return {"adversaries": [adversary]}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"inputs": "words"}, "inputs must be"),
        ({"epsilon": float("nan")}, "epsilon must be"),
        ({"delta": 1}, "delta must be"),
        ({"confidence": 95}, "confidence must be"),
        ({"horizon": 0}, "horizon must be"),
        ({"runs": 3}, "runs must be"),
        ({"seed": -1}, "seed must be"),
        ({"seconds": float("inf")}, "seconds must be"),
        ({"timeout": -1}, "timeout must be"),
        ({"neighbors": "linf"}, "neighbors must be"),
        (
            {"inputs": "points", "neighbors": "replace", "pairs": [([None] * 2, [None, [0, 0]])]},
            "no step may hold None",
        ),
        ({"jobs": 0}, "jobs must be"),
        ({"search": False}, "at least one pair"),
        ({"pairs": [([0, 0], [1, 1])]}, "exactly one step"),
        ({"pairs": [([0], [1])]}, "need 2 items"),
        ({"pairs": [([0, 0], [2, 0])]}, "0 or 1"),
        ({"pairs": [3]}, "two streams"),
        ({"pairs": [([0, 0], [1, 0])] * 21}, "at least 420 runs"),
        ({"inputs": "points", "pairs": [([None] * 2, [None, [1, 0]])]}, "in the ball"),
        ({"inputs": "points", "pairs": [([None, [0, 0]], [None, [0.1, 0]])]}, "must hold None"),
        (moves(Challenge(1), Challenge(1)), "second challenge"),
        (moves(Challenge(5)), "0 or 1"),
        ({"adversaries": [lambda horizon, rng: [0]]}, "generator function"),
        ({"adversaries": [lambda: 0]}, "raised TypeError"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(InputError, match=message):
        on_bits(counters.Password(broken=False), **arguments)


def test_bad_mechanisms():
    with pytest.raises(InputError, match="must be a function"):
        on_bits(3)
    with pytest.raises(InputError, match="needs a mechanism with a start"):
        on_bits(counters.total, **moves())


def test_importing_the_package_loads_no_extra():
    code = "import sys; from dpstream_checks import audit; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    assert "dpstream_checks.auditing.engine" in loaded.split()
    assert not {"sklearn", "joblib", "distributed", "hypothesis", "z3"} & set(loaded.split())


@pytest.mark.parametrize("slots", [{}, {"__slots__": ("total",)}])
def test_a_leak_inside_a_plain_object_is_seen(slots):
    def leaky(stream, rng):
        release = type("Release", (), slots)()
        release.total = sum(stream)
        return [release]

    assert audit(leaky, inputs="bits", horizon=2, epsilon=1, runs=1000).violated


def test_a_worker_that_dies_is_no_verdict():
    with pytest.raises(InputError, match="worker died"):
        audit(lambda *_: os._exit(1), inputs="bits", horizon=2, epsilon=1, runs=500, jobs=2)
