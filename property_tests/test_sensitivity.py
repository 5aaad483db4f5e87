"""Lemmas 27 and 32: two neighbors, run with the same coins and the same public transcript."""

from fractions import Fraction

import numpy as np
import pytest
from attrs import evolve
from hypothesis import given
from hypothesis import strategies as st

from dpstream.counting import TreeCounters
from dpstream.noise import KeyedGate
from dpstream.semi_coreset import PrivateSemiCoreset
from dpstream_checks.properties import for_all
from dpstream_checks.strategies import neighboring_streams, point_sets, seeds
from dpstream_spec import Neighbors, NeighborSensitivity, SketchIsAccurate
from dpstream_spec.sensitivity import CounterSensitivity
from dpstream_spec.verdicts import besides
from property_tests.runs import (
    ChosenCoins,
    Script,
    Taped,
    habits,
    in_any_dimension,
    run,
    small_sketches,
    worst_sketch,
)

A, B, C = [0.5], [0.25], [-0.5]


def replay(sketch, pair, gate):
    """Lemma 27's claim, on S at every step and at every call."""
    states, releases = run(sketch, pair[0], gate)
    twin = evolve(
        sketch, counter=sketch.counter.replayed(), dense_ball=sketch.dense_ball.replayed()
    )
    twin_states, twin_releases = run(twin, pair[1], gate)
    assert all(map(np.array_equal, releases, twin_releases)), "a release depends on a secret"
    bits = [np.concatenate(one.counter.asked) for one in (sketch, twin)]
    steps = [[state.sample for state in one] for one in (states, twin_states)]
    calls = [one.dense_ball.asked for one in (sketch, twin)]
    claim = NeighborSensitivity()
    return besides(claim.check(pair, bits, steps), claim.check(pair, bits, calls))


def noisy_counter(horizon, width=1):
    return Taped(TreeCounters.start(("count",), horizon, Fraction(2), width))


@for_all(
    share=0.9,
    effort=1.5,
    pair=in_any_dimension(neighboring_streams, least=15, most=30),
    claim=small_sketches(30, calls=(1, 2, 3, 50)),
    habit=habits() | st.none(),
    seed=seeds(),
)
def test_one_point_moves_one_bit_and_two_samples(pair, claim, habit, seed):
    """With no `habit` the counter is the real one, so calls also come at absurd times."""
    sketch = worst_sketch(claim, pair[0].shape[1], habit)
    if habit is None:
        sketch = evolve(sketch, counter=noisy_counter(30))
    return replay(sketch, pair, KeyedGate.seeded(seed))


@pytest.mark.parametrize("extra_step", [0, 1])
def test_the_bound_of_two_is_attained(extra_step):
    """S holds four points. The extra one takes the place that −1/2 gets on the neighbor."""
    claim = SketchIsAccurate(8, k=1, p=1, threshold=2, calls=2, estimate=1)
    full = np.array([A, B, [0.375], [-0.25], C, [0.125]])
    without = full.copy()
    without[extra_step] = np.nan
    verdict = replay(worst_sketch(claim, 1), (full, without), ChosenCoins(0))
    assert verdict.holds
    assert verdict.slack == 0


@pytest.mark.parametrize(
    ("bits", "samples"),
    [
        (([1, 1], [0, 0]), ([[A]], [[]])),
        (([1, 1], [0, 1]), ([[A, A]], [[]])),
        (([1, 1], [0, 1]), ([[B]], [[]])),
        (([1, 1], [0, 1]), ([[A]], [[B, C]])),
        (([1, 1], [0, 1]), ([[A], [A]], [[B]])),
        (([2, 1], [0, 1]), ([[A]], [[B]])),
    ],
)
def test_any_further_difference_fails(bits, samples):
    claim, pair = NeighborSensitivity(), ([A, B], [None, B])
    assert claim.check(pair, ([1, 1], [0, 1]), ([[A]], [[B]])).holds
    assert claim.check(pair, bits, samples).fails
    assert claim.check(([A, B], [B, A]), bits, samples).vacuous


@for_all(share=0.9, pair=neighboring_streams(2, 8, 16), found=point_sets(2, 4, 6), seed=seeds())
def test_one_point_moves_one_bit_of_one_counter(pair, found, seed):
    centers = [np.vstack([found[:2], -found[:2]])] + [found[t : t + 2] for t in range(15)]
    first = noisy_counter(16, width=0)
    releases, tapes = [], []
    for stream in pair:
        tapes.append(first.replayed() if tapes else first)
        mechanism = PrivateSemiCoreset.start(Script(tuple(centers)), tapes[-1], 2)
        parts = run(mechanism, stream, KeyedGate.seeded(seed))[1]
        releases.append([(part.points.tolist(), part.weights.tolist()) for part in parts])
    assert releases[0] == releases[1], "a release depends on a secret"
    return CounterSensitivity().check(pair, [tape.asked for tape in tapes])


def test_a_second_counter_or_another_step_fails():
    claim, pair, idle = CounterSensitivity(), ([A, B], [None, B]), [[0, 0], [0, 1]]
    assert claim.check(pair, ([[1, 0], [0, 1]], idle)).holds
    assert claim.check(pair, ([[1, 1], [0, 1]], idle)).fails
    assert claim.check(pair, ([[0, 0], [1, 1]], idle)).fails


@given(neighboring_streams(2))
def test_neighbors_differ_by_one_bottom(pair):
    assert Neighbors().check(*pair).holds
    assert Neighbors().check(pair[0], pair[1][1:]).fails
    twice = [np.vstack([stream, stream]) for stream in pair]
    assert Neighbors(substitution=True).check(*twice).fails


def test_only_substitution_may_swap_one_point_for_another():
    assert Neighbors().check([A, B], [A, C]).fails
    assert Neighbors(substitution=True).check([A, B], [A, C]).holds
