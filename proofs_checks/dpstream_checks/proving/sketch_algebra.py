"""The steps of Lemma 10 and Theorem 24, and the budget splits of Algorithm 4 and Theorem 9."""

from collections.abc import Iterator

import z3

from dpstream_checks.proving.coreset_algebra import POWERS
from dpstream_checks.proving.solver import Formula, Obligation, larger, nonnegative
from dpstream_spec import ball_bounds, constants
from dpstream_spec.sketch import SAMPLES_TO_COVER


def obligations() -> Iterator[Obligation]:
    yield _last_call_saw_enough()
    yield from _covered_rings()
    yield _uncovered_point()
    for p in POWERS:
        yield from _totals(p)
    yield from _peeling()
    yield _sketch_split()
    yield _semi_coreset_split()


def _last_call_saw_enough() -> Obligation:
    """|S| at call j (`then`), and at a later step where call j + 1 is not yet due (`now`)."""
    tau, j, then, now, said_then, said_now = z3.Reals("tau j then now said_then said_now")
    in_ring_then, in_ring_now = z3.Reals("in_ring_then in_ring_now")
    hypotheses = [
        z3.And(tau > 0, j >= 1, then <= now),
        z3.And(said_then >= j * tau, said_then <= then + tau / 2),
        z3.And(said_now < (j + 1) * tau, said_now >= now - tau / 2),
        in_ring_now - in_ring_then <= now - then,
        in_ring_now >= SAMPLES_TO_COVER * tau,
    ]
    claim = "3τ samples now were τ at the last call"
    return Obligation("Lemma 10", claim, hypotheses, in_ring_then >= tau, in_ring_then >= 1.1 * tau)


def _covered_rings() -> Iterator[Obligation]:
    gap, to_optimal, optimal_gap, radius, least = z3.Reals(
        "gap to_optimal optimal_gap radius least"
    )
    outer, inner = constants.ring_factors()
    covered = [
        nonnegative(gap, to_optimal, optimal_gap, least),
        to_optimal <= radius,
        optimal_gap <= constants.COVERAGE_FACTOR * radius,
        gap <= to_optimal + optimal_gap,
    ]
    for claim, shape, factor, unit in [
        ("an outer ring", to_optimal >= radius / 2, outer, to_optimal),
        ("the innermost ring", radius == 2 * least, inner, least),
    ]:
        good, better = gap <= factor * unit, gap <= (factor - 0.01) * unit
        yield Obligation("Lemma 10", claim, [*covered, shape], good, better)


def _uncovered_point() -> Obligation:
    """`price` is estimate/(τkL), and `cost` is dist^p."""
    cost, chance, price = z3.Reals("cost chance price")
    hypotheses = [
        z3.And(cost >= 0, cost <= 1, price > 0),
        z3.If(cost >= price, chance == 1, chance * price == cost),
    ]
    good, better = cost <= chance * (1 + price), cost <= chance * price
    return Obligation("Lemma 10", "a point costs at most λ·(1 + price)", hypotheses, good, better)


def _totals(p: int) -> Iterator[Obligation]:
    """`covered` is the cost of the points in covered rings; `early` counts the other samples."""
    opt, estimate, tau, k_l, price, calls = z3.Reals("opt estimate tau k_l price calls")
    covered, early = z3.Reals("covered early")
    outer, inner = constants.ring_factors()
    sums = [
        z3.And(nonnegative(opt, covered, early), estimate > 0, tau >= 1, k_l >= 1),
        price * tau * k_l == estimate,
        covered <= outer**p * opt + inner**p * estimate,
        early <= SAMPLES_TO_COVER * tau * k_l,
    ]
    cost = covered + early * (1 + price)
    bound = constants.expected_prefix_cost(opt, estimate, tau * k_l, p)
    claim = f"the expected cost at p = {p}"
    yield Obligation("Lemma 10", claim, sums, cost <= bound, cost <= bound - estimate / 2)

    def fits(factor: Formula) -> Formula:
        return factor * (early * price + covered) <= calls * tau * price

    room = calls * estimate >= constants.capacity_constant(p) * k_l * (estimate + opt)
    claim, markov = f"the expected sample is an eighth of Ψτ at p = {p}", constants.MARKOV_FACTOR
    yield Obligation("Lemma 10", claim, [*sums, room], fits(markov), fits(markov + 1))


def _peeling() -> Iterator[Obligation]:
    """The first removed ball that meets B(u, r) is close to u, and some ball does meet it."""
    gap, r, removed, best, least, ratio = z3.Reals("gap r removed best least ratio")
    hypotheses = [
        z3.And(least > 0, r >= least, best >= 0, best <= r, ratio >= 1),
        # 1-Cluster's ratio: 2 at the foot of its ladder of radii, and this product above.
        ratio <= larger(z3.RealVal(2), z3.RealVal(ball_bounds.GROWTH * (1 + ball_bounds.SLACK))),
        removed <= ratio * larger(least, best),
        gap <= r + removed,
    ]
    good, better = (gap <= (constants.COVERAGE_FACTOR - less) * r for less in (0, 0.01))
    yield Obligation("Theorem 24", "coverage with factor 3", hypotheses, good, better)

    size, tau, rounds, error = z3.Reals("size tau rounds error")
    hypotheses = [
        z3.And(tau > 0, 2 * size >= tau, error <= tau / 2),
        z3.And(rounds * tau >= 2 * size, (rounds - 1) * tau < 2 * size),
    ]
    few = rounds * tau <= ball_bounds.BLOW_UP * size
    good, better = (z3.And(few, (rounds - less) * (tau - error) >= size) for less in (0, 1))
    yield Obligation("Theorem 24", "K rounds are enough, and few", hypotheses, good, better)


def _sketch_split() -> Obligation:
    epsilon, delta, calls, growth = z3.Reals("epsilon delta calls growth")
    counter, call = constants.sketch_split(epsilon, calls)
    call_delta = constants.dense_ball_delta(delta, calls, growth)

    def within_budget(each: Formula) -> Formula:
        spent = constants.sketch_privacy((counter, delta / 2), (each, call_delta), calls, growth)
        return z3.And(spent[0] <= epsilon, spent[1] <= delta)

    hypotheses = [epsilon > 0, delta >= 0, calls >= 1, growth >= 1]
    good, careless = within_budget(call), within_budget(2 * call)
    return Obligation("Algorithm 4", "the split stays within (ε, δ)", hypotheses, good, careless)


def _semi_coreset_split() -> Obligation:
    epsilon, delta = z3.Reals("epsilon delta")
    sketch, counters = constants.semi_coreset_split(epsilon)

    def within_budget(for_sketch: Formula) -> Formula:
        spent = constants.semi_coreset_privacy((for_sketch, delta), counters)
        return z3.And(spent[0] <= epsilon, spent[1] <= delta)

    hypotheses, good, careless = (
        [epsilon > 0, delta >= 0],
        within_budget(sketch),
        within_budget(epsilon),
    )
    return Obligation("Theorem 9", "the split stays within (ε, δ)", hypotheses, good, careless)
