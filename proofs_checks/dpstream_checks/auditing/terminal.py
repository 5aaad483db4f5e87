"""How the checks' commands print, and report their errors."""

import os
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from pathlib import Path
from typing import TextIO

import typer

from dpstream.errors import InputError
from dpstream.terminal import ERROR, INTERRUPTED, PIPE_CLOSED, SPELL_OUT, abandon_output
from dpstream_checks.auditing.wording import printable

_ENCODING = "PYTHONIOENCODING"


def say(text: str, file: TextIO | None = None) -> None:
    """`print`, spelling out what the stream's encoding lacks."""
    file = file or sys.stdout
    encoding = file.encoding or "utf-8"
    print(text.encode(encoding, SPELL_OUT).decode(encoding), file=file, flush=True)


@contextmanager
def errors_exit_with_2() -> Iterator[None]:
    """Python's own status for an uncaught exception is 1, which here means "violation found"."""
    try:
        yield
    except KeyboardInterrupt:
        raise typer.Exit(INTERRUPTED) from None
    except BaseException as error:
        expected = isinstance(error, InputError | OSError | ModuleNotFoundError)
        text = str(error) if expected else traceback.format_exc()
        if isinstance(error, ModuleNotFoundError) and _is_ours(error):
            raise  # `cli` names the extra that is missing.
        if closed := isinstance(error, BrokenPipeError):
            abandon_output()
        with suppress(OSError):
            say("error: " + "\n".join(map(printable, text.rstrip().split("\n"))), sys.stderr)
        raise typer.Exit(PIPE_CLOSED if closed else ERROR) from None


def _is_ours(error: ModuleNotFoundError) -> bool:
    extras = ("dask", "distributed", "joblib", "sklearn", "threadpoolctl")
    return (error.name or "").partition(".")[0] in extras


def require_writable(path: Path) -> None:
    """Before the audit, which may take long."""
    existing = path if path.exists() else path.parent
    if path.is_dir() or not path.parent.is_dir() or not os.access(existing, os.W_OK):
        raise InputError(f"cannot write the page to {path}")


@contextmanager
def stdout_on_stderr() -> Iterator[None]:
    """What a mechanism prints, here or in a worker, must not end up inside the JSON."""
    sys.stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    # Workers are new processes, whose own standard output would refuse what its encoding lacks.
    given = os.environ.get(_ENCODING)
    os.environ[_ENCODING] = f"{(given or '').partition(':')[0]}:backslashreplace"
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        os.dup2(saved, 1)
        os.close(saved)
        del os.environ[_ENCODING]
        os.environ.update({} if given is None else {_ENCODING: given})
