"""A report says what it could have seen, and what it saw in the user's terms."""

from functools import partial
from html import escape

import pytest

from benchmarks.audit import counters, subtle
from benchmarks.audit.cases import laplace
from benchmarks.audit.sniper import Sampler, noisy_values
from dpstream_checks import audit

on_bits = partial(audit, inputs="bits", horizon=32, epsilon=1, runs=4000)


@pytest.mark.parametrize(("scale", "least", "most"), [(1.2, 2, 4), (5, 8, 32)])
def test_the_power_follows_the_noise(scale, least, most):
    """m copies cost m/scale, so no m up to the scale can refute ε = 1."""
    report = on_bits(partial(counters.total, scale=scale))
    assert (report.verdict, report.blind) == ("no violation found", False)
    assert least <= report.power.multiple <= most
    assert report.power.words in str(report) and escape(report.power.words) in report.to_html()


@pytest.mark.parametrize(
    ("mechanism", "options", "advice"),
    [
        (lambda stream, rng: [0], {}, "never varied"),
        (lambda stream, rng: rng.normal(size=9), {}, "longer horizon"),
        (partial(counters.total, scale=40), {}, "less noise"),
        (lambda stream, rng: [sum(stream)], {"epsilon": 9}, "even a total leak"),
        (lambda stream, rng: [sum(stream)], {"runs": 20}, "even a total leak"),
        (Sampler(noisy_values, scale=1000), {"inputs": "vector"}, "less noise"),
    ],
)
def test_a_blind_audit_says_so(mechanism, options, advice):
    report = on_bits(mechanism, **{"runs": 1500} | options)
    assert report.blind and not report.violated and report.to_dict()["blind"]
    assert advice in report.power.advice
    assert "no violation found" not in (str(report) + report.to_html() + report.to_json()).lower()


def test_a_tight_audit_is_not_blind_where_copies_cannot_help():
    assert on_bits(counters.total, horizon=1).power.multiple == 2
    assert on_bits(lambda s, rng: [any(s) ^ (rng.random() < 0.3)], horizon=4).power.multiple == 2


def test_the_power_on_vectors_is_a_distance():
    report = on_bits(Sampler(noisy_values, scale=5), inputs="vector", runs=100_000)
    assert report.power.multiple == 8
    assert "distance 8" in str(report)


def test_a_crash_does_not_pass_for_power():
    report = on_bits(lambda stream, rng: [0 // sum(stream)], horizon=8, epsilon=7, runs=2000)
    assert report.blind
    report = on_bits(lambda stream, rng: [0 // sum(stream)], horizon=8)
    assert report.violated and report.power.multiple is None


def one_exact_count(stream, rng):
    values = rng.normal(0, 50, 9)
    values[6] = sum(stream)
    return [rng.normal(size=9), values, rng.normal(size=9)]


@pytest.mark.parametrize(
    ("mechanism", "cause"),
    [
        (lambda stream, rng: [rng.normal(), sum(stream)], "value 1 of release 2 has no noise"),
        (one_exact_count, "no noise"),
        (partial(subtle.reused_noise, period=1), "the same noise is used twice"),
        (counters.float_total, "floating point"),
        (subtle.even_noise, "coarser grid"),
        (lambda stream, rng: [None, *[rng.normal()] * stream[0]], "depends on the data"),
        (lambda stream, rng: [sum(stream) + laplace(rng, 0.6)], "too little noise"),
    ],
)
def test_a_finding_is_explained(mechanism, cause):
    report = on_bits(mechanism, horizon=2)
    assert report.violated and not report.blind
    assert cause in report.cause and report.cause in str(report)
