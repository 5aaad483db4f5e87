import math
from decimal import Decimal, localcontext
from fractions import Fraction
from types import SimpleNamespace

import numpy as np
import opendp.prelude as dp
import pytest
from scipy import stats

from dpstream.noise import samplers
from dpstream.noise.entropy import Entropy

ENTROPY = Entropy(b"test")
FALSE_ALARM = 1e-6


def fit(draws, support, weights):
    """Chi-square p-value against an exact law, with its thin tails pooled."""
    expected = weights / weights.sum() * len(draws)
    observed = np.array([(draws == z).sum() for z in support])
    common = expected >= 10
    observed, expected = observed[common], expected[common]
    rest = len(draws) - observed.sum(), max(len(draws) - expected.sum(), 1e-3)
    statistic = ((observed - expected) ** 2 / expected).sum() + (rest[0] - rest[1]) ** 2 / rest[1]
    return stats.chi2.sf(statistic, common.sum())


@pytest.mark.parametrize("scale", [Fraction(1, 3), Fraction(1), Fraction(22, 7)])
def test_laplace_has_its_exact_law(scale):
    support = np.arange(-100, 101)
    draws = samplers.discrete_laplace(ENTROPY, scale, 200_000)
    assert fit(draws, support, np.exp(-np.abs(support) / float(scale))) > FALSE_ALARM
    assert fit(draws, support, np.exp(-np.abs(support) / float(scale) / 1.03)) < FALSE_ALARM


@pytest.mark.parametrize("variance", [Fraction(1, 4), Fraction(1), Fraction(50, 3)])
def test_gaussian_has_its_exact_law(variance):
    support = np.arange(-60, 61)
    draws = samplers.discrete_gaussian(ENTROPY, variance, 200_000)
    assert fit(draws, support, np.exp(-(support**2) / 2 / float(variance))) > FALSE_ALARM
    assert fit(draws, support, np.exp(-(support**2) / 2.1 / float(variance))) < FALSE_ALARM


@pytest.mark.parametrize("scale", [2, 3000])
@pytest.mark.parametrize("law", ["laplace", "gaussian"])
def test_samplers_agree_with_opendp(law, scale):
    """OpenDP takes no seed, so this has a false-alarm rate of 10⁻⁶."""
    dp.enable_features("contrib")
    integers = dp.vector_domain(dp.atom_domain(T=int))
    if law == "laplace":
        ours = samplers.discrete_laplace(ENTROPY, Fraction(scale), 200_000)
        oracle = dp.m.make_laplace(integers, dp.l1_distance(T=int), float(scale))
    else:
        ours = samplers.discrete_gaussian(ENTROPY, Fraction(scale**2), 200_000)
        oracle = dp.m.make_gaussian(integers, dp.l2_distance(T=int), float(scale))
    assert stats.ks_2samp(ours, oracle([0] * 10_000), method="asymp").pvalue > FALSE_ALARM


@pytest.mark.parametrize("scale", [Fraction(1, 10**9), Fraction(22, 7), Fraction(2**50)])
def test_a_single_draw_is_the_first_of_a_vector(scale):
    for entropy in map(ENTROPY.fork, range(200)):
        single = samplers.one_discrete_laplace(entropy, scale)
        assert single == samplers.discrete_laplace(entropy, scale, 2)[0]


def test_huge_scales_keep_their_low_bits():
    """Rounding a float would leave the last bits of large draws biased."""
    draws = samplers.discrete_laplace(ENTROPY, Fraction(2**52), 1500)
    large = draws[np.abs(draws) > 2**53]
    assert len(large) > 100
    assert stats.binomtest(int((large & 1).sum()), len(large)).pvalue > FALSE_ALARM


def test_tiny_scales_give_no_noise():
    assert not samplers.discrete_laplace(ENTROPY, Fraction(1, 10**30), 1000).any()
    assert not samplers.discrete_gaussian(ENTROPY, Fraction(1, 10**30), 1000).any()


