"""What every command owes its caller: text in any encoding, and status 1 only for a finding."""

import codecs
import io
import os
import signal
import sys
import threading
import traceback
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import typer

FOUND, ERROR, INTERRUPTED, PIPE_CLOSED = 1, 2, 130, 141
SPELL_OUT = "dpstream-spell"
"""An error handler for `str.encode`."""

_SPELLED = {"λ": "lambda", "Σ": "sum", "⊥": "none", "∞": "inf", "√": "sqrt", "…": "..."}
_SPELLED |= {"≥": ">=", "≤": "<=", "≠": "!=", "≈": "~", "×": "x", "·": "*", "′": "'", "±": "+-"}
_SPELLED |= {"⌈": "ceil(", "⌉": ")", "⌊": "floor(", "⌋": ")", "∝": "~", "\u0304": "_bar"}
_SPELLED |= {"–": "-", "−": "-", "├": "|", "│": "|", "└": "`", "─": "-", "’": "'"}
_RAISED = dict(zip("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-", strict=True))


def _spell(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    character, before = error.object[error.start], error.object[error.start - 1 : error.start]
    if character in _RAISED:
        return ("" if before in _RAISED else "^") + _RAISED[character], error.start + 1
    return _SPELLED.get(character) or _in_ascii(character), error.start + 1


def _in_ascii(character: str) -> str:
    # This turns variants, such as ϑ, ϵ and ₁, into the plain letter or digit.
    plain = unicodedata.normalize("NFKC", character)
    match unicodedata.name(plain[0], "").split():
        case ["GREEK", case, "LETTER", *_, letter]:
            return letter.lower() if case == "SMALL" else letter.title()
    return plain if plain.isascii() and plain.isdigit() else ascii(character)[1:-1]


codecs.register_error(SPELL_OUT, _spell)


@contextmanager
def as_a_command() -> Iterator[None]:
    """Around a whole Typer app. Only `typer.Exit(1)` leaves it with status 1.

    Python exits with 1 on an uncaught error, and so do Typer and Rich on a closed pipe.
    """
    try:
        if sys.stderr is None:
            # `print` would fall back on standard output, and what it is told is not private.
            sys.stderr = open(os.devnull, "w")  # noqa: SIM115
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(errors=SPELL_OUT)
        with _terminating_as_ctrl_c(), _flushing():
            yield
    except SystemExit as stop:
        is_one = stop.code == FOUND or not isinstance(stop.code, int | None)
        if not is_one or isinstance(stop.__context__, typer.Exit):
            raise
        sys.exit(_status_after(stop.__context__ or stop))
    except BaseException as error:
        sys.exit(_status_after(error))


def abandon_output() -> None:
    """Or Python would try a broken standard output again on its way out, and print a traceback."""
    with suppress(AttributeError, OSError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


@contextmanager
def _terminating_as_ctrl_c() -> Iterator[None]:
    """Service managers stop a run with SIGTERM, and it should still save and end its workers."""
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGTERM) != signal.SIG_DFL:
        yield
        return
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)


@contextmanager
def _flushing() -> Iterator[None]:
    """If the output failed only on Python's way out, the status would be 120."""
    try:
        yield
    finally:
        try:
            if sys.stdout is not None:
                sys.stdout.flush()
        except OSError:
            abandon_output()
            raise


def _status_after(error: BaseException) -> int:
    if isinstance(error, BrokenPipeError):
        abandon_output()
        return PIPE_CLOSED
    if isinstance(error, KeyboardInterrupt) or isinstance(error.__cause__, KeyboardInterrupt):
        return INTERRUPTED
    # The message may quote a user's text, whose control characters are shown and not obeyed.
    text = "".join(traceback.format_exception(error))
    with suppress(AttributeError, OSError, ValueError):
        sys.stderr.write(
            "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)
        )
    return ERROR
