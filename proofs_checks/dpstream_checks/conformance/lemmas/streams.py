"""What the three kinds that take a stream of points share: parameters that meet Lemma 10's
hypotheses, and what its proof then promises of a tight cluster."""

from collections import Counter
from collections.abc import Callable, Iterator
from fractions import Fraction

import numpy as np
from hypothesis import strategies as st

from dpstream_checks.conformance import scenery
from dpstream_checks.conformance.checks import Trial
from dpstream_checks.conformance.lemmas.cases import NOISELESS, Case
from dpstream_checks.conformance.lemmas.dense_ball import affordable_radius, sufficient_threshold
from dpstream_checks.conformance.lemmas.shrinking import blocks
from dpstream_checks.conformance.playing import Play
from dpstream_checks.conformance.terms import Json, Message
from dpstream_spec import SketchIsAccurate, Verdict
from dpstream_spec.constants import ring_factors, sketch_split

ROOMY: Message = NOISELESS | {
    "dimension": 2,
    "horizon": 192,
    "k": 3,
    "p": 2,
    "threshold": 4,
    "calls": 49,
    "estimate": 2**-8,
}
"""Ψτ exceeds the horizon, so the sample never overflows."""
REAL_RADIUS, REAL_FAILURE = 2**-6, 2e-4


def lemma_10(given: Message) -> SketchIsAccurate:
    names = ("horizon", "k", "p", "threshold", "calls", "estimate")
    return SketchIsAccurate(**{name: given[name] for name in names})


def reach(lemma: SketchIsAccurate) -> float:
    """Further than this from every center, a point has λ = 1 and its ring is not covered."""
    sure = (lemma.estimate / (lemma.threshold * lemma.k * lemma.rings)) ** (1 / lemma.p)
    return float(max(sure, ring_factors()[1] * lemma.least_radius))


def roomy(
    items: list[Json], dimension: int, k: int = 2, p: float = 2, threshold: int = 2
) -> Message:
    """`ROOMY`, fitted to this stream."""
    horizon = len(items)
    estimate = horizon * affordable_radius(dimension) ** p
    sizes = {"horizon": horizon, "threshold": threshold, "calls": horizon // threshold + 1}
    return ROOMY | sizes | {"dimension": dimension, "k": k, "p": p, "estimate": estimate}


def stacks_of(items: list[Json]) -> Counter[tuple[float, ...]]:
    return Counter(tuple(item) for item in items if item is not None)


def tight_clusters(rng: np.random.Generator) -> Iterator[list[Json]]:
    """For `ROOMY`: k clusters of radius r_min, with some ⊥. First one after another, then mixed."""
    for order in (np.arange, rng.permutation):
        sites, steps = scenery.ring(ROOMY["k"], rng.random()), ROOMY["horizon"]
        items = scenery.clusters(sites, lemma_10(ROOMY).least_radius, steps, rng)
        yield [items[step] for step in order(steps)]


def twin_stacks(judge: Callable[[Play], Verdict]) -> Callable[[int, np.random.Generator], Case]:
    def case(dimension: int, rng: np.random.Generator) -> Case:
        items = [site for site in scenery.twins(dimension, rng) for _ in range(24)]
        return Case(roomy(items, dimension), items, judge)

    return case


def any_stacks(judge: Callable[[Play], Verdict]) -> list[st.SearchStrategy[Case]]:
    return [_any_stacks(judge, *regime) for regime in [(2, 2), (1, 1), (3, 2), (2, 3), (2, 1.5)]]


@st.composite
def _any_stacks(
    draw: st.DrawFn, judge: Callable[[Play], Verdict], dimension: int, p: float
) -> Case:
    items = draw(blocks(dimension, distinct=4, longest=32))
    k, threshold = draw(st.integers(1, 3)), draw(st.integers(1, 4))
    return Case(roomy(items, dimension, k, p, threshold), items, judge)


def real_parameters(trial: Trial, sketch_share: Fraction) -> Iterator[Message]:
    """At a real ε, with the τ that Theorem 24 then asks for: tens of thousands at ε = 1.

    Ψ = 2, since the first call may come before the sample holds τ points. With the counter within
    τ/2, the second comes by 2.5τ samples, and finds τ.
    """
    for epsilon in [8] if trial.quick else [8, 1]:
        _, each_call = sketch_split(epsilon * sketch_share, 2)
        threshold = sufficient_threshold(2, REAL_RADIUS, 2, each_call, REAL_FAILURE)
        horizon = 4 * threshold
        sizes = {"horizon": horizon, "threshold": threshold, "estimate": horizon * REAL_RADIUS**2}
        yield ROOMY | sizes | {"epsilon": epsilon, "failure": REAL_FAILURE, "k": 2, "calls": 2}
