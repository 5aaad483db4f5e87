"""Standard error: for people, and not covered by the privacy guarantee."""

import sys


def tell(message: str) -> None:
    """Control characters from a user's file or flags are shown, not obeyed."""
    shown = "".join(c if c.isprintable() else repr(c)[1:-1] for c in message)
    print(shown, file=sys.stderr, flush=True)
