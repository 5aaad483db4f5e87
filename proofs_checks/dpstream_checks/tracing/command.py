"""`dpstream-check trace`."""

from typing import Annotated

import typer
from attrs import evolve
from typer import Argument, Option

from dpstream_checks.auditing.targets import load
from dpstream_checks.auditing.terminal import errors_exit_with_2, say, stdout_on_stderr
from dpstream_checks.tracing.engine import trace

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)


@app.command()
def main(
    target: Annotated[str, Argument(help="module:function or file.py:function")],
    epsilon: Annotated[float, Option(help="The claimed ε.")],
    delta: Annotated[float, Option(help="The claimed δ.")] = 0.0,
    inputs: Annotated[str, Option(metavar="bits|points", help="What a stream holds.")] = "points",
    dimension: Annotated[int, Option(help="Of the points.")] = 2,
    horizon: Annotated[int, Option(help="The length of every stream.")] = 2000,
    seed: Annotated[int, Option(help="Fixes the streams and tape.rng.")] = 0,
    neighbors: Annotated[int, Option(help="The most pairs of neighbors to try.")] = 400,
    runs: Annotated[int, Option(help="The most runs whose noise is tested.")] = 20_000,
    seconds: Annotated[float, Option(help="CPU time after which no run is begun.")] = 40.0,
    timeout: Annotated[float, Option(help="Seconds after which one run has hung.")] = 60.0,
    as_json: Annotated[bool, Option("--json", help="Print the report as JSON.")] = False,
) -> None:
    """Check each noise call of TARGET, a function of a stream and a tape.

    Exit status: 0 if no violation is found, 1 if one is, and 2 on bad input or if the trace was
    blind.
    """
    with errors_exit_with_2():
        with stdout_on_stderr():
            report = trace(
                load(target),
                inputs=inputs,
                dimension=dimension,
                horizon=horizon,
                epsilon=epsilon,
                delta=delta,
                seed=seed,
                neighbors=neighbors,
                runs=runs,
                seconds=seconds,
                timeout=timeout,
            )
        report = evolve(report, target=target)
        say(report.to_json() if as_json else str(report))
    raise typer.Exit(1 if report.violated else 2 if report.blind else 0)
