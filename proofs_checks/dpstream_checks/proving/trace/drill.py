"""A mechanism that exists to ask the gate for each law, where its outcomes are least certain."""

from fractions import Fraction

import numpy as np

from dpstream import budget
from dpstream.geometry import Points
from dpstream.noise import (
    Gate,
    Gaussian,
    Label,
    Laplace,
    RunningTotal,
    Scores,
    Selection,
    SparseVector,
    SplitRule,
)

EPSILON, DELTA = 20, Fraction(1, 10**6)

_ONE = Fraction(1)
_LAPLACE = (Laplace(1, 2 * _ONE), Laplace(1, _ONE / 3))
_GAUSSIAN = Gaussian(1, _ONE / 5)
_SEARCHES = (SparseVector(1, _ONE / 2), RunningTotal(1, _ONE / 2))
_SPLIT = SplitRule.costing(_ONE)
_SELECTION = Selection((3, 2), _ONE)


class Drill:
    """Each step has requests of its own, and a bit of 1 raises each of them by one."""

    @property
    def budget(self) -> budget.Budget:
        laws = (*_LAPLACE, *_SEARCHES, _SELECTION)
        parts = [budget.pure(type(law).__name__, law.epsilon) for law in laws]
        parts += [budget.concentrated(type(law).__name__, law.rho) for law in (_GAUSSIAN, _SPLIT)]
        return budget.converted("drill", budget.zcdp("one step", *parts), DELTA)

    def run(self, rows: Points, gate: Gate) -> list[object]:
        bits = (~np.isnan(rows[:, 0])).astype(int).tolist()
        return [_step(bit, Label(step), gate) for step, bit in enumerate(bits, 1)]


def _step(bit: int, label: Label, gate: Gate) -> list[object]:
    step, values = label.step, np.array([bit, 0, 0, 0])
    # Each count of axes, since a sampler may treat them differently.
    shaped = values.reshape([(4,), (2, 2), (1, 2, 2)][step % 3])
    scores = Scores([[0, 1], [2, 0], [1, 1]], [1 + bit, 1, 2])
    return [
        [
            gate.laplace(label.child(name), shaped, law)
            for name, law in zip("ab", _LAPLACE, strict=True)
        ],
        gate.gaussian(label.child("gaussian"), shaped, _GAUSSIAN),
        [_noes(law, bit, label.child(type(law).__name__), gate) for law in _SEARCHES],
        gate.split(label.child("split", 0), values + np.arange(4) - step // 2, 0, _SPLIT),
        gate.select(label.child("select"), scores, _SELECTION),
    ]


def _noes(law: SparseVector, bit: int, label: Label, gate: Gate) -> int:
    threshold, noes = gate.threshold(label.child("threshold"), law), 0
    while noes < 6 and not gate.reaches(label.child("test", noes), threshold, bit, label.step // 2):
        noes += 1
    return noes
