"""Model/Counter.v against counting.py: every request, law and release."""

import re
from fractions import Fraction

import numpy as np
import pytest

from dpstream import counting
from dpstream.errors import InputError
from dpstream_spec.constants import count_accuracy
from tests.formal.coq import SOURCES, replay
from tests.formal.faults import planted
from tests.formal.gate import RecordingGate
from tests.formal.terms import Term, in_lowest_terms, option, scale

pytestmark = pytest.mark.formal

HORIZONS = [1, 2, 3, 4, 7, 8, 9, 15, 16, 17, 31, 32, 33, 64, 100, 130]
FAULTS = {
    "a level is not charged": ("/ tree_levels(horizon)", "/ max(1, (horizon - 1).bit_length())"),
    "each level gets the whole budget": (" / tree_levels(horizon)", ""),
    "a node is one step": ("return step & (step - 1)", "return step - 1"),
    "a node is a whole prefix": ("return step & (step - 1)", "return 0"),
    "long nodes are cut short": ("step & (step - 1)", "max(step & (step - 1), step - 64)"),
    "a mark is dropped too soon": ("<= node_start(now)", "< max(1, node_start(now))"),
    "a count starts from the truth": ("earlier[-1].noisy + node", "earlier[-1].exact + node"),
    "a node starts from noise": ("exact - earlier[-1].exact", "exact - earlier[-1].noisy"),
    "a bit counts twice": (".exact + bits", ".exact + 2 * bits"),
    "a label is used twice": ("Label(now, self.name)", "Label(now // 2, self.name)"),
    "estimates may fall": ("np.maximum(self.estimates,", "np.maximum(0,"),
    "estimates stop at the truth": ("noisy - self.discount", "np.minimum(noisy, exact)"),
    "no discount": ("noisy - self.discount", "noisy"),
    "widening shows the truth": ("np.append(mark.noisy,", "np.append(mark.exact,"),
    "a step past the horizon": ("steps > self.horizon", "steps > self.horizon + 1"),
    "the last step is refused": ("steps > self.horizon", "steps >= self.horizon"),
}


def nat(number):
    return Term("Z.to_nat", number)


def run(seed, module=counting):
    """Two steps past the horizon, with ⊥, counters added on the way, and sometimes none at all."""
    random, gate = np.random.default_rng(seed), RecordingGate(seed, loudness=seed % 3 / 2)
    horizon, epsilon = HORIZONS[seed % len(HORIZONS)], Fraction(*random.integers(1, 9, 2).tolist())
    width, discount = random.integers(3, size=2).tolist()
    counters = module.TreeCounters.start(("counter",), horizon, epsilon, width, discount)
    start = Term("start", horizon, scale(epsilon), width, discount)
    stream, releases = [], []
    for _ in range(horizon + 2):
        extra = int(random.integers(1, 3)) if random.random() < 2 / (horizon + 2) else 0
        counters, width = counters.widened(extra), width + extra
        fed = int(random.integers(width)) if width and random.random() < 0.7 else None
        stream.append((nat(extra), option(None if fed is None else nat(fed))))
        try:
            counters, estimates = counters.step((np.arange(width) == fed).astype(np.int64), gate)
        except InputError:
            estimates = None
        releases.append(option(estimates))
    return gate.run(Term("feed", Term("step"), start, stream), releases)


@pytest.fixture(scope="module")
def models():
    replayed = replay(["Model.Counter"], [run(seed) for seed in range(3 * len(HORIZONS))])
    return [(list(map(in_lowest_terms, asked)), result) for asked, result in replayed]


def differences(models, module):
    return [run(seed, module).difference(model) for seed, model in enumerate(models)]


def test_the_model_is_the_code(models):
    assert list(filter(None, differences(models, counting))) == []
    assert not any(differences(models, planted(counting, "import Self", "import Self")))


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_in_the_code_is_noticed(models, fault):
    assert any(differences(models, planted(counting, *FAULTS[fault])))


def test_the_checked_error_is_the_one_that_the_code_claims():
    stated = re.search(
        r"count_accuracy (\d+) (\d+) \(1 / (\d+)\) \(\d+ / 64\) < (\d+) \+ 1\.",
        (SOURCES / "Statements.v").read_text(encoding="utf-8"),
    )
    horizon, epsilon, odds, error = map(int, stated.groups())
    assert count_accuracy(horizon, epsilon, 1 / odds) == error
