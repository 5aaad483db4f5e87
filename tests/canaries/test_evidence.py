"""The bet is fair against the true ε. Expectations here are exact sums over all outcomes."""

import math
from itertools import product

import numpy as np
import pytest
from scipy.stats import binom

from dpstream_checks.canaries.evidence import Bet, Claim


def expected_growth(bet, law, epsilon):
    """`law` lists (chance, right, wrong). There is one expectation for each stake."""
    chances, right, wrong = map(np.array, zip(*law, strict=True))
    assert chances.sum() == pytest.approx(1)
    return np.exp(bet.log_growth(right, wrong, epsilon)) @ chances


def responses(canaries, epsilon):
    """Randomized response on each coin, which is as revealing as ε-DP allows."""
    truthful = 1 / (1 + math.exp(-epsilon))
    return [(binom.pmf(r, canaries, truthful), r, canaries - r) for r in range(canaries + 1)]


@pytest.mark.parametrize("distance", [1, 2])
@pytest.mark.parametrize("usual", [1, 4, 30])
def test_the_bet_is_exactly_fair_against_randomized_response(usual, distance):
    bet, law = Bet(Claim(1, 0, distance), 12, usual, 0.05), responses(12, distance * 0.7)
    assert expected_growth(bet, law, 0.7) == pytest.approx(1)
    assert (expected_growth(bet, law, 0.65) > 1).all()


@pytest.mark.parametrize("usual", [1, 5, 20])
def test_the_fee_covers_a_mechanism_that_shows_every_coin_with_chance_delta(usual):
    law = [(0.01, 20, 0), *((0.99 * p, r, w) for p, r, w in responses(20, 0.2))]
    assert (expected_growth(Bet(Claim(1, 0.01), 20, usual, 0.05), law, 0.2) <= 1).all()
    assert (expected_growth(Bet(Claim(1, 0), 20, usual, 0.05), law, 0.2) > 1).all()


def test_the_fee_covers_a_mechanism_that_shows_each_coin_with_chance_delta():
    """With guesses on those coins alone, none is ever wrong. The fee must grow with m."""
    law = [(binom.pmf(shown, 500, 1e-4), shown, 0) for shown in range(501)]
    assert (expected_growth(Bet(Claim(1, 1e-4), 500, 1, 0.05), law, 0) <= 1).all()
    assert (expected_growth(Bet(Claim(1, 1e-4), 100, 1, 0.05), law, 0) > 1).all()


@pytest.mark.parametrize("seed", range(20))
def test_no_guesser_gains_on_any_small_mechanism(seed):
    """Any law of four outputs given three coins, with its exact δ at this ε, and any guesses."""
    rng, epsilon = np.random.default_rng(seed), 0.5
    flips = list(product([0, 1], repeat=3))
    laws = rng.dirichlet(np.full(4, rng.choice([0.3, 3, 30])), len(flips))
    delta = max(
        np.maximum(laws[at] - math.exp(epsilon) * laws[at ^ bit], 0).sum()
        for at in range(len(flips))
        for bit in (1, 2, 4)
    )
    leaning = laws.T @ (2 * np.array(flips) - 1)
    guesses = np.sign(leaning) * (np.abs(leaning) > np.quantile(np.abs(leaning), rng.random()))
    law = []
    for (at, coins), output in product(enumerate(flips), range(4)):
        agreement = guesses[output] * (2 * np.array(coins) - 1)
        law.append((laws[at, output] / 8, (agreement > 0).sum(), (agreement < 0).sum()))
    assert (expected_growth(Bet(Claim(1, delta), 3, 2, 0.05), law, epsilon) <= 1 + 1e-12).all()


def test_stopping_at_the_luckiest_moment_keeps_the_risk():
    rng, bet = np.random.default_rng(0), Bet(Claim(1, 0), 10, 10, 0.2)
    accused = 0
    for right in rng.binomial(10, 1 / (1 + math.exp(-1)), (60, 300)):
        bounds = (bet.epsilon_bound(right[:n], 10 - right[:n]) for n in range(20, 301, 20))
        accused += any(bound > 1 for bound in bounds)
    assert accused <= 12


@pytest.mark.parametrize("delta", [0, 1e-6])
def test_the_bound_comes_close_to_the_truth(delta):
    right = np.random.default_rng(0).binomial(100, 1 / (1 + math.exp(-1)), 1000)
    assert 0.95 < Bet(Claim(1, delta), 100, 100, 0.05).epsilon_bound(right, 100 - right) < 1


def test_no_guesses_give_no_bound():
    assert Bet(Claim(1, 0), 5, 1, 0.05).epsilon_bound(np.zeros(9, int), np.zeros(9, int)) == 0
