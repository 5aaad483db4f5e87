"""The trace passes correct mechanisms, names each fault, and says when it saw nothing."""

import json
import time

import numpy as np
import pytest
from typer.testing import CliRunner

from dpstream import InputError
from dpstream_checks import trace
from dpstream_checks.tracing.command import app
from tests.tracing.mechanisms import BROKEN, CORRECT, blocks, fair, laplace, total_with

SMALL = {"inputs": "bits", "horizon": 64, "epsilon": 1, "neighbors": 60, "runs": 300}
FAULTS = [(kind, name) for kind, group in BROKEN.items() for name in group]


def traced(mechanism, changes=None):
    return trace(mechanism, **SMALL | (changes or {}))


@pytest.mark.parametrize("name", CORRECT)
def test_correct_code_passes(name):
    report = traced(*CORRECT[name])
    assert report.verdict == "no violation found", str(report)
    assert 0.49 < report.epsilon_spent <= 1.001


@pytest.mark.slow
@pytest.mark.parametrize("name", CORRECT)
def test_correct_code_passes_on_twenty_seeds(name):
    mechanism, changes = CORRECT[name]
    for seed in range(1, 21):
        report = traced(mechanism, changes | {"seed": seed})
        assert report.verdict == "no violation found", str(report)


@pytest.mark.parametrize(("kind", "name"), FAULTS)
def test_each_fault_is_found_and_named(kind, name):
    report = traced(*BROKEN[kind][name])
    assert report.violated and not report.blind
    assert report.findings[0].kind in kind.split(" or ")


def test_a_finding_has_the_line_the_streams_and_the_figures():
    mechanism = total_with(lambda stream: sum(stream) + stream[1234])
    (finding,) = traced(mechanism, {"horizon": 2000}).findings
    without, with_canary = map(np.array, finding.streams)
    assert np.flatnonzero(with_canary - without).tolist() == [1234]
    assert finding.site == f"tracing/mechanisms.py:{laplace.__code__.co_firstlineno + 1}"
    assert all(part in str(finding) for part in ("ε = 2,", finding.site, "step 1235"))


def test_a_budget_finding_is_not_called_the_worst():
    text = str(traced(total_with(lambda stream: 2 * sum(stream))))
    assert all(part in text for part in ("first excess", "1 call, namely", "1 neighbor;"))


@pytest.mark.parametrize(("share", "last_bits"), [(2**-50, True), (1, False)])
def test_a_difference_in_the_last_bits_is_explained(share, last_bits):
    (finding,) = traced(lambda stream, tape: [[1.0 + share * any(stream)]]).findings
    assert finding.kind == "output" and ("last bits" in finding.message) == last_bits


def test_floating_point_noise_is_a_note_and_integer_noise_is_not():
    assert "floating-point" in traced(*CORRECT["blocks"]).notes[0]
    assert traced(*CORRECT["integers"]).notes == ()


def test_a_seed_fixes_the_report():
    assert traced(*BROKEN["sampler"]["one-sided"]) == traced(*BROKEN["sampler"]["one-sided"])


def test_an_object_is_stepped():
    class Counter:
        def start(self, tape):
            return lambda bit: laplace(tape, bit, 0.5)

    assert traced(Counter()).epsilon_spent == 2


def test_a_scale_that_fails_on_some_data_is_a_finding():
    (finding,) = traced(lambda stream, tape: [laplace(tape, 0, np.divide(1, sum(stream)))]).findings
    assert "scale is inf" in finding.message


def test_a_handler_cannot_hide_a_parting():
    def swallows(stream, tape):
        try:
            laplace(tape, 0, 1 + stream[0])
        except BaseException:
            return []
        return []

    assert traced(swallows).findings[0].kind == "control flow"


OWN = np.random.default_rng(0)


@pytest.mark.parametrize(
    ("mechanism", "because"),
    [
        (lambda stream, tape: [0], "no noise call"),
        (lambda stream, tape: [laplace(tape, 5, 1)], "no neighbor changed"),
        (lambda stream, tape: 1 / 0, "every run raised ZeroDivisionError"),
        (lambda stream, tape: [sum(stream) + OWN.laplace()], "off the tape"),
        (lambda stream, tape: [laplace(tape, sum(stream) + OWN.random(), 1)], "off the tape"),
        (lambda stream, tape: [laplace(tape, sum(stream), 1), OWN.random() < 0.1], "off the tape"),
    ],
)
def test_what_cannot_be_seen_is_blind_and_not_accused(mechanism, because):
    report = traced(mechanism)
    assert report.blind and not report.violated and because in report.blind_because


def test_a_private_coin_in_the_output_does_not_hide_an_overspend():
    assert traced(lambda stream, tape: [laplace(tape, sum(stream), 0.5), OWN.random()]).violated


def test_too_few_draws_are_blind():
    assert traced(total_with(sum), {"neighbors": 5, "runs": 5}).blind


@pytest.mark.parametrize(
    ("mechanism", "changes", "words"),
    [
        (lambda s, tape: laplace(tape, 0, -1), {}, "scale must be a number.*mechanisms.py"),
        (lambda s, tape: laplace(tape, "1", 1), {}, "value must be a number"),
        (lambda s, tape: laplace(tape, [0, 0], [1, 1, 1]), {}, "fits shape"),
        (lambda s, tape: tape.laplace([0, 0], scale=1, draw=lambda: 0), {}, "draw returned shape"),
        (lambda s, tape: tape.laplace(0, scale=1, draw=lambda: None), {}, "what draw returns"),
        (lambda s, tape: tape.laplace(0, scale=1, draw=0.3), {}, "draw must be a function"),
        (
            lambda s, t: t.laplace(0, scale=1, draw=lambda: laplace(t, 0, 1)),
            {},
            "not call the tape",
        ),
        (lambda s, tape: tape.select([0], scale=1, draw=lambda: 1), {}, "index of a score"),
        (lambda s, tape: time.sleep(60), {"timeout": 0.1}, "no answer in 0.1 s"),
        (7, {}, "must be callable"),
        (blocks(fair), {"inputs": "words"}, "inputs"),
        (blocks(fair), {"neighbors": 0}, "neighbors"),
        (blocks(fair), {"seconds": 0}, "seconds"),
    ],
)
def test_bad_input_is_named(mechanism, changes, words):
    with pytest.raises(InputError, match=words):
        traced(mechanism, changes)


@pytest.mark.parametrize(
    ("body", "status", "words"),
    [
        ("[tape.laplace(n, scale=1, draw=lambda: tape.rng.laplace(n))]", 0, "no violation found"),
        ("[print('noise') or n]", 1, "violation found"),
        ("[]", 2, "inconclusive: the trace was blind"),
    ],
)
def test_the_command_exits_by_the_verdict(body, status, words, tmp_path):
    (path := tmp_path / "mine.py").write_text(f"def f(s, tape):\n  n = sum(s)\n  return {body}")
    options = ["--epsilon=1", "--inputs=bits", "--horizon=8", "--runs=100", "--neighbors=9"]
    result = CliRunner().invoke(app, [f"{path}:f", *options, "--json"])
    assert result.exit_code == status and json.loads(result.stdout)["verdict"] == words


def test_the_command_exits_with_2_on_a_missing_target():
    assert CliRunner().invoke(app, ["nothing.py:f", "--epsilon=1"]).exit_code == 2