def test_the_float_filter_answers_as_exact_arithmetic_does(monkeypatch):
    def draw():
        return (
            samplers.discrete_laplace(ENTROPY, Fraction(70, 3), 300).tolist(),
            samplers.discrete_gaussian(ENTROPY, Fraction(70, 3), 100).tolist(),
            [
                samplers.exponential_choice(ENTROPY.fork(i), [0, 3, 1], [9, 1, 2], Fraction(1, 2))
                for i in range(100)
            ],
        )

    filtered = draw()
    monkeypatch.setattr(samplers, "MARGIN", 10.0)
    assert draw() == filtered


def test_a_uniform_on_a_threshold_is_decided_by_its_later_digits():
    with localcontext(prec=50):
        q = Decimal(-1).exp()
        edge = 2 * q**3 / (1 + q) * 2**53
    words = np.full(2000, int(edge) << 11, dtype=np.uint64)
    draws = samplers.laplace_from(words, Fraction(1), ENTROPY.fork)
    assert set(draws.tolist()) == {2, 3}
    assert stats.binomtest(int((draws == 3).sum()), 2000, float(edge % 1)).pvalue > FALSE_ALARM


@pytest.mark.parametrize("scale", [Fraction(1), Fraction(10**12)])
def test_the_tail_goes_on_past_53_bits(scale):
    draws = samplers.laplace_from(np.zeros(500, dtype=np.uint64), scale, ENTROPY.fork)
    assert draws.min() >= 36 * scale
    assert draws.max() >= 40 * scale


def test_a_single_draw_also_goes_on_past_53_bits():
    zeros = SimpleNamespace(bytes=bytes, fork=ENTROPY.fork)
    assert samplers.one_discrete_laplace(zeros, Fraction(1)) >= 36


def test_bernoulli_has_its_chances():
    chances = np.tile([0.0, 0.03, 0.5, 1.0], 50_000)
    heads = samplers.bernoulli(ENTROPY, chances).reshape(-1, 4).sum(axis=0)
    assert (heads[0], heads[3]) == (0, 50_000)
    assert stats.binomtest(heads[1], 50_000, 0.03).pvalue > FALSE_ALARM
    assert stats.binomtest(heads[2], 50_000, 0.5).pvalue > FALSE_ALARM


def test_bernoulli_resolves_chances_within_its_first_byte():
    heads = samplers.bernoulli_from(
        np.full(2000, 3, np.uint8), np.full(2000, 3.25 / 256), ENTROPY.fork
    )
    assert stats.binomtest(int(heads.sum()), 2000, 0.25).pvalue > FALSE_ALARM


def test_exponential_choice_weighs_masses_beyond_floats():
    scores, masses = [0, 2300, 2301], [10**1000, 1, Fraction(7, 2)]
    draws = np.array(
        [
            samplers.exponential_choice(ENTROPY.fork(i), scores, masses, Fraction(1))
            for i in range(4000)
        ]
    )
    logs = np.array([1000 * math.log(10), 2300, 2301 + math.log(3.5)])
    assert fit(draws, range(3), np.exp(logs - logs.max())) > FALSE_ALARM


def test_numpy_is_as_accurate_as_the_filter_assumes():
    rng = np.random.default_rng(0)
    near_one = 1 - rng.random(500) * 2.0 ** -rng.integers(1, 50, 500)
    uniforms = np.concatenate([rng.random(500) ** 20, near_one])
    exponents = -rng.random(1000) * 60
    with localcontext(prec=40):
        for values, ours, exact in (
            (uniforms, np.log, Decimal.ln),
            (exponents, np.exp, Decimal.exp),
        ):
            for x, y in zip(values.tolist(), ours(values).tolist(), strict=True):
                assert abs(Decimal(y) - exact(Decimal(x))) <= abs(Decimal(y)) / 2**44
