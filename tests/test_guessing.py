"""Algorithm 4, and whether its constants meet what Lemma 10 assumes."""

from collections import Counter
from fractions import Fraction

import numpy as np
import pytest
from attrs import evolve
from scipy.stats import chisquare

from dpstream.guessing import guessing_sketch, sketch_for_guess
from dpstream.noise import KeyedGate
from dpstream_spec import ball_bounds, constants
from dpstream_spec.calibration import Task, count_error, guess_constants, guesses

TASK = Task(horizon=16, k=2, dimension=2, p=2.0, epsilon=Fraction(1), delta=Fraction(0))
TASKS = [
    evolve(TASK, horizon=horizon, p=p, epsilon=Fraction(epsilon), delta=Fraction(delta))
    for horizon, p in [(1, 2.0), (100, 1.0), (10**5, 2.5)]
    for epsilon, delta in [(1, 0), ("1/10", "1e-9"), (10**6, "1e-6"), (10**14, "1e-6")]
]


def test_the_guesses_are_the_papers():
    assert guesses(5) == guesses(8) == [1 / 8, 1 / 4, 1 / 2, 1, 2, 4]
    assert guesses(1) == guesses(2) == [1 / 2, 1]


def test_the_guess_is_uniform_and_drawn_afresh_for_each_name():
    gate, calibrated = KeyedGate.seeded(0), guess_constants(TASK)
    drawn = Counter(guessing_sketch((i,), calibrated, gate).settings.estimate for i in range(400))
    assert sorted(drawn) == guesses(16)
    assert chisquare(list(drawn.values())).pvalue > 1e-3


@pytest.mark.parametrize("task", TASKS)
def test_every_guess_keeps_the_budget_and_meets_lemma_10(task):
    calibrated = guess_constants(task)
    calls, threshold = calibrated.calls, calibrated.threshold
    for guess in guesses(task.horizon):
        sketch = sketch_for_guess(("sketch",), calibrated, guess)
        assert 0.99 * task.epsilon < sketch.budget.epsilon <= task.epsilon
        assert sketch.budget.delta <= task.delta
        assert calls >= constants.capacity_constant(task.p) * task.k * sketch.settings.rings * 3
        counter_epsilon = float(sketch.counter.budget.epsilon)
        assert 2 * constants.count_accuracy(task.horizon, counter_epsilon, 1 / 8) <= threshold
        radius = sketch.dense_ball.one_cluster.least_radius
        assert radius == pytest.approx((guess / task.horizon) ** (1 / task.p))
        call = evolve(calibrated.dense_ball, least_radius=radius)
        assert call.capacity == sketch.settings.capacity and call.failure * calls <= 1 / 8
        assert 2 * ball_bounds.peeling_error(call, threshold) <= threshold


def test_delta_lowers_the_threshold_unless_epsilon_is_huge():
    def gain(epsilon):
        pure = evolve(TASK, epsilon=Fraction(epsilon))
        approximate = evolve(pure, delta=Fraction(1, 10**6))
        return guess_constants(pure).threshold / guess_constants(approximate).threshold

    assert gain(1) > 10 and gain(10**14) == 1


def test_the_constants_of_lemma_29_for_k_means():
    calibrated = guess_constants(TASK)
    assert (calibrated.calls, calibrated.success) == (536 * 2 * 4 * 3, Fraction(1, 16))
    assert calibrated.alpha == 8 * (49 + 67)
    assert calibrated.beta == 8 * (Fraction(67, 16) + 3 * calibrated.threshold * 2 * 4)


def test_the_count_error_extends_past_the_range_of_floats():
    for epsilon, failure in [("1e-200", "1/10"), ("1", "1e-310")]:
        direct = constants.count_accuracy(100, float(Fraction(epsilon)), float(Fraction(failure)))
        assert 0.999999 < count_error(100, Fraction(epsilon), Fraction(failure)) / direct < 1.01


def test_with_little_noise_the_right_guess_publishes_a_center_for_each_cluster():
    task, gate = evolve(TASK, horizon=64, epsilon=Fraction(10**12)), KeyedGate.seeded(0)
    planted = np.array([[0.25, 0.25], [-0.25, 0.125]])
    sketch = sketch_for_guess(("sketch",), guess_constants(task), guesses(64)[0])
    for point in planted.repeat(32, axis=0):
        sketch, _ = sketch.step(point, gate)
    gaps = np.linalg.norm(planted[:, None] - sketch.centers, axis=2).min(axis=1)
    assert gaps.max() <= 3 * constants.least_radius(64, guesses(64)[0], 2)
