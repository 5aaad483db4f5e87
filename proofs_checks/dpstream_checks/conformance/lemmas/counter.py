"""Counting accuracy (Theorem 23)."""

from collections.abc import Iterator

import numpy as np
from hypothesis import strategies as st

from dpstream_checks.conformance.checks import Trial
from dpstream_checks.conformance.lemmas.cases import HUGE_EPSILON, NOISELESS, Case, on_cases
from dpstream_checks.conformance.lemmas.shrinking import for_all
from dpstream_checks.conformance.playing import Play
from dpstream_checks.conformance.terms import Message
from dpstream_spec import CountIsAccurate, Verdict
from dpstream_spec.constants import count_accuracy

HORIZONS = (1, 2, 3, 4, 7, 8, 9, 64, 255, 256, 257, 1000, 4096)
LONGEST = 2**16 + 2
"""Past what 16 bits hold."""


def counts_are_accurate(run: Play) -> Verdict:
    bound = count_accuracy(run.given["horizon"], run.given["epsilon"], run.given["failure"])
    return CountIsAccurate(run.claim.get("error", bound)).check(run.items, run.releases)


def _four_streams(given: Message, rng: np.random.Generator, tries: int = 1) -> Iterator[Case]:
    n = given["horizon"]
    for rates in [np.ones(n), np.zeros(n), np.full(n, 0.5), np.arange(n) > n / 3]:
        bits = (rng.random(n) < rates).astype(int).tolist()
        yield Case(given, bits, counts_are_accurate, tries)


def _accuracy(trial: Trial) -> Iterator[Case]:
    return _four_streams(NOISELESS | {"horizon": 256, "epsilon": 8}, trial.rng)


def _exactness(trial: Trial) -> Iterator[Case]:
    return _four_streams(NOISELESS | {"horizon": 37}, trial.rng)


def _horizons(trial: Trial) -> Iterator[Case]:
    for horizon in HORIZONS + (LONGEST,) * (not trial.quick):
        bits = [1] * horizon
        yield Case(NOISELESS | {"horizon": horizon}, bits, counts_are_accurate)


def _real_epsilon(trial: Trial) -> Iterator[Case]:
    """A larger γ makes the bound tight, and three tries keep the false alarm small."""
    given = NOISELESS | {"horizon": 4096, "epsilon": 1, "failure": 1e-3}
    return _four_streams(given, trial.rng, tries=3)


@st.composite
def _any_case(draw: st.DrawFn, epsilon: int) -> Case:
    stretches = st.lists(st.tuples(st.integers(0, 1), st.integers(1, 48)), min_size=1, max_size=6)
    bits = [bit for bit, length in draw(stretches) for _ in range(length)]
    horizon = len(bits) + draw(st.sampled_from([0, 1, 1000]))
    return Case(NOISELESS | {"horizon": horizon, "epsilon": epsilon}, bits, counts_are_accurate)


CHECKS = (
    on_cases("counter", "accuracy", "Theorem 23 at ε = 8", _accuracy),
    on_cases("counter", "exactness", "Theorem 23 at a huge ε", _exactness),
    on_cases("counter", "horizons", "Theorem 23 at a huge ε, from horizon 1 on", _horizons),
    on_cases("counter", "real-epsilon", "Theorem 23 at ε = 1, on long streams", _real_epsilon),
    for_all("counter", "Theorem 23 on any bits", [*map(_any_case, (HUGE_EPSILON, 16, 1))], 60),
)
