"""The algebra of Lemmas 5, 12, 14 and 17. Sums over points enter as single real variables."""

from collections.abc import Iterator

import z3

from dpstream_checks.proving.solver import Formula, Obligation, nonnegative
from dpstream_spec import constants

POWERS = (1, 2, 3)


def obligations() -> Iterator[Obligation]:
    yield _approximation_from_semi_coreset()
    for p in POWERS:
        yield from _triangle(p)
    yield _transport()
    yield _snapping_moves_little()
    yield _snapping_constants()


def _approximation_from_semi_coreset() -> Obligation:
    alpha, beta, kappa, eta_1, eta_2 = z3.Reals("alpha beta kappa eta_1 eta_2")
    true, seen, opt, seen_opt = z3.Reals("true seen opt seen_opt")
    ratio, error = constants.approximation_from_semi_coreset(alpha, beta, kappa, eta_1, eta_2)
    hypotheses = [
        nonnegative(alpha, beta, kappa - 1, eta_1, eta_2, true, seen, opt, seen_opt),
        seen_opt <= kappa * opt + eta_2,
        seen <= alpha * seen_opt + beta,
        true <= kappa * (seen + eta_1 * opt + eta_2),
    ]
    good, better = true <= ratio * opt + error, true <= alpha * kappa * kappa * opt + error
    return Obligation("Lemma 5", "α′ and β′", hypotheses, good, better)


def _triangle(p: int) -> Iterator[Obligation]:
    """For p > 1, each ξ > 0 has one share s with w(s) = 1 + ξ, and then ϑ = w(1 − s)."""
    direct, first, second, share, smaller = z3.Reals("direct first second share smaller")
    inside = z3.And(share > 0, share < 1)
    if p == 1:
        near, theta = 1 + share, z3.RealVal(constants.triangle_constant(1))
        extreme = z3.And(first == 0, second == 1)
    else:
        near, theta = (constants.convexity_weight(s, p) for s in (share, 1 - share))
        extreme = z3.And(first == share, second == 1 - share)

    def bounded(by: Formula) -> Formula:
        return direct**p <= near * first**p + by * second**p

    metric = [inside, nonnegative(direct, first, second), direct <= first + second]
    yield Obligation("Lemma 12", f"holds at p = {p}", metric, bounded(theta), bounded(theta * 0.99))
    collinear = [inside, extreme, direct == first + second, smaller < theta]
    tight, overtight = z3.Not(bounded(smaller)), z3.Not(bounded(theta))
    yield Obligation("Lemma 12", f"no smaller ϑ at p = {p}", collinear, tight, overtight)


def _semi_coreset(
    true: Formula, seen: Formula, opt: Formula, kappa: Formula, eta_1: Formula, eta_2: Formula
) -> Formula:
    return z3.And(true <= kappa * (seen + eta_1 * opt + eta_2), seen <= kappa * true + eta_2)


def _transport() -> Obligation:
    """Lemma 12 bounds each unit that is moved; one that is added or dropped costs at most 1."""
    alpha, beta, theta, true, seen, opt = z3.Reals("alpha beta theta true seen opt")
    moved, added, dropped = z3.Reals("moved added dropped")
    kappa, eta_1, eta_2 = constants.semi_coreset_from_transport(alpha, beta, theta)
    hypotheses = [
        nonnegative(alpha, beta, theta - 1, seen, opt, true - opt, moved, added, dropped),
        moved + added + dropped <= alpha * opt + beta,
        seen <= 2 * true + theta * moved + added,
        true <= 2 * seen + theta * moved + dropped,
    ]
    good, better = (_semi_coreset(true, seen, opt, kappa, eta_1, e) for e in (eta_2, beta))
    return Obligation("Lemma 14", "κ, η₁ and η₂", hypotheses, good, better)


def _snapping_moves_little() -> Obligation:
    """`cost` is dist^p, which is at most dist once dist ≤ 1, for every p ≥ 1."""
    n, d, spacing, distance, cost = z3.Reals("n d spacing distance cost")
    hypotheses = [
        nonnegative(n - 1, d - 1, spacing, distance, cost),
        n * d * spacing <= 1,
        distance**2 <= d * spacing**2,
        z3.Implies(distance <= 1, cost <= distance),
    ]
    return Obligation("Lemma 17", "transport ≤ 1", hypotheses, n * cost <= 1, n * d * cost <= 1)


def _snapping_constants() -> Obligation:
    theta, true, seen, moved = z3.Reals("theta true seen moved")
    kappa, eta_1, eta_2 = constants.semi_coreset_from_transport(0, 1, theta)
    hypotheses = [
        nonnegative(theta - 1, true, seen, moved, 1 - moved),
        seen <= 2 * true + theta * moved,
        true <= 2 * seen + theta * moved,
    ]
    good = z3.And(eta_1 == 0, _semi_coreset(true, seen, 0, kappa, 0, eta_2))
    better = _semi_coreset(true, seen, 0, kappa, 0, 1)
    return Obligation("Lemma 17", "a (2, 0, ϑ)-semi-coreset", hypotheses, good, better)
