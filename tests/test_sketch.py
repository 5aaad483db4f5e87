from fractions import Fraction

import numpy as np

from dpstream.counting import TreeCounters
from dpstream.noise import KeyedGate
from dpstream.sketch import PrivateSketch, SketchSettings


def test_a_call_comes_at_each_multiple_of_the_threshold_until_all_are_made():
    calls = []

    class Noting:
        def centers(self, sample, gate, label):
            calls.append((label.step, sample.total))
            return sample.points[:0]

    settings = SketchSettings(30, k=1, dimension=1, p=2, threshold=4, calls=3, estimate=1e-3)
    exact = TreeCounters.start(("count",), 30, Fraction(10**9))
    sketch = PrivateSketch.start(("sketch",), settings, exact, Noting())
    for _ in range(30):
        sketch, _ = sketch.step(np.array([0.5]), KeyedGate.seeded(0))
    assert calls == [(4, 4), (8, 8), (12, 12)]
    assert sketch.sample.total == 12
