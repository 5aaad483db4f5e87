"""Algorithm 1."""

import math

import numpy as np
import pytest

from dpstream.errors import InputError
from dpstream.geometry import WeightedSet, into_ball
from dpstream.meyerson import MeyersonSketch
from dpstream.noise import KeyedGate

SETTINGS = {"horizon": 256, "k": 2, "dimension": 2, "p": 2, "estimate": 4.0}


def started(**changes):
    return MeyersonSketch.start(("meyerson",), **SETTINGS | changes)


def test_the_first_point_opens_and_bottom_never_does():
    gate, point = KeyedGate.seeded(0), np.array([0.25, 0.0])
    empty, nothing = started().step(None, gate)
    sketch, opened = empty.step(point, gate)
    assert len(nothing) == len(empty.centers) == 0
    assert opened.tolist() == sketch.centers.tolist() == [[0.25, 0.0]]


@pytest.mark.parametrize(("p", "chance"), [(1, 1 / 2), (2, 1 / 16), (3, 1 / 128)])
def test_a_point_opens_with_the_papers_probability(p, chance):
    sketch, _ = started(p=p).step(np.zeros(2), KeyedGate.seeded(0))
    point, runs = np.array([0.125, 0.0]), 1000
    assert sketch.chance(point) == pytest.approx(chance)
    opened = sum(len(sketch.step(point, KeyedGate.seeded(seed))[1]) for seed in range(runs))
    assert abs(opened - runs * chance) <= 4 * math.sqrt(runs * chance)


@pytest.mark.parametrize("p", [1, 2])
def test_at_a_good_estimate_few_centers_cost_little(p):
    rng, gate = np.random.default_rng(0), KeyedGate.seeded(0)
    planted = np.array([[-0.3, 0.1], [0.3, 0.1], [0.0, -0.3]])
    stream = WeightedSet.of(into_ball(planted.repeat(400, 0) + rng.normal(0, 0.01, (1200, 2))))
    best = stream.cost(planted, p)
    sketch = started(horizon=1200, k=3, p=p, estimate=best)
    for point in stream.points:
        sketch, _ = sketch.step(point, gate)
    assert stream.cost(sketch.centers, p) <= best
    assert len(sketch.centers) <= 2 * 3 * math.log2(1200)


def test_bad_input_is_named():
    gate = KeyedGate.seeded(0)
    with pytest.raises(InputError, match="estimate"):
        started(estimate=0)
    with pytest.raises(InputError, match="k must"):
        started(k=0)
    with pytest.raises(InputError, match="width 2"):
        started().step(np.zeros(3), gate)
    with pytest.raises(InputError, match="past the horizon"):
        started(horizon=1).step(None, gate)[0].step(None, gate)
