"""What the theorems on the laws assume of the code: the gate's rules, the tree, and its loss."""

from fractions import Fraction
from itertools import product
from types import SimpleNamespace

import numpy as np
import pytest

from dpstream.dense_balls import tree
from dpstream.geometry import WeightedSet
from dpstream.noise import Label, Laplace, SparseVector, SplitRule, keyed, laws
from tests.formal.coq import Run, evaluate, replay
from tests.formal.faults import planted
from tests.formal.gate import RecordingGate
from tests.formal.terms import Term, scale

pytestmark = pytest.mark.formal

GATE_FAULTS = {
    "a tie is a no": (">= level + threshold.secret", "> level + threshold.secret"),
    "the threshold has no noise": ("level + threshold.secret", "level"),
    "the threshold's noise is subtracted": ("level + threshold.secret", "level - threshold.secret"),
    "a test has no noise": ("value + self._one_draw(label, threshold.law.noise)", "value"),
    "a tie splits": ("len(counts)) > 0", "len(counts)) >= 0"),
    "no bias": ("depth * law.bias + law.threshold", "law.threshold"),
    "no floor": (", -law.bias)", ", -99)"),
    "half the scale": ("law.scale, len(counts)", "law.scale / 2, len(counts)"),
}
TREE_FAULTS = {
    "the depth is stale": ("counts, depth,", "counts, max(0, depth - 1),"),
    "the cap is tested": ("if depth < ", "if depth <= "),
    "weights are ignored": ("sample.weights[rows]", "1"),
    "points go the wrong way": ("> places[parent]", "< places[parent]"),
    "a label is used twice": ('"split", depth)', '"split")'),
}
LOSS_FAULTS = {
    "one node at full price": ("loss, power = 2 / scale", "loss, power = 1 / scale"),
    "no tail": ("loss + tail", "loss"),
    "the first term is skipped": ("2 / scale, decay", "2 / scale, decay**2"),
    "rounded down": ("round_up(loss + tail)", "round_down(loss + tail, 10)"),
}


def coq_rule(rule):
    return Term("SplitRule", scale(rule.scale), rule.bias, rule.threshold)


def gate_answers(module):
    """Each is a term of Model/Gate.v, and the gate's answer when its sampler draws that noise."""
    gate, label, draws, answers = module.KeyedGate.seeded(0), Label(1), [], []
    law, rule, b = SparseVector(1, Fraction(2, 3)), SplitRule(Fraction(3), 2, 1), scale(3)

    def draw(_entropy, spread, count=None):
        noise = draws.pop() if spread == 3 else 0
        return noise if count is None else np.array([noise])

    module.samplers = SimpleNamespace(discrete_laplace=draw, one_discrete_laplace=draw)
    for value, other, noise in product(range(0, 7, 2), range(-1, 3), range(-3, 4)):
        draws[:] = [noise, noise, noise, other]
        kept = Term("keep", Term("fun _ => 0"), Term("Threshold", b, 0), other)
        threshold, values = gate.threshold(label, law), np.array([value])
        asked = {
            Term("Reaches", b, 0, value, 3): gate.reaches(label, threshold, value, 3),
            Term("Split", coq_rule(rule), other + 1, value): gate.split(
                label, values, other + 1, rule
            )[0],
            Term("Laplace", b, value): gate.laplace(label, values, Laplace(2, Fraction(2, 3)))[0],
        }
        answers += [(Term("answer", kept, request, noise), int(a)) for request, a in asked.items()]
    return tuple(map(list, zip(*answers, strict=True)))


def copy_of(module):
    """Its names can be replaced without touching the real module."""
    return planted(module, "from attrs import", "from attrs import")


def test_the_gate_answers_as_its_model_and_a_fault_is_noticed():
    terms, answers = gate_answers(copy_of(keyed))
    [model] = evaluate([], [terms])
    assert answers == model
    for fault, change in GATE_FAULTS.items():
        assert gate_answers(planted(keyed, *change))[1] != model, fault


def grown(seed, module):
    """A tree's run, put in the model's depth-first order. Each point is the turns that it takes."""
    random, gate, cuts, halved = (
        np.random.default_rng(seed),
        RecordingGate(seed),
        [],
        module._halved,
    )

    def recorded(boxes, generator):
        children, *cut = halved(boxes, generator)
        cuts.extend(zip(*cut, strict=True))
        return children, *cut

    module._halved = recorded
    sample = WeightedSet(random.uniform(-1, 1, (12, 2)) ** 3, random.integers(4, size=12))
    rule, levels = SplitRule(Fraction(3, 2), 2, seed % 3), seed % 6
    module.TreeDenseBall(np.ones(2), rule, levels).leaves(sample, gate, Label(1))
    nodes, cut_of = [()], {}
    for node, splits in zip(nodes, gate.answers, strict=False):
        if splits:
            cut_of[node] = cuts[len(cut_of)]
            nodes += [(*node, False), (*node, True)] if len(node) + 1 < levels else []

    def turns(point, node=()):
        while node in cut_of:
            axis, place = cut_of[node]
            node = (*node, bool(point[axis] > place))
        return list(node)

    def shape(node):
        if node not in cut_of:
            return Term("Tip")
        return Term("Fork", shape((*node, False)), shape((*node, True)))

    order = sorted(range(len(gate.answers)), key=lambda i: nodes[min(i, len(nodes) - 1)])
    points = [turns(point) for point in sample.points.repeat(sample.weights, axis=0)]
    side = Term("fun node turns => nth (length node) turns false")
    program = Term("split_tree", coq_rule(rule), side, levels, [], points)
    requests = [gate.requests[i] for i in order] + gate.requests[len(order) :]
    return Run(program, requests, [gate.answers[i] for i in order], shape(()))


def test_the_tree_asks_what_its_model_does_and_a_fault_is_noticed():
    runs = [grown(seed, copy_of(tree)) for seed in range(18)]
    models = replay(["Statements"], runs)
    assert max(len(run.requests) for run in runs) > 10
    assert [run.difference(model) for run, model in zip(runs, models, strict=True)] == [None] * 18
    for fault, change in TREE_FAULTS.items():
        faulty = (grown(seed, planted(tree, *change)) for seed in range(18))
        assert any(map(Run.difference, faulty, models)), fault


def test_a_rule_is_charged_at_least_its_proved_loss_and_a_fault_is_noticed():
    def check(rule, epsilon):
        b, loss = (Term("QArith_base.Qmake", *x.as_integer_ratio()) for x in (rule.scale, epsilon))
        return Term("loss_check", 60, b, rule.bias, loss)

    rules = [SplitRule.costing(Fraction(1, n)) for n in (1, 4, 7, 15)]
    rules += [SplitRule(Fraction(1, 2), 3), SplitRule(Fraction(30), 1)]
    right = [check(rule, rule.epsilon) for rule in rules]
    faulty = [planted(laws, *change)._worst_path_loss for change in LOSS_FAULTS.values()]
    wrong = [check(rules[1], loss(rules[1].scale, rules[1].bias)) for loss in faulty]
    assert evaluate(["Laws.LossCheck"], [right, wrong]) == [
        [True] * len(right),
        [False] * len(wrong),
    ]


def test_each_law_has_the_scale_that_its_theorem_prices():
    for sensitivity, epsilon in product((1, 3, 256), (Fraction(1, 20), Fraction(7, 2))):
        assert Laplace(sensitivity, epsilon).scale == sensitivity / epsilon
        assert 2 * sensitivity / SparseVector(sensitivity, epsilon).noise.scale == epsilon
        assert sensitivity / laws.RunningTotal(sensitivity, epsilon).noise.scale == epsilon
