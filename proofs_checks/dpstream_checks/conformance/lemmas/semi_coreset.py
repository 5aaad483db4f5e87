"""Transport to a semi-coreset (Lemmas 14 and 34, Definition 4)."""

import math
from collections.abc import Iterator
from fractions import Fraction
from functools import partial

import numpy as np

from dpstream_checks.conformance import scenery
from dpstream_checks.conformance.checks import Trial
from dpstream_checks.conformance.lemmas import streams
from dpstream_checks.conformance.lemmas.cases import Case, in_each_dimension, on_cases
from dpstream_checks.conformance.lemmas.shrinking import for_all
from dpstream_checks.conformance.lemmas.streams import ROOMY, lemma_10, reach
from dpstream_checks.conformance.playing import Play, standing
from dpstream_checks.conformance.terms import Json
from dpstream_spec import CountIsAccurate, TransportGivesSemiCoreset, Verdict, Weighted
from dpstream_spec.constants import COVERAGE_FACTOR, count_accuracy
from dpstream_spec.domain import INPUT
from dpstream_spec.sketch import SAMPLES_TO_COVER
from dpstream_spec.transport import cheap_transport
from dpstream_spec.verdicts import at_most, besides


def transport_is_cheap(run: Play) -> Verdict:
    """For a stream of stacks. All but 3τ copies of each arrive within `reach` of a center, and
    those are no further off than the origin."""
    lemma, data = lemma_10(run.given), Weighted.of(INPUT.stream(run.items))
    moved = data.total * reach(lemma) ** lemma.p
    for point, copies in streams.stacks_of(run.items).items():
        moved += min(copies, SAMPLES_TO_COVER * lemma.threshold) * math.hypot(*point) ** lemma.p
    cost = cheap_transport(data.merged(), _summary(run).merged(), lemma.p).cost
    # The margin is for the solver of the linear program.
    cheap = at_most("the transport cost", cost, moved + 1e-5, trivial=data.blind_cost(lemma.p))
    return besides(cheap, _total_is_exact(run))


def _is_semi_coreset(run: Play) -> Verdict:
    """Lemma 14, at the transport cost that covered rings imply."""
    lemma = lemma_10(run.given)
    # Until its ring is covered, a point is at most 1/2 from the origin.
    moved = SAMPLES_TO_COVER * lemma.threshold * lemma.k / 2**lemma.p
    moved += lemma.horizon * reach(lemma) ** lemma.p
    claim = TransportGivesSemiCoreset(lemma.k, lemma.p, 0, moved).conclusion
    data = Weighted.of(INPUT.stream(run.items))
    cost = cheap_transport(data, _summary(run).merged(), lemma.p).cost
    cheap = at_most("the transport cost", cost, moved)
    return besides(claim.check(data, _summary(run)), cheap, _total_is_exact(run))


def _total_is_exact(run: Play) -> Verdict:
    """At a huge ε."""
    totals = np.cumsum([sum(row[-1] for row in release) for release in run.releases])
    return CountIsAccurate(0).check([item is not None for item in run.items], totals)


def _summary(run: Play) -> Weighted:
    rows = [row for release in run.releases for row in release]
    table = np.reshape(rows, (-1, run.given["dimension"] + 1))
    return Weighted(table[:, :-1], table[:, -1])


def _costs(trial: Trial) -> Iterator[Case]:
    return (Case(ROOMY, items, _is_semi_coreset) for items in streams.tight_clusters(trial.rng))


def _real_epsilon(trial: Trial) -> Iterator[Case]:
    """The stack is covered by step 2.5τ. Of the 1.5τ copies left, the counters lose under 1.25τ."""
    for given in streams.real_parameters(trial, Fraction(1, 2)):
        site = scenery.site(2, trial.rng)
        yield Case(given, partial(_until_weighed, site), partial(_stack_is_weighed, site), tries=2)


def _weight_at(site: Json, rows: list[Json]) -> float:
    near = COVERAGE_FACTOR * streams.REAL_RADIUS
    return float(sum(row[-1] for row in rows if math.dist(site, row[:-1]) <= near))


def _until_weighed(site: Json, run: Play) -> Iterator[Json]:
    weight = 0.0
    while len(run.items) < run.given["horizon"] and weight < run.given["threshold"] / 4:
        yield site
        weight += _weight_at(site, run.releases[-1])


def _stack_is_weighed(site: Json, run: Play) -> Verdict:
    given, steps, centers = run.given, len(run.items), len(standing(run))
    missing = given["threshold"] / 4 - sum(_weight_at(site, rows) for rows in run.releases)
    error = count_accuracy(given["horizon"], given["epsilon"] / 2, given["failure"] / (centers + 1))
    when = f"after {steps:,} copies at ε = {given['epsilon']}"
    return besides(
        at_most(f"{when}, the weight at the stack, short of τ/4,", missing, 0),
        at_most(f"{when}, the total weight", _summary(run).total, steps + centers * error),
    )


CHECKS = (
    on_cases("semi_coreset", "costs", "Definition 4, by Lemma 34", _costs),
    on_cases("semi_coreset", "real-epsilon", "a stack gets its weight, at ε = 1", _real_epsilon),
    in_each_dimension("semi_coreset", streams.twin_stacks(transport_is_cheap)),
    for_all(
        "semi_coreset",
        "Lemma 34's transport on any stream",
        streams.any_stacks(transport_is_cheap),
        examples=24,
    ),
)
