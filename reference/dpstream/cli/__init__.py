"""The `dpstream` command. Exit status: 0 if fine, 2 for bad input or usage."""

import os
import sys
import warnings

import typer

from dpstream.cli import cluster, demo, plan
from dpstream.cli.messages import tell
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
        # Or Python would try standard output again on its way out, and print a traceback.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(2)
