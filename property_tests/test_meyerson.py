"""Algorithm 1's bi-criteria claim."""

import numpy as np
import pytest
from hypothesis import strategies as st

from dpstream.geometry import WeightedSet, into_ball
from dpstream.meyerson import MeyersonSketch
from dpstream.noise import KeyedGate
from dpstream_checks.binomial import holds_with
from dpstream_checks.properties import for_all
from dpstream_checks.strategies import exponents, streams
from dpstream_spec import optimum
from dpstream_spec.meyerson import MeyersonIsBicriteria
from property_tests.runs import run


def verdicts(stream, k, p, runs):
    estimate = max(optimum(WeightedSet.of(stream), k, p).high, 1e-6)
    claim = MeyersonIsBicriteria(len(stream), k, p, estimate)
    sketch = MeyersonSketch.start(
        ("sketch",), horizon=len(stream), k=k, dimension=2, p=p, estimate=estimate
    )
    return [claim.check(stream, run(sketch, stream, KeyedGate.seeded(s))[1]) for s in range(runs)]


@pytest.mark.parametrize(("k", "p"), [(1, 1), (2, 2)])
def test_it_is_cheap_and_small_as_often_as_claimed(k, p):
    """Far points come first, which is the hard order."""
    random = np.random.default_rng(0)
    offsets = np.geomspace(0.02, 1e-4, 100)[:, None] * random.normal(size=(100, 2))
    stream = into_ball(np.array([[0.4, 0], [-0.4, 0]])[random.integers(k, size=100)] + offsets)
    assert holds_with(MeyersonIsBicriteria.SUCCESS, verdicts(stream, k, p, runs=22)).holds


@for_all(share=0.3, effort=0.5, stream=streams(2, 10, 20, 4), k=st.integers(2, 3), p=exponents())
def test_one_of_a_few_runs_is_good_on_any_stream(stream, k, p):
    """By the claim, all of 20 runs fail with probability under 10⁻⁶."""
    first = verdicts(stream, k, p, runs=1)[0]
    return min(verdicts(stream, k, p, runs=20), key=lambda v: v.fails) if first.fails else first


def test_opening_everything_or_nothing_fails():
    claim, stream = MeyersonIsBicriteria(64, k=2, p=1, estimate=0.01), [[0.5], [-0.5]] * 32
    assert claim.check(stream, [[[0.5]], [[-0.5]]] + [[]] * 62).holds
    assert claim.check(stream, [[point] for point in stream]).fails
    assert claim.check(stream, [[[0.5]]] + [[]] * 63).fails
