"""Model/Tuned.v against `paper-tuned` as it ships: every request and release, and the budget."""

from fractions import Fraction

import numpy as np
import pytest

from dpstream import counting, semi_coreset, sketch
from dpstream.geometry import LATTICE, to_lattice
from dpstream.parameters import Parameters
from dpstream.profiles import paper_tuned
from dpstream_spec.constants import tree_levels
from tests.formal.coq import evaluate, replay
from tests.formal.faults import planted
from tests.formal.practical_scripts import CuttingGate, in_steps
from tests.formal.terms import Term, in_lowest_terms, option, scale

pytestmark = pytest.mark.formal

SEEDS = range(3)
HORIZON, HALF_WIDTH = 48, 0.25
DEFINITIONS = """
Require Import QArith.
Open Scope Z_scope.
Definition tuned n k d p tau calls estimate rule depth half shares for_size for_weights discount :=
  let given := Sketch.Settings tau calls (repeat 0 d) in
  let below := Sketch.below_chance (tau * k * Sketch.ring_count n p estimate) p estimate in
  let b := split_scale rule in
  let r := Practical.Rules b b b b rule depth 0 (fun _ => 0) (fun _ => true) in
  let cuts t := exact_layout (Plan d [] [] 1 id []) (nth (Z.to_nat (t - 1)) shares []) in
  let root := (O, repeat (- half * FINE, half * FINE) d) in
  feed (step given below r cuts root middle) (start given n for_size for_weights discount).
"""
BUDGET_FAULTS = {
    "PrivateSketch": (sketch, "self.dense_ball.budget, 2)", "self.dense_ball.budget, 1)"),
    "PrivateSemiCoreset": (semi_coreset, 'budget.basic("semi', 'budget.parallel("semi'),
    "TreeCounters": (counting, "node, tree_levels(self.horizon))", "node, 1)"),
}


def start(seed):
    """The mechanism, and the ε that was asked for."""
    epsilon, dimension = 20 + 7 * seed, 1 + seed
    parameters = Parameters.checked(
        k=2, dimension=dimension, epsilon=epsilon, p=2 - seed % 2, horizon=HORIZON
    )
    return paper_tuned.start(parameters, np.full(dimension, HALF_WIDTH)), epsilon


def counter_costs(mechanism):
    counters = mechanism.sketch.counter, mechanism.counters
    return [counter.node_noise.epsilon * tree_levels(HORIZON) for counter in counters]


def run(seed):
    (state, _), gate, random = start(seed), CuttingGate(seed), np.random.default_rng(seed)
    s, tree = state.sketch.settings, state.sketch.dense_ball
    points = to_lattice(random.uniform(-HALF_WIDTH, HALF_WIDTH, (HORIZON, s.dimension)))
    stream, releases, shares = [], [], []
    for step, point in enumerate(points, 1):
        row, known = None if step % 9 == 0 else point, len(state.sketch.centers)
        state, release = state.step(row, gate)
        splits = len(state.sketch.centers) - known - 1
        shares.append(gate.shares(step, splits) if splits > 0 else [])
        stream.append((gate.uniforms[-1].as_integer_ratio(), option(in_steps(row))))
        releases.append(list(zip(in_steps(release.points), release.weights, strict=True)))
    assert sum(map(bool, shares)) > 1, "the run must grow several trees"
    settings = s.horizon, s.k, s.dimension, int(s.p), s.threshold, s.calls
    rule = Term("SplitRule", scale(tree.rule.scale), tree.rule.bias, tree.rule.threshold)
    trees = rule, tree.max_depth, int(HALF_WIDTH * LATTICE), shares
    counters = *map(scale, counter_costs(state)), state.counters.discount
    program = Term("tuned", *settings, s.estimate.as_integer_ratio(), *trees, *counters, stream)
    return gate.run(program, releases)


def test_the_model_is_the_code():
    runs = [run(seed) for seed in SEEDS]
    models = replay(["Model.Routing", "Model.Tuned"], runs, DEFINITIONS)
    for ours, (asked, result) in zip(runs, models, strict=True):
        assert ours.difference((list(map(in_lowest_terms, asked)), result)) is None


def covers_the_proved_cost(mechanism, share=1):
    """Whether the reported ε, less the counters', pays for 2Ψ trees."""
    rule, calls = mechanism.sketch.dense_ball.rule, mechanism.sketch.settings.calls
    for_a_tree = (share * mechanism.budget.epsilon - sum(counter_costs(mechanism))) / (2 * calls)
    b, loss = (Term("QArith_base.Qmake", *x.as_integer_ratio()) for x in (rule.scale, for_a_tree))
    return Term("loss_check", 60, b, rule.bias, loss)


def test_the_reported_budget_covers_the_proved_one_and_a_fault_is_noticed(monkeypatch):
    mechanisms, requested = zip(*map(start, SEEDS), strict=True)
    assert all(m.budget.epsilon <= most for m, most in zip(mechanisms, requested, strict=True))
    right = list(map(covers_the_proved_cost, mechanisms))
    wrong = [covers_the_proved_cost(mechanisms[0], Fraction(999, 1000))]
    for name, fault in BUDGET_FAULTS.items():
        with monkeypatch.context() as patch:
            patch.setattr(paper_tuned, name, getattr(planted(*fault), name))
            wrong.append(covers_the_proved_cost(start(0)[0]))
    verdicts = evaluate(["Laws.LossCheck"], [right, wrong])
    assert verdicts == [[True] * len(right), [False] * len(wrong)]
