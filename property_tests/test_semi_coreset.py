"""Lemma 34: the real Algorithm 5, on the worst counters that it allows."""

import numpy as np
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule, run_state_machine_as_test

from dpstream.counting import TreeCounters
from dpstream.semi_coreset import PrivateSemiCoreset
from dpstream_checks.properties import Tally, examples, for_all
from dpstream_checks.stand_ins import WorstCounters
from dpstream_checks.strategies import point_sets, streams
from dpstream_spec import PrefixApproximation
from dpstream_spec.approximation import arrival_distances
from dpstream_spec.weights import CountedCentersAreSemiCoreset, WeightsAreAccurate
from property_tests.runs import (
    GATE,
    NOISELESS,
    Script,
    coin_gates,
    habits,
    in_any_dimension,
    run,
    small_sketches,
    worst_sketch,
)


@for_all(
    share=0.3,
    stream=in_any_dimension(streams, least=120, most=150, distinct=3),
    claim=small_sketches(150, calls=(50,)),
    error=st.integers(0, 1),
    habit=habits(),
    gate=coin_gates(),
)
def test_counted_centers_form_a_semi_coreset(stream, claim, error, habit, gate):
    """Algorithm 2 gives the centers, and β₁ is exactly what they cost."""
    dimension = stream.shape[1]
    centers = run(worst_sketch(claim, dimension, habit), stream, gate)[1]
    counters = WorstCounters.none_yet(error, habit)
    releases = run(PrivateSemiCoreset.start(Script(tuple(centers)), counters, dimension), stream)[1]
    assert not WeightsAreAccurate(error).check(stream, centers, releases).fails
    cost = (arrival_distances(stream, centers) ** claim.p).sum()
    prefix = PrefixApproximation(claim.k, claim.p, alpha=0, beta=cost + 1e-6)
    return CountedCentersAreSemiCoreset(prefix, error).check(stream, centers, releases)


class Offered:
    """A sketch that releases whatever the test put in `next`."""

    def step(self, point, gate):
        return self, self.next


def test_weights_follow_arrivals_as_centers_appear_repeat_and_tie():
    tally = Tally()

    class Counting(RuleBasedStateMachine):
        @initialize(palette=point_sets(1, 4, 4), error=st.integers(0, 2), habit=habits())
        def start(self, palette, error, habit):
            real = TreeCounters.start(("weights",), 100, NOISELESS, width=0)
            counters = WorstCounters.none_yet(error, habit) if error else real
            self.mechanism = PrivateSemiCoreset.start(Offered(), counters, 1)
            self.palette, self.claim = (
                np.vstack([palette, -palette, [0]]),
                WeightsAreAccurate(error),
            )
            self.history = []

        @rule(
            which=st.integers(-1, 8),
            offered=st.lists(st.integers(0, 7), max_size=2),
            times=st.integers(1, 3),
        )
        def feed(self, which, offered, times):
            point = None if which < 0 else self.palette[which]
            for _ in range(times):
                centers = self.mechanism.sketch.next = self.palette[offered]
                self.mechanism, release = self.mechanism.step(point, GATE)
                self.history.append(([np.nan] if point is None else point, centers, release))
            tally.record(self.claim.check(*zip(*self.history, strict=True)))

    options = settings(max_examples=examples(0.6), stateful_step_count=10)
    run_state_machine_as_test(Counting, settings=options)
    tally.require(examples())


def test_weight_in_the_wrong_place_fails():
    claim, stream, centers = WeightsAreAccurate(0), [[0.4]], [[[0.0], [0.5]]]
    assert claim.check(stream, centers, [[[0.5]]]).holds
    assert claim.check(stream, [[]], [[]]).vacuous
    assert all(claim.check(stream, centers, [wrong]).fails for wrong in ([[0.0]], [[0.4]], []))
