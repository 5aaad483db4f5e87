"""`dpstream-check audit`."""

import json
import sys
from pathlib import Path
from typing import Annotated, Any

import typer
from attrs import evolve
from typer import Argument, Option

from dpstream.errors import InputError
from dpstream_checks.auditing.engine import audit
from dpstream_checks.auditing.targets import command_line, load
from dpstream_checks.auditing.terminal import (
    errors_exit_with_2,
    require_writable,
    say,
    stdout_on_stderr,
)

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)


@app.command()
def main(
    target: Annotated[str, Argument(help="module:function or file.py:function")],
    epsilon: Annotated[float, Option(help="The claimed epsilon.")],
    delta: Annotated[float, Option(help="The claimed delta.")] = 0.0,
    inputs: Annotated[
        str, Option(metavar="bits|points|vector", help="A stream's items, or one vector.")
    ] = "points",
    dimension: Annotated[int, Option(help="Of the points or the vector.")] = 2,
    horizon: Annotated[int, Option(help="The length of every stream.")] = 64,
    neighbors: Annotated[
        str | None, Option(help="Of streams: add-remove or replace. Of vectors: l1 or linf.")
    ] = None,
    runs: Annotated[
        int | None, Option(help="The most runs in all. Without --seconds, 100,000.")
    ] = None,
    seconds: Annotated[float | None, Option(help="A budget of CPU time.")] = None,
    timeout: Annotated[
        float | None, Option(help="Seconds until a run counts as hung. Usually 30.")
    ] = None,
    seed: Annotated[int, Option(help="Fixes the result, whoever does the runs.")] = 0,
    confidence: Annotated[float, Option(help="Of the bound on epsilon.")] = 0.95,
    pairs: Annotated[Path | None, Option(help="A JSON list of pairs of inputs to try.")] = None,
    adversary: Annotated[
        list[str] | None, Option(help="An adaptive adversary, named like TARGET. Repeatable.")
    ] = None,
    search: Annotated[bool, Option(help="Try the shipped pairs and adversaries.")] = True,
    float_bits: Annotated[
        bool | None, Option(help="Look at the low bits of floats. By default, on streams.")
    ] = None,
    jobs: Annotated[int, Option(help="Local processes; -1 is one per core.")] = -1,
    scheduler: Annotated[str | None, Option(help="Run on this Dask scheduler instead.")] = None,
    as_json: Annotated[bool, Option("--json", help="Print the report as JSON.")] = False,
    html: Annotated[Path | None, Option(help="Also write the report as a page.")] = None,
    progress: Annotated[
        bool | None, Option(help="Show a progress bar. By default, on a terminal only.")
    ] = None,
) -> None:
    """Search TARGET for a privacy violation.

    Exit status: 0 if none is found, 1 if one is, and 2 on any error. A blind audit exits
    with 0 and says that it was blind.
    """
    with errors_exit_with_2():
        if html is not None:
            require_writable(html)
        with stdout_on_stderr():
            report = audit(
                load(target),
                inputs=inputs,
                dimension=dimension,
                horizon=horizon,
                neighbors=neighbors,
                epsilon=epsilon,
                delta=delta,
                runs=runs,
                seconds=seconds,
                timeout=timeout,
                seed=seed,
                confidence=confidence,
                pairs=[] if pairs is None else _read_pairs(pairs),
                adversaries=[load(name) for name in adversary or []],
                search=search,
                float_bits=float_bits,
                jobs=jobs,
                scheduler=scheduler,
                progress=sys.stderr.isatty() if progress is None else progress,
            )
        more = [word for name in adversary or [] for word in ("--adversary", name)]
        more += [] if pairs is None else ["--pairs", str(pairs)]
        given = {"runs": runs, "seconds": seconds, "timeout": timeout, "seed": seed}
        options = {name: value for name, value in given.items() if value is not None}
        options["confidence"] = confidence
        command = command_line(target, report.setting, options, search, more)
        report = evolve(report, target=target, command=command)
        say(report.to_json() if as_json else str(report))
        if html is not None:
            html.write_text(report.to_html(), encoding="utf-8")
    raise typer.Exit(int(report.violated))


def _read_pairs(path: Path) -> list[Any]:
    try:
        pairs = json.loads(path.read_bytes())
    except (OSError, ValueError, RecursionError) as error:
        raise InputError(f"cannot read pairs from {path}: {error}") from None
    if not isinstance(pairs, list):
        raise InputError(f"{path} must hold a list of pairs, each a list of two inputs")
    return pairs
