"""Clustering (Corollary 11). Its constants are vacuous at any length that can be run, so the bar
here is ours, and no theorem. The false alarms assume that a run clears it with probability 3/4."""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import partial

import numpy as np
from hypothesis import strategies as st

from dpstream_checks.conformance import scenery
from dpstream_checks.conformance.checks import Trial
from dpstream_checks.conformance.lemmas import streams
from dpstream_checks.conformance.lemmas.cases import Case, in_each_dimension, on_cases
from dpstream_checks.conformance.lemmas.shrinking import blocks, for_all
from dpstream_checks.conformance.playing import Play, gap
from dpstream_checks.conformance.terms import Json, Message
from dpstream_spec import Approximation, Consistency, Verdict, Weighted
from dpstream_spec.domain import INPUT
from dpstream_spec.least_cost import scaled_optimum
from dpstream_spec.verdicts import all_of, at_most, vacuous

BAR = {"alpha": 10, "beta": 16, "changes": 64}
TWO_CLUSTERS: Message = streams.ROOMY | {"horizon": 512, "k": 2, "calls": 129, "estimate": 0.5}
COST_OF_A_COPY = BAR["beta"] / TWO_CLUSTERS["horizon"]
"""The same bar, for a stream of any length."""
_case = partial(Case, tries=12, miss=1 / 4)


def cost_is_low(run: Play, steps: Sequence[int] = (), blind_share: float = 1) -> Verdict:
    """At the end, and at `steps`. Fixed centers could pay `blind_share` of the origin's cost."""
    rows, bar = INPUT.stream(run.items), BAR | run.claim
    claim = Approximation(run.given["k"], run.given["p"], bar["alpha"], bar["beta"])
    ends = [*steps, len(rows)]
    verdict = all_of(claim.check(Weighted.of(rows[:t]), run.releases[t - 1]) for t in ends)
    if verdict.holds and blind_share < 1:
        data = Weighted.of(rows)
        bound = scaled_optimum(claim.alpha, claim.beta, data, claim.k, claim.p).high
        if bound >= (fixed := blind_share * data.blind_cost(claim.p)):
            return vacuous(f"fixed centers cost {fixed:.4g}, and the bound allows {bound:.4g}")
    return verdict


def _changes_are_few(run: Play) -> Verdict:
    return Consistency((BAR | run.claim)["changes"]).check(run.releases)


def _two_clusters(turn: float, rng: np.random.Generator) -> list[Json]:
    return scenery.clusters(scenery.ring(2, turn), 0.02, TWO_CLUSTERS["horizon"], rng)


def _approximation(trial: Trial) -> Iterator[Case]:
    """Two inputs at right angles. The best fixed centers for both halve the origin's cost."""
    turn, judge = trial.rng.random(), partial(cost_is_low, steps=[256], blind_share=1 / 2)
    return (_case(TWO_CLUSTERS, _two_clusters(turn + t, trial.rng), judge) for t in (0, 1 / 4))


def _consistency(trial: Trial) -> Iterator[Case]:
    yield _case(TWO_CLUSTERS, _two_clusters(trial.rng.random(), trial.rng), _changes_are_few)


def _given(items: list[Json], dimension: int, k: int) -> Message:
    return streams.roomy(items, dimension, k) | {"calls": min(64, len(items))}


def _unequal(trial: Trial) -> Iterator[Case]:
    """One heavy stack against many light ones, which win if weights are ignored."""
    rng = trial.rng
    for k, light_first in [(1, True), (2, True), (2, False)]:
        heavy, *others = scenery.ring(k + 1, rng.random())
        sites = np.vstack([scenery.around(0.85 * other, 0.1, 4, rng) for other in others])
        light, stack = sites.tolist() * 4, [heavy.tolist()] * 1500
        items = light + stack if light_first else stack[:750] + light + stack[750:]
        yield _case(_given(items, 2, k), items, cost_is_low)


def _real_epsilon(trial: Trial) -> Iterator[Case]:
    for given in streams.real_parameters(trial, Fraction(1, 2)):
        stream = partial(_until_served, scenery.ring(16, trial.rng.random()).tolist())
        yield Case(given, stream, _stack_is_served, tries=3, miss=1 / 100)


def _allowance(run: Play) -> float:
    """How far a center may be from the stack: the bar, or the target's own β if that is more."""
    return math.sqrt(max(COST_OF_A_COPY, run.claim.get("beta", 0) / run.given["horizon"]))


def _until_served(sites: list[Json], run: Play) -> Iterator[Json]:
    """Copies of the site that the first centers serve worst, until one has stayed near it."""
    yield None
    site, near = max(sites, key=lambda site: gap(site, run.releases[0])), 0
    while len(run.items) < run.given["horizon"] and near < run.given["threshold"] / 8:
        yield site
        near = near + 1 if gap(site, run.releases[-1]) <= _allowance(run) else 0


def _stack_is_served(run: Play) -> Verdict:
    site, epsilon = run.items[-1], run.given["epsilon"]
    what = f"after {len(run.items) - 1:,} copies at ε = {epsilon}, the distance to a center"
    unmoved = min(scenery.RIM, gap(site, run.releases[0]))
    return at_most(what, gap(site, run.releases[-1]), _allowance(run), trivial=unmoved)


def _in_dimension(dimension: int, rng: np.random.Generator) -> Case:
    items = [site for site in scenery.twins(dimension, rng) for _ in range(192)]
    return _case(_given(items, dimension, k=2), items, cost_is_low)


@st.composite
def _any_case(draw: st.DrawFn, dimension: int) -> Case:
    items = draw(blocks(dimension, distinct=4, longest=192))
    k = max(1, len(streams.stacks_of(items)) - draw(st.sampled_from([0, 0, 1])))
    return _case(_given(items, dimension, k), items, cost_is_low)


CHECKS = (
    on_cases("clustering", "approximation", "cost ≤ α·opt + β", _approximation),
    on_cases("clustering", "consistency", "few changes of center", _consistency),
    on_cases("clustering", "unequal", "cost ≤ α·opt + β, on clusters of unequal size", _unequal),
    on_cases("clustering", "real-epsilon", "a stack gets a center, at ε = 1", _real_epsilon),
    in_each_dimension("clustering", _in_dimension),
    for_all("clustering", "cost ≤ α·opt + β on any stream", [*map(_any_case, (2, 1, 3))], 20),
)
