"""The trace level, on targets that speak only the protocol: faulty, lying and broken ones."""

import os
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from attrs import evolve

import dpstream
from dpstream.noise import KeyedGate
from dpstream_checks.conformance import conform
from dpstream_checks.conformance.adapter import Adapter
from dpstream_checks.mutants.catalog import mutants
from tests.conformance.support import JAVASCRIPT, REFERENCE, found, needs_node, python, script
from tests.tracing.mechanisms import discrete_laplace, zero_twice

SHORT, LONG, SAME = (f"counter/trace/{title}" for title in ("short", "long", "same-run"))
PRACTICAL = [sys.executable, Path(__file__).with_name("practical_target.py")]


def counter(noise=lambda rng, scale, step: discrete_laplace(rng, scale), lie=None):
    """Each bit gets its own noise. `lie` rewrites an answer, given its request."""
    state = {}

    def step(bit, given=None):
        state["step"] += 1
        scale = 1 / state["epsilon"]
        result = bit + int(noise(state["rng"], scale, state["step"])) if given is None else given
        return {"law": "laplace", "integer": True, "scale": scale, "value": bit, "result": result}

    def answer(request):
        if request["op"] == "hello":
            return {"protocol": 2, "name": "", "kinds": {"counter": ["trace"]}, "seeded": True}
        if request["op"] == "step":
            return {"release": step(request["item"])["result"]}
        state.update(request["parameters"], step=0, rng=np.random.default_rng(request["seed"]))
        items = request.get("items", [])
        calls = list(map(step, items, [*request.get("results", []), *[None] * len(items)]))
        honest = {"releases": [call["result"] for call in calls], "calls": calls}
        return {} if not items else honest | (lie(honest, request) if lie else {})

    return answer


def each_call(change):
    return lambda answer, request: {"calls": [call | change(call) for call in answer["calls"]]}


@pytest.mark.parametrize("name", [SHORT, SAME])
def test_an_honest_counter_passes(name):
    assert found(name, counter(), runs=1000).status == "passed"


@pytest.mark.parametrize(
    ("noise", "words"),
    [
        (lambda rng, scale, step: discrete_laplace(rng, scale / 2**0.5), "sampler"),
        (lambda rng, scale, step: zero_twice(rng, scale), "exactly 0"),
        (lambda rng, scale, step: discrete_laplace(rng, scale) * (step <= 100), "from call 1"),
    ],
)
def test_a_wrong_sampler_fails(noise, words):
    finding = found(SHORT, counter(noise), runs=5000)
    assert finding.status == "failed" and words in finding.detail


def raw_after(steps):
    return lambda answer, request: {
        "releases": answer["releases"][:steps] + request["items"][steps:]
    }


def shifted_when_recording(answer, request):
    return {"releases": [x + ("results" not in request) for x in answer["releases"]]}


@pytest.mark.parametrize(
    ("lie", "words"),
    [
        (raw_after(100), "output: with the same noisy results"),
        (shifted_when_recording, "does not explain its run"),
        (each_call(lambda call: {"value": call["result"]}), "sampler"),
        (each_call(lambda call: {"value": 0}), "sampler"),
        (each_call(lambda call: {"value": 0, "scale": 0}), "cannot give"),
        (each_call(lambda call: {"scale": 2 * call["scale"]}), "sampler"),
        (each_call(lambda call: {"scale": call["scale"] / 2}), "budget"),
        (lambda answer, request: {"calls": []}, "output"),
        (lambda answer, request: {"calls": None}, 'list of "calls"'),
        (lambda answer, request: {"releases": []}, 'expected 1 "releases"'),
        (lambda answer, request: {"releases": ["1"]}, "malformed release"),
        (lambda answer, request: {"calls": [7]}, "malformed trace: call 1"),
        (each_call(lambda call: {"law": "cauchy"}), "'cauchy' is not one of"),
        (each_call(lambda call: {"scale": -1}), "less than the minimum"),
        (each_call(lambda call: {"value": [[1]]}), "malformed trace"),
        (each_call(lambda call: {"result": [1, 2]}), "differ in length"),
        (each_call(lambda call: {"result": float("nan")}), "garbage"),
        (each_call(lambda call: {"law": "reaches"}), "'threshold' is a required"),
        (each_call(lambda call: {"law": "select", "value": [1], "candidates": []}), "one score"),
        (each_call(lambda call: dict.fromkeys(["value", "result"], [0] * 600_000)), "flooded"),
        (lambda answer, request: {"error": "no"}, "reports an error"),
    ],
)
def test_a_false_or_broken_trace_fails_with_its_cause(lie, words):
    finding = found(SHORT, counter(lie=lie), runs=1000)
    assert finding.status == "failed" and words in finding.detail


