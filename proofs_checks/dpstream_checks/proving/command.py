"""`dpstream-check prove`."""

import typer

from dpstream_checks.proving import algebra

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)


@app.command()
def prove() -> None:
    """Prove the lemmas' algebra with z3. Exits with status 1 if any proof fails."""
    results = algebra.results()
    for result in results:
        typer.echo(f"{'ok  ' if result.passed else 'FAIL'} {result.name} ({result.detail})")
    passed = sum(result.passed for result in results)
    typer.echo(f"{passed} of {len(results)} passed")
    raise typer.Exit(0 if passed == len(results) else 1)
