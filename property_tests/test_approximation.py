"""The definitions of approximation, prefix-approximation and consistency, at their exact edges."""

import numpy as np
from hypothesis import strategies as st

from dpstream.geometry import WeightedSet, count_changes
from dpstream_checks.properties import for_all
from dpstream_checks.strategies import exponents, point_sets, streams, weighted_sets
from dpstream_spec import Approximation, Consistency, PrefixApproximation, optimum


@for_all(share=0.3, data=weighted_sets(2, least=3), k=st.integers(1, 2), p=exponents())
def test_approximation_turns_at_the_true_cost(data, k, p):
    centers = data.points[np.argsort(data.weights)[-k:]]
    cost, opt = data.cost(centers, p), optimum(data, k, p)
    alpha, rest = (cost / 2 / opt.low, cost / 2) if opt.low else (1, cost)
    if cost > 0:
        assert Approximation(k, p, alpha, 0.99 * rest).check(data, centers).fails
    return Approximation(k, p, alpha, 1.01 * rest).check(data, centers)


@for_all(share=0.3, stream=streams(2, least=8, most=12, distinct=3), p=exponents())
def test_prefix_approximation_uses_only_what_is_released_so_far(stream, p):
    """Each point is released one step late, so it pays for its first arrival only."""
    releases = [np.zeros((1, 2))] + [WeightedSet.of(row[None]).points for row in stream[:-1]]
    known = (np.concatenate(releases[: t + 1]) for t in range(len(stream)))
    cost = sum(WeightedSet.of(x[None]).cost(y, p) for x, y in zip(stream, known, strict=True))
    if cost > 0:
        assert PrefixApproximation(1, p, 0, 0.99 * cost).check(stream, releases).fails
    return PrefixApproximation(1, p, 0, cost).check_every_prefix(stream, releases)


@for_all(share=0.4, palette=point_sets(2, 3, 4), picks=st.lists(st.integers(0, 26), min_size=4))
def test_consistency_counts_changes_as_the_reference_does(palette, picks):
    steps = [palette[[pick % 3, pick // 3 % 3, pick // 9]] for pick in picks]
    changes = sum(map(count_changes, [palette[:0], *steps], steps))
    assert Consistency(changes - 1).check(steps).fails
    return Consistency(changes).check(steps)


def test_an_online_approximation_must_be_good_at_every_step():
    claim, stream = Approximation(k=1, p=2, alpha=1, beta=0), [[0.5], None, [0.25]]
    assert claim.check_stream(stream, [[[0.5]], [[0.5]], [[0.375]]]).holds
    assert claim.check_stream(stream, [[[0.5]], [[0.375]], [[0.375]]]).witness["step"] == 2


def test_a_bound_that_the_origin_meets_is_vacuous():
    assert Approximation(1, 2, 1, 0.25).check([[0.5]], [[0.5]]).vacuous
    assert PrefixApproximation(1, 2, 1, 0.25).check([[0.5]], [[[0.5]]]).vacuous
    assert Consistency(2).check([[[0.5]], [[0.5]]]).vacuous
