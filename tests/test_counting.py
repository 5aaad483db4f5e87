from fractions import Fraction

import numpy as np
import pytest

from dpstream import InputError
from dpstream.counting import TreeCounters
from dpstream.noise import KeyedGate

GATE = KeyedGate.seeded(0)


def feed(counters, rows):
    estimates = []
    for bits in rows:
        counters, estimate = counters.step(np.array(bits), GATE)
        estimates.append(estimate)
    return counters, np.array(estimates)


def test_without_noise_the_counts_are_exact():
    bits = np.random.default_rng(0).integers(2, size=(100, 3))
    _, estimates = feed(TreeCounters.start(("c",), 100, Fraction(10**9), width=3), bits)
    assert (estimates == bits.cumsum(axis=0)).all()


def test_estimates_never_fall_or_start_negative():
    _, estimates = feed(
        TreeCounters.start(("c",), 64, Fraction(1), width=40), np.zeros((64, 40), int)
    )
    assert np.diff(estimates, axis=0, prepend=0).min() == 0
    assert estimates.max() > 0


@pytest.mark.parametrize("horizon", [1, 2, 3, 4, 63, 64])
def test_the_budget_covers_every_node_that_holds_the_first_step(horizon):
    counters = TreeCounters.start(("c",), horizon, Fraction(1, 2))
    nodes = sum(step & (step - 1) == 0 for step in range(1, horizon + 1))
    assert nodes * counters.node_noise.epsilon == counters.budget.epsilon == Fraction(1, 2)


def test_a_late_counter_counts_from_its_own_start():
    counters, _ = feed(TreeCounters.start(("c",), 20, Fraction(10**9)), [[1]] * 7)
    _, estimates = feed(counters.widened(1), [[0, 1]] * 10)
    assert estimates[-1].tolist() == [7, 10]


def test_a_step_past_the_horizon_is_refused():
    counters, _ = feed(TreeCounters.start(("c",), 3, Fraction(1)), [[1]] * 3)
    with pytest.raises(InputError, match="horizon"):
        counters.step(np.array([1]), GATE)
