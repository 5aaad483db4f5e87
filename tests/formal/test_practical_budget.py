"""The budget and the cap that the theorems speak of are the code's."""

from fractions import Fraction

import numpy as np
import pytest
from attrs import evolve

from dpstream.practical.boundary.rules import COUNT_UNIT, UNIT
from dpstream.secret import people
from tests.formal.coq import SOURCES, evaluate
from tests.formal.faults import planted
from tests.formal.practical_scripts import default_rules, laws
from tests.formal.terms import Term, option, write

CAP_FAULTS = {
    "one row too many": ("earlier_points < self.cap", "earlier_points <= self.cap"),
    "⊥ uses up a place": ("~np.isnan(points[block, 0]) & ", ""),
    "earlier batches are forgotten": ("np.maximum(before, table.of(present))", "before"),
}


@pytest.mark.parametrize(("k", "dimension"), [(1, 1), (8, 2), (50, 30)])
def test_the_checked_defaults_are_the_shipped_ones(k, dimension):
    stated = " ".join((SOURCES / "Statements.v").read_text(encoding="utf-8").split())
    shipped = " ".join(map(write, laws(default_rules(1, k, dimension))))
    assert f"default_rules := Rules {shipped}." in stated, f"the code has: Rules {shipped}"


@pytest.mark.formal
def test_the_reported_budget_covers_the_proved_one_and_little_more():
    def check(rules, share=1):
        model = Term("Rules", *laws(rules), 0, 0, Term("fun _ => 0"), Term("fun _ => true"))
        # By CapProtectsPeople, a person costs this many times what a row does.
        for_a_row = share * rules.budget.epsilon / (rules.rows_per_person or 1)
        epsilon = Term("QArith_base.Qmake", *for_a_row.as_integer_ratio())
        return Term("costs_at_most", 60, model, epsilon)

    requests = [
        (Fraction(1, 20), {}),
        (1, {"delta": 1e-6}),
        (8, {"max_rows_per_person": 3}),
    ]
    usual = [default_rules(epsilon, **others) for epsilon, others in requests]
    assert [rules.budget.epsilon for rules in usual] == [epsilon for epsilon, _ in requests]
    # With cheap cells, it is the held points that set the budget.
    lopsided = [evolve(r, cell_noise=evolve(r.cell_noise, epsilon=Fraction(1, 999))) for r in usual]
    checks = [[check(r, share) for r in usual + lopsided] for share in (1, Fraction(999, 1000))]
    units = [Term("UNIT"), Term("COUNT_UNIT")]
    values = evaluate(["Model.Practical", "Practical.Defaults"], [*checks, units])
    assert values == [[True] * 6, [False] * 6, [UNIT, COUNT_UNIT]]


@pytest.mark.formal
def test_the_cap_is_its_model_and_a_fault_is_noticed():
    random = np.random.default_rng(0)
    owners = random.integers(12, size=90).tolist()
    points = np.where(random.random(90) < 0.3, np.nan, np.arange(90.0))[:, None]

    def kept(module, cap):
        state, rows = module.People.start(cap, b"seed"), []
        for batch in np.split(np.arange(90), [1, 2, 20, 25, 60]):
            hashes = state.hashed(b"%d" % owners[row] for row in batch)
            state, capped = state.capping(points[batch], hashes)
            rows += [None if np.isnan(x) else option(int(x)) for x in capped[:, 0]]
        return rows

    stream = [
        (Term("tt"), None if np.isnan(x) else option((owner, int(x))))
        for owner, x in zip(owners, points[:, 0], strict=True)
    ]
    echo, caps = Term("fun (_ _ : unit) (x : option Z) => Done (tt, x)"), (1, 2, 5)
    terms = [Term("feed", Term("capped", cap, echo), (Term("tt"), []), stream) for cap in caps]
    models = evaluate(["Model.People"], terms)
    assert [Term("Done", kept(people, cap)) for cap in caps] == models
    for fault, change in CAP_FAULTS.items():
        assert [Term("Done", kept(planted(people, *change), cap)) for cap in caps] != models, fault
