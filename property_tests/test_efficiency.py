"""Time and space, by counting what the real code computes and keeps."""

from contextlib import contextmanager
from fractions import Fraction
from unittest.mock import Mock, patch

import numpy as np
from attrs import fields, has

from dpstream import geometry
from dpstream.counting import TreeCounters
from dpstream.semi_coreset import PrivateSemiCoreset
from dpstream_checks.properties import for_all
from dpstream_checks.stand_ins import WorstCounters
from dpstream_checks.strategies import bit_streams, point_sets, streams
from dpstream_spec.efficiency import CounterIsEfficient, SemiCoresetIsEfficient, SketchIsEfficient
from property_tests.runs import (
    GATE,
    Script,
    Taped,
    coin_gates,
    habits,
    run,
    small_sketches,
    worst_sketch,
)


@contextmanager
def counted_distances(module):
    """Gives a function that returns how many distances `module` has asked for."""
    with patch(f"{module}.nearest", wraps=geometry.nearest) as nearest:
        yield lambda: sum(len(call.args[0]) * len(call.args[1]) for call in nearest.call_args_list)


def stored_points(state):
    """The rows of every matrix in the state, wherever it hides, but not in the test's own parts."""
    if isinstance(state, np.ndarray):
        return len(state) if state.ndim == 2 else 0
    if isinstance(state, tuple):
        return sum(map(stored_points, state))
    if not has(type(state)) or isinstance(state, Taped | Script):
        return 0
    return sum(stored_points(getattr(state, field.name)) for field in fields(type(state)))


@for_all(share=0.9, effort=0.4, bits=bit_streams())
def test_the_counter_keeps_a_sum_per_level(bits):
    gate = Mock(wraps=GATE)
    states, _ = run(
        TreeCounters.start(("count",), len(bits), Fraction(1)), list(bits[:, None]), gate
    )
    draws = sum(call.args[1].size for call in gate.laplace.call_args_list)
    marks = max(len(state.marks) for state in states)
    return CounterIsEfficient(len(bits)).check(draws=draws, stored_sums=marks)


@for_all(
    share=0.9,
    stream=streams(2, least=30, most=40, distinct=30),
    claim=small_sketches(40, calls=(1, 2, 3)),
    habit=habits(),
    gate=coin_gates(),
)
def test_the_sketch_stays_within_its_caps(stream, claim, habit, gate):
    sketch = worst_sketch(claim, 2, habit)
    with counted_distances("dpstream.sketch") as distances:
        states, _ = run(sketch, stream, gate)
    assert distances() >= len(stream)
    return SketchIsEfficient(len(stream), claim.threshold, claim.calls, claim.blow_up).check(
        distances=distances(),
        counter_steps=len(sketch.counter.asked),
        calls=len(sketch.dense_ball.asked),
        largest_call=max((sample.total for sample in sketch.dense_ball.asked), default=0),
        stored=max(map(stored_points, states)),
    )


@for_all(share=0.9, effort=0.5, stream=streams(2, 10, 20), found=point_sets(2))
def test_the_semi_coreset_pays_once_for_each_distinct_center(stream, found):
    counters = Taped(WorstCounters.none_yet(1, "early"))
    with counted_distances("dpstream.semi_coreset") as distances:
        states, _ = run(PrivateSemiCoreset.start(Script((found,) * 20), counters, 2), stream)
    return SemiCoresetIsEfficient(len(stream), len(np.unique(found, axis=0))).check(
        distances=distances(),
        bits_fed=sum(map(len, counters.asked)),
        counters=len(counters.asked[-1]),
        stored=max(map(stored_points, states)),
    )


def test_too_much_work_fails():
    claim = CounterIsEfficient(horizon=8)
    assert claim.check(draws=8, stored_sums=5).holds
    assert all(claim.check(draws=8, stored_sums=sums).fails for sums in (6, -1, np.nan))
