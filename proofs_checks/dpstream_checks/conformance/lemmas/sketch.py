"""Prefix-approximation (Lemma 10)."""

import math
from collections.abc import Iterator
from fractions import Fraction
from functools import partial

import numpy as np

from dpstream_checks.conformance import scenery
from dpstream_checks.conformance.checks import Trial
from dpstream_checks.conformance.lemmas import streams
from dpstream_checks.conformance.lemmas.cases import Case, in_each_dimension, on_cases
from dpstream_checks.conformance.lemmas.dense_ball import unless_a_grid_fits
from dpstream_checks.conformance.lemmas.shrinking import for_all
from dpstream_checks.conformance.lemmas.streams import ROOMY, lemma_10, reach
from dpstream_checks.conformance.playing import Play, gap, standing
from dpstream_checks.conformance.terms import Json, Message
from dpstream_spec import SketchIsAccurate, Verdict
from dpstream_spec.approximation import arrival_distances
from dpstream_spec.ball_bounds import BLOW_UP
from dpstream_spec.constants import COVERAGE_FACTOR
from dpstream_spec.domain import INPUT, distances
from dpstream_spec.sketch import SAMPLES_TO_COVER
from dpstream_spec.verdicts import at_most, besides

CRAMPED: Message = ROOMY | {"horizon": 128, "calls": 2}
LONG: Message = ROOMY | {
    "horizon": 3072,
    "k": 2,
    "p": 1,
    "threshold": 1,
    "calls": 2048,
    "estimate": 2,
}
"""Long enough that Lemma 10's own bound is below the cost of the origin."""
QUIET = 16
"""The steps before anything can be sampled, in `_size`."""


def rings_are_covered(run: Play, width: float = 0) -> Verdict:
    """A point beyond `reach` is sampled for sure, and 3τ samples cover its ring.

    A cluster is the points within `width` of one.
    """
    lemma, rows = lemma_10(run.given), INPUT.stream(run.items)
    origin = [0] * rows.shape[1]
    gaps = arrival_distances(rows, [[origin], *run.releases][: len(rows)])
    together = distances(rows, rows) <= width
    far = together @ (gaps > reach(lemma)).astype(int)
    far_from_origin = together @ (np.linalg.norm(rows, axis=1) > reach(lemma)).astype(int)
    what = "the number of one cluster's points that arrive far from every center"
    bound, where = SAMPLES_TO_COVER * lemma.threshold, {"point": run.items[int(far.argmax())]}
    return at_most(what, int(far.max()), bound, trivial=far_from_origin.max(), witness=where)


def _most_centers(run: Play) -> float:
    return float(1 + run.given["calls"] ** 2 * run.claim.get("blow_up", BLOW_UP))


def _is_small(run: Play) -> Verdict:
    releases, given = run.releases, run.given
    calls = [step for step, rows in enumerate(releases, 1) if len(rows) > (step == 1)]
    early = sum(step < QUIET + given["threshold"] / 2 for step in calls)
    centers, scattered = sum(map(len, releases)), len(releases) - QUIET
    return besides(
        at_most("the number of centers", centers, _most_centers(run), trivial=scattered),
        at_most("the number of calls", len(calls), given["calls"], witness={"steps": calls[:9]}),
        at_most("the number of calls before any was due", early, 0, witness={"steps": calls[:9]}),
        at_most("the number of missing origins at step 1", int([0, 0] not in releases[0]), 0),
    )


def _rings(trial: Trial) -> Iterator[Case]:
    judge = partial(rings_are_covered, width=2.001 * lemma_10(ROOMY).least_radius)
    return (Case(ROOMY, items, judge) for items in streams.tight_clusters(trial.rng))


def _size(trial: Trial) -> Iterator[Case]:
    """Points on the origin are never sampled, so no call is due until others have come."""
    for _ in range(3):
        scattered = scenery.around(np.zeros(2), 0.5, CRAMPED["horizon"] - QUIET, trial.rng)
        yield Case(CRAMPED, [[0, 0], None] * (QUIET // 2) + scattered.tolist(), _is_small)


def _prefix_cost(trial: Trial) -> Iterator[Case]:
    sites = scenery.ring(LONG["k"], trial.rng.random())
    items = scenery.clusters(sites, 0, LONG["horizon"], trial.rng, blank=0)
    lemma, miss = lemma_10(LONG), 1 - SketchIsAccurate.SUCCESS
    yield Case(LONG, items, lambda run: lemma.check(run.items, run.releases), tries=10, miss=miss)


def _real_epsilon(trial: Trial) -> Iterator[Case]:
    for given in streams.real_parameters(trial, Fraction(1)):
        site = scenery.site(2, trial.rng)
        yield Case(given, partial(_until_covered, site), partial(_stack_is_covered, site), tries=2)


def _until_covered(site: Json, run: Play) -> Iterator[Json]:
    for _ in range(math.ceil(2.5 * run.given["threshold"])):
        yield site
        if gap(site, run.releases[-1]) <= COVERAGE_FACTOR * streams.REAL_RADIUS:
            return


def _stack_is_covered(site: Json, run: Play) -> Verdict:
    what = (
        f"after {len(run.items):,} copies at ε = {run.given['epsilon']}, the distance to a center"
    )
    verdict = besides(
        at_most(what, gap(site, standing(run)), COVERAGE_FACTOR * streams.REAL_RADIUS),
        at_most("the number of centers", run.rows, _most_centers(run)),
    )
    return unless_a_grid_fits(verdict, _most_centers(run), streams.REAL_RADIUS, 2)


CHECKS = (
    on_cases("sketch", "rings", "Lemma 10: 3τ samples cover a ring", _rings),
    on_cases("sketch", "size", "Lemma 10: few calls, and few centers", _size),
    on_cases("sketch", "prefix-cost", "Lemma 10's bound on the cost", _prefix_cost),
    on_cases("sketch", "real-epsilon", "Lemma 10: a stack is covered, at ε = 1", _real_epsilon),
    in_each_dimension("sketch", streams.twin_stacks(rings_are_covered)),
    for_all("sketch", "Lemma 10's rings on any stream", streams.any_stacks(rings_are_covered), 24),
)
