"""`dpstream-check audit`."""

import json
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import Annotated, Any

import typer
from attrs import evolve
from typer import Argument, Option

from dpstream.errors import InputError
from dpstream_checks.auditing.engine import audit
from dpstream_checks.auditing.report import printable
from dpstream_checks.auditing.targets import command_line, load

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)


@app.command()
def main(
    target: Annotated[str, Argument(help="module:function or file.py:function")],
    epsilon: Annotated[float, Option(help="The claimed ε.")],
    delta: Annotated[float, Option(help="The claimed δ.")] = 0.0,
    inputs: Annotated[str, Option(metavar="bits|points", help="What a stream holds.")] = "points",
    dimension: Annotated[int, Option(help="Of the points.")] = 2,
    horizon: Annotated[int, Option(help="The length of every stream.")] = 64,
    runs: Annotated[int, Option(help="The most runs in all.")] = 100_000,
    seed: Annotated[int, Option(help="Fixes the result, whoever does the runs.")] = 0,
    confidence: Annotated[float, Option(help="Of the bound on ε.")] = 0.95,
    pairs: Annotated[Path | None, Option(help="A JSON list of pairs of streams to try.")] = None,
    adversary: Annotated[
        list[str] | None, Option(help="An adaptive adversary, named like TARGET. Repeatable.")
    ] = None,
    search: Annotated[bool, Option(help="Try the shipped pairs and adversaries.")] = True,
    float_bits: Annotated[bool, Option(help="Look at the low bits of floats.")] = True,
    jobs: Annotated[int, Option(help="Local processes; -1 is one per core.")] = -1,
    scheduler: Annotated[str | None, Option(help="Run on this Dask scheduler instead.")] = None,
    as_json: Annotated[bool, Option("--json", help="Print the report as JSON.")] = False,
    html: Annotated[Path | None, Option(help="Also write the report as a page.")] = None,
    progress: Annotated[
        bool | None, Option(help="Show a progress bar. By default, on a terminal only.")
    ] = None,
) -> None:
    """Search TARGET for a privacy violation.

    Exit status: 0 if none is found, 1 if one is, and 2 on bad input or if every run raised.
    """
    try:
        if html is not None:
            require_writable(html)
        with _stdout_on_stderr():
            report = audit(
                load(target),
                inputs=inputs,
                dimension=dimension,
                horizon=horizon,
                epsilon=epsilon,
                delta=delta,
                runs=runs,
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
        if report.raised == report.runs and not report.violated:
            raise InputError(f"every run raised, so nothing was audited: {report.first_error}")
        more = [word for name in adversary or [] for word in ("--adversary", name)]
        more += [] if pairs is None else ["--pairs", str(pairs)]
        options = {"runs": runs, "seed": seed, "confidence": confidence}
        command = command_line(target, report.setting, options, search, more)
        report = evolve(report, target=target, command=command)
        print(report.to_json() if as_json else report)
        if html is not None:
            html.write_text(report.to_html(), encoding="utf-8")
    except (InputError, OSError) as error:
        print(f"error: {printable(str(error))}", file=sys.stderr)
        raise typer.Exit(2) from None
    raise typer.Exit(int(report.violated))


def _read_pairs(path: Path) -> list[Any]:
    try:
        pairs = json.loads(path.read_bytes())
    except (OSError, ValueError, RecursionError) as error:
        raise InputError(f"cannot read pairs from {path}: {error}") from None
    if not isinstance(pairs, list):
        raise InputError(f"{path} must hold a list of pairs, each a list of two streams")
    return pairs


def require_writable(path: Path) -> None:
    """Before the audit, which may take long."""
    existing = path if path.exists() else path.parent
    if path.is_dir() or not path.parent.is_dir() or not os.access(existing, os.W_OK):
        raise InputError(f"cannot write the page to {path}")


@contextmanager
def _stdout_on_stderr() -> Iterator[None]:
    """What a mechanism prints, here or in a worker, must not end up inside the JSON."""
    sys.stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        os.dup2(saved, 1)
        os.close(saved)
