"""Short traces of every profile, and a toy mechanism that breaks each rule in turn."""

from fractions import Fraction
from types import SimpleNamespace

import numpy as np
import pytest
from attrs import evolve

from dpstream import budget
from dpstream.noise import (
    Gaussian,
    Label,
    Laplace,
    RunningTotal,
    Scores,
    Selection,
    SparseVector,
    SplitRule,
)
from dpstream_checks.proving.trace.catalog import SHORT
from dpstream_checks.proving.trace.proof import Traced
from dpstream_checks.tracing.engine import FEWEST_DRAWS, Effort
from dpstream_checks.tracing.streams import Domain

ONE, LABEL = Fraction(1), Label(1)
RULE, ROOT, CHILDREN = SplitRule.costing(ONE), LABEL.child(0), LABEL.child(1)


@pytest.mark.parametrize("name", SHORT)
def test_the_trace_finds_nothing(name):
    result = SHORT[name]().discharge()
    assert result.passed, result.detail


def toy(ask, cost=None, seed=0, **changes):
    """`ask` gets the gate, and 1 on the stream with the point or 0 on the other."""
    mechanism = SimpleNamespace(budget=cost or budget.pure("toy", ONE))

    def feed(state, rows, gate):
        gate.laplace(Label(0, ("idle",)), np.zeros(FEWEST_DRAWS, dtype=int), Laplace(1, ONE))
        return [ask(gate, int(rows[0, 0] > 0))]

    domain, effort = Domain([np.ones((1, 1))], np.ones((1, 1)), None), Effort(4, 4)
    traced = Traced("", "", lambda _: mechanism, (9, 1), feed, domain, effort, frozenset())
    return evolve(traced, **changes).discharge(seed)


def laplace(gate, *values, label=LABEL, epsilon=ONE):
    return gate.laplace(label, np.array(values), Laplace(2, epsilon))


def gaussian(gate, *values, label=LABEL):
    return gate.gaussian(label, np.array(values), Gaussian(5, ONE))


def search(gate, *values, level=1000, label=LABEL, law=SparseVector):
    threshold = gate.threshold(label, law(2, ONE))
    return [gate.reaches(label.child(i), threshold, v, level) for i, v in enumerate(values)]


def tree(gate, root, children):
    gate.split(ROOT, np.array([1000 + root]), 0, RULE)
    return gate.split(CHILDREN, 500 + np.array(children), 1, RULE)


def total(gate, *values):
    return search(gate, *values, law=RunningTotal)


def relabeled(gate, x):
    threshold = gate.threshold(LABEL, RunningTotal(2, ONE))
    return gate.reaches(Label(2), evolve(threshold, law=SparseVector(2, ONE)), x, 1000)


def forest(gate, roots, children):
    gate.split(ROOT, 1000 + np.array(roots), 0, RULE)
    return gate.split(CHILDREN, 500 + np.array(children), 1, RULE)


def select(gate, *gains, delta=0):
    scores = Scores(np.arange(len(gains))[:, None], 1 + np.array(gains))
    return gate.select(LABEL, scores, Selection((4,), ONE, delta * ONE, touched=2))


@pytest.mark.parametrize(
    ("ask", "spent"),
    [
        (lambda gate, x: laplace(gate, x, -x), "ε 1 of"),
        (lambda gate, x: laplace(gate, x, 7), "ε 0.5 of"),
        (lambda gate, x: search(gate, x, 2 * x, 0, x), "ε 1 of"),
        (lambda gate, x: tree(gate, x, [0, x]), f"ε {float(RULE.epsilon):.4g} of"),
        (lambda gate, x: total(gate, 0, x, x, 2 * x), "ε 1 of"),
        (lambda gate, x: forest(gate, [0, x], [0, 0, x, 0]), f"ε {float(RULE.epsilon):.4g} of"),
        (lambda gate, x: select(gate, x, x, x, 0), "ε 1 of"),
    ],
)
def test_what_keeps_the_rules_is_charged_what_it_moved(ask, spent):
    result = toy(ask)
    assert result.passed and spent in result.detail


