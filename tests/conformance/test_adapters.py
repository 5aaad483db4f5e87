import json
import re
import sys

import numpy as np
import pytest
from jsonschema import Draft202012Validator

from dpstream_checks.conformance import conform, wire
from dpstream_checks.conformance.adapter import Adapter
from dpstream_checks.conformance.checks import Trial
from dpstream_checks.conformance.suite import all_checks
from dpstream_checks.conformance.target import Target
from dpstream_checks.conformance.terms import KINDS
from tests.conformance.support import JAVASCRIPT, REFERENCE, ROOT, needs_node

ESTIMATOR = [sys.executable, ROOT / "examples/adapters/estimator.py"]


def statuses(report):
    return {
        result.name: result.summary for result in report.results if not result.finding.meets_strict
    }


def test_the_reference_passes_replay_and_audit_as_a_process():
    report = conform(REFERENCE, checks=["*/replay/*", "counter/*/privacy"], quick=True)
    assert statuses(report) == {}
    assert {result.name.split("/")[0] for result in report.results} == {"protocol", *KINDS}


@needs_node
def test_the_javascript_example_passes_every_level():
    report = conform(JAVASCRIPT, quick=True)
    assert statuses(report) == {}
    assert len(report.results) == 2 + sum(c.kind in ("counter", "sketch") for c in all_checks())


@needs_node
@pytest.mark.parametrize(
    ("bug", "names"),
    [
        ("budget-per-node", ["counter/replay/budget-per-node"]),
        ("count-falls", ["counter/lemmas/accuracy", "counter/replay/count-falls"]),
        ("exact-count", ["sketch/replay/exact-count", "sketch/audit/privacy"]),
        ("calls-uncapped", ["sketch/lemmas/size", "sketch/replay/calls-uncapped"]),
        ("raw-centers", ["sketch/audit/privacy"]),
    ],
)
def test_it_fails_with_a_bug_switched_on(bug, names):
    report = conform([*JAVASCRIPT, "--bug", bug], checks=names, runs=2000)
    assert [report[name].status for name in names] == ["failed"] * len(names)
    assert all(report[name].finding.false_alarm is not None for name in names)


def test_the_estimator_passes_the_levels_that_it_offers():
    report = conform(
        ESTIMATOR, checks=["*/lemmas/[acr]*", "*/replay/*", "*/raw-points"], quick=True
    )
    assert report.passed
    assert all("/replay/" in name for name in statuses(report))


@pytest.mark.slow
@pytest.mark.parametrize("command", [REFERENCE, pytest.param(JAVASCRIPT, marks=needs_node)])
def test_everything_passes_with_more_runs(command):
    assert statuses(conform(command, runs=1500, seed=1)) == {}


def test_all_traffic_meets_the_schema():
    """The first messages of every check, in both directions."""
    Draft202012Validator.check_schema(json.loads(wire.schema_text()))
    adapter, seen = Adapter(), []

    class EnoughError(BaseException):
        pass

    def exchange(line):
        if len(seen) == 4:
            raise EnoughError
        request, answer = json.loads(line), adapter.exchange(line)
        seen.append(request["op"])
        assert wire.objection("request", request) is None
        assert wire.objection(f"{request['op']}_answer", json.loads(answer)) is None
        return answer

    ops = set()
    for check in all_checks():
        if check.level != "replay" or check.title == "fresh":
            seen.clear()
            with pytest.raises(EnoughError):
                check.run(Trial(Target(exchange), np.random.default_rng(0), 40, {}))
            ops.update(seen)
    assert ops == {"hello", "start", "step", "batch", "trace"}


@pytest.mark.parametrize(
    "message",
    [
        {"id": 1, "op": "start", "kind": "sketch", "seed": 1, "parameters": {"epsilon": 1}},
        {"id": 1, "op": "step"},
        {"id": 1, "release": "1"},
        {"release": 1},
    ],
)
def test_the_schema_rejects(message):
    assert not Draft202012Validator(json.loads(wire.schema_text())).is_valid(message)


def test_the_pages_dialogue_is_the_references():
    page, adapter = (ROOT / "docs/protocol.md").read_text(encoding="utf-8"), Adapter()
    turns = re.findall(r"^→ (.*)\n← (.*)$", page, flags=re.MULTILINE)
    assert len(turns) >= 5
    for request, answer in turns:
        op = json.loads(request)["op"]
        assert wire.objection("request", json.loads(request)) is None
        assert wire.objection(f"{op}_answer", json.loads(answer)) is None
        if op != "hello":
            assert json.loads(adapter.exchange(request.encode())) == json.loads(answer)


def test_the_pages_traced_runs_meet_the_schema():
    page = (ROOT / "docs/protocol.md").read_text(encoding="utf-8")
    turns = re.findall(r"^⇒ (.*)\n⇐ (.*)$", page, flags=re.MULTILINE)
    assert len(turns) == 2
    for request, answer in turns:
        assert wire.objection("request", json.loads(request)) is None
        assert wire.objection("trace_answer", json.loads(answer)) is None


@pytest.mark.parametrize(
    "line", [b"nonsense", b"[]", b'{"id": 1, "op": "step", "item": 1}', b'{"id": 1, "op": "start"}']
)
def test_the_reference_answers_a_bad_request_with_an_error(line):
    assert "error" in json.loads(Adapter().exchange(line))
