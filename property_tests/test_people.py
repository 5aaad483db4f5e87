"""The cap on a person's rows: the reference's cap and its accounting, against the spec's claim."""

import math
from fractions import Fraction
from functools import cache

import numpy as np
import pytest
from hypothesis import strategies as st

from dpstream import budget
from dpstream.ids import spellings
from dpstream.secret.people import People
from dpstream_checks.properties import for_all
from dpstream_checks.strategies import seeds
from dpstream_spec import AdaptiveGame, CapProtectsPeople, IsPrivate
from dpstream_spec.verdicts import besides
from property_tests.test_privacy import random_mechanism

TWO_PEOPLE = [("ann", 1), ("bob", 1)]


def reference_cap(cap, stream, ids):
    """In two batches."""
    people, parts = People.start(cap), []
    for part in (slice(len(ids) // 2), slice(len(ids) // 2, None)):
        people, points = people.capping(stream[part], people.hashed(spellings(ids[part])))
        parts.append(points)
    return np.concatenate(parts)


def neighbors(seed):
    rng = np.random.default_rng(seed)
    ids = rng.choice([None, "ann", "bob", "cy"], 40).tolist()
    whole = np.where(rng.random((40, 1)) < 0.2, np.nan, rng.random((40, 2)) / 4)
    return (whole, np.where([[owner == "ann"] for owner in ids], np.nan, whole)), ids


@for_all(share=0.6, seed=seeds(), cap=st.integers(1, 4))
def test_one_person_moves_at_most_m_steps_and_only_their_own(seed, cap):
    streams, ids = neighbors(seed)
    capped = [reference_cap(cap, stream, ids) for stream in streams]
    return CapProtectsPeople(cap).check(streams, ids, capped)


@pytest.mark.parametrize(
    ("wrong_cap", "reason"),
    [
        (lambda stream, ids: reference_cap(3, stream, ids), "is 3, above 2"),
        (lambda stream, ids: reference_cap(2, stream, ["all"] * len(ids)), "another's rows"),
    ],
    ids=["off by one", "colliding hashes"],
)
def test_the_claim_refutes_a_wrong_cap(wrong_cap, reason):
    ids = ["ann", "bob"] * 4
    whole = np.full((8, 1), 0.25)
    streams = whole, np.where([[True], [False]] * 4, np.nan, whole)
    verdict = CapProtectsPeople(2).check(streams, ids, [wrong_cap(each, ids) for each in streams])
    assert verdict.fails and reason in verdict.reason


def test_less_than_a_whole_person_is_no_neighbor():
    streams = [[0.25], [0.25]], [None, [0.25]]
    assert CapProtectsPeople(1).check(streams, ["ann", "ann"], streams).vacuous


def with_cap(mechanism, cap):
    @cache
    def law(inputs):
        stream = np.array([[row[1] if row else np.nan] for row in inputs])
        kept = reference_cap(cap, stream, [row and row[0] for row in inputs])
        return mechanism(tuple(None if np.isnan(x) else int(x) for x in kept[:, 0]))

    return law


@for_all(share=0.5, effort=0.2, seed=seeds(), cap=st.integers(1, 2), epsilon=st.floats(0.2, 0.8))
def test_no_adaptive_adversary_beats_the_budget_for_a_person(seed, cap, epsilon):
    mechanism = random_mechanism(seed)
    delta = AdaptiveGame(3).best_attack(mechanism, (None, 1), math.exp(epsilon))[0]
    cost = budget.for_a_person(budget.approximate("row", Fraction(epsilon), Fraction(delta)), cap)
    claim = CapProtectsPeople(cap, IsPrivate(epsilon, delta))
    assert float(cost.delta) == pytest.approx(claim.conclusion.delta, rel=1e-9)
    charged = CapProtectsPeople(1, IsPrivate(cost.epsilon, cost.delta))
    verdicts = (c.check_adaptive(with_cap(mechanism, cap), TWO_PEOPLE, 3) for c in (claim, charged))
    return besides(*verdicts)


def test_the_rule_is_attained():
    """Each point takes the chance q of a last 1 to 2q + δ, as far as (ln 2, δ) allows."""
    delta = 0.01

    def climbing(inputs):
        chance = delta * (2 ** sum(x is not None for x in inputs) - 1) if len(inputs) == 3 else 0
        quiet = (0,) * (len(inputs) - 1)
        return {(*quiet, 1): chance, (*quiet, 0): 1 - chance}

    row = IsPrivate(math.log(2), delta)
    assert row.check_adaptive(climbing, (None, 1), AdaptiveGame(3)).holds
    claim = CapProtectsPeople(2, row)
    verdict = claim.check_adaptive(with_cap(climbing, 2), TWO_PEOPLE, 3)
    assert verdict.holds and verdict.slack < 1e-9
    assert claim.check_adaptive(with_cap(climbing, 3), TWO_PEOPLE, 3).fails
