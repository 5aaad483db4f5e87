"""The table of lemmas is complete, current, and names only what exists; so does the errata page."""

import ast
import re
from functools import cache
from importlib import import_module
from pathlib import Path
from pkgutil import iter_modules, resolve_name

import pytest
from typer.testing import CliRunner

import dpstream_spec
from dpstream_checks.lemmas import command
from dpstream_checks.lemmas.registry import Evidence, statements
from dpstream_checks.proving import algebra
from dpstream_checks.proving.exact.catalog import QUICK

ROOT = Path(__file__).parent.parent
ROWS = statements()
UNNUMBERED = {"Neighbors", "Approximation", "Prefix-approximation", "Consistency", "Algorithm 1"}
FOOTNOTES = {"One point per step", "Substitution", "Any metric"}


@cache
def defined_in(path):
    module = ast.parse((ROOT / path).read_text(encoding="utf-8"))
    return [node.name for node in module.body if isinstance(node, ast.FunctionDef | ast.ClassDef)]


def lemmas(*arguments):
    return CliRunner().invoke(command.app, arguments)


def test_no_statement_is_missing():
    names = [row.name for row in ROWS]
    numbered = [re.fullmatch(r"(?!Algorithm)\w+ (\d+)", name) for name in names]
    assert [int(match[1]) for match in numbered if match] == list(range(3, 35))
    assert set(names) >= UNNUMBERED | FOOTNOTES


@pytest.mark.parametrize("row", ROWS, ids=lambda row: row.name)
def test_a_row_names_only_what_exists(row):
    assert row.spec and row.tests and row.evidence
    assert row.name.lower() in (ROOT / "spec" / row.page).read_text(encoding="utf-8").lower()
    for package, names in [("dpstream_spec", row.spec), ("dpstream", row.code)]:
        for name in names:
            resolve_name(f"{package}.{name}")
    for test in row.tests:
        path, _, function = test.partition("::")
        assert any(
            name.startswith(("test_", "Test")) and function in ("", name)
            for name in defined_in(path)
        )


def test_machine_proved_means_that_there_is_a_proof():
    claimed = {row.name for row in ROWS if Evidence.MACHINE_PROVED in dict(row.evidence)}
    assert claimed == {obligation.statement for obligation in algebra.obligations()}


def test_kernel_checked_means_that_a_theorem_is_named_and_shown():
    """tests/formal/test_audit.py compares the names with the Coq development's."""
    shown = lemmas().stdout
    for row in ROWS:
        assert bool(row.theorems) == (Evidence.KERNEL_CHECKED in dict(row.evidence)), row.name
        assert all(name in shown for name in row.theorems)


def test_exhaustive_means_that_there_is_an_exact_proof():
    claimed = {row.name for row in ROWS if Evidence.EXHAUSTIVE in dict(row.evidence)}
    assert claimed == {build().statement for build in QUICK.values()}


def test_the_page_is_current():
    page = (ROOT / "spec" / "lemmas.md").read_text(encoding="utf-8")
    assert page == lemmas("--markdown").stdout, (
        "run: dpstream-check lemmas --markdown > spec/lemmas.md"
    )


def test_the_command_needs_no_checkout_and_picks_rows(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    everything, one = lemmas().stdout, lemmas("10").stdout
    assert all(row.name in everything for row in ROWS)
    assert "SketchIsAccurate" in one and "Lemma 5" not in one
    assert lemmas("[/no such]").exit_code == 2


def test_each_erratum_has_its_test():
    page = (ROOT / "spec" / "errata.md").read_text(encoding="utf-8")
    tests = (re.match(r"test_(\d+)_", name) for name in defined_in("property_tests/test_errata.py"))
    assert set(re.findall(r"^### (\d+)\.", page, re.MULTILINE)) == {m[1] for m in tests if m}


def claims():
    """Every public class of the spec that judges something, or concludes a claim that does."""
    for module in iter_modules(dpstream_spec.__path__, "dpstream_spec."):
        for name, value in vars(import_module(module.name)).items():
            ours = isinstance(value, type) and value.__module__ == module.name and name[0] != "_"
            if ours and any(member.startswith(("check", "conclusion")) for member in dir(value)):
                yield value


def test_every_claim_is_exported_and_has_a_row():
    listed = {re.split("[:.]", name)[1] for row in ROWS for name in row.spec}
    found = list(claims())
    assert {dpstream_spec.CountIsAccurate, dpstream_spec.SketchIsPrivate} <= set(found)
    for claim in found:
        assert claim.__name__ in dpstream_spec.__all__
        assert getattr(dpstream_spec, claim.__name__) is claim
        assert claim.__name__ in listed, "add it to statements.toml"
