"""Verdicts are sound: they combine safely, and nothing malformed ever holds."""

import math

import numpy as np
import pytest
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import dpstream_spec as spec
from dpstream.geometry import into_ball
from dpstream_checks.properties import for_all
from dpstream_spec import verdicts
from dpstream_spec.coverage import SolvesOneCluster
from dpstream_spec.domain import InDomain
from dpstream_spec.snapping import SnappingGivesSemiCoreset
from dpstream_spec.verdicts import Bracket, all_of, at_most, besides, implies
from dpstream_spec.weights import WeightsAreAccurate

X = [[0.5, 0.0]]
HEAVY = spec.Weighted(X, [100])


def one_then_none(output, steps):
    return [output] + [[]] * (steps - 1)


# Each holds when its output is X.
CHECKS = {
    "domain": InDomain(2).check,
    "approximation": lambda out: spec.Approximation(1, 2, 1, 0).check(X, out),
    "prefix": lambda out: spec.PrefixApproximation(1, 2, 1, 0).check(X, [out]),
    "consistency": lambda out: spec.Consistency(2).check([X, X, out]),
    "coverage": lambda out: spec.DenseBallsAreCovered(1, 0.01).check(X, out),
    "1-Cluster": lambda out: SolvesOneCluster(1, 0.01, 0).check(X, np.squeeze(out), 0.01),
    "semi-coreset": lambda out: spec.SemiCoreset(1, 2, 2, 0, 0.1).check(X, out),
    "transport": lambda out: spec.TransportGivesSemiCoreset(1, 2, 0, 0.1).check(X, out, X),
    "snapping": lambda out: SnappingGivesSemiCoreset(1, 2, 2**-10).check(HEAVY, out),
    "weights": lambda out: WeightsAreAccurate(0).check(X, [X], [out]),
    "sensitivity": lambda out: spec.NeighborSensitivity().check(
        (X, [None]), ([1], [0]), ([out], [[]])
    ),
    "Lemma 10": lambda out: spec.SketchIsAccurate(999, 1, 1, 1, 999, 1).check(
        X * 999, one_then_none(out, 999)
    ),
}
MALFORMED = {
    "NaN": [[math.nan, 0.0]],
    "infinite": [[math.inf, 0.0]],
    "overflowing": [[1e308, 1e308]],
    "just outside": [[0.500001, 0.0]],
    "too wide": [[0.5, 0.0, 0.0]],
    "too narrow": [[0.5]],
    "text": [["0.5", "0"]],
    "complex": [[0.5 + 0j, 0]],
    "missing": [[None, 0.0]],
    "nothing": None,
}


@pytest.mark.parametrize("check", CHECKS.values(), ids=CHECKS)
def test_malformed_points_fail_where_good_ones_hold(check):
    assert check(X).holds
    assert [name for name, output in MALFORMED.items() if not check(output).fails] == []


@pytest.mark.parametrize("weights", [[-1], [math.nan], [math.inf], [100, 0], 100])
def test_malformed_weights_fail(weights):
    claim = spec.SemiCoreset(1, 2, 2, 0, 1)
    assert claim.check(HEAVY, HEAVY).holds
    assert claim.check(HEAVY, spec.Weighted(X, weights)).fails


@pytest.mark.parametrize(
    "estimates", [[1, 2], [1, 2, math.nan], [[1, 2, 3]], [1, [2], 3], [2, 1, 3], [1, 2, 3.5], 3]
)
def test_malformed_counts_fail(estimates):
    assert spec.CountIsAccurate(1).check([1, 1, 1], [1, 2, 3]).holds
    assert spec.CountIsAccurate(1).check([1, 1, 1], estimates).fails


def test_a_missing_release_or_center_fails():
    assert spec.PrefixApproximation(1, 2, 1, 0).check(X * 2, [X]).fails
    assert spec.Approximation(2, 2, 1, 0).check(X, X).fails
    assert spec.DenseBallsAreCovered(1, 0.01).check(X, []).fails


@pytest.mark.parametrize(
    ("mistake", "cause"),
    [
        (lambda: spec.CountIsAccurate(math.nan), "error"),
        (lambda: spec.SemiCoreset(1.5, 2, 2, 0, 0), "whole number"),
        (lambda: spec.SemiCoreset(1, 2, 0.5, 0, 0), "kappa"),
        (lambda: spec.CountIsAccurate(1).check([2], [2]), "0 or 1"),
        (lambda: spec.Approximation(1, 2, 1, 0).check([[0.6]], [[0.5]]), "radius 1/2"),
        (lambda: spec.PrefixApproximation(1, 2, 1, 0).check([None], [[]]), "dimension"),
        (lambda: spec.SketchIsAccurate(1, 1, 1, 1, 1, 1).check(X * 2, [X, []]), "horizon"),
    ],
)
def test_the_callers_own_mistakes_raise(mistake, cause):
    with pytest.raises(ValueError, match=cause):
        mistake()


@for_all(share=0.9, rows=arrays(float, (4, 3), elements=st.floats(-1e6, 1e6)))
def test_the_reference_keeps_points_in_the_domain(rows):
    return InDomain(3).check(into_ball(rows))


def test_a_bracket_is_used_only_in_its_safe_direction():
    outcomes = ["holds", "undecided", "fails"]
    assert [at_most("x", x, Bracket(1, 2)).outcome for x in (1, 1.5, 2.5)] == outcomes
    assert [at_most("x", Bracket(1, 2), x).outcome for x in (2, 1.5, 0.5)] == outcomes
    assert at_most("x", math.nan, 1).undecided
    assert at_most("x", 10**15 + 1, 10**15).fails
    assert at_most("x", 1, 5, trivial=5).vacuous
    assert at_most("x", 6, 5, trivial=5).fails


def test_verdicts_combine():
    good, bad = verdicts.holds(2), verdicts.fails("", 0)
    empty, doubt = verdicts.vacuous(""), verdicts.undecided("")
    assert all_of([good, empty, verdicts.holds(1)]).slack == 1
    assert all_of([good, doubt]).undecided
    assert all_of([doubt, bad]).fails
    assert all_of([]).vacuous
    assert besides(empty, good).vacuous
    assert besides(good, bad).fails
    assert implies(bad, lambda: good).vacuous
    assert implies(doubt, lambda: bad).undecided
    with pytest.raises(TypeError):
        bool(good)
