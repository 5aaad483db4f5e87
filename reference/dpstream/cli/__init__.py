"""The `dpstream` command. Exit status: 0 if fine, 2 for any error, 130 if interrupted."""

import sys
import warnings
from importlib.metadata import version
from typing import Annotated

import typer

from dpstream.cli import cluster, demo, plan
from dpstream.cli.messages import tell
from dpstream.errors import InputError, StateError
from dpstream.reading.columns import ReadingWarning
from dpstream.terminal import ERROR, abandon_output, as_a_command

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
    with as_a_command(), warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: tell(f"warning: {message}")
        # As an error, under -W, one would stop the run at a step that depends on the rows.
        warnings.simplefilter("always", ReadingWarning)
        try:
            app(arguments, prog_name="dpstream")
        except (InputError, StateError) as error:
            tell(f"error: {error}")
            sys.exit(ERROR)
        except OSError as error:
            tell(f"error: cannot write {error.filename or 'the output'}: {error.strerror}")
            abandon_output()
            sys.exit(ERROR)
