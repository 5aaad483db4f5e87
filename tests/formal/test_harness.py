from fractions import Fraction

import numpy as np
import pytest
from attrs import evolve

from dpstream.noise import Label, Laplace
from tests.formal.coq import evaluate, replay
from tests.formal.gate import RecordingGate
from tests.formal.terms import Term, option, scale

pytestmark = pytest.mark.formal


def test_values_come_back_from_coq_as_they_went():
    values = [
        -(2**70),
        [[1, -2], []],
        (True, [option((-1, False)), None], (2, 3)),
        Term("Split", Term("SplitRule", scale(Fraction(7, 2)), 3, -1), 0, 5),
        list(range(500)),
    ]
    assert evaluate([], values) == values


def test_a_run_differs_by_a_value_a_law_a_label_a_request_or_its_result():
    def run(*parts, epsilon=Fraction(2, 3), steps=(1, 2, 3)):
        gate, law = RecordingGate(0), Laplace(1, epsilon)
        asked = zip(steps, parts, strict=False)
        noisy = [gate.laplace(Label(step), np.array([part]), law)[0] for step, part in asked]
        return gate.run(Term("noisy", scale(Fraction(3, 2)), [4, -5]), noisy)

    right = run(4, -5)
    [model] = replay([], [right])
    assert right.difference(model) is None
    wrong = [run(4, 5), run(4), run(4, -5, 0), run(4, -5, epsilon=1), run(4, -5, steps=(1, 1))]
    assert all(other.difference(model) for other in [*wrong, evolve(right, result=[])])
