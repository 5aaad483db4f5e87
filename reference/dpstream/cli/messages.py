"""Standard error: for people, and not covered by the privacy guarantee."""

import os
import sys


def tell(message: str) -> None:
    """Control characters from a user's file or flags are shown, not obeyed."""
    shown = "".join(c if c.isprintable() else repr(c)[1:-1] for c in message)
    print(shown, file=sys.stderr, flush=True)


def abandon_output() -> None:
    """Or Python would try a broken standard output again on its way out, and print a traceback."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
