"""The mutants of mutants.toml, and their table."""

import tomllib
from importlib.resources import files
from itertools import groupby

from attrs import frozen

_PREFACE = """# Mutants

Each of these {count} mistakes is made in a scratch copy of the reference, and the named test must
then fail an assertion. The same test must pass on an unchanged copy. `make verify` runs them all,
and so does `pytest -m slow tests/proofs/test_mutants.py`. CI checks that each edit still applies.

This page is generated. Edit `proofs_checks/dpstream_checks/mutants/mutants.toml`, and then run
`python -m dpstream_checks.mutants > spec/mutants.md`.
"""


@frozen
class Mutant:
    subject: str
    mistake: str
    file: str
    """Under `dpstream`."""
    old: str
    new: str
    killer: str
    """A pytest node, from the root of the checkout."""

    def applied_to(self, source: str) -> str:
        if (count := source.count(self.old)) != 1:
            raise ValueError(
                f"{self.mistake!r} needs {self.old!r} once in {self.file}, not {count}×"
            )
        return source.replace(self.old, self.new)


def mutants() -> list[Mutant]:
    text = files(__package__).joinpath("mutants.toml").read_text(encoding="utf-8")
    return [
        Mutant(subject, mistake, **edit)
        for subject, edits in tomllib.loads(text).items()
        for mistake, edit in edits.items()
    ]


def markdown(rows: list[Mutant]) -> str:
    lines = [_PREFACE.format(count=len(rows))]
    for subject, group in groupby(rows, lambda row: row.subject):
        lines += [f"## {subject}", "", "| Mistake | In | Killed by |", "| --- | --- | --- |"]
        lines += [*map(_markdown_row, group), ""]
    return "\n".join(lines)


def _markdown_row(row: Mutant) -> str:
    path, _, test = row.killer.partition("::")
    source = f"[`{row.file}`](../reference/dpstream/{row.file})"
    return f"| {row.mistake} | {source} | [`{test}`](../{path}) |"
