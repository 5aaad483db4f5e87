"""Lemmas 29 and 30. Lemma 29 runs at its proven τ and Ψ, and so at an ε that removes the noise."""

from fractions import Fraction

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from dpstream.boosting import BoostedSketch
from dpstream.guessing import guessing_sketch, sketch_for_guess
from dpstream.noise import KeyedGate
from dpstream_checks.binomial import happens_at_least
from dpstream_checks.properties import for_all
from dpstream_checks.strategies import seeds, streams
from dpstream_spec import PrefixApproximation, SketchIsAccurate, calibration
from dpstream_spec.approximation import arrival_distances
from dpstream_spec.boosting import GuessIsAccurate, UnionIsAsGoodAsAnyCopy
from property_tests.runs import run, small_sketches, worst_sketch

TASK = calibration.Task(1024, k=1, dimension=1, p=1, epsilon=Fraction(10**12), delta=Fraction(0))
CONSTANTS = calibration.guess_constants(TASK)


def test_the_right_guess_is_drawn_as_often_as_claimed():
    drawn = (guessing_sketch(("s",), CONSTANTS, KeyedGate.seeded(seed)) for seed in range(1000))
    right = [sketch.settings.estimate == 1 / 1024 for sketch in drawn]
    assert happens_at_least(CONSTANTS.success / calibration.RIGHT_GUESS_SUCCESS, right).holds


@given(st.integers(1, 10**6), st.floats(0, 1), st.sampled_from([1, 2, 3, 1.5]))
def test_some_guess_meets_lemma_10(horizon, share, p):
    opt, guesses = horizon * share**8, calibration.guesses(horizon)
    right = [guess for guess in guesses if opt / 2 <= guess <= opt + guesses[0]]
    lemma_10 = SketchIsAccurate(horizon, 2, p, 1, calibration.sketch_calls(horizon, 2, p), right[0])
    assert lemma_10.calls_needed(opt) <= lemma_10.calls * (1 + 1e-12)


def test_with_the_right_guess_algorithm_4_is_accurate():
    claim, stream = GuessIsAccurate(CONSTANTS), np.full((1024, 1), 0.5)
    sketch = sketch_for_guess(("s",), CONSTANTS, 1 / 1024)
    assert claim.check(stream, run(sketch, stream)[1]).holds
    assert claim.check(stream, [[[0]]] + [[]] * 1023).fails


@for_all(
    share=0.4,
    effort=0.5,
    stream=streams(2, least=12, most=12, distinct=3),
    lemma_10=small_sketches(12),
    seed=seeds(),
)
def test_the_union_is_as_good_as_any_copy(stream, lemma_10, seed):
    def copies():
        return tuple(worst_sketch(lemma_10, 2, seed=seed + i, name=f"copy {i}") for i in range(3))

    alone = [run(copy, stream)[1] for copy in copies()]
    best = min((arrival_distances(stream, one) ** lemma_10.p).sum() for one in alone)
    claim = UnionIsAsGoodAsAnyCopy(PrefixApproximation(1, lemma_10.p, 0, best))
    return claim.check(stream, alone, run(BoostedSketch(copies()), stream)[1])


def test_dropping_the_good_copy_fails():
    claim = UnionIsAsGoodAsAnyCopy(PrefixApproximation(1, 1, 0, 0.1))
    assert claim.check([[0.5]], [[[[0]]], [[[0.5]]]], [[[0]]]).fails


@given(st.integers(1, 10**9), st.integers(2, 100), st.integers(2, 10**6))
def test_there_are_enough_copies_and_not_far_too_many(horizon, odds, confidence):
    success, failure = Fraction(1, odds), Fraction(1, confidence)
    copies = UnionIsAsGoodAsAnyCopy.copies(horizon, success, failure)
    assert horizon * (1 - success) ** copies <= failure < horizon * (1 - success) ** (copies // 3)
