"""`dpstream-check prove`."""

from collections.abc import Iterator
from enum import StrEnum
from typing import Annotated

import typer

from dpstream_checks.exact import catalog as exact
from dpstream_checks.proving import algebra
from dpstream_checks.proving.results import Result
from dpstream_checks.replay import catalog as replay

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)


class Method(StrEnum):
    ALGEBRA = "algebra"
    EXACT = "exact"
    REPLAY = "replay"


@app.command()
def prove(
    methods: Annotated[list[Method] | None, typer.Argument(help="Only these methods.")] = None,
    long: Annotated[
        bool, typer.Option("--long", help="Add larger instances and streams: about 12 minutes.")
    ] = False,
) -> None:
    """Prove the algebra with z3, compute privacy exactly on tiny instances, and replay a real
    stream on its neighbors. Takes about a minute, and exits with status 1 if anything fails."""
    passed = []
    for method in dict.fromkeys(methods or Method):
        typer.echo(f"{method}:")
        for result in _results(method, long):
            typer.echo(f"{'ok  ' if result.passed else 'FAIL'} {result.name} ({result.detail})")
            passed.append(result.passed)
    typer.echo(f"{sum(passed)} of {len(passed)} passed")
    raise typer.Exit(0 if all(passed) else 1)


def _results(method: Method, long: bool) -> Iterator[Result]:
    if method is Method.ALGEBRA:
        yield from algebra.results()
        return
    catalog = exact if method is Method.EXACT else replay
    for build in [*catalog.QUICK.values(), *(catalog.LONG.values() if long else ())]:
        yield build().discharge()
