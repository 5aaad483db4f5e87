"""spec/changes.md, on streams and summaries that are made to use up the allowance."""

from fractions import Fraction
from typing import NamedTuple
from unittest.mock import patch

import numpy as np
import pytest
from attrs import evolve
from hypothesis import given
from hypothesis import strategies as st

from dpstream import PrivateClustering
from dpstream.consistent import ConsistentClustering
from dpstream.geometry import count_changes, into_ball
from dpstream.practical.boundary.rules import Rules
from dpstream.practical.public import solver
from dpstream.practical.public.clumps import Clumps
from dpstream.practical.public.swaps import SteadyCenters
from dpstream_checks.properties import for_all
from dpstream_checks.strategies import seeds
from dpstream_spec import ChangesAreWithinAllowance, SpareChangesKeepCostLow
from dpstream_spec.allowance import allowed_changes, allowed_excess
from dpstream_spec.verdicts import all_of, vacuous

POWERS = st.sampled_from([1, 1.5, 2, 3, 8])
PURE = Rules.pure(1, 2, np.full(2, 0.35), Fraction(1))


def rules_for(k, p, level=10):
    return evolve(PURE, k=k, p=p, base_level=level)


class Offer(NamedTuple):
    fresh: np.ndarray
    clumps: Clumps


def offer(rng, k, p):
    """Up to k groups of unlike weights and sizes, at new places, with centers that fit them."""
    sites = rng.uniform(-0.3, 0.3, (rng.choice([k, k, rng.integers(1, k + 1)]), 2))
    homes = np.arange(6 * len(sites)) % len(sites)
    points = sites[homes] + rng.normal(0, 10 ** rng.uniform(-3, -1), (len(homes), 2))
    spreads = rng.choice([0, 1e-4]) * rng.random(len(homes))
    clumps = Clumps(into_ball(points), 10 ** rng.uniform(0, 2, len(homes)), spreads)
    for _ in range(7):
        sites = solver.improved(clumps, sites, p)
    return Offer(into_ball(sites), clumps)


def rms_radius(fresh, clumps):
    return np.sqrt(clumps.cost(fresh, 2) / clumps.total)


def with_left(centers, rules, step, left):
    return SteadyCenters(centers, rules.allowed_changes(step) - left)


def cost_verdict(before, fresh, clumps, rules, step, after):
    left = max(allowed_changes(rules.k, step, rules.base_level) - before.changes, 0)
    claim = SpareChangesKeepCostLow(rules.k, rules.p, left, step, rules.base_level)
    return claim.check(clumps, clumps.spreads, fresh, after.centers)


def unless_there_was_room(verdict, changes, allowed, k):
    """A run that never came within k of its allowance says little."""
    has_room = max(np.subtract(changes, allowed)) <= -k
    return vacuous("the allowance never ran out") if has_room and not verdict.fails else verdict


@for_all(
    share=0.8,
    k=st.sampled_from([1, 2, 3, 7, 40]),
    p=POWERS,
    level=st.integers(1, 50),
    ending=st.sampled_from([0, 0.3]),
    seed=seeds(),
)
def test_no_summaries_get_past_the_allowance(k, p, level, ending, seed):
    """`ending` is the share of closes that end a `fit`."""
    rng, rules = np.random.default_rng(seed), rules_for(k, p, level)
    steady = SteadyCenters.start(rules)
    history, changes = [(1, steady.centers)], []
    steps = np.sort(rng.integers(1, 30 * level, 25)).tolist()
    for step in steps:
        move = steady.at_their_best if rng.random() < ending else steady.following
        steady = move(*offer(rng, k, p), rules, step)
        history.append((step, steady.centers))
        changes.append(steady.changes)
    verdict = ChangesAreWithinAllowance(k, level).check(history)
    allowed = [allowed_changes(k, step, level) for step in steps]
    return unless_there_was_room(verdict, changes, allowed, k)


