"""The `paper-tuned` profile: Algorithms 2 and 5 unchanged, at settings that real streams reach.

One copy, the tree for dense balls, and τ, Ψ and the estimate from a rule on n, k, d and ε. Privacy
is proved by Lemmas 27 and 32, which hold at any settings. Accuracy and changes are only measured.
Every part is pure DP, so a δ is accepted and left unspent.
"""

import math
from fractions import Fraction

from attrs import evolve

from dpstream import budget
from dpstream.arrays import Floats
from dpstream.bounds import Box
from dpstream.counting import TreeCounters
from dpstream.dense_balls.tree import TreeDenseBall
from dpstream.noise import SplitRule
from dpstream.parameters import Parameters
from dpstream.profiles.plan import MEASURED_ONLY, Figure, Plan
from dpstream.semi_coreset import PrivateSemiCoreset
from dpstream.sketch import PrivateSketch, SketchSettings
from dpstream_spec.constants import ring_count, tree_levels

__all__ = ["plan", "start"]

SLACK = 1.05
"""Below 13/6, so the proved bound on changes does not apply."""
_CALLS = 3
_SAMPLE_COUNTER, _TREES, _WEIGHT_COUNTERS = Fraction(1, 10), Fraction(1, 2), Fraction(2, 5)
_DISCOUNT = 2.5
"""In deviations of a count. The running maximum would otherwise weigh down empty centers."""


def start(parameters: Parameters, half_widths: Floats) -> PrivateSemiCoreset:
    settings, epsilon = _settings(parameters), parameters.per_row.epsilon
    counter = TreeCounters.start(("sketch", "size"), settings.horizon, epsilon * _SAMPLE_COUNTER)
    least_leaf = settings.threshold // (12 * parameters.k)
    rule = SplitRule.costing(epsilon * _TREES / (2 * _CALLS), least_leaf)
    sketch = PrivateSketch.start(("sketch",), settings, counter, TreeDenseBall(half_widths, rule))
    weights = TreeCounters.start(("weights",), settings.horizon, epsilon * _WEIGHT_COUNTERS, 0)
    deviation = weights.node_noise.deviation * math.sqrt(tree_levels(settings.horizon) / 2)
    weights = evolve(weights, discount=round(_DISCOUNT * deviation))
    return PrivateSemiCoreset.start(sketch, weights, parameters.dimension)


def plan(parameters: Parameters) -> Plan:
    settings = _settings(parameters)
    cube = Box.cube(parameters.dimension)
    figures = (
        Figure("copies", 1, "copies of the sketch"),
        Figure("psi", settings.calls, "Ψ, the dense-ball calls allowed"),
        Figure("tau", settings.threshold, "τ, the sampled points between calls"),
        Figure("estimate", settings.estimate, "the estimate of opt, in a ball of diameter 1"),
        Figure("slack", SLACK, "how far the cost may rise before the centers are redone"),
    )
    notes = [MEASURED_ONLY]
    if parameters.delta > 0:
        notes.append("δ is not spent: every part is pure DP.")
    row = start(parameters, cube.half_widths).budget
    cost = budget.for_a_person(row, parameters.max_rows_per_person)
    return Plan("paper-tuned", figures, cost, tuple(notes))


def _settings(parameters: Parameters) -> SketchSettings:
    n, k, p = parameters.required_horizon("paper-tuned"), parameters.k, parameters.p
    # Enough points for the first tree to reach k leaves, unless that is much of the stream.
    wanted = 128 * k * _CALLS / float(parameters.per_row.epsilon)
    threshold = max(1, min(math.ceil(max(wanted, math.sqrt(n))), n // (4 * _CALLS)))
    # A point is sampled for sure once it is this far from every center.
    reach = 0.25 * k ** (-1 / parameters.dimension)
    scale = threshold * k * reach**p
    estimate = scale * ring_count(n, scale, p)
    return SketchSettings(n, k, parameters.dimension, p, threshold, _CALLS, estimate)
