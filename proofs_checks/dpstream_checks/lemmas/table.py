"""The table of lemmas, for a terminal and as spec/lemmas.md."""

from rich.table import Table
from rich.text import Text

from dpstream_checks.lemmas.registry import MEANINGS, Evidence, Statement

_COLUMNS = ("Statement", "Spec", "Code", "Tests", "Evidence")
_PREFACE = """# The statements

Every statement of *Online Differentially Private Consistent Clustering*, with the claim that
checks it, the code that it is about, its tests, and the evidence for it. The last rows go
beyond the paper. Where evidence covers only a part of a statement, the part is in brackets.
[The Coq proofs](formal.md), [the other machine checks](proofs.md) and [the mutants](mutants.md)
have pages of their own.

This page is generated. Edit `proofs_checks/dpstream_checks/lemmas/statements.toml`, and then run
`dpstream-check lemmas --markdown > spec/lemmas.md`.
"""


def for_terminal(rows: list[Statement]) -> Table:
    legend = "\n".join(f"{kind}: {meaning}" for kind, meaning in MEANINGS.items())
    table = Table(show_lines=True, caption=Text(legend), caption_justify="left")
    for column in _COLUMNS:
        table.add_column(column, overflow="fold")
    for row in rows:
        tests = [test.replace("::", "\n  ") for test in row.tests]
        cells = [row.name, row.claim], row.spec, row.code, tests, _evidence(row)
        table.add_row(*(Text("\n".join(lines)) for lines in cells))
    return table


def markdown(rows: list[Statement]) -> str:
    legend = [f"- **{kind}**: {meaning}." for kind, meaning in MEANINGS.items()]
    header = [_line(_COLUMNS), _line(("---",) * len(_COLUMNS))]
    return "\n".join([_PREFACE, *legend, "", *header, *map(_markdown_row, rows)])


def _markdown_row(row: Statement) -> str:
    cells = (
        [f"[**{row.name}**]({row.page})", row.claim],
        [_source_link("dpstream_spec", name) for name in row.spec],
        [_source_link("../reference/dpstream", name) for name in row.code],
        [f"[`{test.rpartition('/')[2]}`](../{test.partition('::')[0]})" for test in row.tests],
        _evidence(row, quote="`"),
    )
    return _line(tuple("<br>".join(lines).replace("|", r"\|") for lines in cells))


def _source_link(folder: str, name: str) -> str:
    module, _, member = name.partition(":")
    return f"[`{member}`]({folder}/{module.replace('.', '/')}.py)"


def _evidence(row: Statement, quote: str = "") -> list[str]:
    lines = []
    for kind, scope in row.evidence:
        line = f"{kind} ({scope})" if scope else str(kind)
        if kind is Evidence.KERNEL_CHECKED:
            line += ": " + ", ".join(f"{quote}{name}{quote}" for name in row.theorems)
        lines.append(line)
    return lines


def _line(cells: tuple[str, ...]) -> str:
    return f"| {' | '.join(cells)} |"
