"""The z3 proofs pass, and stop passing when a constant that the code uses is wrong."""

from unittest.mock import patch

import pytest
import z3
from typer.testing import CliRunner

from dpstream_checks.proving import algebra, command
from dpstream_checks.proving.solver import Obligation


def test_every_proof_passes():
    results = algebra.results()
    assert [result for result in results if not result.passed] == []
    assert len({result.name for result in results}) == len(results) >= 24


@pytest.mark.parametrize(
    ("statement", "name", "wrong"),
    [
        (
            "Lemma 5",
            "approximation_from_semi_coreset",
            lambda a, b, k, e, f: (a * k + e * k, b + f),
        ),
        ("Lemma 10", "ring_factors", lambda: (6, 8)),
        ("Lemma 10", "capacity_constant", lambda p: 8 * 8**p),
        ("Lemma 12", "convexity_weight", lambda share, p: 1 / share),
        ("Lemma 14", "semi_coreset_from_transport", lambda a, b, t: (2 + t * a, 0, t * b)),
        ("Lemma 17", "semi_coreset_from_transport", lambda a, b, t: (2 + t * a, t * a, b)),
        ("Theorem 24", "COVERAGE_FACTOR", 2.9),
        ("Algorithm 4", "sketch_split", lambda e, calls: (e / 2, e / (2 * calls))),
        ("Algorithm 4", "dense_ball_delta", lambda delta, calls, growth: delta / (8 * calls)),
        ("Theorem 9", "semi_coreset_split", lambda e: (e, e / 2)),
    ],
)
def test_a_wrong_constant_breaks_its_proof(statement, name, wrong):
    with patch(f"dpstream_spec.constants.{name}", wrong):
        results = [one.discharge() for one in algebra.obligations() if one.statement == statement]
    assert any("counterexample" in result.detail for result in results)


def test_contradictory_hypotheses_or_a_true_variant_do_not_pass():
    x = z3.Real("x")
    assert Obligation("", "", [x > 1], x > 0, x > 2).discharge().passed
    assert not Obligation("", "", [x > 1, x < 1], x > 0, x > 2).discharge().passed
    assert not Obligation("", "", [x > 1], x > 0, x > 0.5).discharge().passed


def test_the_command_reports_a_failed_proof():
    with patch("dpstream_spec.constants.COVERAGE_FACTOR", 2.9):
        result = CliRunner().invoke(command.app, ["algebra"])
    assert result.exit_code == 1
    assert "FAIL Theorem 24" in result.stdout
