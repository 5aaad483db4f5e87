"""`dpstream-check conform`."""

import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

import typer
from hypothesis.configuration import set_hypothesis_home_dir
from typer import Argument, Option

from dpstream.errors import InputError
from dpstream_checks.auditing.terminal import errors_exit_with_2, require_writable, say
from dpstream_checks.conformance import suite, wire
from dpstream_checks.conformance.terms import KINDS, LEVELS

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
Names = list[str] | None


@app.command(context_settings={"allow_interspersed_args": False})
def main(
    command: Annotated[Names, Argument(help="The target's program and its arguments.")] = None,
    kind: Annotated[Names, Option(help=f"Only: {', '.join(KINDS)}. Repeatable.")] = None,
    level: Annotated[Names, Option(help=f"Only: {', '.join(LEVELS)}. Repeatable.")] = None,
    check: Annotated[Names, Option(help="Only: a name, or a pattern with *. Repeatable.")] = None,
    seed: Annotated[int, Option(help="Fixes all that is sent to the target.")] = 0,
    runs: Annotated[
        int | None, Option(help="The most runs in one search; other checks scale with it. [10000]")
    ] = None,
    quick: Annotated[bool, Option("--quick", help="Look for gross mistakes only.")] = False,
    changes: Annotated[
        Names, Option("--set", metavar="NAME=NUMBER", help="A parameter of the audits. Repeatable.")
    ] = None,
    timeout: Annotated[float, Option(help="Seconds for one answer.")] = suite.DEFAULT_TIMEOUT,
    time_limit: Annotated[float, Option(help="Seconds for one check.")] = suite.DEFAULT_TIME_LIMIT,
    strict: Annotated[bool, Option("--strict", help="Fail unless every check passes.")] = False,
    as_json: Annotated[bool, Option("--json", help="Print the report as JSON.")] = False,
    html: Annotated[Path | None, Option(help="Also write the report as a page.")] = None,
    listing: Annotated[bool, Option("--list", help="List the checks, and run none.")] = False,
    schema: Annotated[bool, Option("--schema", help="Print the protocol's JSON Schema.")] = False,
) -> None:
    """Check the implementation that COMMAND starts. Options come before COMMAND.

    Exit status: 0 if no check fails, 1 if one does, and 2 on bad usage or if nothing was checked.
    """
    with errors_exit_with_2(), _no_litter():
        if schema:
            say(wire.schema_text().rstrip())
            return
        if listing:
            for one in suite.select(kind or [], level or [], check or []):
                say(f"{one.name}: {one.about}")
            return
        if not command:
            raise InputError("name the target, as in: dpstream-check conform node adapter.js")
        if html is not None:
            require_writable(html)
        _clean_up_on_signals()
        report = suite.conform(
            command,
            kinds=kind or [],
            levels=level or [],
            checks=check or [],
            seed=seed,
            runs=runs,
            quick=quick,
            audit_parameters=dict(map(_assignment, changes or [])),
            timeout=timeout,
            time_limit=time_limit,
            progress=sys.stderr.isatty(),
            on_result=lambda result: None if as_json else say(str(result)),
        )
        say(report.to_json() if as_json else report.summary)
        if html is not None:
            html.write_text(report.to_html(), encoding="utf-8")
        unmet = strict and not all(result.finding.meets_strict for result in report.results)
        if not (report.passed or report.failed or unmet):
            raise InputError("nothing was checked: no chosen check gave a verdict on this target")
    if report.failed or unmet:
        raise typer.Exit(1)


@contextmanager
def _no_litter() -> Iterator[None]:
    """Hypothesis would leave a cache in the working directory."""
    with TemporaryDirectory() as folder:
        set_hypothesis_home_dir(folder)
        try:
            yield
        finally:
            set_hypothesis_home_dir(None)


def _clean_up_on_signals() -> None:
    """No signal to us reaches the target's own session. Unwinding, as for Ctrl-C, kills it."""
    for ending in signal.Signals:
        if ending.name in ("SIGTERM", "SIGHUP") and signal.getsignal(ending) == signal.SIG_DFL:
            signal.signal(ending, signal.default_int_handler)


def _assignment(text: str) -> tuple[str, float]:
    name, _, value = text.partition("=")
    try:
        return name, float(value)
    except ValueError:
        raise InputError(f"--set needs NAME=NUMBER, got {text!r}") from None
