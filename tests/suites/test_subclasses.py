"""The suites as a user meets them."""

import subprocess
import sys

import numpy as np
import pytest

from dpstream_checks import suites
from tests.conformance import specimens

USERS_FILE = """
from dpstream_checks.suites import CounterSuite

class TestNoNoise(CounterSuite):
    quick = True

    def start(self, parameters, rng):
        bits = []
        return lambda bit: bits.append(bit) or sum(bits)
"""


def test_pytest_collects_a_subclass_with_nothing_else(tmp_path):
    (tmp_path / "test_mine.py").write_text(USERS_FILE)
    command = [sys.executable, "-m", "pytest", "-q", "-rfs", "-p", "no:cacheprovider"]
    output = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout
    assert "3 failed, 5 passed, 1 skipped" in output, output
    assert "TestNoNoise::test_privacy" in output and "needs start_traced" in output


def subject(suite, start, **more):
    methods = {name: staticmethod(method) for name, method in {"start": start, **more}.items()}
    return type("Mine", (suite,), {"quick": True, **methods})()


@pytest.mark.parametrize("suite", [getattr(suites, name) for name in suites.__all__])
def test_releases_may_be_arrays_and_items_may_be_overwritten(suite):
    def start(given, rng):
        step = specimens.start(suite.kind, given, int(rng.integers(2**53)))

        def arrays(item):
            release = np.array(step(item), dtype=float)
            if isinstance(item, list):
                item.clear()
            return release

        return arrays

    subject(suite, start).test_real_epsilon()


def raising(error):
    def step(item):
        raise error

    return lambda given, rng: step


@pytest.mark.parametrize(
    ("start", "words"),
    [
        (lambda given, rng: None, "start must return a function"),
        (lambda given, rng: lambda bit: float("nan"), "finite numbers"),
        (lambda given, rng: lambda bit: "1", "finite numbers"),
        (lambda given, rng: lambda bit: None, "expected a number"),
        (lambda given, rng: lambda bit: 0, "shrunk"),
        (raising(KeyError("lost")), "it raised KeyError: 'lost'"),
    ],
)
def test_a_failure_names_its_cause(start, words):
    with pytest.raises(AssertionError, match=words) as caught:
        subject(suites.CounterSuite, start).test_property()
    assert isinstance(caught.value.__cause__, KeyError) == ("lost" in words)


def test_start_is_required():
    with pytest.raises(AssertionError, match="must define start"):
        suites.CounterSuite().test_accuracy()


def test_declined_parameters_are_skipped():
    with pytest.raises(pytest.skip.Exception, match="later"):
        subject(suites.CounterSuite, raising(NotImplementedError("later"))).test_accuracy()


def test_a_claim_is_used_and_an_empty_one_fails():
    def late_by_one(given, rng):
        bits = []
        return lambda bit: bits.append(bit) or sum(bits[:-1])

    subject(suites.CounterSuite, late_by_one, claim=lambda given: {"error": 1}).test_exactness()
    with pytest.raises(AssertionError, match="vacuous"):
        subject(suites.CounterSuite, late_by_one, claim=lambda _: {"error": 99}).test_exactness()


def noisy_bits(weight):
    def start(given, tape):
        scale, seen = 1 / given["epsilon"], []

        def step(bit):
            value = weight * bit
            seen.append(tape.laplace(value, scale=scale, draw=lambda: value + noise(0, scale)))
            return sum(seen)

        return step

    noise = np.random.default_rng(0).laplace
    return start


def test_the_trace_finds_a_sensitivity_that_the_noise_does_not_pay_for():
    subject(suites.CounterSuite, None, start_traced=noisy_bits(1)).test_trace()
    with pytest.raises(AssertionError, match=r"test_subclasses\.py"):
        subject(suites.CounterSuite, None, start_traced=noisy_bits(1.1)).test_trace()
