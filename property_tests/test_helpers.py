"""The tools that other tests lean on must be able to fail, and to reach what they promise."""

import numpy as np
import pytest
from hypothesis import Phase, find, settings
from hypothesis import strategies as st
from scipy.stats import binom

from dpstream_checks import strategies
from dpstream_checks.binomial import happens_at_least, happens_with, holds_with
from dpstream_checks.properties import for_all
from dpstream_spec.verdicts import at_most, holds, vacuous


def test_a_property_fails_on_one_failure_or_on_too_few_real_cases():
    numbers = st.integers(0, 1000)
    with pytest.raises(AssertionError, match="above 10"):
        for_all(share=0, n=numbers)(lambda n: at_most("n", n, 10))()
    with pytest.raises(AssertionError, match="too few non-vacuous cases"):
        for_all(share=0.5, n=numbers)(lambda n: holds() if n == 0 else vacuous(""))()


@pytest.mark.parametrize(("trials", "probability"), [(30, 0.5), (200, 0.99), (12, 0.75)])
def test_the_false_alarm_rate_is_as_stated_and_no_smaller(trials, probability):
    outcomes = ([True] * wins + [False] * (trials - wins) for wins in range(trials + 1))
    rejected = sum(happens_at_least(probability, one, 1e-3).fails for one in outcomes)
    assert binom.cdf(rejected - 1, trials, probability) <= 1e-3
    assert binom.cdf(rejected, trials, probability) > 1e-3


def test_binomial_tests_admit_when_they_are_powerless():
    assert happens_at_least(0.5, [False] * 5).vacuous
    assert holds_with(0.5, [vacuous("")] * 30).fails
    assert happens_with(0.5, [True] * 30).fails


def present(stream):
    return stream[~np.isnan(stream[:, 0])]


@pytest.mark.parametrize(
    "feature",
    [
        lambda s: 0 < len(present(s)) < len(s),
        lambda s: 1 < len(np.unique(present(s), axis=0)) < len(present(s)),
        lambda s: (np.linalg.norm(s, axis=1) == 0.5).any(),
        lambda s: len(np.unique(present(s)[:, 0])) > 3 and (np.diff(present(s)[:, 0]) >= 0).all(),
    ],
    ids=["bottom", "duplicates", "boundary", "sorted"],
)
def test_streams_reach_their_hard_cases(feature):
    options = settings(max_examples=500, phases=[Phase.generate])
    assert feature(find(strategies.streams(2), feature, settings=options))
