"""Mistakes that real implementers make, each caught in a target with no trace.

All but the last group are caught with no replay either. They run at the suites' effort, which is
less than `conform`'s.
"""

import pytest

from dpstream_checks.conformance.suite import select
from dpstream_checks.suites.base import RUNS
from tests.conformance import specimens
from tests.conformance.support import found


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


IGNORED = "data ignored at a real ε"
FAULTS = [
    ("scale over √2", "counter/audit/short-runs"),
    ("zero counted twice", "counter/audit/short-runs"),
    ("scale a sixth short", "counter/audit/short-runs"),
    ("scale times ε²", "counter/audit/short-runs"),
    ("a level short", "counter/audit/short-runs"),
    ("one-sided noise", "counter/audit/short-runs"),
    ("one draw for all nodes", "counter/audit/short-runs"),
    ("scale tripled", "counter/lemmas/real-epsilon"),
    ("no late noise", "counter/audit/late-counts"),
    ("raw late counts", "counter/audit/late-counts"),
    slow("no noise past 16 bits", "counter/audit/late-counts"),
    slow("count wraps at 16 bits", "counter/lemmas/horizons"),
    ("exact radius search", "dense_ball/audit/edge"),
    ("best center chosen", "dense_ball/audit/wide"),
    slow("each selection spends all of ε", "dense_ball/audit/rounds"),
    ("radius doubled", "dense_ball/lemmas/stacks"),
    ("centers moved to the data", "dense_ball/audit/raw-points"),
    slow("no late noise", "sketch/audit/late"),
    slow("exact radius search", "sketch/audit/edge"),
    ("three coordinates", "sketch/lemmas/dimensions"),
    ("three coordinates", "semi_coreset/lemmas/dimensions"),
    ("counted at the newest center", "semi_coreset/lemmas/costs"),
    ("counters share noise", "semi_coreset/audit/shared-noise"),
    ("weights: no late noise", "semi_coreset/audit/late-counts"),
    slow("weights ignored", "clustering/lemmas/unequal"),
    slow("no late noise", "clustering/audit/late"),
    slow("mean: no noise", "clustering/audit/late"),
    slow("mean: one draw for all axes", "clustering/audit/wide"),
    slow("mean: noise on eight axes", "clustering/audit/wide"),
    slow("practical: no noise on any total", "clustering/audit/edge"),
    slow("practical: no late noise", "clustering/audit/edge"),
    *[("raw late centers", f"{kind}/audit/raw-points") for kind in list(specimens.KINDS)[2:]],
    *[(IGNORED, f"{kind}/lemmas/real-epsilon") for kind in specimens.KINDS],
]


@pytest.mark.parametrize(("fault", "name"), FAULTS)
def test_the_fault_is_caught(fault, name, monkeypatch):
    specimens.patch_gate(fault, monkeypatch.setattr)
    finding = found(name, specimens.answering(fault), RUNS, quick=False)
    # With no false alarm, it would have been an error or a breach of the protocol.
    assert finding.status == "failed" and finding.false_alarm, finding.detail


@pytest.mark.parametrize(
    ("fault", "kind", "status"),
    [
        ("", "counter", "passed"),
        ("scale tripled", "counter", "passed"),
        ("levels capped", "counter", "failed"),
        ("zero counted twice", "counter", "failed"),
        ("weights: scale a sixth short", "semi_coreset", "failed"),
    ],
)
def test_a_target_that_replays_must_have_the_trees_noise(fault, kind, status):
    assert found(f"{kind}/audit/noise", specimens.answering(fault, ["replay"])).status == status
    assert found(f"{kind}/audit/noise", specimens.answering(fault)).status == "needless"


@pytest.mark.slow
@pytest.mark.parametrize("correct", ["", "practical", "mean"])
def test_without_the_fault_no_audit_fails(correct):
    for check in select(["clustering"] if correct else [], ["audit"], []):
        finding = found(check.name, specimens.answering(correct), RUNS, quick=False)
        assert finding.meets_strict, (check.name, finding.detail)
