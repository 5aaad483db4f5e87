"""The rows of the table of lemmas. They ship with the package, so no checkout is needed."""

import tomllib
from enum import StrEnum
from importlib.resources import files
from typing import Any

from attrs import frozen


class Evidence(StrEnum):
    KERNEL_CHECKED = "kernel-checked"
    MACHINE_PROVED = "machine-proved"
    EXHAUSTIVE = "exhaustive"
    SAMPLED = "sampled"
    WRITTEN_PROOF = "written proof"
    CITED = "cited"


MEANINGS = {
    Evidence.KERNEL_CHECKED: "Coq proves the named theorems, for all sizes (spec/formal.md)",
    Evidence.MACHINE_PROVED: "z3 proves the named steps for all real values",
    Evidence.EXHAUSTIVE: "every case of a small instance is computed",
    Evidence.SAMPLED: "seeded tests that could fail did not",
    Evidence.WRITTEN_PROOF: "argued in spec/, and not peer-reviewed",
    Evidence.CITED: "taken from the source that the paper credits",
}


@frozen
class Statement:
    name: str
    claim: str
    page: str
    """Under spec/."""
    spec: tuple[str, ...]
    """Each is module:name, under `dpstream_spec`."""
    code: tuple[str, ...]
    """Each is module:name, under `dpstream`."""
    tests: tuple[str, ...]
    """Each is a file of the checkout, or file::function, or file::class."""
    evidence: tuple[tuple[Evidence, str], ...]
    """Each kind, with what it covers if that is not the whole statement."""
    theorems: tuple[str, ...] = ()
    """What is kernel-checked, by its names in proofs_checks/formal/Statements.v."""


def statements() -> list[Statement]:
    text = files(__package__).joinpath("statements.toml").read_text(encoding="utf-8")
    return [_statement(name, **row) for name, row in tomllib.loads(text).items()]


def _statement(
    name: str, claim: str, page: str, evidence: dict[str, str], **lists: Any
) -> Statement:
    kinds = tuple((Evidence(kind), scope) for kind, scope in evidence.items())
    columns = {column: tuple(entries) for column, entries in lists.items()}
    return Statement(name, claim, page, evidence=kinds, **columns)
