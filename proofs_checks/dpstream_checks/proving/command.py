"""`dpstream-check prove`."""

from collections.abc import Iterator
from enum import StrEnum
from typing import Annotated

import typer

from dpstream_checks.auditing.terminal import errors_exit_with_2, say
from dpstream_checks.proving import algebra
from dpstream_checks.proving.exact import catalog as exact
from dpstream_checks.proving.results import Result
from dpstream_checks.proving.trace import catalog as trace

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)


class Method(StrEnum):
    ALGEBRA = "algebra"
    EXACT = "exact"
    TRACE = "trace"
    REPLAY = "replay"
    """Another name for `TRACE`."""


@app.command()
def prove(
    methods: Annotated[
        list[Method] | None, typer.Argument(help="Only these. replay means trace.")
    ] = None,
    long: Annotated[bool, typer.Option("--long", help="Add larger instances and streams.")] = False,
) -> None:
    """Prove the algebra with z3, compute privacy exactly on tiny instances, and trace the
    profiles on neighbors. Takes a few minutes, and exits with status 1 if anything fails."""
    passed = []
    chosen = (Method.TRACE if method is Method.REPLAY else method for method in methods or Method)
    with errors_exit_with_2():
        for method in dict.fromkeys(chosen):
            say(f"{method}:")
            for result in _results(method, long):
                say(f"{'ok  ' if result.passed else 'FAIL'} {result.name} ({result.detail})")
                passed.append(result.passed)
        say(f"{sum(passed)} of {len(passed)} passed")
    raise typer.Exit(0 if all(passed) else 1)


def _results(method: Method, long: bool) -> Iterator[Result]:
    if method is Method.ALGEBRA:
        yield from algebra.results()
        return
    catalog = exact if method is Method.EXACT else trace
    for build in [*catalog.QUICK.values(), *(catalog.LONG.values() if long else ())]:
        yield build().discharge()
