"""The trace's mathematics, against independent computations."""

import math
from fractions import Fraction

import numpy as np
import pytest
from scipy.stats import kstest, norm

from dpstream.noise import SplitRule
from dpstream_checks.proving.exact import chances
from dpstream_checks.tracing import composition, outcomes, residuals
from dpstream_checks.tracing.betting import most_surprising
from dpstream_checks.tracing.calls import Call, Law, Run, packed
from dpstream_checks.tracing.pricing import Bill, priced
from tests.tracing.mechanisms import discrete_laplace, least_sigma


def bill_of(shifts=(), gaussian=0.0):
    bill = Bill(gaussian=gaussian)
    bill.add_pure(0, sum(shifts), sum(shifts), np.array(shifts, dtype=float))
    return bill


@pytest.mark.parametrize("epsilon", [0.05, 1, 20])
@pytest.mark.parametrize("delta", [1e-12, 1e-3])
def test_gaussian_noise_is_priced_exactly_alone_and_from_below_on_the_grid(epsilon, delta):
    squares = least_sigma(epsilon, delta) ** -2
    assert composition.spent(bill_of(gaussian=squares), delta) == pytest.approx(epsilon)
    on_grid = composition._composed(np.array([1e-11]), math.sqrt(squares), delta)
    assert 0.995 * epsilon < on_grid <= epsilon * (1 + 1e-6)


@pytest.mark.parametrize("shift", [0.1, 1, 100])
def test_one_laplace_draw_has_its_closed_form(shift):
    exact = shift + 2 * math.log1p(-0.01)
    assert exact - 0.01 * min(shift, 3) < composition.spent(bill_of([shift]), 0.01) <= exact + 1e-9


def test_mixed_noise_agrees_with_simulation():
    shifts, rng = np.array([0.3] * 6 + [0.05, 0.7]), np.random.default_rng(0)
    noise = rng.laplace(size=(400_000, len(shifts)))
    loss = (np.abs(noise - shifts) - np.abs(noise)).sum(axis=1) + rng.normal(0.125, 0.5, len(noise))
    epsilon = composition.spent(bill_of(shifts, 0.25), 0.02)
    assert np.maximum(0, -np.expm1(epsilon - loss)).mean() == pytest.approx(0.02, rel=0.03)


@pytest.mark.parametrize("epsilon", [Fraction(1, 10), Fraction(1), Fraction(8)])
def test_a_trees_dearest_path_is_priced_near_its_rho_and_never_above(epsilon):
    """As a Laplace shift of its whole loss it would weigh twice as much, and be accused."""
    rule = SplitRule.costing(epsilon)
    law, yes = Law("split", float(rule.scale), (1,), True), packed([1])

    def path(extra):
        excesses = [level * rule.bias + extra for level in range(12, -2, -1)]
        return Run([Call(law, "", packed([excess]), yes) for excess in excesses], [])

    for one, other in [(path(1), path(0)), (path(0), path(1))]:
        bill = priced(one, other)
        assert 0.9 * rule.epsilon < bill.sides.max() <= rule.epsilon
        assert 0.85 * rule.rho < (np.concatenate(bill.shifts) ** 2).sum() / 2 <= rule.rho


def test_a_threshold_costs_at_least_the_exact_loss_of_its_answers():
    rng, law = np.random.default_rng(0), Law("reaches", 2.0, (), True, 1, 2.0)
    for _ in range(200):
        size = rng.integers(1, 14)
        first, yes = rng.integers(-6, 3, size), np.arange(size) == size - rng.integers(2)
        second = first + rng.integers(-5, 6, size)
        runs = [
            Run([Call(law, "", packed(v), packed(y)) for v, y in zip(values, yes, strict=True)], [])
            for values in (first, second)
        ]
        one, other = (
            chances.of_answers(tuple(zip((-values).tolist(), yes.tolist(), strict=True)), 0.5)
            for values in (first, second)
        )
        loss = math.log(one / other)
        assert (priced(*runs).sides >= np.array([loss, -loss]) - 1e-6).all()


@pytest.mark.parametrize("scale", [0.5, 3.0, 12.0, 100.0])
def test_the_chances_of_answers_multiply_to_the_exact_ones(scale):
    values, yes = np.rint(scale * np.array([-3, -1, 0, -2, 1])), np.arange(5) == 4
    each = outcomes._chances_of_yes(values, yes, Law("reaches", scale, (), True, 1, scale))
    tests = tuple(zip((-values).astype(int).tolist(), yes.tolist(), strict=True))
    exact = chances.of_answers(tests, 1 / scale)
    assert np.where(yes, each, 1 - each).prod() == pytest.approx(exact, rel=0.003)


@pytest.mark.parametrize("scale", [0.3, 2.0, 300.0])
@pytest.mark.parametrize("name", ["laplace", "gaussian"])
def test_integer_noise_has_uniform_quantiles(name, scale):
    rng, support = np.random.default_rng(1), np.arange(-4000, 4001)
    weights = norm.pdf(support / scale)
    noise = rng.choice(support, 50_000, p=weights / weights.sum())
    noise = discrete_laplace(rng, scale, 50_000) if name == "laplace" else noise
    call = Call(Law(name, scale, noise.shape, True), "", packed(0 * noise + 7), packed(noise + 7))
    _, quantiles, events, _ = residuals.of_noise([residuals.Entry(0, 0, 0, call)], rng)
    assert kstest(quantiles, "uniform").pvalue > 1e-3
    for event in events:
        assert abs(event.hits.sum() - event.chances.sum()) <= 4 * event.chances.sum() ** 0.5


def test_the_bet_keeps_its_risk_even_if_the_trials_stop_at_the_worst_time():
    rng, alarms, sizes = np.random.default_rng(0), 0, np.arange(1, 301)
    for _ in range(500):
        hits = np.cumsum(rng.random(300) < 0.3)[:, None]
        alarms += bool(most_surprising(sizes, hits, 0.3 * sizes[:, None], 0.4, 0 * sizes))
    assert 0 < alarms < 0.2 * 500