@pytest.mark.parametrize(
    ("ask", "breach"),
    [
        (lambda gate, x: x, "output:"),
        (lambda gate, x: [laplace(gate, 0)] * 0 if x else [], "only one run makes"),
        (lambda gate, x: [] if x else [laplace(gate, 0)] * 0, "only one run makes"),
        (lambda gate, x: laplace(gate, 0, label=Label(x)), "requests differ"),
        (lambda gate, x: laplace(gate, 0, epsilon=ONE + x), "control flow"),
        (lambda gate, x: laplace(gate, *[0] * (1 + x)), "control flow"),
        (lambda gate, x: search(gate, 0, level=1000 + x), "requests differ"),
        (lambda gate, x: [laplace(gate, 0), laplace(gate, 0)], "used twice"),
        (lambda gate, x: [gate.coins(LABEL, np.ones(2), i) for i in (0, 1)], "used twice"),
        (lambda gate, x: gate.coins(LABEL, np.array([0, x / 2]))[0], "chances at steps [2]"),
        (lambda gate, x: gate.coins(LABEL, np.array([x])), "output:"),
        (lambda gate, x: laplace(gate, x, -2 * x, epsilon=ONE / 2), "moves by 3, above 2"),
        (lambda gate, x: gaussian(gate, x), "needs δ > 0"),
        (lambda gate, x: search(gate, 3 * x), "moves by 3, above 2"),
        (lambda gate, x: search(gate, x, -x), "lowers a value"),
        (lambda gate, x: search(gate, 2000, 0), "spent"),
        (lambda gate, x: total(gate, 2000, 0), "spent"),
        (lambda gate, x: total(gate, 2 * x, x), "falls from 2 to 1"),
        (lambda gate, x: total(gate, 0, x, 0, x), "falls from 1 to 0"),
        (lambda gate, x: total(gate, -x), "falls from 0 to -1"),
        (relabeled, "under another law"),
        (lambda gate, x: forest(gate, [x, x], [x, 0, x, 0]), "moves by 2, above 1"),
        (lambda gate, x: forest(gate, [x, 0], [0, 0, x, 0]), "do not add up"),
        (lambda gate, x: tree(gate, 2 * x, [x, x]), "moves by 2, above 1"),
        (lambda gate, x: tree(gate, 0, [x, -x]), "lowers a value"),
        (lambda gate, x: tree(gate, 0, [x, 0]), "do not add up"),
        (lambda gate, x: gate.split(CHILDREN, np.array([x]), 0, RULE), "tested at depth 0"),
        (lambda gate, x: select(gate, *[2 * x] * 4), "moves by 2, above 1"),
        (lambda gate, x: select(gate, x, 1 - x), "lowers a value"),
        (lambda gate, x: select(gate, x, x, x, delta=ONE / 9), "moves by 3, above 2"),
        (lambda gate, x: select(gate, x, x, delta=ONE / 9), "charged δ"),
        (lambda gate, x: [laplace(gate, x, label=Label(i)) for i in range(3)], "costs ε = 1.5"),
        (lambda gate, x: [search(gate, 2 * x, label=Label(i)) for i in range(2)], "charged ε = 2"),
    ],
)
def test_each_broken_rule_is_named(ask, breach):
    result = toy(ask)
    assert not result.passed and breach in result.detail


@pytest.mark.parametrize(
    ("values", "cost", "breach"),
    [
        ((1, 5), budget.converted("", budget.concentrated("", 2 * ONE), ONE / 2), "26, above 25"),
        ((1,), budget.approximate("", ONE, ONE / 2), "not stated in zCDP"),
    ],
)
def test_gaussian_noise_is_held_to_its_declaration(values, cost, breach):
    assert breach in toy(lambda gate, x: gaussian(gate, *np.multiply(x, values)), cost).detail


def test_a_displaced_point_is_charged_as_a_second_one():
    def swap(gate, x):
        return select(gate, x, 1 - x)

    assert "charged ε = 2" in toy(swap, displaces=True).detail
    assert toy(swap, budget.pure("two", 2 * ONE), displaces=True).passed


def test_in_zcdp_a_pure_part_counts_as_half_its_square():
    def both(gate, x):
        return gaussian(gate, 3 * x, 4 * x, label=Label(2)), search(gate, 2 * x)

    for rho, passes in [(Fraction(150, 100), True), (Fraction(149, 100), False)]:
        cost = budget.converted("toy", budget.concentrated("both", rho), ONE / 100)
        assert toy(both, cost).passed == passes


def test_in_zcdp_a_tree_counts_as_an_eighth_of_its_squared_range():
    for rho, passes in [(RULE.rho, True), (RULE.rho * Fraction(99, 100), False)]:
        cost = budget.converted("toy", budget.concentrated("tree", rho), ONE / 100)
        assert toy(lambda gate, x: tree(gate, x, [0, x]), cost).passed == passes


def test_a_threshold_is_charged_for_its_noise_and_not_for_its_word():
    def quieter(gate, x):
        law = RunningTotal(2, ONE)
        object.__setattr__(law, "epsilon", ONE / 2)
        return gate.reaches(Label(2), gate.threshold(LABEL, law), 2 * x, 1000)

    assert "charged ε 1 of" in toy(quieter).detail


@pytest.mark.parametrize(
    ("before", "releases", "after", "waits"),
    [(1, True, 2000, True), (0, True, 2000, False), (1, False, 2000, False), (1, True, 0, False)],
)
def test_a_point_waits_if_a_release_parts_its_no_from_its_yes(before, releases, after, waits):
    def ask(gate, x):
        threshold = gate.threshold(LABEL, RunningTotal(1, ONE))
        gate.reaches(Label(2), threshold, before * x, 1000)
        if releases:
            laplace(gate, 0, label=Label(3))
        return gate.reaches(Label(4), threshold, after + x, 1000)

    assert toy(ask, must_move=frozenset({"waiting"})).passed == waits


def test_one_root_is_no_forest():
    needed = frozenset({"forest"})
    assert toy(lambda gate, x: forest(gate, [0, x], [0, 0, x, 0]), must_move=needed).passed
    assert "vacuous" in toy(lambda gate, x: tree(gate, x, [0, x]), must_move=needed).detail


def test_a_trace_that_reaches_too_little_does_not_pass():
    assert "vacuous" in toy(lambda gate, x: laplace(gate, x), must_move=frozenset({"split"})).detail


@pytest.mark.parametrize("asked", [(ONE / 2, ONE / 9), (ONE, 0)])
def test_a_budget_above_the_request_does_not_pass(asked):
    result = toy(lambda gate, x: None, budget.approximate("toy", ONE, ONE / 9), asked=asked)
    assert not result.passed and "more than was asked" in result.detail
