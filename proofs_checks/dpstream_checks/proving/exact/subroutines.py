"""Tiny instances of the sparse vectors, the tree, 1-Cluster and Algorithm 3."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import partial
from itertools import combinations_with_replacement, product

import numpy as np
from attrs import evolve

from dpstream import budget
from dpstream.dense_balls.one_cluster import OneCluster
from dpstream.dense_balls.peeling import Peeling
from dpstream.dense_balls.tree import TreeDenseBall
from dpstream.geometry import WeightedSet
from dpstream.noise import Gate, Label, RunningTotal, SparseVector, SplitRule
from dpstream.protocols import DenseBall
from dpstream_checks.proving.exact.proof import ExactProof, Instance, Raised, Run
from dpstream_spec.games import Items

_PLACES = np.array([[-0.5], [0.5], [0.125]])
"""A sample is a weight for each of the first few."""
_HALF = Fraction(1, 2)


def sparse_vector(tests: int) -> ExactProof:
    law = SparseVector(1, Fraction(1))
    inputs = Raised(list(product([-4, 4], repeat=tests)), list(product([0, 1], repeat=tests))[1:])
    sound = Instance(partial(_until_yes, law), budget.pure("sparse vector", law.epsilon), inputs)
    broken = evolve(sound, run=partial(_until_yes, law, redraws=True))
    return ExactProof("Sparse vector", f"{tests} tests", sound, "a new threshold per test", broken)


def running_total(tests: int) -> ExactProof:
    law, bases = RunningTotal(2, Fraction(1)), list(product([-20, 0, 20], repeat=tests))
    rising = list(combinations_with_replacement(range(3), tests))[1:]
    cost = budget.pure("running total", law.epsilon)
    sound = Instance(partial(_until_yes, law), cost, Raised(bases, rising))
    broken = evolve(sound, inputs=Raised(bases, [rises[::-1] for rises in rising]))
    claim = f"a running total, {tests} tests"
    return ExactProof("Sparse vector", claim, sound, "a rise that falls", broken)


def tree(epsilon: int, depth: int) -> ExactProof:
    rule = SplitRule.costing(Fraction(epsilon))
    sound = _on_paths(rule, depth)
    louder = TreeDenseBall([0.5], evolve(rule, scale=rule.scale * 3 / 4), depth)
    broken = evolve(sound, run=_one_call(louder))
    claim = f"depth {depth} at ε = {epsilon}"
    return ExactProof("Tree", claim, sound, "a quarter less noise", broken)


def tree_in_zcdp(epsilon: int, depth: int) -> ExactProof:
    def costing(rho: Fraction) -> budget.Budget:
        return budget.converted("tree", budget.concentrated("its range", rho), Fraction(1, 1000))

    rule = SplitRule.costing(Fraction(epsilon))
    sides = rule.epsilon, 1 / rule.scale
    sound = evolve(_on_paths(rule, depth), budget=costing(rule.rho), sides=sides)
    broken = evolve(sound, budget=costing(rule.epsilon**2 / 8))
    claim = f"range and ρ, depth {depth} at ε = {epsilon}"
    return ExactProof("Tree", claim, sound, "a range that starts at 0", broken)


def one_cluster(delta: Fraction) -> ExactProof:
    finder = OneCluster(1, 0.25, 2, _HALF, Fraction(1), delta)
    sound = _on_samples(Peeling(finder, rounds=1), [0, 1, 2], [0, 6], [0, 1])
    if delta:
        flaw, wrong = "⊥ four times too light", evolve(finder, delta=4 * delta)
    else:
        flaw, wrong = "all of ε spent on the selection", evolve(finder, selection_epsilon=3 * _HALF)
    broken = evolve(sound, run=_one_call(Peeling(wrong, rounds=1)))
    return ExactProof(
        "Theorem 26", f"{'sparse' if delta else 'pure'} 1-Cluster", sound, flaw, broken
    )


def peeling(rounds: int) -> ExactProof:
    routine = Peeling(OneCluster(1, 0.5, 2, _HALF, Fraction(1)), rounds)
    sound = _on_samples(routine, [0, 1, 2], [0, 6])
    broken = evolve(sound, budget=routine.one_cluster.budget)
    return ExactProof(
        "Theorem 24", f"{rounds} rounds of peeling", sound, "one round charged", broken
    )


def _until_yes(
    law: SparseVector, values: Items, gate: Gate, redraws: bool = False
) -> Iterator[bool]:
    threshold = gate.threshold(Label(0), law)
    for step, value in enumerate(values, 1):
        yield (passed := gate.reaches(Label(step), threshold, value, 0))
        if passed:
            return
        if redraws:
            threshold = gate.threshold(Label(step, ("again",)), law)


def _on_paths(rule: SplitRule, depth: int) -> Instance:
    """These counts lift each node of a path, in turn, off the floor of the split rule."""
    routine = TreeDenseBall([0.5], rule, depth)
    return _on_samples(routine, range(depth * rule.bias + 1), [0, rule.bias])


def _on_samples(routine: DenseBall, *weights: Sequence[int]) -> Instance:
    one_more = list(map(tuple, np.eye(len(weights), dtype=int).tolist()))
    return Instance(_one_call(routine), routine.budget, Raised(list(product(*weights)), one_more))


def _one_call(routine: DenseBall) -> Run:
    def run(weights: Items, gate: Gate) -> Iterator[object]:
        sample = WeightedSet(_PLACES[: len(weights)], weights)
        yield routine.centers(sample, gate, Label(1))

    return run
