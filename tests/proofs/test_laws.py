"""The enumerating gate restates the laws. Here it is held to brute force, and to the real gate."""

import math
from collections import Counter
from fractions import Fraction
from itertools import product

import numpy as np
import pytest

from dpstream.noise import (
    Gaussian,
    KeyedGate,
    Label,
    Laplace,
    Scores,
    Selection,
    SparseVector,
    SplitRule,
)
from dpstream_checks.binomial import FALSE_ALARM, happens_with
from dpstream_checks.proving.exact import chances
from dpstream_checks.proving.exact.gate import Window, outcomes

ONE, LABEL, RUNS = Fraction(1), Label(1), 2000
SCORES = Scores([[0, 1], [1, 0], [1, 2]], [1, 3, 1])


def first_yes(gate):
    threshold, values = gate.threshold(LABEL, SparseVector(2, 2 * ONE)), [2, 1, 3, 4]
    passes = (gate.reaches(LABEL.child(i), threshold, value, 3) for i, value in enumerate(values))
    return next((i for i, passed in enumerate(passes) if passed), None)


QUESTIONS = {
    "coins": lambda gate: tuple(gate.coins(LABEL, np.array([0.2, 0.7, 0, 1]), first=3)),
    "laplace": lambda gate: tuple(
        gate.laplace(LABEL, np.array([0, 2]), Laplace(2, ONE)).clip(-1, 2)
    ),
    "reaches": first_yes,
    "split": lambda gate: tuple(
        gate.split(LABEL, np.array([0, 5, 6]), 2, SplitRule(2 * ONE, 2, 1))
    ),
    "select": lambda gate: gate.select(LABEL, SCORES, Selection((2, 3), ONE / 2)),
    "sparse-select": lambda gate: gate.select(
        LABEL, SCORES, Selection((2, 3), ONE / 2, ONE / 2, 2)
    ),
}


def assert_drawn_from(law, draws):
    assert set(draws) <= set(law)
    for answer, chance in law.items():
        hits = (draw == answer for draw in draws)
        assert happens_with(chance, hits, FALSE_ALARM / len(law)).holds, answer


@pytest.mark.parametrize("method", QUESTIONS)
def test_the_keyed_gate_draws_what_is_enumerated(method):
    ask, law = QUESTIONS[method], Counter()
    for view, branches in outcomes(lambda gate: [ask(gate)], lambda _: Window(-1, 2)).items():
        law[view[0][1]] += sum(branch.mass for branch in branches)
    assert law.total() == pytest.approx(1, abs=1e-12)
    assert_drawn_from(law, [ask(KeyedGate.seeded(seed)) for seed in range(RUNS)])


def test_the_keyed_gate_draws_the_gaussian_that_is_factored_out():
    law = Gaussian(2, ONE / 2)
    weights = {5 + z: math.exp(-(z**2) / (2 * law.variance)) for z in range(-15, 16)}
    draws = KeyedGate.seeded(0).gaussian(LABEL, np.full(10 * RUNS, 5), law).tolist()
    assert_drawn_from({z: w / math.fsum(weights.values()) for z, w in weights.items()}, draws)


@pytest.mark.parametrize("rate", [0.05, 1, 6])
@pytest.mark.parametrize("gaps", [(0,), (3, -2, 3), (-7, 1, 0, 12)])
def test_the_closed_form_equals_the_sum_over_thresholds(rate, gaps):
    z = np.arange(-1500, 1501)
    weights = np.exp(-rate * np.abs(z)) / np.exp(-rate * np.abs(z)).sum()
    below, from_here = np.cumsum(np.r_[0, weights[:-1]]), np.cumsum(weights[::-1])[::-1]
    for answers in product([False, True], repeat=len(gaps)):
        tests = tuple(zip(gaps, answers, strict=True))
        given = [(from_here if yes else below).take(z + 1500 + g, mode="clip") for g, yes in tests]
        brute = weights @ np.prod(given, axis=0)
        assert chances.of_answers(tests, rate) == pytest.approx(brute, rel=1e-11, abs=0)
