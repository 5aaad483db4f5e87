"""Model/Changes.v against the published centers: each choice, its changes, and the allowance."""

from fractions import Fraction
from functools import cache

import numpy as np
import pytest

from dpstream.geometry import count_changes, into_ball
from dpstream.practical.public import swaps
from dpstream_spec.allowance import allowed_changes, allowed_excess
from property_tests.test_changes import offer, rms_radius, rules_for, with_left
from tests.formal.coq import evaluate
from tests.formal.faults import planted
from tests.formal.practical_scripts import fractions
from tests.formal.terms import Term

pytestmark = pytest.mark.formal

FAULTS = {
    "one swap too many": ("swapped.sum() > most", "swapped.sum() > most + 1"),
    "one swap too few": ("swapped.sum() > most", "swapped.sum() >= most"),
    "a swap is charged for all k": ("excess / rules.k", "excess"),
    "blur does not lower the price": ("sharp * excess", "excess"),
    "the charge is left out": ("clumps.cost(candidate, p) + charge", "clumps.cost(candidate, p)"),
    "fit ignores the allowance": ("left >= len(fresh)", "True"),
    "changes are not added up": ("self.changes + count_changes", "count_changes"),
    "the path's end is not offered": ("mixed if goal + charge < least else best", "best"),
}
SHOWN = """
Require Import QArith.
Open Scope Z_scope.
Definition shown k level changes c m := (changes_after k level [(c, m)] changes,
  let q := cost (chosen k level changes c m) in (Qnum q, Zpos (Qden q))).
"""


@cache
def close(seed):
    rng, k, p = np.random.default_rng(seed), 1 + seed % 5 if seed % 31 else 40, 1 + seed % 3
    rules, step, (fresh, clumps) = rules_for(k, p), int(rng.integers(1, 900)), offer(rng, k, p)
    shift = rng.normal(0, rms_radius(fresh, clumps), (k, 2)) * 3 * rng.random((k, 1))
    centers = into_ball(np.resize(fresh, (k, 2)) + shift)
    return (
        with_left(centers, rules, step, int(rng.integers(-1, 2 * k + 2))),
        fresh,
        clumps,
        rules,
        step,
    )


def polisher(seed):
    """Every seventh close has one that only harms."""
    return swaps._polished if seed % 7 else lambda c, rows, *_: np.where(rows[:, None], -c, c)


def call(seed):
    return ("following", "Following") if seed % 4 else ("at_their_best", "AtTheirBest")


def as_term(seed):
    """It also checks the theorems' hypotheses, `counts_fairly` and `leads_to_the_goal`."""
    before, fresh, clumps, rules, step = close(seed)
    old, k, p, goal = before.centers, rules.k, rules.p, clumps.cost(fresh, rules.p)

    def offered(centers, rows):
        assert count_changes(old, centers) <= rows <= k
        return Term("Offer", rows, count_changes(old, centers), fractions(clumps.cost(centers, p)))

    path = []
    for mixed, rows in swaps._swap_path(old, fresh, clumps, p):
        path.append(offered(polisher(seed)(mixed, rows, clumps, p), int(rows.sum())))
    assert clumps.cost(mixed, p) <= goal * (1 + 1e-9)
    if call(seed)[1] == "AtTheirBest":
        mixed = np.concatenate([fresh, old[len(fresh) :]])
    level = rules.base_level
    left = max(allowed_changes(k, step, level) - before.changes, 0)
    sharp = min(clumps.capped_cost(fresh, p, level) / goal, 1)
    assert sharp >= 0
    costs = fractions([clumps.cost(old, p), goal, sharp * allowed_excess(k, left, step, level)])
    market = Term("Market", step, *costs, path, offered(mixed, len(fresh)))
    return Term("shown", k, level, before.changes, Term(call(seed)[1]), market)


@pytest.fixture(scope="module")
def models():
    return evaluate(["Model.Changes"], list(map(as_term, range(150))), SHOWN)


def differences(models, module):
    for seed, (changes, cost) in enumerate(models):
        before, fresh, clumps, rules, step = close(seed)
        module._polished = polisher(seed)
        steady = module.SteadyCenters(before.centers, before.changes)
        after = getattr(steady, call(seed)[0])(fresh, clumps, rules, step)
        wanted = changes, pytest.approx(float(Fraction(*cost)), rel=1e-9)
        if (after.changes, clumps.cost(after.centers, rules.p)) != wanted:
            yield f"close {seed}"


def test_the_model_is_the_code(models):
    assert list(differences(models, planted(swaps, "import numpy", "import numpy"))) == []


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_in_the_code_is_noticed(models, fault):
    assert any(differences(models, planted(swaps, *FAULTS[fault])))


def test_the_allowance_is_the_specs():
    cases = [(k, t, level) for k in (1, 7) for level in (1, 10, 75) for t in (*range(160), 2**70)]
    (values,) = evaluate(["Model.Changes"], [[Term("allowed_changes", *case) for case in cases]])
    assert values == [allowed_changes(*case) for case in cases]