def test_a_target_that_ignores_its_data_is_vacuous():
    honest = counter()

    def answer(request):
        return honest(request | {"items": [0] * len(request.get("items", []))})

    assert found(SHORT, answer, runs=500).status == "vacuous"


def test_an_honest_trace_does_not_cover_other_code():
    honest = counter()

    def answer(request):
        return {"release": request["item"]} if request["op"] == "step" else honest(request)

    assert "in lockstep" in found(SAME, answer).detail


@pytest.mark.parametrize(
    ("body", "words"),
    [("time.sleep(60)", "hung"), ("while True: os.write(1, b'0' * 2**20)", "flooded")],
)
def test_a_target_that_hangs_or_floods_in_a_trace_is_stopped(body, words):
    source = script(body, '{"counter": ["trace"]}')[-1].replace("protocol=1", "protocol=2")
    report = conform(python(source), checks=[SHORT], timeout=1 if words == "hung" else 30)
    assert report[SHORT].status == "failed" and words in report[SHORT].summary


def test_counters_that_share_noise_fail(monkeypatch):
    real = KeyedGate.laplace

    def shared(gate, label, values, law):
        return values + real(gate, label, np.zeros(1, dtype=int), law)

    monkeypatch.setattr(KeyedGate, "laplace", shared)
    assert "independence" in found("semi_coreset/trace/short", Adapter().answer).detail


@pytest.mark.slow
@pytest.mark.parametrize("fault", ["no noise", "no threshold noise", "greedy"])
def test_a_search_or_a_selection_with_too_little_noise_fails(fault, monkeypatch):
    reaches, select = KeyedGate.reaches, KeyedGate.select
    method, faulty = {
        "no noise": ("reaches", lambda gate, label, threshold, value, level: value >= level),
        "no threshold noise": (
            "reaches",
            lambda g, a, t, *rest: reaches(g, a, evolve(t, secret=0), *rest),
        ),
        "greedy": (
            "select",
            lambda g, a, s, law: select(g, a, s, evolve(law, epsilon=2 * law.epsilon)),
        ),
    }[fault]
    monkeypatch.setattr(KeyedGate, method, faulty)
    finding = found("dense_ball/trace/short", Adapter().answer, runs=10_000)
    assert finding.detail.startswith(f"sampler: {method}")


def test_the_reference_passes_with_every_law_that_it_uses():
    assert found("dense_ball/trace/short", Adapter().answer, runs=300).status == "passed"


@needs_node
@pytest.mark.parametrize(
    ("bug", "name", "words"),
    [
        ("budget-per-node", SHORT, "budget"),
        ("narrow-sampler", SHORT, "sampler"),
        ("exact-count", "sketch/trace/short", "control flow"),
        ("raw-centers", "sketch/trace/short", "output"),
    ],
)
def test_the_javascript_bugs_are_found(bug, name, words):
    result = conform([*JAVASCRIPT, "--bug", bug], checks=[name], runs=3000)[name]
    assert result.status == "failed" and result.finding.detail.startswith(words)


@pytest.mark.slow
@pytest.mark.parametrize("command", [REFERENCE, pytest.param(JAVASCRIPT, marks=needs_node)])
@pytest.mark.parametrize("seed", range(20))
def test_correct_targets_pass_on_twenty_seeds(command, seed):
    report = conform(command, levels=["trace"], seed=seed, quick=command is REFERENCE)
    assert {result.status for result in report.results} == {"passed"}


@pytest.mark.slow
@pytest.mark.parametrize(
    "mutant",
    [None, *(one for one in mutants() if one.subject == "What trace must find")],
    ids=lambda mutant: mutant and mutant.mistake,
)
def test_each_fault_of_the_practical_profile_shows_through_the_protocol(
    mutant, tmp_path, monkeypatch
):
    package = shutil.copytree(Path(dpstream.__file__).parent, tmp_path / "dpstream")
    if mutant is not None:
        source = package / mutant.file
        source.write_text(mutant.applied_to(source.read_text(encoding="utf-8")), encoding="utf-8")
    monkeypatch.setenv("PYTHONPATH", os.fspath(tmp_path))
    result = conform(PRACTICAL, checks=["clustering/trace/short"])["clustering/trace/short"]
    assert result.status == ("passed" if mutant is None else "failed")
    assert result.finding.false_alarm is not None, "a crash is not a finding"
