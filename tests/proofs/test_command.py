"""`dpstream-check prove`, on catalogs cut down to one cheap entry each."""

import pytest
from attrs import evolve
from typer.testing import CliRunner

from dpstream_checks.proving import algebra, command
from dpstream_checks.proving.exact import catalog as exact
from dpstream_checks.proving.trace import catalog as trace


@pytest.fixture(autouse=True)
def small_catalogs(monkeypatch):
    """The long entries fail."""
    proof, run, first = (
        exact.QUICK["sparse-vector"](),
        trace.SHORT["peeling"](),
        algebra.obligations()[:1],
    )
    monkeypatch.setattr(algebra, "obligations", lambda: first)
    monkeypatch.setattr(exact, "QUICK", {"one": lambda: proof})
    monkeypatch.setattr(exact, "LONG", {"one": lambda: evolve(proof, instance=proof.broken)})
    monkeypatch.setattr(trace, "QUICK", {"one": lambda: run})
    monkeypatch.setattr(trace, "LONG", {"one": lambda: evolve(run, asked=(1, 0))})


@pytest.mark.parametrize(
    ("arguments", "status", "expected"),
    [
        ([], 0, "3 of 3 passed"),
        (["replay", "exact", "trace"], 0, "2 of 2 passed"),
        (["--long"], 1, "3 of 5 passed"),
        (["exact", "--long"], 1, "FAIL Sparse vector: 4 tests (ε is"),
        (["nonsense"], 2, "nonsense"),
    ],
)
def test_the_command_runs_what_is_asked_and_reports_failure(arguments, status, expected):
    result = CliRunner().invoke(command.app, arguments)
    assert result.exit_code == status
    assert expected in result.output
