"""The formulas in the Coq statements of Lemmas 10 and 27 are the spec's. This needs no Coq."""

import re

import pytest

from dpstream_spec import constants
from dpstream_spec.sketch import SAMPLES_TO_COVER, SketchIsAccurate
from tests.formal.coq import SOURCES


def stated(pattern, **values):
    """The value of the formula that the pattern picks out of Statements.v."""
    [formula] = re.findall(pattern, (SOURCES / "Statements.v").read_text(encoding="utf-8"))
    formula = re.sub(r"power (\d+) p", r"\1**p", re.sub(r"INR |IZR | given", "", formula))
    return pytest.approx(eval(formula, values))


@pytest.mark.parametrize("p", [1, 2, 2.5])
def test_lemma_10_is_stated_at_the_constants_of_the_spec(p):
    claim, opt = SketchIsAccurate(horizon=1000, k=3, p=p, threshold=5, calls=7, estimate=0.3), 1.7
    values = {"p": p, "opt": opt, "estimate": 0.3, "k": 3, "L": claim.rings, "threshold": 5}
    values["tau_k_l"] = stated(r"let tau_k_l := (.*) in", **values).expected
    bound = claim.on_average.alpha * opt + claim.on_average.beta
    assert bound == stated(r"let bound := (power 7.*) in", **values)
    assert claim.calls_needed(opt) == stated(r"\((.*) <= IZR \(calls given\) ->", **values)
    assert claim.conclusion.alpha * opt + claim.conclusion.beta == stated(
        r"(\d+ \* bound) < prefix_cost", bound=bound
    )
    assert stated(r"past\)\) <= (1 / \d+)") == 1 - claim.SUCCESS
    assert stated(r"Z.to_nat \((\d+) \* threshold given") == SAMPLES_TO_COVER


def test_lemma_27_is_stated_at_the_cost_of_the_spec():
    epsilon, _ = constants.sketch_privacy((0.5, 0), (0.03, 0), calls=7, growth=2)
    assert epsilon == stated(r"\((eps_c \+ .* eps_d)\)\.", eps_c=0.5, eps_d=0.03, calls=7)
