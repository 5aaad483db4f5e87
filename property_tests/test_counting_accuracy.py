"""Theorem 23, on the real counters. Counters side by side are independent trials.

`test_suites.py` has the checks that need only one counter's releases.
"""

import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, rule, run_state_machine_as_test

from dpstream.counting import TreeCounters
from dpstream_checks.binomial import happens_with, holds_with
from dpstream_checks.properties import Tally, examples, for_all
from dpstream_checks.stand_ins import WorstCounters
from dpstream_checks.strategies import bit_streams
from dpstream_spec import CountIsAccurate
from property_tests.runs import GATE, NOISELESS, habits, run


def estimates(counters, bits, gate=GATE, width=1):
    """One row per counter, each of which is fed `bits`."""
    return np.array(run(counters, [np.full(width, bit) for bit in bits], gate)[1]).T


@pytest.mark.parametrize("density", [0, 0.5, 1])
def test_the_bound_holds_as_often_as_claimed_at_epsilon_one(density):
    bits = (np.random.default_rng(0).random(1023) < density).astype(int)
    runs = estimates(TreeCounters.start(("count",), 1023, Fraction(1), width=200), bits, width=200)
    claim = CountIsAccurate.of_binary_tree(1023, epsilon=1, failure=0.01)
    assert holds_with(0.99, (claim.check(bits, row) for row in runs)).holds
    # The bound is within a factor 3 of what happens, so the test above has teeth.
    too_good = CountIsAccurate(claim.error / 3)
    assert holds_with(0.99, (too_good.check(bits, row) for row in runs)).fails


def test_a_node_has_the_noise_that_the_bound_assumes():
    """With 3 levels at ε = 1, the first count passes the truth by 3 or more with this chance."""
    q = math.exp(-1 / 3)
    first = estimates(
        TreeCounters.start(("count",), 7, Fraction(1), width=20_000), [1], GATE, 20_000
    )
    assert happens_with(q**3 / (1 + q), first[:, 0] >= 4).holds


@for_all(share=0.7, bits=bit_streams(least=16), error=st.integers(1, 3), habit=habits())
def test_the_stand_in_is_exactly_as_bad_as_allowed(bits, error, habit):
    released = estimates(WorstCounters(error, habit), bits)[0]
    assert bits.sum() < error or CountIsAccurate(error - 1).check(bits, released).fails
    return CountIsAccurate(error).check(bits, released)


def test_counters_that_join_late_are_accurate_too():
    tally = Tally()

    class Counting(RuleBasedStateMachine):
        def __init__(self):
            super().__init__()
            self.counters = TreeCounters.start(("count",), 256, NOISELESS)
            self.fed, self.released = [[]], [[]]

        @rule()
        def widen(self):
            self.counters = self.counters.widened(1)
            self.fed.append([])
            self.released.append([])

        @rule(which=st.integers(-1, 3), times=st.integers(1, 5))
        def feed(self, which, times):
            bits = (np.arange(len(self.fed)) == which).astype(int)
            for _ in range(times):
                self.counters, counts = self.counters.step(bits, GATE)
                for history, value in zip(self.fed + self.released, [*bits, *counts], strict=True):
                    history.append(value)

        @invariant()
        def every_counter_is_exact(self):
            for fed, released in zip(self.fed, self.released, strict=True):
                tally.record(CountIsAccurate(0).check(fed, released))

    options = settings(max_examples=examples(0.4), stateful_step_count=15)
    run_state_machine_as_test(Counting, settings=options)
    tally.require(2 * examples())


def test_a_bound_of_half_the_stream_is_vacuous():
    assert CountIsAccurate(2).check([1, 1, 1, 1], [1, 2, 3, 4]).vacuous
    assert CountIsAccurate(1, monotone=False).check([0, 0, 0], [-0.5, 1, 0]).holds
