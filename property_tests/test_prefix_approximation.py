"""Lemma 10: the real Algorithm 2, on subroutines that are as bad as its hypotheses allow."""

import numpy as np
import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule, run_state_machine_as_test

from dpstream.geometry import WeightedSet, into_ball
from dpstream.noise import KeyedGate
from dpstream_checks.binomial import happens_with, holds_with
from dpstream_checks.properties import Tally, examples, for_all
from dpstream_checks.strategies import point_sets, seeds, streams
from dpstream_spec import SketchIsAccurate
from dpstream_spec.domain import distance_to
from dpstream_spec.verdicts import all_of
from property_tests.runs import (
    ChosenCoins,
    coin_gates,
    habits,
    in_any_dimension,
    kept_bits,
    run,
    small_sketches,
    worst_sketch,
)


@for_all(
    share=0.4,
    stream=in_any_dimension(streams, least=50, most=60, distinct=3),
    claim=small_sketches(60, calls=(50, 50, 4)),
    habit=habits(),
    gate=coin_gates(),
    seed=seeds(),
)
def test_a_ring_with_enough_samples_is_covered(stream, claim, habit, gate, seed):
    """About each data point, and about points 2·r_min away, where the constants are tightest."""
    states, releases = run(worst_sketch(claim, stream.shape[1], habit, seed), stream, gate)
    points = WeightedSet.of(stream).merged().points
    centers = into_ball(np.vstack([points, points * (1 + 4 * claim.least_radius)]))
    return all_of(claim.check_rings(stream, kept_bits(states), releases, c) for c in centers)


def test_a_ring_that_stays_uncovered_fails():
    claim, stream = SketchIsAccurate(64, 1, 1, 1, 9, estimate=1), [[0.5]] * 4
    for gap, outcome in [(8 / 64, "holds"), (8.1 / 64, "fails")]:
        releases = [[[0]], [], [[0.5 - gap]], [[0.5]]]
        assert claim.check_rings(stream, [1] * 4, releases, [0.5]).outcome == outcome
    assert claim.check_rings(stream, [1, 1, 0, 0], [[]] * 4, [0.5]).vacuous


def long_stream(seed):
    """A tight cluster at the boundary, far points first, with a few strays and some ⊥."""
    random = np.random.default_rng(seed)
    rows = np.array([0.5, 0]) - np.sort(random.choice([0, 2**-12, 2**-10], 1600))[::-1, None]
    rows[random.choice(1600, 2)], rows[random.choice(1600, 20)] = [0.25, 0], np.nan
    return into_ball(rows)


def test_the_prefix_cost_is_within_the_bound_as_often_as_claimed():
    claim = SketchIsAccurate(1600, k=1, p=1, threshold=2, calls=4000, estimate=1, blow_up=2)
    stream = long_stream(0)
    runs = (run(worst_sketch(claim, 2, seed=s), stream, KeyedGate.seeded(s)) for s in range(12))
    assert holds_with(claim.SUCCESS, (claim.check(stream, releases) for _, releases in runs)).holds


def test_the_lemma_needs_room_and_can_fail():
    stream, idle = long_stream(0), [[[0, 0]]] + [[]] * 1599
    assert SketchIsAccurate(1600, 1, 1, 2, 4000, 1).check(stream, idle).fails
    assert SketchIsAccurate(1600, 1, 1, 2, 1000, 1).check(stream, idle).vacuous
    assert SketchIsAccurate(1, 1, 1, 1, 1, 1, blow_up=1).check([[0]], [[[0]] * 3]).fails


@pytest.mark.parametrize("p", [1, 2, 2.5])
def test_points_are_sampled_at_the_stated_chance(p):
    """τ is out of reach, so the origin stays the only center and the coins are independent."""
    claim = SketchIsAccurate(10**9, k=2, p=p, threshold=10**4, calls=1, estimate=10**5 / 2**p)
    states, _ = run(worst_sketch(claim, 1), np.full((1000, 1), 0.25))
    assert happens_with(claim.chance(np.array(0.25)), kept_bits(states)).holds


def test_every_step_keeps_the_invariants_of_the_proof():
    tally = Tally()

    class Sketching(RuleBasedStateMachine):
        @initialize(claim=small_sketches(200), habit=habits(), palette=point_sets(2, 3, 3))
        def start(self, claim, habit, palette):
            self.claim, self.palette = claim, palette
            self.sketch, self.released = worst_sketch(claim, 2, habit), np.empty((0, 2))

        @rule(which=st.integers(0, 3), uniform=st.sampled_from([0, 0.5]), times=st.integers(1, 8))
        def feed(self, which, uniform, times):
            for _ in range(times):
                self.step(None if which == 3 else self.palette[which], ChosenCoins(uniform))

        def step(self, point, gate):
            claim, before = self.claim, self.sketch
            self.sketch, release = before.step(point, gate)
            known = np.vstack([np.zeros(2), self.released])
            gap = 0 if point is None else distance_to(point[None], known)[0]
            assert gate.chances == [pytest.approx(claim.chance(gap), rel=1e-9, abs=0)]
            self.released = np.vstack([self.released, release])
            calls, counts = before.dense_ball, before.counter
            assert np.array_equal(self.released, np.vstack([np.zeros(2), *calls.answered]))

            drawn = int(np.sum(counts.asked))
            assert counts.asked[-1] == (gate.uniform < gate.chances[0])
            assert self.sketch.sample.total == min(drawn, claim.calls * claim.threshold)
            due = counts.answered[-1] >= (before.calls_made + 1) * claim.threshold
            assert len(calls.asked) == min(before.calls_made + int(due[0]), claim.calls)
            unseen = self.sketch.sample.total - (calls.asked[-1].total if calls.asked else 0)
            assert unseen < 2 * claim.threshold
            if len(calls.asked) > before.calls_made:
                assert unseen == 0
                tally.record(claim.dense_ball.check(self.sketch.sample, self.released))

    options = settings(max_examples=examples(0.5), stateful_step_count=10)
    run_state_machine_as_test(Sketching, settings=options)
    tally.require(examples(0.25))
