"""Model/Passes.v against the passes: every request, law and release."""

from fractions import Fraction
from functools import cache

import numpy as np
import pytest
from attrs import asdict, evolve

from dpstream.noise.laws import SplitRule
from dpstream.practical.boundary.rules import Rules
from dpstream.practical.secret import passes
from dpstream.practical.secret.epochs import Epochs
from tests.formal import practical_scripts as scripts
from tests.formal.coq import replay
from tests.formal.faults import planted
from tests.formal.terms import Term, option, write
from tests.formal.test_practical_model import renamed

pytestmark = pytest.mark.formal

SEEDS, SHARES = range(4), (Fraction(1, 7), Fraction(1, 2), Fraction(1, 3))
FAULTS = {
    "each pass has the whole ρ": ("for_a_pass(shares[0])", "for_a_pass(1)"),
    "each pass has the largest share": ("for_a_pass(shares[0])", "for_a_pass(max(shares))"),
    "passes share their noise": ('("pass", len(shares))', '("pass",)'),
    "pieces overlap": ("start + _ROWS_AT_ONCE]", "start + _ROWS_AT_ONCE + 1]"),
    "a pool holds a row twice": ("np.concatenate(held)", "np.concatenate(held + held)"),
    "⊥ is not a step": ("layout, steps=len(points))", "layout, steps=int(sum(points[:, 0] < 1)))"),
}


class RoughRules(Rules):
    """Some pools are ripe and some are not, and even an empty node often splits."""

    norm = 1
    """Model/Routing.v has no square roots. The theorem is for any routing."""

    def for_a_pass(self, share):
        laws = super().for_a_pass(share)
        tree = evolve(laws.tree, rule=SplitRule(5 + share, 1, 2), max_depth=2)
        return evolve(laws, tree=tree, pool_level=5)


@cache
def script(seed):
    random, dimension = np.random.default_rng(seed), 1 + seed % 3
    usual = Rules.concentrated(1, 2 - seed % 2, np.full(dimension, 0.25), 20, Fraction(1, 100))
    rows = scripts.on_grid(random, 40, dimension)
    rows[::9] = np.nan
    layouts = [scripts.rough_layout(random, dimension, 2, 3) for _ in SHARES]
    return RoughRules(**asdict(usual, recurse=False)), rows, layouts


def run(seed, module):
    (rules, rows, layouts), gate = script(seed), scripts.CuttingGate(seed)
    state, closes, plans, laws = module.planned(Epochs(rules, layouts[0]), SHARES), [], [], []
    module._ROWS_AT_ONCE = 16
    for layout, own in zip(layouts, map(rules.for_a_pass, SHARES), strict=True):
        state, (close,) = module.pass_over(evolve(state, layout=layout), rows, gate)
        closes.append(option(scripts.shown(close)))
        cuts = gate.shares(len(rows), len(close.boxes) - len(set(close.regions.tolist())))
        plans.append(Term("exact_layout", scripts.as_plan(layout, rules.p), cuts))
        levels = own.tree.max_depth, own.pool_level, Term("fun _ => 0"), Term("fun _ => true")
        laws.append(Term("Rules", *scripts.laws(own), *levels))
    plan = Term(f"(fun seen => nth (length seen) {write(plans)} {write(plans[0])})")
    stream = [None if np.isnan(row[0]) else option(scripts.in_steps(row)) for row in rows]
    return gate.run(scripts.showing(Term("passes", laws, plan, stream, [])), closes)


def faithful():
    return planted(passes, "import numpy", "import numpy")


@pytest.fixture(scope="module")
def models():
    modules = ["Model.Practical", "Model.Routing", "Model.Passes"]
    runs = [run(seed, faithful()) for seed in SEEDS]
    return list(map(renamed, replay(modules, runs, scripts.COSTS + scripts.SHOWN)))


def differences(models, module):
    return [run(seed, module).difference(models[seed]) for seed in SEEDS]


def test_the_model_is_the_code(models):
    assert not any(differences(models, faithful()))


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_in_the_code_is_noticed(models, fault):
    assert any(differences(models, planted(passes, *FAULTS[fault])))


def test_in_the_scripts_some_pools_ripen_and_some_end_with_rows_in_them():
    runs = [run(seed, faithful()) for seed in SEEDS]
    asked = [pair for each in runs for pair in zip(each.requests, each.answers, strict=True)]
    tests = {yes for request, yes in asked if request.head == "Reaches" and request.arguments[2]}
    assert tests == {0, 1} and any(yes for request, yes in asked if request.head == "Split")
