"""Lemma 12, Definitions 4 and 13, Lemma 14 and Lemma 5."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dpstream.geometry import WeightedSet, into_ball
from dpstream_checks.properties import Tally, for_all
from dpstream_checks.strategies import exponents, finite_metrics, seeds, weighted_sets
from dpstream_spec import SemiCoreset, TransportGivesSemiCoreset, Weighted, optimum
from dpstream_spec.constants import triangle_constant
from dpstream_spec.semi_coresets import ApproximationFromSemiCoreset
from dpstream_spec.transport import ApproximateTriangleInequality, cheap_transport, transport
from dpstream_spec.verdicts import all_of
from property_tests.runs import in_any_dimension, stacks

XI = st.floats(0.01, 1)
K = st.integers(1, 3)


@for_all(share=0.5, table=finite_metrics(3, 4), p=exponents(), xi=XI)
def test_the_triangle_inequality_holds_approximately(table, p, xi):
    claim, triples = ApproximateTriangleInequality(p, xi), np.ndindex((len(table),) * 3)
    return all_of(claim.check(table[a, b], table[a, c], table[c, b]) for a, b, c in triples)


@given(exponents(), XI)
def test_the_triangle_constant_is_the_least_possible(p, xi):
    rest = np.geomspace(1e-6, 1, 20_000)
    needed = ((1 - (1 + xi) * (1 - rest) ** p) / rest**p).max()
    assert triangle_constant(p, xi) == pytest.approx(needed, rel=1e-4)
    assert ApproximateTriangleInequality(p, xi).check(1, 0.25, 0).fails


@st.composite
def transports(draw):
    """A multiset, a destination for each row, and a coreset with some weight added or dropped."""
    data = draw(in_any_dimension(weighted_sets, least=2, most=5))
    data = WeightedSet(data.points, 40 * data.weights)
    random = np.random.default_rng(draw(seeds()))
    reach, error = draw(st.sampled_from([0.01, 0, 0.1])), draw(st.sampled_from([0.02, 0, 0.1]))
    ends = into_ball(data.points + reach * random.normal(size=data.points.shape))
    if draw(st.booleans()):
        ends[data.weights.argmin()] = ends[data.weights.argmax()]
    weights = (data.weights * (1 + error * random.uniform(-1, 1, len(data)))).round()
    return data, ends, WeightedSet(ends, weights)


def lemma_14(case, k, p, multiplicative):
    """At an (α, β) that the transport only just meets."""
    cost, opt = transport(*case, p).cost, optimum(case[0], k, p).low
    alpha = min(cost / opt, 2) if opt and multiplicative else 0
    return TransportGivesSemiCoreset(k, p, alpha, max(0, cost - alpha * opt) + 1e-6 * cost + 1e-6)


@given(transports(), exponents())
def test_no_transport_beats_the_cheapest(case, p):
    data, coreset = (Weighted(part.points, part.weights).merged() for part in case[::2])
    best = cheap_transport(data, coreset, p)
    assert best.cost <= transport(*case, p).cost + 1e-7 * data.total
    assert best.added - best.dropped == pytest.approx(coreset.total - data.total, abs=1e-3)


@for_all(share=0.4, case=transports(), k=K, p=exponents(), multiplicative=st.booleans())
def test_a_cheap_transport_gives_a_semi_coreset(case, k, p, multiplicative):
    return lemma_14(case, k, p, multiplicative).check(*case)


def test_lemma_14_attains_its_additive_error():
    """All of X moves by 1/4, directly away from a center that was 1/4 off."""
    case = stacks([[0.25]], [100]), [[0.0]], stacks([[0.0]], [100])
    claim = TransportGivesSemiCoreset(k=1, p=2, alpha=0, beta=6.25)
    assert claim.check(*case).slack == pytest.approx(0, abs=1e-6)
    assert SemiCoreset(1, 2, 2, 0, 0.99 * claim.conclusion.eta_2).check(*case[::2]).fails
    assert TransportGivesSemiCoreset(1, 2, 0, 6.2).check(*case).vacuous


def test_semi_coreset_verdicts_agree_with_brute_force():
    random, tally, failures = np.random.default_rng(0), Tally(), 0
    line = np.linspace(-0.5, 0.5, 65)
    every = np.array(np.meshgrid(line, line)).reshape(2, -1).T

    def excess(claim, data, coreset, centers):
        true, seen = (
            np.abs(centers[:, :, None] - part.points[:, 0]).min(axis=1) ** claim.p @ part.weights
            for part in (data, coreset)
        )
        too_cheap = true / claim.kappa - claim.eta_1 * optimum(data, 2, claim.p).low - seen
        return np.maximum(seen - claim.kappa * true, too_cheap).max() - claim.eta_2

    for _ in range(80):
        data = stacks(random.uniform(-0.4, 0.4, (4, 1)), random.integers(20, 60, 4))
        moved = data.points + random.uniform(-0.1, 0.1, (4, 1))
        coreset = stacks(moved, data.weights + random.integers(-3, 4, 4))
        p, kappa, eta_1 = random.choice([1, 2, 3]), random.uniform(1, 3), random.choice([0, 0.5])
        claim = SemiCoreset(2, p, kappa, eta_1, random.choice([0.3, 3, 15]))
        verdict, worst = claim.check(data, coreset), excess(claim, data, coreset, every)
        if verdict.fails:
            failures += 1
            assert excess(claim, data, coreset, np.array(verdict.witness["centers"]).T) > 0
        else:
            tally.record(verdict)
            assert worst <= (0.1 * claim.eta_2 if verdict.undecided else -(verdict.slack or 0))
    tally.require(8)
    assert failures >= 8


def test_a_semi_coreset_must_be_good_at_every_step():
    claim, stream = SemiCoreset(1, 1, 1, 0, 1), [[0.5]] * 3
    assert claim.check_stream(stream, [[], [[0.5]] * 2, [[0.5]]]).holds
    assert claim.check_stream(stream, [[], [], [[0.5]] * 3]).witness["step"] == 2
    assert SemiCoreset(1, 1, 1, 0, 3).check(stream, stream).vacuous


@for_all(share=0.2, case=transports(), k=st.integers(1, 2), p=exponents())
def test_good_centers_for_a_semi_coreset_are_good_for_the_input(case, k, p):
    data, _, coreset = case
    centers = coreset.points[np.argsort(coreset.weights)[-k:]]
    beta = max(0, coreset.cost(centers, p) - optimum(coreset, k, p).low) * 1.001
    plan = transport(*case, p)
    error = triangle_constant(p, 0.1) * plan.moved + plan.added + plan.dropped + 1e-6
    semi_coreset = SemiCoreset(k, p, 1.1, 0, error)
    return ApproximationFromSemiCoreset(semi_coreset, 1, beta).check(data, coreset, centers)