@for_all(
    share=0.6,
    effort=4,
    k=st.sampled_from([1, 2, 3, 7, 40]),
    p=POWERS,
    spare=st.sampled_from([1, 1.5, 2, 4, 8]),
    step=st.sampled_from([200, 10**6]),
    ending=st.booleans(),
    seed=seeds(),
)
def test_with_k_changes_left_the_cost_is_near_the_best_found(k, p, spare, step, ending, seed):
    """The old centers lie at any distance from the fresh ones, so some are near the limit."""
    rng, rules = np.random.default_rng(seed), rules_for(k, p)
    fresh, clumps = offer(rng, k, p)
    shift = rng.normal(0, rms_radius(fresh, clumps) * 10 ** rng.uniform(-1, 1), (k, 2))
    before = with_left(into_ball(np.resize(fresh, (k, 2)) + shift), rules, step, int(spare * k))
    after = (before.at_their_best if ending else before.following)(fresh, clumps, rules, step)
    return cost_verdict(before, fresh, clumps, rules, step, after)


def test_the_cost_is_low_even_if_polishing_only_harms():
    """Lloyd's step can raise a cost: at a tie, at p > 2, or by rounding."""
    rules, (fresh, clumps) = rules_for(3, 2), offer(np.random.default_rng(0), 3, 2)
    before = with_left(SteadyCenters.start(rules).centers, rules, 100, 3)
    with patch.object(solver, "improved", lambda _, centers, *rest, **named: -centers):
        after = before.following(fresh, clumps, rules, 100)
    assert cost_verdict(before, fresh, clumps, rules, 100, after).holds


@pytest.mark.parametrize("k", [1, 4])
@pytest.mark.parametrize(("spare", "step"), [(1, 10**6), (2, 10**6), (8, 10**6), (7, 200)])
def test_the_excess_is_attained_and_not_passed(k, spare, step):
    """Each center is as far from its own clump as the claim allows, or a little farther.

    In the last case the shortness of the stream sets the excess, and not the changes left.
    """
    rules, sites = rules_for(k, 2), np.column_stack([np.linspace(0.1, 0.4, k), np.zeros(k)])
    clumps, fresh = Clumps(sites, np.ones(k), np.full(k, 1e-4)), into_ball(sites)
    for share, moves in [(0.98, 0), (1.02, k)]:
        gap = np.sqrt(share * allowed_excess(k, spare * k, step, rules.base_level) * 1e-4)
        before = with_left(into_ball(sites + np.array([0, gap])), rules, step, spare * k)
        after = before.following(fresh, clumps, rules, step)
        assert count_changes(before.centers, after.centers) == moves
        assert cost_verdict(before, fresh, clumps, rules, step, after).holds


@pytest.mark.parametrize(("blur", "breadth"), [(0.1, 1), (1e-4, 4)])
def test_a_blurred_row_or_a_broad_cluster_only_lowers_the_price(blur, breadth):
    """The center is at half of the claim's excess, where it would otherwise stay."""
    rules, fresh, step, left = rules_for(1, 2), np.zeros((1, 2)), 200, 7

    def moves(blur, breadth):
        clumps = Clumps(np.zeros((2, 2)), [99, 1], [1e-4, blur])
        excess = allowed_excess(1, left, step, rules.base_level)
        gap = np.sqrt(excess / 2) * rms_radius(fresh, clumps)
        before = with_left(into_ball(fresh + np.array([0, gap])), rules, step, left)
        return before.following(fresh, clumps, rules, step, breadth) is not before

    assert moves(blur, breadth) and not moves(1e-4, 1)


@pytest.mark.parametrize("move", [SteadyCenters.following, SteadyCenters.at_their_best])
def test_a_run_that_is_past_its_allowance_waits_for_it(move):
    rules, wanted = rules_for(3, 2), offer(np.random.default_rng(0), 3, 2)
    past = with_left(SteadyCenters.start(rules).centers, rules, 1000, 0)
    assert [move(past, *wanted, rules, step) is past for step in (1, 1000, 2000)] == [1, 1, 0]


