"""The `dpstream` command. Exit status: 0 if fine, 2 for bad input or usage."""

import sys
import warnings
from importlib.metadata import version
from typing import Annotated

import typer

from dpstream.cli import cluster, demo, plan
from dpstream.cli.messages import abandon_output, tell
from dpstream.errors import InputError, StateError

__all__ = ["main"]

# Typer's own tracebacks can print local variables, which here hold private rows and keys.
app = typer.Typer(
    help="Cluster a stream privately, with centers that rarely change.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"dpstream {version('dpstream')}")
        raise typer.Exit


@app.callback()
def _options(
    _: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Typer takes the options before the command from here."""


app.command()(demo.demo)
app.command()(cluster.cluster)
app.command()(plan.plan)


def main(arguments: list[str] | None = None) -> None:
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: tell(f"warning: {message}")
            app(arguments, prog_name="dpstream")
    except (InputError, StateError) as error:
        tell(f"error: {error}")
        sys.exit(2)
    except OSError as error:
        tell(f"error: cannot write {error.filename or 'the output'}: {error.strerror}")
        abandon_output()
        sys.exit(2)
