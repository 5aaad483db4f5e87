"""The games' statistics: valid on a mechanism that spends all of its ε, and sharp just above it."""

import math

import numpy as np
import pytest
from scipy.special import expit
from scipy.stats import binom, mannwhitneyu

from dpstream_checks.conformance import noise_law
from dpstream_checks.conformance.games import guessing
from dpstream_checks.conformance.games.guessing import Game, Round


@pytest.mark.parametrize("epsilon", [0.25, 1, 4])
@pytest.mark.parametrize("guesses", [0, 1, 300])
def test_the_evidence_has_mean_one_at_the_claim_and_less_below(epsilon, guesses):
    right = np.arange(guesses + 1)
    logs = np.array([guessing.evidence(count, guesses, epsilon) for count in right])
    at_claim, below = (
        np.exp(logs + binom.logpmf(right, guesses, expit(true))).sum() for true in (epsilon, 0)
    )
    assert at_claim == pytest.approx(1) and below <= 1 + 1e-9


def randomized_response(epsilon, seed, first_look):
    """With a statistic that says nothing, for the learners to overfit."""
    rng = np.random.default_rng(seed)

    def rounds():
        while True:
            present, truthful = rng.random(2) < [0.5, expit(epsilon)]
            yield Round(present, {"the answer": present == truthful, "chaff": rng.random()})

    return Game("", {"epsilon": 1}, rounds(), first_look)


def test_a_tight_mechanism_is_accused_no_more_often_than_stated(monkeypatch):
    monkeypatch.setattr(guessing, "RISK", 0.1)
    monkeypatch.setattr(guessing, "_PROMISING", 0)
    scores = [guessing.score(randomized_response(1, seed, 16)) for seed in range(100)]
    assert sum(score.leak is not None for score in scores) <= 10


def test_a_little_more_than_the_claim_is_found():
    assert "ε = 1 allows 73.1%" in guessing.score(randomized_response(1.3, 0, 2000)).leak


def test_the_rank_bound_is_above_the_exact_tail():
    rng = np.random.default_rng(0)
    for shift in (0, 0.5, 1, 5):
        sample, others = rng.normal(-shift, size=16), rng.normal(size=60)
        exact = mannwhitneyu(sample, others, alternative="less", method="exact").pvalue
        assert exact <= noise_law.chance_of_so_low(sample, others, rng) <= math.sqrt(exact) * 2