def hopping(rng, k, width, hops):
    """Each stretch is a little longer than the last, and farther out than all before it."""
    for hop in range(hops):
        sites = rng.normal(size=(k, width))
        sites *= 0.45 * 1.6 ** (hop + 1 - hops) / np.abs(sites).max(axis=1, keepdims=True)
        yield 0.5 + sites[rng.integers(k, size=int(60 * 1.2**hop))]


@for_all(
    share=0.5,
    effort=0.3,
    k=st.sampled_from([1, 2, 5]),
    width=st.sampled_from([2, 16]),
    p=st.sampled_from([1, 2, 3]),
    fits=st.booleans(),
    seed=seeds(),
)
def test_both_hold_on_a_stream_that_keeps_moving(k, width, p, fits, seed):
    """On the centers that users get. τ is raised, so that a short stream is soon at its limit."""
    real, with_levels, costs = SteadyCenters.following, Rules.with_levels, []

    def following(before, fresh, clumps, rules, step, breadth):
        after = real(before, fresh, clumps, rules, step, breadth)
        assert breadth > 1 - 1e-12
        costs.append(cost_verdict(before, fresh, clumps, rules, step, after))
        return after

    model = PrivateClustering(k, epsilon=3, bounds=(0, 1), p=p, random_state=seed)
    first, *later = hopping(np.random.default_rng(seed), k, width, hops=12)
    with (
        patch.object(SteadyCenters, "following", following),
        patch.object(
            Rules, "with_levels", lambda rules: evolve(with_levels(rules), base_level=999)
        ),
    ):
        (model.fit if fits else model.partial_fit)(first)
        shown = [(model.partial_fit(rows).flush().n_changes_, model.max_changes_) for rows in later]
    changes, most = zip(*shown, strict=True)
    steps = np.cumsum([len(rows) for rows in (first, *later)])[1:].tolist()
    bound = ChangesAreWithinAllowance(k, 999).check((at.step, at.centers) for at in model.history_)
    allowed = [allowed_changes(k, step, 999) for step in steps]
    assert list(most) == allowed
    return unless_there_was_room(all_of([bound, *costs]), changes, allowed, k)


@pytest.mark.parametrize(
    "other",
    [
        {"tolerance": 0},
        {"clusterer": ConsistentClustering.start(k=2, dimension=2, p=2, total_weight=100, seed=0)},
        {"profile": "paper-tuned", "horizon": 100},
    ],
    ids=lambda other: next(iter(other)),
)
def test_no_bound_is_shown_where_none_is_proved(other):
    model = PrivateClustering(2, bounds=(0, 1), random_state=0, **other)
    assert model.partial_fit([[0.5, 0.5]]).max_changes_ is None


@given(k=st.integers(1, 10**4), steps=st.integers(0, 2**70), level=st.integers(1, 10**6))
def test_the_allowance_is_k_times_the_floor_of_its_logarithm(k, steps, level):
    rounds, rest = divmod(allowed_changes(k, steps, level), k)
    assert rest == 0 and 2**rounds <= (2 + Fraction(steps, level)) ** 2 < 2 ** (rounds + 1)


def test_the_check_counts_multisets_at_every_step():
    def verdict(*history):
        return ChangesAreWithinAllowance(2, 10).check(
            (step, np.reshape(centers, (-1, 1))) for step, centers in history
        )

    start = (1, [0, 0]), (3, [0, 1]), (4, [1, 0]), (5, [1, 1])
    assert verdict(*start).holds and verdict(*start, (9, [2, 3])).holds
    assert verdict(*start, (8, [1, 2]), (10**6, [1, 2])).witness == {"step": 8}
    assert verdict(start[0]).vacuous
    assert verdict(*start[::-1]).fails and verdict((1, [0])).fails
