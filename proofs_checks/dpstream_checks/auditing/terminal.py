"""What a command owes its caller: status 1 only for a finding, and text in any encoding."""

import codecs
import os
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from pathlib import Path
from typing import TextIO

import typer

from dpstream.errors import InputError
from dpstream_checks.auditing.wording import printable

SPELLED = {"ε": "epsilon", "δ": "delta", "≥": ">=", "≤": "<=", "…": "...", "′": "'", "₂": "2"}
SPELLED |= {"×": "x", "–": "-", "−": "-", "∞": "inf"}


def _spell(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    lacking = error.object[error.start : error.end]
    return "".join(SPELLED.get(c, ascii(c)[1:-1]) for c in lacking), error.end


codecs.register_error("dpstream-spell", _spell)


def say(text: str, file: TextIO | None = None) -> None:
    """`print`, spelling out what the stream's encoding lacks."""
    file = file or sys.stdout
    encoding = file.encoding or "utf-8"
    print(text.encode(encoding, "dpstream-spell").decode(encoding), file=file, flush=True)


@contextmanager
def errors_exit_with_2() -> Iterator[None]:
    """Python's own status for an uncaught exception is 1, which here means "violation found"."""
    try:
        yield
    except KeyboardInterrupt:
        raise typer.Exit(130) from None
    except BaseException as error:
        expected = isinstance(error, InputError | OSError | ModuleNotFoundError)
        text = str(error) if expected else traceback.format_exc()
        if isinstance(error, ModuleNotFoundError) and _is_ours(error):
            raise  # `cli` names the extra that is missing.
        if isinstance(error, BrokenPipeError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
        with suppress(OSError):
            say("error: " + "\n".join(map(printable, text.rstrip().split("\n"))), sys.stderr)
        raise typer.Exit(2) from None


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
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        os.dup2(saved, 1)
        os.close(saved)
