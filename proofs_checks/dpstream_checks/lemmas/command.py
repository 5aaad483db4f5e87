"""`dpstream-check lemmas`."""

from typing import Annotated

import typer
from rich.console import Console

from dpstream_checks.lemmas import table
from dpstream_checks.lemmas.registry import statements

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)
_WIDTH_IN_A_PIPE = 240


@app.command()
def lemmas(
    name: Annotated[
        str | None, typer.Argument(help='Only statements so named: 10, "lemma 10" or algorithm.')
    ] = None,
    markdown: Annotated[bool, typer.Option("--markdown", help="Print spec/lemmas.md.")] = False,
) -> None:
    """List each statement of the paper with its code, its tests and the evidence for it."""
    words = set((name or "").lower().split())
    rows = [row for row in statements() if words <= set(row.name.lower().split())]
    if not rows:
        typer.echo(f"error: no statement is named {name!r}", err=True)
        raise typer.Exit(2)
    if markdown:
        typer.echo(table.markdown(rows).encode())
    else:
        Console(width=None if Console().is_terminal else _WIDTH_IN_A_PIPE).print(
            table.for_terminal(rows)
        )
